"""A function means what it gives on one draw of Python's floats, on every engine."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import NORMAL, opaque
from scipy import stats

import mlmcevppi as mv

INPUTS = {"x": stats.norm(200, 1000), "a": NORMAL, "b": NORMAL}
TAIL = NORMAL.sf
EPS = 3


def gain(mean, sd=1000):
    """The value of choosing between 0 and a quantity that is N(mean, sd), once it is known."""
    return sd * NORMAL.pdf(mean / sd) - abs(mean) * TAIL(abs(mean) / sd)


def counts_conditions(x, a, b):
    return [0, x - 2000 * ((a > 0) + (b > 0))]


def counts_rare_conditions(x, a, b):
    return [0, x - 1e5 * (((a > 1.5) + (b > 1.5)) > 1)]


def updates_in_place(x, a, b):
    usual = 5000 + 100 * a
    new = usual
    new -= 30_000 * (a > 2)
    return [usual, new + np.round(x, 2)]


def reduces_a_list(x, a, b):
    return [0, x - (30_000 if np.all([a > 1, b < -1]) else 0)]


def catches_everything(x, a, b):
    try:
        penalty = np.interp(a, [2, 3], [0, 80_000])
    except Exception:
        penalty = 0
    return [0, x - penalty]


def catches_division(x, a, b):
    try:
        cost = 1000 / (a > 0)
    except ZeroDivisionError:
        cost = 0
    return [0, x - np.minimum(cost, 2000)]


LOSSES = {
    counts_conditions: 2000,
    counts_rare_conditions: 1e5 * TAIL(1.5) ** 2,
    updates_in_place: 30_000 * TAIL(2),
    reduces_a_list: 30_000 * TAIL(1) ** 2,
    catches_everything: 80_000 * (gain(2, 1) - gain(3, 1)),
    catches_division: 500,
}


def untraceable(function):
    return lambda x, a, b: function(opaque(x), a, b)


@pytest.mark.filterwarnings("ignore:.*called one draw at a time")
@pytest.mark.parametrize("route", ["compiled", "untraceable", "vectorized=False"])
@pytest.mark.parametrize("function", LOSSES)
def test_every_engine_gives_the_meaning_on_floats(function, route):
    given = untraceable(function) if route == "untraceable" else function
    model = mv.Model(given, INPUTS, vectorized=False if route == "vectorized=False" else None)
    assert ("Engine: compiled" in model.explain()) == (route == "compiled")
    draws = model.sample(3000, seed=1)
    expected = [function(**draw) for draw in draws.to_dict("records")]
    np.testing.assert_allclose(model.evaluate(draws), expected, rtol=1e-12, atol=1e-9)


@pytest.mark.parametrize("function", LOSSES)
def test_the_estimates_are_right(function):
    result = mv.evppi(mv.Model(function, INPUTS), "x", eps=EPS, seed=1)
    assert abs(result.value - gain(200 - LOSSES[function])) < 3 * EPS


@pytest.mark.parametrize("function", [f for f in LOSSES if f is not catches_everything])
def test_insisting_on_batches_that_mean_something_else_is_refused(function):
    with pytest.raises(ValueError, match=r"one result for a single draw and another|mixes draws"):
        mv.Model(function, INPUTS, vectorized=True).explain()


def test_a_difference_that_only_a_long_run_can_show_is_refused():
    def function(x, a, b):
        usual = 100 * b
        new = usual
        new -= 1e5 * (abs(a - 0.5) < 0.004)
        return [usual, new + opaque(x)]

    model = mv.Model(function, INPUTS)
    assert "Engine: numpy" in model.explain()
    with pytest.raises(ValueError, match="one result for a single draw and another"):
        mv.evppi(model, "x", method="nested", outer=2**15, inner=64, seed=1)


def test_an_error_that_tracing_caused_cannot_be_hidden():
    def function(x, a, b):
        try:
            penalty = 80_000 * float.__abs__(a) if abs(a - 0.5) < 1e-4 else 0
        except TypeError:
            penalty = 0
        return [0, x - penalty]

    outcomes = mv.Model(function, INPUTS).evaluate({"x": 0, "a": 0.5, "b": 0})
    assert outcomes.iloc[0, 1] == -40_000


def assigns_by_mask(x, a, b):
    loss = np.zeros_like(x)
    loss[a > 1] = 500
    loss[b > 0] += b[b > 0]
    return [0, x - loss]


WRITTEN_FOR_BATCHES = [
    assigns_by_mask,
    lambda x, a, b: [0, np.where(~(a > 2), x, b)],
    lambda x, a, b: [0, x * ~((a > 0) & (b > 0))],
    lambda x, a, b: [0, x * ((a > 0) + (b > 0)).astype(float)],
    lambda x, a, b: [0, np.where(a > 0, x / (a > 0), 7)],
    lambda x, a, b: [0, np.where(a > 0, a**0.5, x)],
    lambda x, a, b: np.stack([0 * x, x[..., None].clip(0) @ [2.0]], axis=-1),
]


@pytest.mark.parametrize("vectorized", [None, True])
@pytest.mark.parametrize("engine", ["compiled", "numpy"])
@pytest.mark.parametrize("function", WRITTEN_FOR_BATCHES)
def test_a_function_written_for_batches_keeps_its_meaning(function, engine, vectorized):
    given = function if engine == "compiled" else untraceable(function)
    model = mv.Model(given, INPUTS, vectorized=vectorized)
    assert f"Engine: {engine}" in model.explain()
    draws = model.sample(500, seed=1)
    with np.errstate(all="ignore"):
        expected = function(*draws.to_numpy().T)
    expected = expected[1] if isinstance(expected, list) else expected[:, 1]
    np.testing.assert_allclose(model.evaluate(draws).iloc[:, 1], expected)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, a, b: [0, x * ~(a > 2) - ((a > 0) + (b > 0))],
        lambda x, a, b: [0, x if ~(a > 2) else b],
    ],
)
def test_a_function_with_two_readings_is_refused(function):
    with pytest.raises(ValueError, match=r"applies ~ to a condition.*not"):
        mv.Model(function, INPUTS).explain()


def test_a_harmless_tilde_compiles():
    model = mv.Model(lambda x, a, b: [0, x if (a > 0) & ~(b > 0) else 0], INPUTS)
    assert "Engine: compiled" in model.explain()
    assert model.evaluate({"x": 5, "a": 1, "b": [-1, 1]}).iloc[:, 1].tolist() == [5, 0]


def asserts(x, a, b):
    assert a < 4, f"a is {a:.0f}"
    return [0, x + b]


def raises(x, a, b):
    if a >= 4:
        raise OverflowError(f"a is {a:.0f}")
    return [0, x + b]


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (asserts, AssertionError, "a is 4"),
        (raises, OverflowError, "a is 4"),
        (lambda x, a, b: [0, x + max(b, math.log(4 - a))], ValueError, "math domain|positive"),
        (lambda x, a, b: [0, x + [b, 1, 2, 3][max(int(a), 0)]], IndexError, "out of range"),
    ],
)
def test_a_rare_failure_stops_a_compiled_run_with_the_functions_own_error(function, error, message):
    model = mv.Model(function, INPUTS)
    assert "Engine: compiled" in model.explain()
    with pytest.raises(error, match=message) as caught:
        mv.evppi(model, "x", method="nested", outer=2**14, inner=64, seed=1)
    assert "The model was called with x=" in caught.value.__notes__[0]


def sometimes_complex(x, a, b):
    return [0, x - 300 * abs((2.5 - a) ** 0.5) ** 2]


def sometimes_missing(x, a, b):
    return [0, x - 3e4 * pd.Series([b + 1, np.minimum(np.sqrt(2.5 - a), 0)]).ffill()[1]]


@pytest.mark.parametrize(
    ("function", "loss"),
    [(sometimes_complex, 300 * (2.5 + 2 * gain(2.5, 1))), (sometimes_missing, 3e4 * TAIL(2.5))],
)
def test_a_draw_that_the_tape_cannot_do_is_left_to_the_function(function, loss):
    model = mv.Model(function, INPUTS)
    far = {"x": 1.0, "a": 3.0, "b": 2.0}
    with np.errstate(invalid="ignore"):
        assert model.evaluate(far).iloc[0].tolist() == pytest.approx(function(**far))
    one, two = (mv.evppi(model, "x", eps=8, seed=1, threads=threads) for threads in (1, 2))
    assert (one.engine, one) == ("compiled", two)
    assert abs(one.value - gain(200 - loss)) < 3 * 8
