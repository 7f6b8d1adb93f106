# Each target does its own set-up: a virtual environment, the dependencies and the build.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CORE := $(wildcard src/mlmcevppi/_core/*.pyx src/mlmcevppi/_core/*.pxd src/mlmcevppi/_core/simd/*)

.PHONY: demo test lint bench paper calibrate sanitize clean

demo: $(VENV)/.built
	$(BIN)/mlmcevppi demo

# The workers already fill the cores; tests of threading ask for their own threads.
test: $(VENV)/.with-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal --timeout 240

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint src/mlmcevppi/_core/*.pyx src/mlmcevppi/_core/*.pxd
	$(BIN)/mypy

bench: $(VENV)/.with-bench
	$(BIN)/python benchmarks/run_all.py

paper: $(VENV)/.built
	$(BIN)/python benchmarks/paper.py

calibrate: $(VENV)/.built
	$(BIN)/python benchmarks/calibration.py

sanitize: $(VENV)/.with-test
	PYTHON=$(BIN)/python tests/sanitize.sh

clean:
	rm -rf build dist wheelhouse src/*.egg-info src/mlmcevppi/_core/*.so $(VENV)/.built

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Debugging symbols would slow the build; CPPFLAGS=-g brings them back.
$(VENV)/.built: pyproject.toml setup.py $(CORE) | $(BIN)/python
	CPPFLAGS="-g0 $$CPPFLAGS" $(BIN)/python -m pip install --quiet --editable .
	touch $@

# Reads the extra's packages from pyproject.toml, so that adding them does not build again.
$(VENV)/.with-%: $(VENV)/.built
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@
