PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
KERNELS = $(wildcard fishlearn/_core/*.pyx fishlearn/_core/*.pxd fishlearn/_core/vector/*)

.PHONY: demo test lint benchmark

demo: $(VENV)/built
	$(BIN)/fishlearn demo

test: $(VENV)/built
	$(BIN)/python -m pytest

lint: $(VENV)/linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint fishlearn/_core
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest fishlearn._core \
		--mypy-config-file pyproject.toml --allowlist .ci/stubtest-allowlist

# Needs R with mgcv.
benchmark: $(VENV)/built
	$(BIN)/python benchmarks/against_mgcv.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@

$(VENV)/linters: $(VENV)/built
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
