# `make demo` and `make test` set up what they need in a virtual environment of their own.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
PYTEST := pytest -n auto --maxprocesses 4 --dist worksteal
LIBRARY_TESTS := tests/logs tests/cli tests/folder tests/studies tests/runner/test_cluster.py \
	tests/mechanism/test_compiled.py tests/equilibria/test_command.py tests/dashboard \
	tests/speculation/test_plans.py

.PHONY: demo test test-slow test-lowest lint docs benchmarks

demo: $(VENV)/product.installed
	$(BIN)/bumpsim tournament

test: $(VENV)/test.installed
	$(BIN)/$(PYTEST) -m 'not slow'

# The rest: long searches, the manual's figures at full size, clusters and killed processes.
test-slow: $(VENV)/test.installed
	$(BIN)/$(PYTEST) -m slow

# The tests that lean most on libraries, with the oldest version allowed of each.
test-lowest: $(LOWEST)/lowest.installed
	$(LOWEST)/bin/$(PYTEST) $(LIBRARY_TESTS)

lint: $(VENV)/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tests.promises.docstrings

docs: $(VENV)/lint.installed
	$(BIN)/python -m docs.generator
	$(BIN)/zensical build --strict --clean

benchmarks: $(VENV)/test.installed
	$(BIN)/python -m benchmarks

$(BIN)/python $(LOWEST)/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "bumpsim needs Python 3.11 or later, and $(PYTHON) is: $$($(PYTHON) -V 2>&1)." \
			"Name a newer one, as in: make demo PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(@:/bin/python=) || { rm -f $@ $@3*; exit 1; }

$(VENV)/product.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/test.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@

$(VENV)/lint.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint,docs]'
	touch $@

$(LOWEST)/lowest.installed: pyproject.toml | $(LOWEST)/bin/python
	$(LOWEST)/bin/python .ci/lowest.py >$(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/constraints.txt \
		--editable '.[cluster,dashboard]' pytest pytest-xdist
	touch $@
