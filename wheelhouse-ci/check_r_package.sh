#!/usr/bin/env bash
# Builds the R package and runs R CMD check on it. An error or a warning fails.
#
#   check_r_package.sh PYTHON    a Python that has mlmcevppi
source "$(dirname "$0")/common.sh"
RETICULATE_PYTHON=$(realpath --no-symlinks "$1")
export RETICULATE_PYTHON MLMCEVPPI_REQUIRE_R=1

cd "$scratch"
# With no repository named, the check needs no network.
echo 'options(repos = character())' >profile.R
export R_PROFILE_USER=$scratch/profile.R
quietly R CMD build "$root/r"
# The build has just run the vignette, and the manual would need LaTeX.
R CMD check --no-manual --no-vignettes mlmcevppi_*.tar.gz | grep -v '\.\.\. OK$' || true
grep -hE '^\[ FAIL' mlmcevppi.Rcheck/tests/testthat.Rout* | tail -n 1
grep -qE '^Status: (OK|[0-9]+ NOTEs?)$' mlmcevppi.Rcheck/00check.log
