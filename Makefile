PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo install test check lint oldest system

demo: install
	$(BIN)/cipc run truncated --open

install: .venv/.installed

# The tests start hundreds of processes, which would each compile the source where Python writes no bytecode.
test: lint system
	$(BIN)/python -m compileall -q testbed nodes analysis configs
	$(BIN)/pytest -q -n 2 --dist worksteal

# For use between commits.
check: lint system
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'not processes'

# All the tests again, with each dependency at its lower bound.
oldest: system
	$(PYTHON) -m venv --clear .venv/oldest
	$(BIN)/python tests/support/lower_bounds.py > .venv/oldest/pins.txt
	.venv/oldest/bin/pip install --quiet --constraint .venv/oldest/pins.txt -e '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/oldest/numba .venv/oldest/bin/pytest -q -n 2 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# What the tests need that pip cannot install.
system: .venv/.dev
	$(BIN)/python tests/support/system_packages.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cipc needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e '.[dev]'
	@touch $@ .venv/.installed
