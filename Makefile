PYTHON ?= python3
VENV ?= .venv
# The tests compile and emulate the CUDA kernels, so they need CuPy even without a GPU.
CUDA ?= cuda12

BIN := $(VENV)/bin

# What a bare GPU machine is likely to lack, and the Python that it has.
GPU_WHEELS ?= backports.zstd charset-normalizer isal lazy-loader platformdirs typing-extensions xopen zlib-ng resvg-py biopython
GPU_PYTHON_VERSION ?= 3.12

.PHONY: demo test lint gpu-check gpu-wheels

demo: $(VENV)/.installed
	$(BIN)/gpumotif find examples/yeast_gal.fa -o demo-results

test: $(VENV)/.developing
	$(BIN)/pytest -q -n auto --dist loadfile

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# It installs nothing, and so runs with the Python that has CuPy.
gpu-check:
	@$(PYTHON) -m bench.gpu_check $(ARGS)

gpu-wheels:
	rm -rf .wheels
	$(PYTHON) -m pip download --quiet --no-deps --only-binary=:all: --dest .wheels \
		--python-version $(GPU_PYTHON_VERSION) --implementation cp \
		--platform manylinux_2_28_x86_64 --platform manylinux2014_x86_64 $(GPU_WHEELS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.developing: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[$(CUDA),test,lint]'
	touch $@ $(VENV)/.installed
