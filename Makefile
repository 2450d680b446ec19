PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint

demo: $(VENV)/.installed
	$(BIN)/tdabc run configs/paper.yaml -o build/demo/chain.h5 --force
	$(BIN)/tdabc diagnose build/demo/chain.h5
	$(BIN)/tdabc summarize build/demo/chain.h5

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -v -m slow

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
