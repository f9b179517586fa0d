PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench bench-torch bench-service

demo: .venv/installed
	$(BIN)/firstmover demo

test: .venv/installed-test
	$(BIN)/pytest -n 2 $(ARGS)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

bench-torch: .venv/installed-bench .venv/installed-bench-torch
	$(BIN)/python -m benchmarks $(ARGS)

bench-service: .venv/installed-bench
	$(BIN)/python -m benchmarks.service $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
