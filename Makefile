PYTHON ?= python3
VENV ?= .venv
BIN = $(abspath $(VENV))/bin
SOURCES = setup.py pyproject.toml $(wildcard ehvi/_core/*.pyx ehvi/_core/*.pxd ehvi/_core/*.h)

# cython-lint looks for pycodestyle on the PATH.
export PATH := $(BIN):$(PATH)
# Compiling every installed module takes minutes. Python compiles those that it imports, once.
INSTALL = $(BIN)/python -m pip install -q --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint docs wheel installs sanitize clang aarch64 lowest dev clean

run: $(VENV)/built
	$(BIN)/python examples/demo.py

test: dev
	$(BIN)/python -m pytest -q -rfEs -n 2

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint ehvi/_core/*.pyx ehvi/_core/*.pxd
	$(BIN)/mypy

docs: dev
	$(BIN)/mkdocs build --strict

# A manylinux wheel and an sdist, in dist/.
wheel: $(VENV)/packaging
	rm -rf dist build/wheel
	$(BIN)/python -m build -q --outdir build/wheel
	$(BIN)/auditwheel repair --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist

installs: wheel dev
	$(BIN)/python scripts/check_installs.py dist/*.whl dist/*.tar.gz "git+file://$(CURDIR)"

# The next four targets each build and test a copy of the project, in build/TARGET/.
# TESTS=... gives pytest other arguments.
COPY = rm -rf build/$@ && mkdir -p build/$@ && tar -c --exclude='*.so' --exclude=__pycache__ \
	benchmarks docs ehvi examples tests setup.py pyproject.toml README.md LICENSE | tar -xC build/$@
BUILD = $(BIN)/python setup.py -q build_ext --inplace

# AddressSanitizer, UBSan and bounds checks. Needs GCC on Linux.
sanitize: TESTS = tests/core tests/criteria tests/loop/test_optimize.py tests/loop/test_campaigns.py
sanitize: dev
	$(COPY)
	cd build/$@ && EHVI_SANITIZE=1 $(BUILD)
	cd build/$@ && ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
		$(BIN)/python -m pytest -q --capture=sys $(TESTS)

# Needs Debian's clang and libomp-dev.
clang: TESTS = -n 2
clang: dev
	$(COPY)
	cd build/$@ && CC=clang $(BUILD)
	cd build/$@ && ldd ehvi/_core/kernel_portable.*.so | grep libomp
	cd build/$@ && $(BIN)/python -m pytest -q $(TESTS)

# Needs Debian's qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross.
ARM = $(abspath build/arm-python)
aarch64: TESTS = tests/core tests/criteria --ignore tests/criteria/test_process.py
aarch64: dev $(ARM)/python
	$(COPY)
	cd build/$@ && CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
		CPPFLAGS="-I$(ARM)/usr/include/python -idirafter $(ARM)/usr/include" \
		SETUPTOOLS_EXT_SUFFIX=.so $(BUILD)
	cd build/$@ && $(ARM)/python -c "import ehvi; ehvi.show_config()" | grep "kernel: neon"
	cd build/$@ && $(ARM)/python -m pytest -q $(TESTS)

$(ARM)/python: scripts/arm_python.sh | $(BIN)/python
	rm -rf $(ARM)
	$< $(ARM) numpy scipy moocore threadpoolctl mpmath pytest

# Every dependency and extra at the lowest version that pyproject.toml allows. The benchmarks'
# peers are left out, since they ask for newer ones.
LOWEST = $(abspath build/lowest-venv)
lowest: TESTS = -n 2 --ignore tests/benchmarks
lowest: BIN = $(LOWEST)/bin
lowest:
	$(COPY)
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) scripts/lowest.py > build/$@/pins.txt
	cd build/$@ && $(INSTALL) -c pins.txt setuptools cython
	cd build/$@ && $(INSTALL) -c pins.txt -c ../../constraints.txt --no-build-isolation \
		-e ".[botorch,dask,optuna,pandas,plot,report,xlsx]" \
		mpmath playwright pymoo pytest pytest-xdist scikit-learn
	cd build/$@ && $(BIN)/python -m pytest -q $(TESTS)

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

$(VENV)/packaging: | $(BIN)/python
	$(INSTALL) build auditwheel patchelf
	touch $@
