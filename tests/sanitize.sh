#!/usr/bin/env bash
# Builds a copy of the core with GCC's address and undefined-behaviour sanitizers, and runs the
# tests that reach it, on every vector path. PYTHON must have the test extra. Linux only.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=$(realpath --no-symlinks "$(command -v "${PYTHON:-python3}")")
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT

cd "$root"
tar --exclude '*.so' --exclude __pycache__ -c src setup.py pyproject.toml README.md LICENSE |
    tar -x -C "$copy"
checks="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
CC=gcc CPPFLAGS="-g1 -fno-omit-frame-pointer $checks" LDFLAGS=$checks \
    "$python" -m pip install --quiet --no-deps --target "$copy/installed" "$copy"

# Python itself is not instrumented, so the runtime must load first, and C++'s too for the
# exceptions that SciPy throws. Python's own allocator would hide overruns, and it never frees.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)"
export LD_PRELOAD PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 PYTHONPATH=$copy/installed

core=$("$python" -c "import mlmcevppi._core.vector as v; print(v.__file__)")
if ! grep -q __asan_report "$core" || ! grep -q __ubsan_handle "$core"; then
    echo "$core is not instrumented" >&2
    exit 1
fi
# Capturing at the level of file descriptors would swallow a sanitizer's report.
# The tests left out only repeat the same loops hundreds of millions of times.
"$python" -m pytest -q -n auto --maxprocesses 4 --dist worksteal --capture sys -m "" \
    -k "not five_sigma and not memory_does_not_grow" \
    tests/{core,compiler,distributions} tests/analysis/test_budgets.py tests/model/test_markov.py \
    tests/sampling/test_sampler.py tests/studies/test_{observations,weights}.py "$@"
