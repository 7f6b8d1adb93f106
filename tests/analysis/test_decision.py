"""`decision_table`, against plain NumPy and closed forms."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS
from known_models import normal_gain
from matplotlib import pyplot
from scipy import stats

import mlmcevppi as mv

NAMES = ["full dose", "usual care", "surgery", "half dose", "combination"]
PARAMETERS = {"gain": mv.normal(0.2, 0.1), "price": mv.gamma(mean=3000, sd=300)}
THRESHOLDS = [0, 20_000, 60_000]


def arms(gain, price):
    """Surgery is dominated, and the half dose is extendedly so."""
    return [price, 0 * price, 3 * price, 0.6 * price, 2 * price], [
        5 + share * gain for share in (1, 0, 0.5, 0.4, 1.3)
    ]


def outcomes(gain, price):
    costs, effects = arms(gain, price)
    return mv.CostEffect(costs=costs, effects=effects)


MODEL = mv.Model(outcomes, PARAMETERS, decisions=NAMES)


def by_numpy(count):
    rng = np.random.default_rng(1)
    inputs = {"gain": rng.normal(0.2, 0.1, count), "price": rng.gamma(100, 30, count)}
    return inputs, *map(np.array, arms(**inputs))


def of_constants(costs, effects):
    """Return the table of a PSA whose means are these."""
    noise = np.tile([-1.0, 1.0], 30)[:, None] * np.ones(len(costs))
    runs = mv.CostEffect(costs=pd.DataFrame(costs + noise), effects=pd.DataFrame(effects + noise))
    return mv.decision_table(mv.PSA({"x": noise[:, 0]}, runs), wtp=1)


def test_a_psa_gives_numpys_figures():
    inputs, costs, effects = by_numpy(2000)
    frames = {
        k: pd.DataFrame(v.T, columns=NAMES) for k, v in [("costs", costs), ("effects", effects)]
    }
    table = mv.decision_table(mv.PSA(inputs, mv.CostEffect(**frames)), wtp=THRESHOLDS)
    cost, effect = costs.mean(axis=1), effects.mean(axis=1)
    icers = np.full(5, np.nan)
    icers[[0, 4]] = (cost[[0, 4]] - cost[[1, 0]]) / (effect[[0, 4]] - effect[[1, 0]])
    for wtp, rows in table.groupby("wtp"):
        benefits = wtp * effects - costs
        losses = benefits.max(axis=0) - benefits
        expected = {
            "cost": cost,
            "effect": effect,
            "net_benefit": benefits.mean(axis=1),
            "icer": icers,
            "probability_best": np.bincount(benefits.argmax(axis=0), minlength=5) / 2000,
            "expected_loss": losses.mean(axis=1),
        }
        for column, values in expected.items():
            np.testing.assert_allclose(rows[column], values, rtol=1e-10, err_msg=column)
        np.testing.assert_allclose(rows.std_error, stats.sem(losses, axis=1), rtol=0.1)
        assert rows.decision.tolist() == NAMES
        assert rows.status.tolist() == ["", "", "dominated", "extendedly dominated", ""]
    assert table.attrs["best_decision"] == ["usual care", "full dose", "combination"]


@pytest.mark.parametrize("vectorized", [None, False])
def test_a_model_agrees_with_numpys_own_draws(vectorized):
    model = mv.Model(outcomes, PARAMETERS, decisions=NAMES, vectorized=vectorized)
    table, count = mv.decision_table(model, wtp=20_000, seed=1), 400_000
    _, costs, effects = by_numpy(count)
    benefits = 20_000 * effects - costs
    losses = benefits.max(axis=0) - benefits
    draws = {"cost": costs, "effect": effects, "net_benefit": benefits, "expected_loss": losses}
    for column, values in (draws | {"probability_best": losses == 0}).items():
        error = values.std(axis=1) * np.sqrt(1 / count + 1 / table.attrs["draws"])
        assert (abs(table[column] - values.mean(axis=1)) <= SIGMAS * error + 1e-9).all(), column
    assert table.status.tolist() == ["", "", "dominated", "extendedly dominated", ""]
    assert table.attrs["draws"] == (250_000 if vectorized is None else 5000)


def test_the_efficient_options_are_those_that_some_threshold_would_choose():
    rng = np.random.default_rng(1)
    for _ in range(40):
        costs, effects = rng.normal(size=(2, 7))
        table = of_constants(costs, effects)
        thresholds = np.tan(np.linspace(0, np.pi / 2, 20_001)[:-1])
        chosen = (np.outer(thresholds, effects) - costs).argmax(axis=1)
        assert {*np.flatnonzero(table.status == "")} == {*chosen}
        switches = thresholds[1:][np.diff(chosen) != 0]
        np.testing.assert_allclose(
            np.arctan(sorted(table.icer.dropna())), np.arctan(switches), atol=1e-4
        )
        beaten = [((costs < c) & (effects > e)).any() for c, e in zip(costs, effects, strict=True)]
        assert (table.status == "dominated").tolist() == beaten


def test_ties_and_rounding_make_no_option_better():
    table = of_constants(np.array([0, 0, 2, 4, 5, 4]), np.array([1, 1, 2, 3, 0.1 * 30, 2]))
    assert table.status.tolist() == ["", "", "", "", "dominated", "dominated"]
    np.testing.assert_allclose(table.icer, [np.nan, np.nan, 2, 2, np.nan, np.nan])
    assert table.probability_best.tolist() == pytest.approx([0.5, 0.5, 0, 0, 0, 0])
    assert table.attrs["too_close_to_call"] == [True]


def test_net_benefits_and_the_least_loss():
    model = mv.Model(lambda x: {"wait": 0, "act": x}, {"x": mv.normal(0.5, 2)})
    wait, act = mv.decision_table(model, seed=1).itertuples()
    assert abs(act.expected_loss - normal_gain(0.5, 2)) < SIGMAS * act.std_error
    assert wait.expected_loss - act.expected_loss == pytest.approx(act.net_benefit)
    assert np.isnan([act.wtp, act.cost, act.effect, act.icer]).all()


def test_the_error_of_a_chain_allows_for_its_repeats():
    draws = np.random.default_rng(1).normal(size=400)
    errors = [
        mv.decision_table(mv.PSA({"x": x}, pd.DataFrame({"a": 0 * x, "b": x}))).std_error
        for x in (draws, draws.repeat(10))
    ]
    np.testing.assert_allclose(*errors, rtol=0.2)


def test_workers_give_the_same_bits():
    model = mv.Model(outcomes, PARAMETERS, vectorized=False)
    options = {"wtp": 20_000, "seed": 1, "draws": 333}
    with ThreadPoolExecutor(2) as executor:
        shared = mv.decision_table(model, executor=executor, **options)
    pd.testing.assert_frame_equal(shared, mv.decision_table(model, **options), check_exact=True)
    assert shared.attrs["draws"] == 333


def test_the_plots_draw_the_tables_figures():
    table = mv.decision_table(MODEL, wtp=range(0, 80_001, 4000), draws=2000, seed=1)
    best = table.loc[table.groupby("wtp").expected_loss.idxmin()]
    plots = {"probability_best": mv.plot_acceptability, "expected_loss": mv.plot_expected_loss}
    for column, plot in plots.items():
        lines = plot(table).lines
        for name, line in zip(NAMES, lines, strict=False):
            assert [*line.get_ydata()] == table[table.decision == name][column].tolist()
        assert [y for line in lines[5:] for y in line.get_ydata()] == best[column].tolist()
        bars = plot(table[table.wtp == 20_000]).patches
        assert sorted(bar.get_width() for bar in bars) == sorted(table[table.wtp == 2e4][column])
    means = table.head(5)[["effect", "cost"]].to_numpy()
    ax = mv.plot_plane(MODEL, wtp=20_000, reference="usual care", draws=2000, seed=1)
    np.testing.assert_allclose([line.get_xydata()[0] for line in ax.lines[:5]], means - means[1])
    np.testing.assert_allclose(ax.lines[5].get_xydata(), means[[1, 0, 4]] - means[1])
    pyplot.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mv.decision_table(MODEL), "give a willingness to pay"),
        (lambda: mv.decision_table(MODEL, wtp=1, draws=1), "draws must be at least 2"),
        (lambda: mv.decision_table(MODEL.psa(50), wtp=1, draws=9), "no use with a PSA"),
        (lambda: mv.plot_plane(mv.examples.simple(1)), "needs costs and effects"),
        (lambda: mv.plot_plane(MODEL, reference="usual"), "Did you mean 'usual care'"),
        (lambda: mv.plot_acceptability(pd.DataFrame({"wtp": [1]})), "decision_table's columns"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
