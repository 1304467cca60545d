PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo test lint wheel-test bench videos

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/mjnav compare spheres2d --video --out runs/demo --overwrite

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses auto

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The built wheel, in a new environment outside the checkout.
wheel-test: $(INSTALLED)
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir "$$scratch" .; \
	$(BIN)/python -m venv "$$scratch/env"; cd "$$scratch"; \
	env/bin/python -m pip install --quiet mjnav-*.whl; \
	MJNAV_CACHE=cache env/bin/mjnav run spheres2d --video --out run; test -s run/rollout.mp4

bench: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks

videos: $(INSTALLED)
	$(BIN)/python videos/remake.py
