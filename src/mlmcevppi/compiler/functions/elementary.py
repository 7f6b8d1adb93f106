"""NumPy's functions of single numbers. A formula is given floats, and one at least is a symbol."""

from __future__ import annotations

import math
from functools import partial, reduce
from typing import Any

import numpy as np

from ..arrays import as_array, convert, each, entries, kind_of_array, kind_of_dtype, scalar, widest
from ..dispatch import broadcast, elementwise, rule, ufunc_method
from ..graph import UntraceableError
from ..symbol import FORMULAS, Symbol, add, cast, choose, multiply, record, subtract

_LARGEST_UNROLLED_POWER = 8


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Symbol):
        return record("power", base, exponent)
    if exponent == 0.5:
        return base.then("sqrt")
    if exponent == -1:
        return 1 / base
    if exponent in range(_LARGEST_UNROLLED_POWER + 1):
        return reduce(multiply, [base] * int(exponent), 1.0)
    return record("power", base, exponent)


def _divide(a: Any, b: Any) -> Any:
    return a if not isinstance(b, Symbol) and b == 1 else record("divide", a, b)


def _remainder(a: Any, b: Any) -> Any:
    rest = record("fmod", a, b)
    return choose(rest == 0, np.copysign(0.0, b), choose((rest < 0) ^ (b < 0), rest + b, rest))


def _floor_divide(a: Any, b: Any) -> Any:
    rest = record("fmod", a, b)
    whole = np.rint((a - rest) / b) - choose((rest != 0) & ((rest < 0) ^ (b < 0)), 1.0, 0.0)
    return choose(b == 0, np.divide(a, b), whole)


def _tanh(x: Symbol) -> Any:
    shrunk = np.expm1(-2 * abs(x))
    return np.copysign(shrunk / (shrunk + 2), x)


def _cosh(x: Symbol) -> Any:
    root = np.exp(0.5 * abs(x))  # exp(x) would overflow just before cosh(x) does
    return 0.5 * root * root + 0.5 / root / root


def _arcsinh(x: Symbol) -> Any:
    size = abs(x)
    small = np.log1p(size + size * size / (1 + np.hypot(1, size)))
    return np.copysign(choose(size < 1e150, small, np.log(size) + math.log(2)), x)


def _arccosh(x: Symbol) -> Any:
    small = np.log1p(x - 1 + np.sqrt(x - 1) * np.sqrt(x + 1))
    return choose(x < 1e150, small, np.log(x) + math.log(2))


def _cbrt(x: Symbol) -> Any:
    root = np.copysign(abs(x) ** (1 / 3), x)
    # One step of Newton's makes the roots of cubes whole.
    return choose((x == 0) | np.isinf(x), x, root - (root - x / root / root) / 3)


def _logarithm(base: float, x: Symbol) -> Any:
    # Whole powers of the base give whole numbers, which floor and == rely on.
    result = np.log(x) / math.log(base)
    nearest = np.rint(result)
    return choose(base**nearest == x, nearest, result)


def _logaddexp(a: Any, b: Any) -> Any:
    return choose(a == b, a + math.log(2), np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))))


def _round(x: Any, decimals: int) -> Any:
    scale = 10.0 ** abs(decimals)
    return np.rint(x * scale) / scale if decimals >= 0 else np.rint(x / scale) * scale


def _python_round(x: Any, decimals: int) -> Any:
    """Python rounds the exact value, so a tie that only the scaling made is no tie."""
    if not 0 < decimals <= 11:  # 5**11 has 26 bits, so the products below are exact
        return _round(x, decimals)
    scale = 10.0**decimals
    scaled, spread = x * scale, x * (2.0**27 + 1)
    high = spread - (spread - x)
    lost = (high * scale - scaled) + (x - high) * scale
    is_tie = (abs(scaled - np.rint(scaled)) == 0.5) & (lost != 0)
    return choose(is_tie, scaled + np.copysign(0.5, lost), np.rint(scaled)) / scale


def _not(a: Any) -> Any:
    return record("equal", a, 0)


_DIRECT = """absolute copysign floor rint sqrt exp expm1 log log1p sin cos arctan arctan2 hypot fmod
    maximum minimum less less_equal equal"""

