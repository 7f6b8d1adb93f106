# Each target does its own set-up: a virtual environment, the dependencies and the build.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CORE := $(wildcard src/mlmcevppi/_core/*.pyx src/mlmcevppi/_core/*.pxd src/mlmcevppi/_core/simd/*)

.PHONY: demo test test-thorough test-r lint bench paper calibrate sanitize clean

demo: $(VENV)/.built
	$(BIN)/mlmcevppi demo

# The workers already fill the cores; tests of threading ask for their own threads.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal --timeout 240 --ignore tests/r_bridge

test: $(VENV)/.with-test
	$(PYTEST)

# The statistical cases of which `make test` runs only a sample.
test-thorough: $(VENV)/.with-test
	$(PYTEST) -m thorough

# It needs R, and the R packages that .ci/run installs.
test-r: $(VENV)/.with-test
	MLMCEVPPI_REQUIRE_R=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 tests/r_bridge
	wheelhouse-ci/check_r_package.sh $(BIN)/python

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint src/mlmcevppi/_core/*.pyx src/mlmcevppi/_core/*.pxd
	$(BIN)/mypy

bench: $(VENV)/.with-bench
	$(BIN)/python benchmarks/run_all.py

paper: $(VENV)/.built
	$(BIN)/python benchmarks/paper.py

calibrate: test-thorough
	$(BIN)/python benchmarks/calibration.py
	$(BIN)/python benchmarks/calibration.py --rare 0 20
	$(BIN)/python benchmarks/calibration.py --rare 1000 24
	$(BIN)/python benchmarks/calibration.py --seeds 50 --methods mlmc nested unbiased
	$(BIN)/python benchmarks/calibration.py --emulator
	$(BIN)/python benchmarks/calibration.py --emulator --seeds 50 --methods "black box"
	$(BIN)/python benchmarks/calibration.py --studies
	$(BIN)/python benchmarks/calibration.py --studies --seeds 20 --methods emulated "psa 1000" "draws 1000"

sanitize: $(VENV)/.with-test
	PYTHON=$(BIN)/python tests/sanitize.sh

clean:
	rm -rf build dist wheelhouse src/*.egg-info src/mlmcevppi/_core/*.so $(VENV)/.built

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Lists a table of pyproject.toml, so that its packages can be installed apart from the build.
requirements = $(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']$(1), sep='\n')"
# Little of the dependencies is ever imported, so Python compiles them as it goes, and keeps that.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install --quiet --no-compile

# The dependencies install while the core builds. CPPFLAGS=-g brings back debugging symbols.
$(VENV)/.built: pyproject.toml setup.py $(CORE) | $(BIN)/python
	$(call requirements,['dependencies']) > $@.txt
	CPPFLAGS="-g0 $$CPPFLAGS" $(INSTALL) --no-deps --editable . & build=$$!; \
	$(INSTALL) --no-warn-conflicts --requirement $@.txt; installed=$$?; \
	wait $$build && exit $$installed
	touch $@

$(VENV)/.with-%: $(VENV)/.built
	$(call requirements,['optional-dependencies']['$*']) > $@.txt
	$(INSTALL) --requirement $@.txt
	touch $@
