#!/usr/bin/env bash
# Checks the last commit in the builds that CI leaves out: Clang, no OpenMP, a git URL and other Pythons.
#
#   check_builds.sh [OTHER_PYTHON]...
source "$(dirname "$0")/common.sh"
python=${PYTHON:-python3}
git clone -q "$root" "$scratch/clone"
root=$scratch/clone here=$scratch/clone/wheelhouse-ci

step "The wheels that cibuildwheel would build"
"$python" -m venv "$scratch/tools"
quietly "$scratch/tools/bin/python" -m pip install cibuildwheel
for target in linux:x86_64,aarch64 macos:x86_64,arm64 windows:AMD64; do
    (cd "$root" && "$scratch/tools/bin/cibuildwheel" --print-build-identifiers \
        --platform "${target%:*}" --archs "${target#*:}" | xargs)
done

CC=clang MLMCEVPPI_OPENMP=1 "$here/check_wheel.sh" "$scratch/clang"
CC=gcc MLMCEVPPI_OPENMP=0 "$here/check_wheel.sh" "$scratch/no-openmp"

step "Install from a git URL"
cd "$scratch"
"$python" -m venv git/env
CC=gcc quietly git/env/bin/python -m pip install "git+file://$root" pytest
run_short_tests "$scratch/git/env/bin/python"

step "The three builds give the same bits"
for build in clang no-openmp git; do "$build/env/bin/python" "$here/print_results.py" >"$build.txt"; done
diff clang.txt no-openmp.txt
diff clang.txt git.txt
cat git.txt

for other in "$@"; do PYTHON=$other "$here/check_wheel.sh"; done
