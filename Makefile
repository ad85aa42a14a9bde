PYTHON ?= python3
VENV ?= .venv
BIN = $(abspath $(VENV))/bin
SOURCES = setup.py pyproject.toml $(wildcard ehvi/_core/*.pyx ehvi/_core/*.pxd ehvi/_core/*.h)

# cython-lint looks for pycodestyle on the PATH.
export PATH := $(BIN):$(PATH)
# Compiling every installed module takes minutes. Python compiles those that it imports, once.
INSTALL = $(BIN)/python -m pip install -q --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint docs sanitize dev clean

run: $(VENV)/built
	$(BIN)/python examples/demo.py

test: dev
	$(BIN)/python -m pytest -q -n 2

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint ehvi/_core/*.pyx ehvi/_core/*.pxd
	$(BIN)/mypy

docs: dev
	$(BIN)/mkdocs build --strict

# The tests, on a copy built with AddressSanitizer, UBSan and bounds checks. Needs GCC on Linux.
SANITIZED ?= tests/core tests/criteria tests/loop/test_optimize.py tests/loop/test_campaigns.py
sanitize: dev
	rm -rf build/sanitize && mkdir -p build/sanitize
	cp -r ehvi tests setup.py pyproject.toml README.md LICENSE build/sanitize
	cd build/sanitize && rm -f ehvi/_core/*.so && EHVI_SANITIZE=1 $(BIN)/python setup.py -q build_ext -i
	cd build/sanitize && ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
		$(BIN)/python -m pytest -q --capture=sys $(SANITIZED)

dev: $(VENV)/dev

clean:
	rm -rf $(VENV) build dist site *.egg-info ehvi/_core/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: $(SOURCES) | $(BIN)/python
	$(INSTALL) -e .
	touch $@

$(VENV)/dev: $(SOURCES) constraints.txt | $(BIN)/python
	$(INSTALL) -c constraints.txt -e ".[test,dev]"
	touch $@ $(VENV)/built
