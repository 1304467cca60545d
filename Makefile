PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
OLDEST_MUJOCO := 3.17.0

.PHONY: install demo test lint docs oldest-test wheel-test bench videos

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

# The reference cases on the oldest MuJoCo that is admitted.
oldest-test: $(INSTALLED)
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m pip install --quiet --no-deps --target "$$scratch" mujoco==$(OLDEST_MUJOCO); \
	export PYTHONPATH="$$scratch"; $(BIN)/python -c 'import mujoco; assert mujoco.__version__ == "$(OLDEST_MUJOCO)"'; \
	$(BIN)/pytest --numprocesses auto tests/plants/test_reference_cases.py

# The manual as a site: open site/index.html.
docs: $(INSTALLED)
	$(BIN)/mkdocs build --strict

# The tutorial with the built wheel, in a new environment outside the checkout.
wheel-test: $(INSTALLED)
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir "$$scratch" .; \
	$(BIN)/python -m venv "$$scratch/env"; cd "$$scratch"; \
	env/bin/python -m pip install --quiet mjnav-*.whl; \
	MJNAV_CACHE=cache env/bin/python $(CURDIR)/tests/tutorial.py

bench: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks

videos: $(INSTALLED)
	$(BIN)/python videos/remake.py
