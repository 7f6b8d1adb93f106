#!/usr/bin/env bash
# Builds the sdist, a wheel from it, and repairs the wheel; then tests it with no compiler in reach.
#
#   check_wheel.sh [FOLDER]    FOLDER, which must be new, keeps dist/, wheelhouse/ and env/
#
# PYTHON, CC and MLMCEVPPI_OPENMP choose the build.
source "$(dirname "$0")/common.sh"
python=${PYTHON:-python3}
mkdir "${1:-$scratch/out}"
out=$(cd "${1:-$scratch/out}" && pwd)
export MLMCEVPPI_OPENMP=${MLMCEVPPI_OPENMP:-1}

step "Build with $("$python" --version), ${CC:-cc}, MLMCEVPPI_OPENMP=$MLMCEVPPI_OPENMP"
tools=$scratch/tools/bin
"$python" -m venv "$scratch/tools"
quietly "$tools/python" -m pip install build auditwheel patchelf
mkdir "$scratch/source"
git -C "$root" ls-files -z --cached --others --exclude-standard |
    tar -C "$root" --null --ignore-failed-read -cT - | tar -C "$scratch/source" -x
# Given no option, build makes the wheel from the sdist, which shows that the sdist is whole.
quietly "$tools/python" -m build --outdir "$out/dist" "$scratch/source"
PATH=$tools:$PATH quietly auditwheel repair --strip --wheel-dir "$out/wheelhouse" "$out"/dist/*.whl
du -h "$out"/dist/*.tar.gz "$out"/wheelhouse/*.whl

step "Install and test with no compiler"
"$python" -m venv "$out/env"
bare() { env -u CC PATH="$out/env/bin" "$@"; }
cd "$scratch"
quietly bare python -m pip install --only-binary :all: "$out"/wheelhouse/*.whl
bare mlmcevppi info
bare mlmcevppi demo
quietly bare python -m pip install --only-binary :all: pytest
run_short_tests bare python
