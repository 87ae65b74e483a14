PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-all test-oldest lint bench

run: $(VENV)/app-installed
	$(BIN)/cbd $(ARGS)

test: $(VENV)/tools-installed
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

test-all:
	$(MAKE) test ARGS='-m "" $(ARGS)'

test-oldest:
	$(PYTHON) -m venv --clear $(VENV)-oldest
	sed 's/>=/==/' requirements.txt > $(VENV)-oldest/oldest.txt
	$(VENV)-oldest/bin/python -m pip install --quiet -e . -r requirements-dev.txt -c $(VENV)-oldest/oldest.txt
	OMP_NUM_THREADS=1 $(VENV)-oldest/bin/pytest -n auto --maxprocesses 4 --dist worksteal -m "" $(ARGS)

lint: $(VENV)/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/tools-installed
	$(BIN)/python -m benchmarks $(ARGS)

$(VENV)/app-installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name it, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/tools-installed: $(VENV)/app-installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-compile --requirement requirements-dev.txt
	touch $@
