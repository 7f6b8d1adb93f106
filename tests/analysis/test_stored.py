"""Estimates from a stored PSA, with its distributions and without."""

import numpy as np
import pandas as pd
import pytest
from helpers import NORMAL, SIGMAS, bits, one_in
from known_models import normal_gain
from rough_models import MODELS
from scipy import signal, stats

import mlmcevppi as mv

XYZ = dict.fromkeys("xyz", NORMAL)
DRAWS = 3000


def normal_draws(count=DRAWS):
    return pd.DataFrame(np.random.default_rng(1).normal(size=(count, 3)), columns=[*"xyz"])


def against_nothing(inputs, advantage, **known):
    return mv.PSA(inputs, pd.DataFrame({"old": 0.0, "new": advantage}), **known)


def assert_holds(result, expected, method="emulated"):
    assert result.method == method
    reach = (SIGMAS - 2) * result.std_error
    assert result.ci[0] - reach <= expected <= result.ci[1] + reach


@pytest.mark.parametrize("name", one_in(2, [n for n in MODELS if n != "curved dependence"]))
def test_models_that_are_hard_to_emulate(name):
    case = MODELS[name]
    described = case.model().psa(DRAWS, seed=1)
    for psa in (described, mv.PSA(described.inputs, described.outcomes)):
        result = mv.evppi(psa, case.learned)
        assert_holds(result, case.value, result.method)
        assert result.std_error < 3 * psa.outcomes.diff(axis=1).sem().max()


def test_the_distributions_make_the_error_far_smaller():
    model = mv.examples.bkoc()
    inputs = model.sample(DRAWS, seed=1)
    known = {"parameters": model.parameters, "correlation": model.correlation}
    described, plain = (
        mv.evppi(mv.PSA(inputs, model.evaluate(inputs), **k), "x6") for k in (known, {})
    )
    assert_holds(described, 611.802)
    assert_holds(plain, 611.802)
    assert described.rmse < plain.rmse / 10
    assert "sampling error" in " ".join(plain.notes)
    assert (described.engine, described.evaluations, described.eps) == ("stored", DRAWS, None)


def test_without_them_evpi_is_the_plain_figure_with_its_plain_error():
    inputs = normal_draws()
    advantage = inputs.x + inputs.y - 0.2
    result, regrets = mv.evpi(against_nothing(inputs, advantage)), np.maximum(advantage, 0)
    assert result.value == pytest.approx(regrets.mean())
    assert result.std_error == pytest.approx(regrets.sem(), rel=0.1)


def test_the_error_counts_the_noise_in_what_is_averaged_out():
    inputs = normal_draws()
    result = mv.evppi(against_nothing(inputs, inputs.x + 10 * inputs.y - 0.5), "x")
    # The mean of y moves the advantage, which matters wherever the decision changes.
    changes = NORMAL.sf(abs(0.5 - 10 * inputs.y.mean()))
    assert result.std_error == pytest.approx(10 * changes / np.sqrt(DRAWS), rel=0.15)


def test_a_group_that_splits_dependent_inputs_says_that_its_bias_has_no_bound():
    inputs = normal_draws()
    inputs["y"] += inputs.x**2
    psa = against_nothing(inputs, inputs.y + inputs.z - 1)
    table = mv.evppi_table(psa, ["x", ["x", "y"], "z"])
    assert [*table.attrs["methods"].values()] == ["regression", "emulated", "emulated"]
    assert "no bound: the group depends on y" in table.attrs["notes"]["x"][0]
    assert_holds(mv.evppi(psa, "x"), 2 * NORMAL.pdf(1), "regression")


def test_a_total_of_many_inputs_is_found_to_depend_on_them():
    inputs = pd.DataFrame(np.random.default_rng(1).normal(size=(600, 80))).add_prefix("p")
    inputs["total"] = inputs.sum(axis=1)
    assert mv.evppi(against_nothing(inputs, inputs.total), "p0").method == "regression"


@pytest.mark.parametrize("known", [{}, {"parameters": XYZ}])
def test_a_derived_quantity_can_be_learned(known):
    inputs = normal_draws()
    psa = against_nothing(inputs, inputs.x + 5 * inputs.z - 0.2, **known)
    derived = psa.derive(total=lambda x, y: x + y, sign=lambda x: 1 if x > 0 else -1)
    assert [*derived.inputs] == [*"xyz", "total", "sign"] != [*psa.inputs]
    assert_holds(mv.evppi(derived, "total"), normal_gain(0.2, 0.5**0.5), "regression")
    assert_holds(mv.evppi(derived, "sign"), NORMAL.pdf(0) - 0.1, "regression")
    assert mv.evppi(derived, ["sign", "x"]).value == mv.evppi(psa, "x").value


