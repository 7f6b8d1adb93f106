"""What a modeller is told about a function that does not compile, or a parameter that is idle."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import NORMAL, XY
from scipy import integrate, interpolate, optimize, special, stats

import mlmcevppi as mv


def converges(x, y):
    value = abs(x)
    while value > 1e-3:
        value /= 2
    return [0, value + y]


def truncates(x, y):
    cohort = np.array([1000, 0])
    cohort[1] = 100 * x
    return [0, cohort.sum() + y]


def mistyped_on_a_rare_branch(x, y):
    return [0, x + ({"a": 1}["b"] if y > 9 else y)]


@pytest.mark.parametrize(
    ("function", "cause", "mend"),
    [
        (lambda x, y: [0, special.jv(1, x) + y], "scipy.special.jv", "np.interp"),
        (lambda x, y: [0, math.nextafter(x, y)], "math.nextafter", "manual"),
        (lambda x, y: [0, stats.t.sf(x, 3) + y], "scipy.stats.t.sf", "scipy.special"),
        (lambda x, y: [0, integrate.quad(lambda t: t * x, 0, 1)[0] + y], "quad", "fixed grid"),
        (lambda x, y: [y, optimize.brentq(lambda r: r - x, -99, 99)], "brentq", "Newton"),
        (lambda x, y: [0, np.linalg.eigvalsh([[x, 1], [1, y]])[0]], "eigvalsh", "solve, inv"),
        (lambda x, y: [y, np.random.default_rng(int(abs(x))).random()], "random", "a parameter"),
        (lambda x, y: [0, sum(y for _ in range(int(x)))], "sets a count", "if t < n"),
        (lambda x, y: [y, len(np.where(np.arange(3) > x)[0])], "np.where(condition)", "argmax"),
        (lambda x, y: [y, len(np.arange(3.0)[np.arange(3) > x])], "length or order", "np.where"),
        (lambda x, y: [0, y + len(f"{x:.0f}")], "makes text", "table[int(k)]"),
        (lambda x, y: [0, len([t for t in range(20) if x + t * y > 0])], "too many ways", "else 0"),
        (converges, "as long as a parameter decides", "fixed greatest length"),
        (truncates, "whole numbers", "dtype=float"),
        (mistyped_on_a_rare_branch, "fails with KeyError", "however unlikely"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*called one draw at a time")
def test_the_advice_fits_the_obstacle(function, cause, mend):
    engine, because, *place, advice = mv.Model(function, XY).explain().splitlines()
    assert "compiled" not in engine
    assert cause in because
    assert mend in advice
    assert __file__ in place[0]


def changes_a_new_class(x, y):
    ledger = type("Ledger", (), {"spent": y})
    ledger.spent += x
    return [0, ledger.spent]


def changes_a_new_curve(x, y):
    curve = interpolate.interp1d([0, 1], [0.0, 1.0])
    if x > 0:
        curve.y[0] = y
    return [0, curve.y[0]]


@pytest.mark.parametrize("function", [changes_a_new_class, changes_a_new_curve])
def test_what_is_made_and_changed_out_of_sight_is_not_compiled(function):
    assert "makes on each call" in mv.Model(function, XY).explain()


def test_the_line_is_quoted():
    line = converges.__code__.co_firstlineno + 2
    assert f"line {line}: while value > 1e-3:" in mv.Model(converges, XY).explain()


@pytest.mark.parametrize("vectorized", [None, False])
@pytest.mark.parametrize(
    "function",
    [lambda x, n: [0, sum(x for _ in range(n))], lambda x, n: [0, x * np.arange(99)[n]]],
)
def test_a_discrete_parameter_arrives_as_a_float(function, vectorized):
    model = mv.Model(function, {"x": NORMAL, "n": stats.poisson(3)}, vectorized=vectorized)
    with pytest.raises((TypeError, IndexError), match=r"arrives as a float.*range\(int\(n\)\)"):
        model.explain()


PAIR = mv.MultivariateNormal(["x", "m", "n"], [0, 0, 0], [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    ("options", "idle"),
    [
        ({"parameters": {"x": NORMAL, "dicount": 0.05}}, "dicount"),
        ({"parameters": dict.fromkeys("xab", NORMAL), "correlation": [("a", "b", 0.5)]}, "a, b"),
        ({"joint": [PAIR]}, "n"),
        ({"parameters": {"x": NORMAL, "u": [NORMAL, NORMAL]}}, r"u\[0\], u\[1\]"),
    ],
)
def test_a_parameter_that_cannot_matter_is_named(options, idle):
    with pytest.warns(UserWarning, match=f"no argument for {idle},"):
        mv.Model(lambda x, discount=0.035: [0, x], **options)


@pytest.mark.parametrize(
    "options",
    [
        {
            "parameters": dict.fromkeys("xab", NORMAL),
            "correlation": [("x", "a", 0.5), ("a", "b", 0.5)],
        },
        {"joint": [mv.Dirichlet({"x": 1, "rest": 2})]},
        {"joint": [mv.Empirical(pd.DataFrame({"x": [1, 2], "marker": [3, 4]}))]},
    ],
)
def test_a_parameter_that_tells_of_another_is_not(options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        mv.Model(lambda x: [0, x], **options)
    assert not said
