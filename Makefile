PYTHON ?= python3
BIN := .venv/bin
LOCK := requirements.lock
INSTALL := $(BIN)/python -m pip install --quiet
# Each of these files records that .venv is up to date: for the demo alone, or for development too.
DEMO := .venv/.demo
DEVELOPMENT := .venv/.installed
# Prints the dependencies in pyproject.toml, one to a line.
DEPENDENCIES := sed -n '/^dependencies = \[/,/^]/ s/^ *"\(.*\)",$$/\1/p' pyproject.toml
WITH_SCRATCH := set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT

.PHONY: install demo test quick lint docs oldest-test wheel-test lock bench videos

install: $(DEVELOPMENT)

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The demo needs no extra, and not dm_control either.
$(DEMO): pyproject.toml $(LOCK) | $(BIN)/python
	$(DEPENDENCIES) | grep -v '^dm_control' > .venv/demo.txt
	$(INSTALL) --constraint $(LOCK) --requirement .venv/demo.txt
	$(INSTALL) --no-deps --editable .
	touch $@

$(DEVELOPMENT): pyproject.toml $(LOCK) | $(BIN)/python
	$(INSTALL) --constraint $(LOCK) --editable ".[dev]"
	touch $@ $(DEMO)

demo: $(DEMO)
	$(BIN)/mjnav compare spheres2d --video --out runs/demo --overwrite

test: $(DEVELOPMENT)
	$(BIN)/pytest --numprocesses auto

quick: $(DEVELOPMENT)
	$(BIN)/pytest --numprocesses auto -m "not slow"

lint: $(DEVELOPMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site: open site/index.html.
docs: $(DEVELOPMENT)
	$(BIN)/mkdocs build --strict

# The reference cases and the tutorial, with the built wheel outside the checkout and each dependency at its lower bound.
oldest-test: | $(BIN)/python
	$(WITH_SCRATCH); \
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir "$$scratch" .; \
	$(DEPENDENCIES) | sed 's/>=/==/' > "$$scratch/oldest.txt"; \
	cp -r docs tests pyproject.toml "$$scratch"; \
	$(BIN)/python -m venv "$$scratch/env"; \
	cd "$$scratch"; \
	env/bin/python -m pip install --quiet --no-compile --requirement oldest.txt mjnav-*.whl pytest; \
	export MJNAV_CACHE="$$scratch/cache" PYTHONDONTWRITEBYTECODE=; \
	env/bin/python -m pytest --quiet -m "not slow" tests/plants/test_reference_cases.py tests/scenario/test_scenario.py; \
	env/bin/python tests/tutorial.py

wheel-test: oldest-test

# Pin the newest versions that pyproject.toml allows.
lock:
	$(WITH_SCRATCH); \
	$(PYTHON) -m venv "$$scratch"; \
	"$$scratch/bin/python" -m pip install --quiet --editable ".[dev]"; \
	{ echo '# The versions that `make install` uses. `make lock` writes this file.'; \
	  "$$scratch/bin/python" -m pip freeze --exclude-editable; } > $(LOCK)

bench: $(DEVELOPMENT)
	$(INSTALL) --editable ".[bench]"
	$(BIN)/python -m benchmarks

videos: $(DEVELOPMENT)
	$(BIN)/python videos/remake.py