def test_a_column_with_no_distribution_is_learned_by_regression_and_spoils_no_other():
    inputs = normal_draws()
    inputs["total"] = inputs.x + inputs.y
    psa = against_nothing(inputs, inputs.total, parameters=XYZ)
    assert_holds(mv.evppi(psa, "total"), 2**0.5 * NORMAL.pdf(0), "regression")
    assert_holds(mv.evppi(psa, "x"), NORMAL.pdf(0))


def test_constant_and_duplicated_columns_are_noted_and_valued_rightly():
    inputs = normal_draws().assign(rate=0.035, minus=lambda d: np.exp(-d.x), run=np.arange(DRAWS))
    psa = against_nothing(inputs, inputs.x + inputs.y)
    table = mv.evppi_table(psa).set_index("group")
    assert [*table.index] == [*"xyz", "minus"]
    assert table.evppi["minus"] == table.evppi["x"] > 0.3
    assert mv.evppi(psa, "rate").value == pytest.approx(0, abs=0.02)
    for word in ("'run'", "rate", "minus with x"):
        assert word in " ".join(table.attrs["notes"]["y"])
        assert word in repr(psa)


def test_a_chain_has_a_wider_interval_but_sorted_draws_do_not():
    inputs = normal_draws()
    chain = inputs.assign(x=signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], inputs.x))
    plain, ordered, slow = (
        mv.evppi(against_nothing(each, each.x + each.y - 0.3), "x")
        for each in (inputs, inputs.sort_values("x"), chain)
    )
    assert ordered.std_error == pytest.approx(plain.std_error, rel=0.1)
    assert slow.std_error > 3 * plain.std_error
    assert "independent ones" in " ".join(slow.notes)


def test_rows_that_are_out_of_step_are_suspected():
    inputs = normal_draws()
    result = mv.evppi(against_nothing(inputs, np.roll(inputs.x, 1)), "x")
    assert "out of step" in " ".join(result.notes)
    assert result.ci[0] < NORMAL.pdf(0) < result.ci[1]


@pytest.mark.parametrize("known", [{}, {"parameters": XYZ}])
def test_chance_is_left_out_of_evpi(known):
    inputs = normal_draws()
    psa = against_nothing(inputs, inputs.x + 2 * inputs.z - 0.3, chance="z", **known)
    assert_holds(mv.evpi(psa), normal_gain(0.3, 1))
    assert [*mv.evppi_table(psa.derive(twice=lambda z: 2 * z))["group"]] == ["x", "y"]
    with pytest.raises(ValueError, match="left to chance"):
        mv.evppi(psa, "z")


def test_part_of_a_block_of_draws_needs_no_copula_here():
    x, y = np.random.default_rng(1).normal(size=(2, DRAWS))
    model = mv.Model(lambda y: [0, y], joint=mv.Empirical({"x": x, "y": x + y}))
    assert_holds(mv.evppi(model.psa(DRAWS, seed=1), "x"), NORMAL.pdf(0), "regression")


def test_a_rare_input_that_never_occurred_is_named():
    model = mv.Model(lambda x, y: [0, x + y], {"x": NORMAL, "y": stats.bernoulli(1e-9)})
    assert "never do in the draws" in model.psa(100, seed=1).notes[0]


def test_the_same_draws_give_the_same_bits():
    inputs = normal_draws(600)
    psa = against_nothing(inputs, np.maximum(inputs.x, inputs.y) - 0.5)
    assert bits(mv.evppi(psa, "x", threads=1)) == bits(mv.evppi(psa, "x", threads=3))


@pytest.mark.parametrize(
    ("option", "words"), [({"eps": 1e-4}, "more stored draws"), ({"rarest": 1e-4}, "50,000 draws")]
)
def test_a_target_beyond_the_draws_is_missed_and_says_so(option, words):
    inputs = normal_draws(600)
    with pytest.warns(mv.ConvergenceWarning, match=words):
        assert not mv.evppi(against_nothing(inputs, inputs.x), "x", **option).converged


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"method": "mlqmc"}, "needs to run the model"),
        ({"max_seconds": 5}, "max_seconds has no use"),
        ({"checkpoint": "run"}, "checkpoint has no use"),
        ({"wtp": 1}, "wtp has no use"),
    ],
)
def test_options_that_need_a_model_are_refused(option, words):
    inputs = normal_draws(100)
    with pytest.raises(ValueError, match=words):
        mv.evppi(against_nothing(inputs, inputs.x), "x", **option)
