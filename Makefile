# Each target installs what it needs into .venv. Set PYTHON to choose the interpreter (3.11 or later).
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo test lint benchmark score reference examples

demo: .venv/product
	$(BIN)/pension-audit demo

test: .venv/dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -rfEs --numprocesses auto

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/benchmark
	$(BIN)/python benchmarks/statewide_speed.py
	$(BIN)/python benchmarks/check_speed.py
	$(BIN)/python benchmarks/explain_speed.py
	$(BIN)/python benchmarks/report_size.py
	$(BIN)/python benchmarks/forecast_speed.py
	$(BIN)/python benchmarks/value_speed.py $(if $(PEER),"$(PEER)")

score: .venv/product
	$(BIN)/python benchmarks/explain_score.py

reference: .venv/product
	$(BIN)/python docs/make_settings.py

examples: .venv/product
	$(BIN)/python docs/make_examples.py
	$(BIN)/python docs/make_history.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/dev .venv/benchmark: .venv/%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	@touch $@
