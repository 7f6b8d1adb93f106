"""Errors hold for rare outcomes, however they arise; and `rarest` says how far that goes."""

import warnings

import numpy as np
import published_models
import pytest
from calibration import calibrate
from helpers import ENGINES, NORMAL, SIGMAS, XY, linear, on_engine, one_in, opaque
from known_models import normal_gain
from scipy import stats

import mlmcevppi as mv

SEEDS = range(2000, 2012)
CHANCE = NORMAL.sf(SIGMAS)
COIN = stats.bernoulli
LOSSES = {
    "two events of 3%": (lambda a, b: a * b, {"a": COIN(0.03), "b": COIN(0.03)}, 0.03**2),
    "0.1% and 20%": (lambda a, b: a * b, {"a": COIN(0.001), "b": COIN(0.2)}, 2e-4),
    "a band": (lambda a: abs(a - 0.3) < 5e-4, {"a": stats.uniform()}, 1e-3),
    "a sum": (
        lambda **y: sum(y.values()) > 3 * 6**0.5,
        dict.fromkeys("abcdef", NORMAL),
        NORMAL.sf(3),
    ),
}


def with_loss(name, **options):
    """The quiet draws favour the new decision by 0.2, and the loss takes 0.8."""
    happens, parameters, probability = LOSSES[name]
    return mv.Model(
        lambda x, **p: {"old": 0, "new": x + 0.2 - 0.8 / probability * happens(**p)},
        {"x": NORMAL, **parameters},
        **options,
    )


def assert_covers(results, truth):
    covered = sum(result.ci[0] <= truth <= result.ci[1] for result in results)
    assert covered >= stats.binom(len(results), 0.95).ppf(CHANCE)


@pytest.mark.parametrize("method", ["auto", "mlmc", "nested", "unbiased"])
@pytest.mark.parametrize("name", one_in(2, LOSSES))
def test_a_stopped_run_does_not_claim_to_know_a_rare_loss(name, method):
    model = with_loss(name)
    with pytest.warns(mv.ConvergenceWarning):
        results = [
            mv.evppi(model, "x", method=method, max_evaluations=300_000, seed=s) for s in SEEDS
        ]
    assert not any(result.converged for result in results)
    assert_covers(results, normal_gain(0.6, 1))


@pytest.mark.parametrize("name", LOSSES)
def test_a_converged_run_has_counted_it_and_names_the_right_decision(name):
    result = mv.evppi(with_loss(name), "x", eps=0.05, seed=1)
    assert abs(result.value - normal_gain(0.6, 1)) < SIGMAS * 0.05
    assert abs(result.evpi - normal_gain(0.2, 1) - 0.2) < SIGMAS * result.evpi_std_error + 1e-3
    assert result.best_decision == "old"


@pytest.mark.parametrize("method", ["auto", "evpi"])
@pytest.mark.parametrize("number", one_in(3, range(500, 508)))
def test_generated_models(number, method):
    row = calibrate(f"rare {number}", method, SEEDS[:6])
    assert row["coverage"] * 6 >= stats.binom(6, 0.95).ppf(CHANCE)
    assert not row["rmse / eps"] ** 2 > stats.chi2(6).isf(CHANCE) / 6


def test_an_outcome_that_only_one_level_has_met_counts_in_the_error():
    """The joint draws are too few to meet it, and no single parameter's tail holds it."""

    def function(x, a):
        hit = abs(opaque(a) - 0.3) < 2.5e-5
        hits.append(np.sum(hit))
        return [0, x + 0.2 - 16_000 * hit]

    model, met = mv.Model(function, {"x": NORMAL, "a": stats.uniform()}), []
    for seed in range(40):
        hits = []
        with warnings.catch_warnings(action="ignore", category=mv.ConvergenceWarning):
            result = mv.evppi(model, "x", eps=1e-3, rarest=0.1, max_evaluations=1e5, seed=seed)
        met += [result] * bool(sum(hits))
    assert len(met) > 10
    assert not any(result.converged for result in met)
    assert min(result.rmse for result in met) > 0.05


def test_the_pilot_finds_one_parameters_event_beyond_rarest():
    model = mv.Model(lambda x, a: [0, x + 0.2 - 8e6 * a], {"x": NORMAL, "a": COIN(1e-7)})
    with pytest.warns(mv.ConvergenceWarning):
        result = mv.evppi(model, "x", max_evaluations=10**6, seed=1)
    assert_covers([result] * 12, normal_gain(0.6, 1))


@pytest.mark.parametrize("engine", ENGINES)
def test_the_default_depends_on_the_engine_and_is_printed(engine):
    result = mv.evppi(on_engine(engine, linear), "x", seed=1)
    rarest, odds = (1e-5, "100,000") if engine == "compiled" else (1e-3, "1,000")
    assert 0.9 * rarest < result.rarest <= rarest
    assert f"outcomes rarer than 1 in {odds}\n" in repr(result)
    assert result.evaluations > 5 / rarest


def test_a_long_tape_or_a_sampler_counts_as_slow():
    block = mv.Custom(["y"], lambda n, rng: rng.normal(size=n))
    with_sampler = mv.evpi(mv.Model(linear, {"x": NORMAL}, joint=block), eps=0.1, seed=1)
    long_tape = mv.evpi(published_models.sick_sicker(), wtp=1e5, eps=500, seed=1)
    assert 9e-4 < with_sampler.rarest == long_tape.rarest <= 1e-3


def test_a_budget_that_cuts_the_search_short_is_reported():
    model, options = mv.Model(linear, XY), {"max_evaluations": 100_000, "seed": 1}
    by_default = mv.evppi(model, "x", **options)
    assert by_default.converged
    assert 5 / 100_000 < by_default.rarest < 1e-4
    assert "cut short by max_evaluations" in by_default.notes[0]
    with pytest.warns(mv.ConvergenceWarning, match="in place of 1 in 100,000"):
        assert not mv.evppi(model, "x", rarest=1e-5, **options).converged


def test_a_table_makes_its_joint_draws_and_its_pilot_once():
    def function(**p):
        sizes.append(np.size(opaque(p["p0"])))
        return mv.CostEffect(costs=[0, 100 + p["p0"]], effects=[0, sum(p.values())])

    model, sizes = mv.Model(function, {f"p{i}": NORMAL for i in range(20)}), []
    options = {"wtp": [0, 100], "eps": 20, "rarest": 1e-5, "seed": 1, "method": "mlqmc"}
    table = mv.evppi_table(model, **options)
    assert 500_000 < sum(sizes) == table.attrs["evaluations"] < 700_000
    assert table.attrs["rarest"] <= 1e-5
    assert table["converged"].all()
    alone = mv.evppi_table(model, ["p7"], **options)
    assert alone["evppi"].tolist() == table["evppi"][table["group"] == "p7"].tolist()


@pytest.mark.parametrize("gap", [4.2, 4.6, 100])
def test_a_decision_that_hardly_ever_changes_costs_little_by_default(gap):
    model = mv.Model(lambda **p: [0, sum(p.values()) / 2 - gap], dict.fromkeys("abcd", NORMAL))
    table = mv.evppi_table(model, seed=1)
    assert table.attrs["evaluations"] < 3e6
    assert (table["ci_high"] >= normal_gain(gap, 0.5)).all()
    assert (table["ci_high"] < 1e-4).all()


@pytest.mark.parametrize("rarest", [0, 1, -0.1, 100_000, 1e-300, np.nan, "1e-5", True])
def test_rarest_must_be_a_probability(rarest):
    with pytest.raises((ValueError, TypeError), match="rarest"):
        mv.evpi(mv.Model(linear, XY), rarest=rarest)
