# Sourced by the other scripts, which work in a temporary folder and leave the checkout alone.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
root=$(dirname "$here")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH
export PYTHONDONTWRITEBYTECODE=1 PIP_DISABLE_PIP_VERSION_CHECK=1
# The wheels are stripped, so debugging symbols would only slow the build.
export CPPFLAGS="${CPPFLAGS:-} -g0"

step() { printf '\n== %s\n' "$*"; }

# Shows a command's output only if it fails.
quietly() { "$@" >"$scratch/log" 2>&1 || { tail -n 60 "$scratch/log" >&2; return 1; }; }

run_short_tests() { # PYTHON, after any emulator
    (cd "$scratch" && cp "$here/test_installed.py" . && "$@" -m pytest -q test_installed.py)
}
