#!/usr/bin/env bash
# Tests a wheel from R: on the oldest supported dependencies, and on the newest with pyarrow.
#
#   check_r.sh WHEEL
#
# PYTHON must be 3.11, as the oldest have no wheels for later ones, with a shared libpython.
source "$(dirname "$0")/common.sh"
wheel=$(realpath "$1")
export MLMCEVPPI_REQUIRE_R=1 OMP_NUM_THREADS=1

check() { # NAME, then what to install
    local python=$scratch/$1/bin/python
    step "Test on the $1 dependencies"
    "${PYTHON:-python3}" -m venv "$scratch/$1"
    "$python" -m pip install --quiet --only-binary :all: "${@:2}" "$wheel" pytest
    if [[ $1 == oldest ]]; then run_short_tests "$python"; fi
    (cd "$root" && "$python" -m pytest -q --noconftest -p no:cacheprovider tests/r_bridge/test_r.py)
    "$here/check_r_package.sh" "$python"
}

# R has one thread, so the two run side by side.
check oldest -r "$here/oldest.txt" >"$scratch/oldest.log" 2>&1 &
oldest=$!
check newest pyarrow >"$scratch/newest.log" 2>&1 &
newest=$!
status=0
wait $oldest || status=1
wait $newest || status=1
cat "$scratch/oldest.log" "$scratch/newest.log"
exit $status
