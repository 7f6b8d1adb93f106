"""The tape's elementary functions against NumPy and SciPy, over their whole range."""

import numpy as np
import pytest
from helpers import on_tape
from scipy import special

pytestmark = pytest.mark.usefixtures("vector_path")

EDGES = [0.0, 5e-324, 1e-310, 2.3e-308, 1e-17, 0.5, 1 - 2**-53, 1.0, 1 + 2**-52, 2.0, 3.0, 8.0]
EDGES += [np.pi / 2, np.pi, 38.4, 709.7, 709.79, 710.4, 745.1, 746, 1000.0, 2.0**19, 1e22, 1.7e308]
SPECIAL = np.array([*EDGES, *np.negative(EDGES), np.inf, -np.inf, np.nan])


def whole_range(seed, count=20_000):
    rng = np.random.default_rng(seed)
    sign = rng.choice([-1.0, 1.0], count)
    parts = [
        sign * 10 ** rng.uniform(-320, 308, count),
        sign * 10 ** rng.uniform(-3, 6, count),
        sign * (1 + rng.normal(size=count) * 10 ** rng.uniform(-16, 0, count)),
        rng.uniform(-1, 1, count),
        rng.uniform(-40, 40, count),
        rng.integers(-12, 12, count),
    ]
    return rng.permutation(np.concatenate(parts))


def assert_matches(function, columns, tolerance, floor=2e-308):
    with np.errstate(all="ignore"):
        expected = function(*columns).astype(float)
    np.testing.assert_allclose(on_tape(function, *columns), expected, rtol=tolerance, atol=floor)


def named(names):
    return [getattr(np, name, None) or getattr(special, name) for name in names.split()]


@pytest.mark.parametrize(
    "function",
    named(
        "sqrt absolute fabs negative positive square reciprocal sign floor ceil trunc rint "
        "isnan isinf isfinite logical_not"
    ),
)
def test_exact_functions(function):
    assert_matches(function, [np.r_[SPECIAL, whole_range(1)]], 0, floor=0)


@pytest.mark.parametrize(
    "function",
    named(
        "exp expm1 log log1p log2 log10 sin cos tan arcsin arccos arctan sinh cosh tanh deg2rad "
        "expit"
    ),
)
def test_elementary_functions_are_within_a_few_roundings(function):
    assert_matches(function, [np.r_[SPECIAL, whole_range(2)]], 1.5e-15)


def test_logit():
    # Older SciPy cancels near a half, so the oracle there is the inverse hyperbolic tangent.
    p = np.r_[SPECIAL, whole_range(3)]
    with np.errstate(all="ignore"):
        expected = np.where(abs(p - 0.5) < 0.25, 2 * np.arctanh(2 * p - 1), special.logit(p))
    np.testing.assert_allclose(on_tape(special.logit, p), expected, rtol=1.5e-15)


def test_ndtr():
    x = np.r_[SPECIAL, whole_range(4)]
    assert_matches(special.ndtr, [x[abs(x) < 2]], 3e-15)
    # Far out, one rounding of x moves the answer by x**2 roundings.
    assert_matches(special.ndtr, [x], 5e-13)


def pairs(seed):
    grid = np.meshgrid(SPECIAL, SPECIAL)
    return [np.r_[edges.ravel(), whole_range(seed + i)] for i, edges in enumerate(grid)]


@pytest.mark.parametrize(
    "function",
    named(
        "add subtract multiply divide maximum minimum fmax fmin less less_equal greater "
        "greater_equal equal not_equal logical_and logical_or logical_xor fmod remainder"
    ),
)
def test_exact_functions_of_two(function):
    assert_matches(function, pairs(5), 0, floor=0)


@pytest.mark.parametrize("function", named("power arctan2 hypot floor_divide logaddexp"))
def test_other_functions_of_two(function):
    assert_matches(function, pairs(7), 2e-14, floor=1e-15 if function is np.logaddexp else 2e-308)


@pytest.mark.parametrize("exponent", [-2, -1, -0.5, 0, 1 / 52, 1, 2, 3, 8, 9, 52.0])
def test_constant_powers(exponent):
    assert_matches(lambda x: x**exponent, [np.r_[SPECIAL, whole_range(9)]], 2e-14)


def test_whole_powers_and_logarithms_are_exact():
    exponents = np.arange(15.0)
    assert (on_tape(lambda n: 10.0**n, exponents) == 10**exponents).all()
    assert (on_tape(np.log10, 10**exponents) == exponents).all()
    assert (on_tape(np.log2, 2**exponents) == exponents).all()


def test_where_and_clip_keep_special_values():
    a, b = pairs(11)
    assert_matches(lambda a, b: np.where(a > 0, b, a), [a, b], 0, floor=0)
    assert_matches(lambda a, b: np.clip(a, -1, b), [a, b], 0, floor=0)
