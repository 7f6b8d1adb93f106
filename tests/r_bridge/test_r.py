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

_PROBE = 'if (!requireNamespace("reticulate", quietly = TRUE)) stop("reticulate is absent")'


def rscript(*arguments, cwd=None, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    return subprocess.run(
        ["Rscript", *map(str, arguments)],
        env=environment | {"RETICULATE_PYTHON": sys.executable} | variables,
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
    return reason[-200:] if probe.returncode else None


@pytest.fixture(autouse=True)
def usable_r():
    if reason := obstacle():
        (pytest.fail if os.environ.get("MLMCEVPPI_REQUIRE_R") else pytest.skip)(reason)


def passing_output(*arguments, cwd=None):
    run = rscript(*arguments, cwd=cwd)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.mark.parametrize(
    "name", ["tracing", "branches", "arguments", "functions", "layouts", "released", "voi"]
)
def test_script(name):
    code = f"source('setup.R'); source('{name}.R'); finish()"
    output = passing_output("-e", code, cwd=SCRIPTS)
    print(output)
    tests = re.findall(r"^test\(", (SCRIPTS / f"{name}.R").read_text(), re.MULTILINE)
    assert len(re.findall(r"^(ok|skipped): ", output, re.MULTILINE)) == len(tests)


def test_the_code_of_the_manual_and_the_example(tmp_path):
    manual = "".join((ROOT / page).read_text("utf-8") for page in ("README.md", "docs/r.md"))
    blocks = re.findall(r"(?<!<!-- not run -->\n)^```r\n(.*?)^```", manual, re.MULTILINE | re.S)
    example = (ROOT / "examples" / "from_r.R").read_text(encoding="utf-8")
    script = tmp_path / "all.R"
    within_3_eps = "stopifnot(abs(table$evppi - c(274.01, 286.93)) < 9)"
    code = [*blocks, "rm(list = ls())", example, within_3_eps]
    script.write_text("\n".join(code), encoding="utf-8")
    install = ["R", "CMD", "INSTALL", "--no-docs", "-l", tmp_path, ROOT / "r"]
    subprocess.run(install, check=True, capture_output=True)
    libraries = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("R_LIBS")]))
    run = rscript(script, cwd=tmp_path, R_LIBS=libraries)
    assert run.returncode == 0, run.stderr
    assert "Warning" not in run.stderr
    assert (tmp_path / "convergence.png").read_bytes().startswith(b"\x89PNG")
