"""The table of sizes, its plots and its command; and long runs, which EVPPI's machinery serves."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import XY, bits, linear
from known_models import normal_gain
from matplotlib.figure import Figure
from published_studies import chemotherapy_trial

import mlmcevppi as mv
from mlmcevppi.analysis.net_gain import best_size
from mlmcevppi.cli import main

MODEL = mv.Model(linear, XY)
PRICED = mv.Model(lambda x, y: mv.CostEffect(effects=[0, x], costs=[0, y]), XY)
QUICK = {"seed": 1, "rarest": 1e-3}
COLUMNS = ["n", "wtp", "evsi", "std_error", "rmse", "ci_low", "ci_high", "evpi", "converged"]
FILE = """
import mlmcevppi as mv

model = mv.Model(lambda x, y: [0, x + y], {"x": mv.normal(0, 1), "y": mv.normal(0, 1)})

def survey(n, x):
    return mv.data.normal(x, n**-0.5)
"""


def survey(n, x):
    return mv.data.normal(x, n**-0.5)


def by_hand(n, x):
    return mv.data.Custom(lambda rng: rng.normal(x, n**-0.5), lambda y: -n * (y - x) ** 2 / 2)


def exact(n):
    return normal_gain(0, math.sqrt(n / (n + 1))) if n else 0


@pytest.fixture(scope="module")
def table():
    options = {"wtp": [1, 0.01], "population": 100, "cost": (1, 1), "eps": 0.001}
    return mv.evsi_table(PRICED, survey, [4, 0, 0.5, 30], **options, **QUICK)


def test_the_table_and_its_best_sizes(table):
    more = ["population_evsi", "cost", "enbs", "enbs_ci_low", "enbs_ci_high"]
    assert list(table.columns) == COLUMNS + more
    rows = table[table["wtp"] == 1]
    assert [*rows["n"]] == [4, 0, 0.5, 30]
    assert [*rows["cost"]] == [5, 0, 1.5, 31]
    np.testing.assert_allclose(rows["enbs"], 100 * rows["n"].map(exact) - rows["cost"], atol=0.3)
    np.testing.assert_allclose(rows["enbs_ci_high"], 100 * rows["ci_high"] - rows["cost"])
    assert table.attrs["best_n"] == [4, 0]
    assert table.attrs["best_n_range"] == [(4, 4), (0, 0)]


def test_sizes_within_the_error_are_as_good():
    gains = np.array([5, 9, 10, 8.6, 8.5])
    rows = {
        "n": [1, 2, 3, 4, 5],
        "enbs": gains,
        "enbs_ci_low": gains - 1,
        "enbs_ci_high": gains + 1,
    }
    assert best_size(pd.DataFrame(rows)) == (3, (2, 4))


@pytest.mark.thorough
def test_the_chemotherapy_trials_best_size():
    table = mv.evsi_table(
        mv.examples.chemotherapy(),
        chemotherapy_trial,
        [200, 250, 300, 350, 400, 500],
        wtp=20_000,
        population=388_100,
        cost=lambda n: 7.5e6 + 35_000 * n,
        **QUICK,
    )
    (best,), ((low, high),) = table.attrs["best_n"], table.attrs["best_n_range"]
    assert 200 < low <= 300 <= best <= 350 <= high < 500
    assert abs(table["enbs"].max() - 92.7e6) < 3 * 388_100 * table["rmse"].max()


def test_no_study_is_worth_nothing_and_is_never_called():
    for subject in (MODEL, MODEL.psa(1000, seed=1)):
        result = mv.evsi(subject, survey, 0, seed=1)
        assert (result.value, result.ci, result.converged, result.n) == (0, (0, 0), True, 0)
        assert abs(result.evpi - 1 / math.sqrt(math.pi)) < 4 * result.evpi_std_error
        assert repr(result).startswith("EVSI of a study of 0: 0\n")


def test_plots(table):
    ax = mv.plot_evsi(table, ax=Figure().subplots())
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["EVSI at 0.01", "EVSI at 1", "EVPI"]
    np.testing.assert_array_equal(ax.lines[1].get_xdata(), [0, 0.5, 4, 30])
    ax = mv.plot_enbs(table.assign(converged=table["n"] != 30), wtp=1, ax=Figure().subplots())
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["ENBS at 1", "Target error missed", "Best size: 4"]
    with pytest.raises(ValueError, match="give evsi_table a population and a cost"):
        mv.plot_enbs(table[COLUMNS])
    with pytest.raises(ValueError, match="lacks evsi_table's columns evsi"):
        mv.plot_evsi(table.drop(columns="evsi"))


def test_threads_and_workers_change_no_bit(pool):
    for study, eps in ((lambda n, x: survey(n, x), 1e-3), (by_hand, 0.04)):
        one, *others = (
            bits(mv.evsi(MODEL, study, 3, eps=eps, **QUICK, **how))
            for how in ({"threads": 1}, {"threads": 3}, {"executor": pool})
        )
        assert others == [one, one]


@pytest.mark.parametrize(("method", "budget"), [("mlqmc", 30_000), ("emulated", 1000)])
def test_a_checkpoint_resumes_and_refuses_another_study(tmp_path, method, budget):
    options = {"eps": 0.002, "method": method, "checkpoint": tmp_path / "saved", **QUICK}
    with pytest.warns(mv.ConvergenceWarning, match=r"n = \d: .* by max_evaluations"):
        first = mv.evsi_table(MODEL, survey, [1, 3], max_evaluations=budget, **options)
    assert first.attrs["evaluations"] <= budget
    whole = mv.evsi_table(MODEL, survey, [1, 3], **options | {"checkpoint": None})
    assert mv.evsi_table(MODEL, survey, [1, 3], **options).equals(whole)
    for study, sizes in ((survey, [1, 4]), (lambda n, x: survey(2 * n, x), [1, 3])):
        with pytest.raises(ValueError, match="another study, or other sizes"):
            mv.evsi_table(MODEL, study, sizes, **options)
    with pytest.raises(ValueError, match="another study"):
        mv.evppi_table(MODEL, {"a": "x", "b": "x"}, **options)


def test_a_checkpoint_refuses_an_edit_that_no_tape_shows(tmp_path):
    settings = {"sd": 1.0}

    def study(n, x):
        return mv.data.Custom(
            lambda rng: rng.normal(x, settings["sd"]), lambda y: y * x - x * x / 2
        )

    options = {"eps": 0.05, "checkpoint": tmp_path / "saved", **QUICK}
    mv.evsi(MODEL, study, 1, **options)
    settings["sd"] = 1.001
    with pytest.raises(ValueError, match="change in the study"):
        mv.evsi(MODEL, study, 1, **options)


class TestCommand:
    @pytest.fixture
    def cli(self, tmp_path, monkeypatch, capsys):
        monkeypatch.chdir(tmp_path)
        Path("model.py").write_text(FILE)

        def run(command, code=0):
            returned, captured = main(["evsi", *command.split()]), capsys.readouterr()
            assert returned == code, captured.err
            return captured.err if code else captured.out

        return run

    def test_a_table_with_costs_is_printed_and_saved(self, cli):
        costs = "--population 100 --fixed-cost 1 --cost-per-n 1 --eps 0.001 --seed 1"
        out = cli(f"model.py --study survey --n 0 1:9:4 {costs} --csv out.csv --plot out.png")
        assert "\nBest size: 5\n" in out
        saved = pd.read_csv("out.csv")
        np.testing.assert_allclose(saved["evsi"], [*map(exact, [0, 1, 5, 9])], atol=0.003)
        assert Path("out.png").read_bytes().startswith(b"\x89PNG")

    def test_a_built_in_model_or_stored_runs_take_a_study_from_a_file(self, cli):
        psa = MODEL.psa(2000, seed=1)
        psa.inputs.to_csv("inputs.csv", index=False)
        psa.outcomes.to_csv("benefits.csv", index=False)
        for subject in ("simple1 --seed 1", "--psa inputs.csv --net-benefits benefits.csv"):
            (row,) = json.loads(cli(f"{subject} --study model.py:survey --n 3 --json"))
            assert abs(row["evsi"] - exact(3)) < 4 * row["rmse"]

    @pytest.mark.parametrize(
        ("command", "message"),
        [
            ("model.py --study survy --n 1", "no function 'survy'. Did you mean 'survey'?"),
            ("simple1 --study survey --n 1", "write --study FILE.py:survey"),
            ("model.py --study survey --n -5", "size must be from 0"),
            ("model.py --study survey --n 1,000", "could be part of a number"),
            ("model.py --study survey --n 1 --fixed-cost 3", "needs --population"),
            ("model.py --study survey --n 1 --plot out.txt", "must end in .png"),
            ("simple1 --study model.py:survey --n 1 --csv model.py", "would overwrite the input"),
        ],
    )
    def test_refusals(self, cli, command, message):
        assert message in cli(command, code=2)
