PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := data examples loader oracle schema toolkit
# A strict editable install links each file, so it is redone when the list of files changes.
FILES := $(shell find $(PACKAGES) -type f -not -path '*/__pycache__/*' -not -path '*/node_modules/*' | sort | cksum | cut -d' ' -f1)
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict -e

.PHONY: demo test test-all coverage lint coq bench generate studies iopt dev

# The printed tables fail the default tolerances, so the first check must end with status 1.
demo: $(VENV)/.base-$(FILES)
	$(BIN)/lipbench check examples/paper-tables.csv; test $$? -eq 1
	$(BIN)/lipbench check examples/paper-tables.csv --tolerance paper

# Many tests start lipbench in a new process. Where Python may not write bytecode, as in many
# containers, each of those would otherwise compile the whole package again.
test: dev
	$(BIN)/python -m compileall -q build
	$(BIN)/python -m pytest -n auto -m 'not slow'

test-all: test examples/node/node_modules tests/node/node_modules
	$(BIN)/python -m pytest -n auto -m slow

coverage: dev
	$(BIN)/python -m pip install --quiet pytest-cov
	$(BIN)/python -m pytest -n auto -m 'not slow' --cov --cov-report term-missing:skip-covered

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p lipbench
	$(BIN)/mypy scripts/*.py scripts/bench examples/python

coq: $(VENV)/.base-$(FILES)
	$(BIN)/lipbench verify --coq

# iOpt needs NumPy 1, so it gets an environment of its own, in which the NumPy code is tested too.
iopt: | $(BIN)/python
	$(BIN)/python -m venv $(VENV)/iopt
	$(VENV)/iopt/bin/python -m pip install --quiet '.[testing]' iOpt mpmath
	$(VENV)/iopt/bin/python -m pytest -q tests/iopt_example.py tests/loader/test_expressions.py tests/oracle/test_oracle.py tests/toolkit/experiment/harness/test_counts.py -k 'not spent_budget'

bench: dev
	$(BIN)/python -m pip install --quiet maingopy
	$(BIN)/python scripts/bench/run.py

generate: dev
	$(BIN)/python scripts/generate.py data
	$(MAKE) dev
	$(BIN)/python scripts/generate.py docs

studies: dev
	$(BIN)/python scripts/studies.py

dev: $(VENV)/.dev-$(FILES)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lipbench needs Python 3.11 or later")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base-$(FILES): pyproject.toml loader/release.py | $(BIN)/python
	$(INSTALL) .
	rm -f $(VENV)/.base-*
	touch $@

$(VENV)/.dev-$(FILES): pyproject.toml loader/release.py | $(BIN)/python
	$(INSTALL) '.[dev]'
	rm -f $(VENV)/.base-* $(VENV)/.dev-*
	touch $(VENV)/.base-$(FILES) $@

# Without npm, the tests that need these are skipped, and say so.
%/node_modules: %/package.json
	-command -v npm >/dev/null && cd $* && npm install --no-package-lock --no-audit --no-fund
