PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# Python compiles the few modules that it imports, which is quicker than pip compiling all.
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --editable
KERNELS = $(wildcard fishlearn/_core/*.pyx fishlearn/_core/*.pxd fishlearn/_core/vector/*)

.PHONY: demo test lint docs test-sanitized test-oldest test-platforms benchmark

demo: $(VENV)/plain
	$(BIN)/fishlearn demo

test: $(VENV)/built
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2

lint: $(VENV)/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint fishlearn/_core
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest fishlearn._core \
		--mypy-config-file pyproject.toml --allowlist .ci/stubtest-allowlist
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/tools
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs docs/_build/html
	$(BIN)/python -m pytest --quiet README.md docs fishlearn

test-sanitized: $(VENV)/built
	.ci/sanitized $(BIN)

test-oldest:
	.ci/oldest $(PYTHON)

# The script names the compilers and emulators that it needs.
test-platforms: $(VENV)/tools
	$(BIN)/python tests/platforms/compare.py

# Needs R with mgcv, VGAM and rjags.
benchmark: $(VENV)/built
	$(BIN)/python benchmarks/against_mgcv.py
	$(BIN)/python benchmarks/many_surveys.py
	$(BIN)/python benchmarks/grid_search.py
	$(BIN)/python benchmarks/against_vgam.py
	$(BIN)/python benchmarks/against_jags.py
	$(BIN)/python benchmarks/against_scipy.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/plain: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(INSTALL) '.[plot]'
	touch $@

$(VENV)/built: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(INSTALL) '.[test]'
	touch $(VENV)/plain $@

$(VENV)/tools: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $(VENV)/plain $(VENV)/built $@
