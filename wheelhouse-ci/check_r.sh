#!/usr/bin/env bash
# Tests a wheel on the oldest supported dependencies, from Python and from R.
#
#   check_r.sh WHEEL [FOLDER]    FOLDER keeps the environment
#
# PYTHON must be 3.11, as those versions have no wheels for later ones, with a shared libpython.
source "$(dirname "$0")/common.sh"
wheel=$(realpath "$1")
env=$(realpath -m "${2:-$scratch/env}")

step "Test on the oldest dependencies"
"${PYTHON:-python3}" -m venv "$env"
quietly "$env/bin/python" -m pip install --only-binary :all: -r "$here/oldest.txt" "$wheel" pytest
run_short_tests "$env/bin/python"

step "Test from R"
cd "$root"
MLMCEVPPI_REQUIRE_R=1 "$env/bin/python" -m pytest -q -rP --noconftest -p no:cacheprovider tests/r_bridge/test_r.py
