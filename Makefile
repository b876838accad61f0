PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint schema lock

run: .venv/run.done
	$(BIN)/biasflow run

test: .venv/dev.done
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/lint-imports

schema: .venv/run.done
	$(BIN)/python -m biasflow.config.schema > workflow/schemas/config.schema.json

lock:
	$(UV) pip compile $(LOCK) pyproject.toml -o requirements.lock
	$(UV) pip compile $(LOCK) -c requirements.lock --all-extras pyproject.toml -o requirements-dev.lock
UV ?= $(firstword $(wildcard $(BIN)/uv) uv)
LOCK := --quiet --no-header --no-annotate --universal --python-version 3.11

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "biasflow needs Python 3.11 or later: make run PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/run.done: requirements.lock pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.lock -e .
	touch $@

.venv/dev.done: requirements-dev.lock pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements-dev.lock -e .
	touch $@ .venv/run.done