FORMULAS.update(
    {name: partial(record, name) for name in _DIRECT.split()},
    add=add,
    subtract=subtract,
    multiply=multiply,
    divide=_divide,
    power=_power,
    float_power=_power,
    remainder=_remainder,
    floor_divide=_floor_divide,
    negative=lambda x: x * -1,
    positive=lambda x: x,
    conjugate=lambda x: x,
    square=lambda x: x * x,
    fabs=abs,
    sign=lambda x: choose(abs(x) > 0, np.copysign(1.0, x), abs(x)),
    heaviside=lambda x, middle: choose(x == 0, middle, np.maximum(np.sign(x), 0)),
    ceil=lambda x: -np.floor(-x),
    trunc=lambda x: np.copysign(np.floor(abs(x)), x),
    round=_round,
    python_round=_python_round,
    cbrt=_cbrt,
    exp2=lambda x: 2.0**x,
    log2=partial(_logarithm, 2.0),
    log10=partial(_logarithm, 10.0),
    logaddexp=_logaddexp,
    tan=lambda x: np.sin(x) / np.cos(x),
    arcsin=lambda x: np.arctan(x / np.sqrt((1 - x) * (1 + x))),
    arccos=lambda x: 2 * np.arctan(np.sqrt((1 - x) / (1 + x))),
    sinh=lambda x: _tanh(x) * _cosh(x),
    cosh=_cosh,
    tanh=_tanh,
    arcsinh=_arcsinh,
    arccosh=_arccosh,
    arctanh=lambda x: np.copysign(0.5 * np.log1p(2 * abs(x) / (1 - abs(x))), x),
    deg2rad=lambda x: x * (math.pi / 180),
    radians=lambda x: x * (math.pi / 180),
    rad2deg=lambda x: x * (180 / math.pi),
    degrees=lambda x: x * (180 / math.pi),
    fmax=lambda a, b: choose((a >= b) | (b != b), a, b),
    fmin=lambda a, b: choose((a <= b) | (b != b), a, b),
    greater=lambda a, b: record("less", b, a),
    greater_equal=lambda a, b: record("less_equal", b, a),
    not_equal=lambda a, b: _not(record("equal", a, b)),
    isnan=lambda x: x != x,
    isinf=lambda x: abs(x) == math.inf,
    isfinite=lambda x: abs(x) < math.inf,
    logical_not=_not,
    logical_and=lambda a, b: multiply(a != 0, b != 0),
    logical_or=lambda a, b: record("maximum", a != 0, b != 0),
    logical_xor=lambda a, b: (a != 0) != (b != 0),
    # These are given conditions alone, as 0 or 1.
    bitwise_and=multiply,
    bitwise_or=partial(record, "maximum"),
    bitwise_xor=lambda a, b: a != b,
)


@rule("numpy", "reciprocal")
def _reciprocal(x: Any) -> Any:
    if kind_of_array(entries(x)).is_whole:
        raise TypeError  # NumPy rounds these
    return broadcast(elementwise(np.divide), 1.0, x)


@rule("numpy", "invert")
def _invert(values: Any) -> Any:
    return broadcast(
        lambda x: ~x if isinstance(x, Symbol) else np.invert(x), as_array(entries(values))
    )


@rule("numpy", "where")
def where(condition: Any, *choices: Any) -> Any:
    if not choices:
        raise UntraceableError(
            "np.where(condition) gives as many indices as the parameters decide",
            "Use np.where(condition, a, b); or np.argmax(condition), for the first.",
        )
    yes, no = map(entries, choices)
    kind = widest(kind_of_array(yes), kind_of_array(no))
    # An array even for single numbers, as NumPy's is: `+=` then changes every name for it.
    return as_array(entries(each(choose, condition, yes, no)), kind)


@rule("numpy", "select")
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


@rule("numpy", "clip")
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = (a_min if min is None else min), (a_max if max is None else max)
    a = a if low is None else broadcast(elementwise(np.maximum), a, low)
    return a if high is None else broadcast(elementwise(np.minimum), a, high)


@rule("numpy", "round around")
def _round_each(a: Any, decimals: int = 0) -> Any:
    def rounded(value: Any) -> Any:
        if not isinstance(value, Symbol):
            return np.round(value, decimals)
        return value if value.is_whole and decimals >= 0 else _round(cast(value, Symbol), decimals)

    return broadcast(rounded, a)


@rule("numpy", "fix")
def _fix(x: Any) -> Any:
    return broadcast(elementwise(np.trunc), x)


@rule("numpy", "isclose")
def isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    def is_close(x: Any, y: Any) -> Any:
        x, y = cast(x, Symbol), cast(y, Symbol)
        return (abs(x - y) <= atol + rtol * abs(y)) & np.isfinite(y) | (x == y)

    return broadcast(is_close, a, b)


@rule("numpy", "nan_to_num")
def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    largest = np.finfo(float).max
    high, low = (largest if posinf is None else posinf), (-largest if neginf is None else neginf)

    def finite(value: Any) -> Any:
        bounded = choose(value == np.inf, high, choose(value == -np.inf, low, value))
        return cast(choose(value != value, nan, bounded), Symbol)

    return broadcast(finite, x)


@rule("numpy", "real")
def _real(val: Any) -> Any:
    return val


@ufunc_method("__call__")
def _with_dtype(ufunc: Any, *operands: Any, dtype: Any) -> Any:
    kind = Symbol if dtype is None else kind_of_dtype(dtype)
    return broadcast(lambda *xs: elementwise(ufunc)(*(convert(x, kind) for x in xs)), *operands)


@ufunc_method("outer")
def _outer(ufunc: Any, a: Any, b: Any) -> Any:
    left, right = entries(a), entries(b)
    return scalar(
        broadcast(elementwise(ufunc), left.reshape(left.shape + (1,) * right.ndim), right)
    )


@ufunc_method("at")
def _at(ufunc: Any, a: Any, indices: Any, b: Any) -> None:
    places = np.arange(a.size).reshape(a.shape)[indices]
    for place, value in np.broadcast(places, entries(b)):
        index = np.unravel_index(place, a.shape)
        a[index] = elementwise(ufunc)(a[index], value)
