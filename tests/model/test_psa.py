"""What a `PSA` takes, and what it refuses."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import NORMAL
from scipy import stats

import mlmcevppi as mv

RNG = np.random.default_rng(1)
INPUTS = pd.DataFrame({"x": RNG.normal(size=2000), "y": RNG.beta(2, 8, 2000)})
BENEFITS = pd.DataFrame({"old": 0.0, "new": INPUTS.x + INPUTS.y})
KNOWN = {"x": NORMAL, "y": stats.beta(2, 8)}


def test_a_models_psa_holds_its_draws_and_their_outcomes():
    model = mv.examples.depression()
    psa = model.psa(100, seed=3)
    pd.testing.assert_frame_equal(psa.inputs, model.sample(100, seed=3))
    pd.testing.assert_frame_equal(psa.outcomes, model.evaluate(psa.inputs))
    assert (len(psa), psa.names, psa.decisions) == (100, model.names, model.decisions)
    flat = psa.outcomes.set_axis(psa.outcomes.columns.map(".".join), axis=1)
    apart = mv.CostEffect(
        costs=psa.outcomes["costs"], effects=psa.outcomes["effects"].iloc[:, ::-1]
    )
    for outcomes in (psa.outcomes, flat, apart):
        assert pickle.loads(pickle.dumps(mv.PSA(psa.inputs, outcomes))).outcomes.equals(
            psa.outcomes
        )


@pytest.mark.parametrize(
    ("costs", "effects", "decisions", "order"),
    [
        (["cost_A", "cost_B"], ["B.qaly", "A.qaly"], ("A", "B"), [1, 0]),
        (["costs1", "costs2"], ["effects1", "effects2"], ("decision 1", "decision 2"), [0, 1]),
        (["Usual care", "New"], ["new", "usual_care"], ("Usual care", "New"), [1, 0]),
        (["Old", "New"], ["e1", "e2"], ("Old", "New"), [0, 1]),
    ],
)
def test_costs_and_effects_are_paired(costs, effects, decisions, order):
    tables = {
        "costs": BENEFITS.set_axis(costs, axis=1),
        "effects": BENEFITS.set_axis(effects, axis=1),
    }
    psa = mv.PSA(INPUTS, mv.CostEffect(**tables))
    assert psa.decisions == decisions
    assert (psa.outcomes["effects"].to_numpy() == BENEFITS.to_numpy()[:, order]).all()


def test_rows_are_matched_by_label_and_the_tables_are_copied():
    inputs = INPUTS.sample(frac=1, random_state=1)
    psa = mv.PSA(inputs, BENEFITS)
    inputs.iloc[0, 0] = 99
    assert (psa.outcomes["new"] == psa.inputs.x + psa.inputs.y).all()


def with_cell(table, value):
    table = table.astype(object)
    table.iloc[6, 1] = value
    return table


@pytest.mark.parametrize(
    ("inputs", "outcomes", "words"),
    [
        (INPUTS, BENEFITS[:-1], "inputs have 2,000 rows and the net benefits have 1,999"),
        ({"x": [1, 2], "y": [1]}, BENEFITS, "'y' has 1 draws and 'x' has 2"),
        (with_cell(INPUTS, None), BENEFITS, "'y' in the inputs is missing in row 7"),
        (with_cell(INPUTS, "#DIV/0!"), BENEFITS, "is '#DIV/0!' in row 7"),
        (INPUTS, with_cell(BENEFITS, math.inf), "'new' in the net benefits is inf in row 7"),
        (INPUTS[:20], BENEFITS[:20], "at least 50 draws"),
        (INPUTS[["x", "x"]], BENEFITS, "two columns named 'x'"),
        (INPUTS * 0, BENEFITS, "none of the inputs varies"),
        (INPUTS, BENEFITS["new"], "add a column of zeros"),
        (INPUTS, BENEFITS.set_axis(["Cost", "QALY"], axis=1), "look like a cost and an effect"),
        (
            INPUTS,
            mv.CostEffect(costs=BENEFITS, effects=BENEFITS.assign(z=1)),
            "2 columns and the effects have 3",
        ),
        (
            INPUTS,
            mv.CostEffect(costs=BENEFITS, effects=BENEFITS.set_axis(["new", "none"], axis=1)),
            "another place",
        ),
        (INPUTS, (BENEFITS + 5).assign(incremental=BENEFITS.new), "difference of two other"),
        ("inputs.csv", BENEFITS, "read_psa reads files"),
    ],
)
def test_bad_tables_are_refused_by_name(inputs, outcomes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mv.PSA(inputs, outcomes)


@pytest.mark.parametrize(
    ("shape", "words"), [((10**6, 300), "keep the first"), ((60, 2001), "2,000 columns")]
)
def test_past_the_limits_nothing_is_read(shape, words):
    inputs = pd.DataFrame(np.broadcast_to(np.nan, shape), copy=False)
    with pytest.raises(ValueError, match=words):
        mv.PSA(inputs, np.zeros((shape[0], 2)))


@pytest.mark.parametrize(
    ("inputs", "known", "words"),
    [
        (INPUTS, {"parameters": KNOWN | {"x": stats.norm(0.2)}}, "'x' has a mean of"),
        (INPUTS, {"parameters": KNOWN | {"x": stats.norm(0, 1.2)}}, "'x' has a mean of"),
        (INPUTS, {"parameters": KNOWN | {"y": stats.norm(0.2, 0.1206)}}, "'y' has a mean of"),
        (
            INPUTS.assign(y=INPUTS.x > 2.1),
            {"parameters": KNOWN | {"y": stats.bernoulli(0.001)}},
            "'y' has a mean",
        ),
        (with_cell(INPUTS, 1.5), {"parameters": KNOWN}, "'y' has the value 1.5"),
        (INPUTS, {"parameters": KNOWN | {"y": 0.2}}, "'y' is given as the constant"),
        (INPUTS, {"parameters": KNOWN | {"yy": NORMAL}}, "no column for it. Did you mean 'y'"),
        (
            INPUTS,
            {"parameters": KNOWN, "correlation": [("x", "y", 0.2)]},
            "'x' and 'y' do not depend",
        ),
        (
            INPUTS.assign(y=stats.beta(2, 8).ppf(2 * NORMAL.sf(abs(INPUTS.x)))),
            {"parameters": KNOWN},
            "do not depend",
        ),
    ],
)
def test_distributions_that_the_draws_do_not_follow_are_refused_by_name(inputs, known, words):
    with pytest.raises(ValueError, match=words):
        mv.PSA(inputs, BENEFITS, **known)


@pytest.mark.parametrize("decimals", [2, 15])
@pytest.mark.parametrize("seed", range(3))
def test_true_distributions_pass_even_when_the_draws_are_rounded(seed, decimals):
    parameters = {
        "p": stats.beta(0.5, 9),
        "n": stats.poisson(3),
        "cost": stats.lognorm(2),
        "k": 1 / 3,
    }
    parameters |= {f"rare{i}": stats.bernoulli(0.002) for i in range(5)}
    joint = [mv.Dirichlet({"a": 1, "b": 4}), mv.Empirical({"e": [0.1, 0.7, 0.7], "f": [3, 1, 2]})]
    known = {"parameters": parameters, "correlation": [("p", "cost", 0.8)], "joint": joint}
    inputs = mv.Model(lambda **_: [0, 0], **known).sample(2000, seed).round(decimals)
    assert "with their distributions" in repr(mv.PSA(inputs, BENEFITS, **known))


def test_derive_means_what_the_function_gives_for_one_draw():
    psa = mv.PSA(INPUTS.set_axis(["u[0]", "u[1]"], axis=1), BENEFITS)
    derived = psa.derive(
        total=lambda u: np.sum(u), most=lambda u, total: max(u[0], total), given=INPUTS.x**2
    )
    assert np.allclose(derived.inputs.total, INPUTS.x + INPUTS.y)
    assert derived.inputs.most.equals(derived.inputs.total)
    assert derived.inputs.given.equals(INPUTS.x**2)


@pytest.mark.parametrize(
    ("quantity", "words"),
    [
        ({"x": lambda y: y}, "already an input"),
        ({"z": lambda xx: xx}, "takes 'xx'.*Did you mean 'x'"),
        ({"z": lambda x: np.log(x)}, "'z' is missing in row"),
        ({"z": [1, 2]}, "one number for each"),
    ],
)
def test_a_bad_derived_quantity_is_refused(quantity, words):
    with pytest.raises(ValueError, match=words):
        mv.PSA(INPUTS, BENEFITS).derive(**quantity)
