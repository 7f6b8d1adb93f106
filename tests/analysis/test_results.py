"""Results and tables."""

import json

import numpy as np
import pytest
from helpers import NORMAL, XY
from known_models import normal_gain

import mlmcevppi as mv
from mlmcevppi.estimators.result import rounded


def test_a_result_is_consistent_and_repeats_from_its_own_seed():
    model = mv.Model(lambda x, y: {"<old>": 0.5, "new": x + y}, XY)
    result = mv.evppi(model, "x")
    assert result == mv.evppi(model, "x", seed=result.seed)
    assert result.rmse == pytest.approx(np.hypot(result.std_error, result.bias))
    assert result.ci[0] < result.value < result.ci[1]
    assert result.difference == result.evpi - result.value
    base, *corrections = result.levels["mean"]
    assert result.value == pytest.approx(base - sum(corrections))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert rounded(result.value, result.rmse) in repr(result)
    assert "<old>" in repr(result)
    assert "&lt;old&gt;" in result._repr_html_()


def test_the_default_target_is_half_a_percent_of_evpi():
    assert mv.evppi(mv.examples.bkoc(), "x5", seed=1).eps == pytest.approx(0.005 * 1047, rel=0.15)


@pytest.mark.parametrize(
    ("number", "error", "text"),
    [
        (1047.043, 0.86, "1,047.04"),
        (247.9, 25, "248"),
        (3.1234e-9, 2e-12, "3.1234e-09"),
        (0, 0, "0"),
    ],
)
def test_numbers_are_shown_to_their_error(number, error, text):
    assert rounded(number, error) == text


def costs_and_effects(gain, price, noise):
    return mv.CostEffect(costs=[0, 1000 + 300 * price], effects=[0, 0.1 + 0.05 * (gain + noise)])


MODEL = mv.Model(costs_and_effects, dict.fromkeys(["gain", "price", "noise"], NORMAL))


@pytest.mark.parametrize(("method", "eps"), [("auto", 0.5), ("mlmc", 4)])
def test_a_table_matches_closed_forms_at_every_threshold(method, eps):
    grid = [0, 5000, 10_000, 30_000]
    groups = {"effect": "gain", "both": ["gain", "price"]}
    table = mv.evppi_table(MODEL, groups, wtp=grid, eps=eps, method=method, seed=1)
    assert list(table) == [
        "group",
        "wtp",
        "evppi",
        "std_error",
        "rmse",
        "ci_low",
        "ci_high",
        "evpi",
        "converged",
    ]
    assert table[["group", "wtp"]].to_numpy().tolist() == [[g, w] for g in groups for w in grid]
    for row in table.itertuples():
        mean, sd = 0.1 * row.wtp - 1000, np.hypot(0.05 * row.wtp, 300 * (row.group == "both"))
        assert abs(row.evppi - (normal_gain(mean, sd) if sd else 0)) < 3 * eps
        assert abs(row.evpi - normal_gain(mean, np.hypot(0.05 * row.wtp * 2**0.5, 300))) < 3 * eps
    assert table["converged"].all()
    assert table.attrs["best_decision"][::3] == ["decision 1", "decision 2"]


def test_a_grid_shares_its_draws():
    def evaluations(wtp):
        return mv.evppi_table(MODEL, "gain", wtp=wtp, eps=0.1, seed=1).attrs["evaluations"]

    assert evaluations(np.linspace(1000, 30_000, 50)) < 3 * evaluations(30_000)


def test_by_default_each_uncertain_parameter_is_a_group():
    model = mv.Model(lambda x, y, fixed: [0, x + fixed * y], {**XY, "fixed": 1})
    table = mv.evppi_table(model, seed=1)
    assert table["group"].tolist() == ["x", "y"]
    assert table["wtp"].isna().all()


def test_population_value():
    people = sum(1000 / 1.035**year for year in range(10))
    assert mv.population(1000, 10, 0.035) == pytest.approx(people)
    assert mv.population(1000, 2.5) == 2500
    for given in (people, (1000, 10, 0.035), {"incidence": 1000, "horizon": 10, "discount": 0.035}):
        table = mv.evppi_table(MODEL, "gain", wtp=20_000, population=given, seed=1)
        np.testing.assert_allclose(table["population_evppi"], people * table["evppi"])


def test_the_progress_bar_shows_the_estimate_and_time_left_only_when_wanted(capsys):
    model = mv.examples.bkoc()
    with pytest.warns(mv.ConvergenceWarning):
        mv.evppi(model, ["x5", "x14"], eps=1e-3, max_seconds=1.5, progress=True, seed=1)
    shown = capsys.readouterr()
    assert not shown.out
    assert all(part in shown.err for part in ("x5, x14", "24", "+/-", "left"))
    mv.evppi(model, "x5", seed=1)
    assert not capsys.readouterr().err
