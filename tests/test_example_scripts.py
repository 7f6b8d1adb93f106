"""The expected values are from nested quasi-Monte Carlo in NumPy."""

import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield lambda name: runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    pyplot.close("all")


def printed_values(text):
    return [float(value) for value in re.findall(r"^EVPPI of .*: ([\d.]+)$", text, re.MULTILINE)]


def test_quick_start(run, capsys):
    run("quick_start.py")
    assert printed_values(capsys.readouterr().out) == pytest.approx([207.6], abs=7)


def test_markov_cohort(run):
    table = run("markov_cohort.py")["table"]
    trial = table[(table.group == "trial") & (table.wtp == 20_000)]
    assert trial.evppi.item() == pytest.approx(1199.6, abs=18)
    assert table.attrs["engine"] == "compiled"
    assert sorted(path.name for path in Path().iterdir()) == ["evppi.png", "evppi_curves.png"]


def test_appraisal_well(run, capsys):
    found = run("appraisal_well.py")
    assert found["well"].value == pytest.approx(50.6, abs=1)
    assert found["wells"]["evsi"][1] == pytest.approx(19.3, abs=0.8)
    assert found["wells"].attrs["best_n"] == [0]
    assert "It may pay for itself." in capsys.readouterr().out


def test_mcmc_draws(run, capsys):
    run("mcmc_draws.py")
    out = capsys.readouterr().out
    assert printed_values(out) == pytest.approx([262.7, 160.5], abs=6)
    assert out.count("approximation") == 1
