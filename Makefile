# Each target creates .venv if need be. Pass options with ARGS, as in: make train ARGS="--split mixed"
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: train test test-slow lint

train: .venv/.has-package
	$(BIN)/python -m pipelines.train $(ARGS)

test: .venv/.has-tools
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/.has-tools
	$(PYTEST) -m slow $(ARGS)

lint: .venv/.has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ecgsift needs Python 3.11 or later. Name one: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

.venv/.has-package: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --editable .
	touch $@

.venv/.has-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --editable ".[dev]"
	touch $@ .venv/.has-package
