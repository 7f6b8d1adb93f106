"""Runs the scripts beside it, the R example and the code of docs/r.md in real R."""

import functools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPTS = Path(__file__).parent

_PROBE = """
if (!requireNamespace("reticulate", quietly = TRUE)) stop("the R package reticulate is absent")
numpy <- reticulate::import("numpy")
if (!is.numeric(numpy$zeros(2L))) {
  stop("reticulate ", packageVersion("reticulate"), " cannot use NumPy ", numpy$`__version__`)
}
"""


def rscript(*arguments, cwd=None):
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    return subprocess.run(
        ["Rscript", *map(str, arguments)],
        env=environment | {"RETICULATE_PYTHON": sys.executable},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=600,
    )


@functools.cache
def obstacle():
    if shutil.which("Rscript") is None:
        return "R is not installed"
    probe = rscript("-e", _PROBE)
    reason = " ".join(probe.stderr.removesuffix("Execution halted\n").split())
    return f"{reason[-200:]} (see wheelhouse-ci/check_r.sh)" if probe.returncode else None


@pytest.fixture(autouse=True)
def usable_r():
    if reason := obstacle():
        (pytest.fail if os.environ.get("MLMCEVPPI_REQUIRE_R") else pytest.skip)(reason)


def passing_output(*arguments, cwd=None):
    run = rscript(*arguments, cwd=cwd)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.mark.parametrize("name", ["arguments", "functions", "voi"])
def test_script(name):
    code = f"source('setup.R'); source('{name}.R'); finish()"
    output = passing_output("-e", code, cwd=SCRIPTS)
    print(output)
    tests = re.findall(r"^test\(", (SCRIPTS / f"{name}.R").read_text(), re.MULTILINE)
    assert output.count("ok: ") == len(tests)


def test_the_code_of_the_manual_and_the_example(tmp_path):
    manual = (ROOT / "docs" / "r.md").read_text(encoding="utf-8")
    blocks = re.findall(r"(?<!<!-- not run -->\n)^```r\n(.*?)^```", manual, re.MULTILINE | re.S)
    example = (ROOT / "examples" / "from_r.R").read_text(encoding="utf-8")
    script = tmp_path / "all.R"
    within_3_eps = "stopifnot(abs(table$evppi - c(274.01, 286.93)) < 9)"
    code = [*blocks, "rm(list = ls())", example, within_3_eps]
    script.write_text("\n".join(code), encoding="utf-8")
    run = rscript(script, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert "ConvergenceWarning" not in run.stderr
    assert (tmp_path / "convergence.png").read_bytes().startswith(b"\x89PNG")
