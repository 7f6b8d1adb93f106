"""The cohort helper, against a plain loop."""

import numpy as np
import pytest
from helpers import ENGINES, on_engine
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mlmcevppi as mv


def plain_loop(matrices, initial, rewards, discount, half_cycle, final):
    cohorts = [initial]
    for matrix in matrices:
        cohorts.append(cohorts[-1] @ matrix / (1 + discount))
    cohorts = np.array(cohorts)
    paid = (cohorts[:-1] + cohorts[1:]) / 2 if half_cycle else cohorts[:-1]
    return (paid * rewards).sum() + cohorts[-1] @ final


@given(
    seed=st.integers(0, 2**32),
    states=st.integers(1, 5),
    cycles=st.sampled_from([0, 1, 2, 5, 52, 255]),
    discount=st.sampled_from([0, 0.035]),
    half_cycle=st.booleans(),
    form=st.sampled_from(["constant", "array", "lists", "function"]),
    rewards_vary=st.booleans(),
)
def test_markov_equals_a_plain_loop(seed, states, cycles, discount, half_cycle, form, rewards_vary):
    rng = np.random.default_rng(seed)
    matrices = rng.dirichlet(np.ones(states), (cycles + 1, states))
    rewards, (initial, final) = rng.normal(size=(cycles + 1, states)), rng.random((2, states))
    if form == "constant" or not cycles:
        matrices[:], form = matrices[0], "constant"
    if not rewards_vary:
        rewards[:] = rewards[0]
    forms = {"constant": matrices[0], "array": matrices[:-1], "lists": matrices[:-1].tolist()}
    found = mv.markov(
        forms.get(form, matrices.__getitem__),
        initial,
        rewards.__getitem__ if rewards_vary else rewards[0],
        cycles,
        discount=discount,
        half_cycle=half_cycle,
        final_rewards=final,
    )
    expected = plain_loop(matrices[:-1], initial, rewards[:-1], discount, half_cycle, final)
    assert found == pytest.approx(expected, rel=1e-11, abs=1e-11)


def survival(p, rate):
    totals = mv.markov(
        lambda cycle: [[1 - p, p], [0, 1]] if cycle < 5 else [[0.5, 0.5], [0, 1]],
        [1, 0],
        {"years": [1, 0], "cost": [100, 0]},
        5,
        discount={"years": 0, "cost": rate},
    )
    return [totals["years"], totals["cost"]]


@pytest.mark.parametrize("engine", ENGINES)
def test_named_rewards_and_an_uncertain_discount_on_every_engine(engine):
    model = on_engine(engine, survival, {"p": stats.beta(2, 8), "rate": stats.uniform(0, 0.1)})
    assert f"Engine: {engine}" in model.explain()
    draws = model.sample(9, seed=1)
    alive, discounted = 1 - draws["p"], (1 - draws["p"]) / (1 + draws["rate"])
    expected = [(1 - alive**5) / (1 - alive), 100 * (1 - discounted**5) / (1 - discounted)]
    np.testing.assert_allclose(model.evaluate(draws).T, expected, rtol=1e-12)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("row", "message"),
    [
        (lambda p: [0.5, p], r"row 1 \(counting from 0\) of the transitions must sum to one"),
        (lambda p: [1 - p, p + np.where(p > 0.999, 0.1, 0)], "must sum to one, but sums to 1.1"),
        (lambda p: [1 - 1.001 * p, 1.001 * p], "negative probability"),
    ],
)
def test_a_bad_row_is_reported_even_if_it_is_rare(engine, row, message):
    def function(p):
        return [0, np.where(mv.markov([[1, 0], row(p)], [0, 1], [0, 1], 3) > 2, 1, -1)]

    with pytest.raises(ValueError, match=message):
        mv.evpi(on_engine(engine, function, {"p": stats.uniform()}), eps=1e-4, seed=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 0]], [1, 0], [1, 0], 3), "transitions has 1 rows"),
        ((np.eye(2), [1, 0], [1, 0, 0], 3), "rewards has 3 entries"),
        ((np.eye(2), [1, 0], [1, 0], 2.5), "cycles must be a whole number"),
    ],
)
def test_bad_shapes(arguments, message):
    with pytest.raises(ValueError, match=message):
        mv.markov(*arguments)


def test_checking_every_cycles_rows_holds_no_more_values():
    def slots(cycles):
        def function(p):
            def transitions(cycle):
                dying = p * (1 + cycle / cycles)
                return [[1 - dying, dying], [0, 1]]

            return [0, mv.markov(transitions, [1, 0], [1, 0], cycles)]

        return mv.Model(function, {"p": stats.uniform(0, 0.1)})._engine().trace.tape.slot_count

    assert slots(200) == slots(10)


@pytest.mark.parametrize("half_cycle", [False, True])
@pytest.mark.parametrize("moves_vary", [False, True])
@pytest.mark.parametrize("form", ["constant", "list", "function"])
def test_rewards_on_transitions_equal_a_plain_loop(form, moves_vary, half_cycle):
    rng, cycles = np.random.default_rng(1), 40
    matrices, payments = rng.dirichlet(np.ones(3), (cycles, 3)), rng.normal(size=(cycles, 3, 3))
    matrices[:] = matrices if moves_vary else matrices[0]
    payments[:] = payments[0] if form == "constant" else payments
    cohort, expected = np.array([0.7, 0.3, 0]), 0
    for cycle in range(cycles):
        weight = (1.03**-cycle + 1.03 ** -(cycle + half_cycle)) / 2
        expected += weight * (cohort[:, None] * matrices[cycle] * payments[cycle]).sum()
        cohort = cohort @ matrices[cycle]
    forms = {"constant": payments[0], "list": list(payments), "function": payments.__getitem__}
    totals = mv.markov(
        matrices if moves_vary else matrices[0],
        [0.7, 0.3, 0],
        {"years": [1, 1, 0]},
        cycles,
        discount=0.03,
        half_cycle=half_cycle,
        transition_rewards={"events": forms[form]},
    )
    assert totals["events"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("engine", ENGINES)
def test_rows_may_stray_when_they_are_not_checked(engine):
    def function(p):
        moves = [[1 - 2 * p, 2 * p], [0, 0.9]]
        return [
            0,
            mv.markov(moves, [1, 0], [1, 0], 2, transition_rewards=[[0, p], [0, 0]], check=False),
        ]

    model = on_engine(engine, function, {"p": stats.uniform()})
    assert f"Engine: {engine}" in model.explain()
    assert model.evaluate({"p": 0.75}).iloc[0, 1] == (1 - 0.5) * (1 + 1.5 * 0.75)


def test_rewards_on_transitions_take_the_form_of_the_others():
    with pytest.raises(TypeError, match="transition_rewards must be a mapping"):
        mv.markov(np.eye(2), [1, 0], {"cost": [1, 0]}, 3, transition_rewards=np.eye(2))
    with pytest.raises(ValueError, match="transition_rewards has 3 rows"):
        mv.markov(np.eye(2), [1, 0], [1, 0], 5, transition_rewards=np.eye(3))
