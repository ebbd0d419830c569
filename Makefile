PYTHON ?= python3
VENV ?= .venv
# Passed to `esm run`, as in: make papers ARGS='--scheduler tcp://HOST:8786'
ARGS ?=

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint requirements.lock --editable
# Quicker than pip's compiling: it uses every core, and leaves out the libraries' own tests.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x 'site-packages/.*/tests/' $(VENV)/lib
PYTEST := pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile
PAPERS := load_shedding dr_markets market_power priority_service demand_subscription dr_trading
CONFIGS := $(PAPERS) priority_service_toy priority_service_full market

.PHONY: run papers $(CONFIGS) test test-slow lint bench docs site lock check-wheels test-lowest test-install clean
.NOTPARALLEL:

run: load_shedding

papers: $(CONFIGS)
	$(BIN)/python scripts/scorecard.py

$(CONFIGS): $(VENV)/.installed
	$(BIN)/esm run configs/$@.yaml $(ARGS)

test: $(VENV)/.installed-dev
	$(BIN)/$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.installed-dev
	$(BIN)/$(PYTEST) -m slow

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	@for file in $(filter-out %/measure.py,$(sort $(wildcard benchmarks/*.py))); do \
		echo "== $$file"; $(BIN)/python $$file || exit 1; \
	done

docs: $(VENV)/.installed
	$(BIN)/python scripts/config_reference.py
	$(BIN)/python scripts/api_reference.py
	$(BIN)/python scripts/scorecard.py
	$(MAKE) site

# A warning, such as for a broken link, fails the build.
site: $(VENV)/.installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --extra docs \
		--no-header --no-annotate pyproject.toml --output-file requirements.lock
	$(MAKE) check-wheels

check-wheels: $(BIN)/uv
	UV=$(BIN)/uv bash scripts/check_wheels.sh

test-lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --resolution lowest-direct --editable '.[dev]'
	$(VENV)/lowest/bin/$(PYTEST)

test-install:
	PYTHON=$(PYTHON) bash scripts/check_install.sh

# Keeps the committed results and the environment.
clean:
	rm -rf dist site .mypy_cache .pytest_cache .ruff_cache .import_linter_cache
	rm -rf $(foreach part,cases records kept .work run.json report.html results.xlsx,$(CONFIGS:%=results/%/$(part)))
	find esmarkets tests benchmarks scripts -name __pycache__ -prune -exec rm -r {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.installed: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) .
	-$(COMPILE)
	touch $@

$(VENV)/.installed-dev: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[dev]'
	-$(COMPILE)
	touch $(VENV)/.installed $@

$(VENV)/.installed-docs: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[docs]'
	touch $@
