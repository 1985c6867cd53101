PYTHON ?= python3
VENV ?= .venv
# The tests compile and emulate the CUDA kernels, so they need CuPy even without a GPU.
CUDA ?= cuda12

BIN := $(VENV)/bin

.PHONY: demo test lint

demo: $(VENV)/.installed
	$(BIN)/gpumotif find examples/yeast_gal.fa -o demo-results

test: $(VENV)/.developing
	$(BIN)/pytest -q -n auto --dist loadfile

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.developing: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[$(CUDA),test,lint]'
	touch $@ $(VENV)/.installed
