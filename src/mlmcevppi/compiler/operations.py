"""How each NumPy and SciPy function is written with the tape's operations."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .symbol import ARRAY_FUNCTIONS, ELEMENTWISE, Symbol, as_objects, as_symbolic, each, record

_LARGEST_UNROLLED_POWER = 8


def _is_condition(value: Any) -> bool:
    return value.is_boolean if isinstance(value, Symbol) else isinstance(value, bool | np.bool_)


def _refuse(a: Any, b: Any, cause: str, mend: str) -> Exception:
    return (a if isinstance(a, Symbol) else b).graph.refuse(cause, mend)


def _commuted(operation: str, a: Symbol, b: Symbol, is_boolean: bool = False) -> Symbol:
    # One order for both spellings, so that the graph finds the repeat.
    return record(operation, *((a, b) if a.node <= b.node else (b, a)), is_boolean=is_boolean)


def _refuse_two_conditions(a: Any, b: Any) -> None:
    if _is_condition(a) and _is_condition(b):
        raise _refuse(
            a,
            b,
            "it adds or subtracts two conditions, which Python and NumPy treat differently",
            "Use | for 'either', or multiply one by 1.0 to count.",
        )


def _add(a: Any, b: Any) -> Symbol:
    _refuse_two_conditions(a, b)
    if not isinstance(a, Symbol):
        a, b = b, a
    if isinstance(b, Symbol):
        return _commuted("add", a, b)
    if type(b) is int and b == 0:  # how Python's sum starts
        return Symbol(a.graph, a.node)
    return a.then("shift", float(b))  # type: ignore[no-any-return]


def _subtract(a: Any, b: Any) -> Symbol:
    _refuse_two_conditions(a, b)
    if not isinstance(b, Symbol):
        return _add(a, -float(b))
    return record("subtract", a, b) if isinstance(a, Symbol) else _add(_multiply(b, -1), float(a))


def _multiply(a: Any, b: Any) -> Symbol:
    if not isinstance(a, Symbol):
        a, b = b, a
    if isinstance(b, Symbol):
        return _commuted("multiply", a, b, a.is_boolean and b.is_boolean)
    node = a.node if b == 1 else a.graph.add("scale", (a.node,), float(b))
    return Symbol(a.graph, node, a.is_boolean and _is_condition(b))


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Symbol):
        return record("power", base, exponent)
    if exponent == 0.5:
        return base.then("sqrt")
    if exponent == -1:
        return 1 / base
    if exponent in range(1, _LARGEST_UNROLLED_POWER + 1):
        return math.prod([base] * int(exponent))
    return record("power", base, exponent)


def _where(condition: Any, yes: Any, no: Any) -> Any:
    if not isinstance(condition, Symbol):
        return yes if condition else no
    return record("where", condition, yes, no, is_boolean=_is_condition(yes) and _is_condition(no))


def _extreme(operation: str, a: Any, b: Any) -> Symbol:
    return record(operation, a, b, is_boolean=_is_condition(a) and _is_condition(b))


def _not(a: Any) -> Symbol:
    return record("equal", a, 0, is_boolean=True)


def _on_conditions(logic: Callable[..., Symbol]) -> Callable[..., Symbol]:
    def apply(*operands: Any) -> Symbol:
        if not all(map(_is_condition, operands)):
            raise _refuse(
                operands[0], operands[-1], "it uses &, |, ^ or ~ on numbers", "Compare them first."
            )
        return logic(*operands)

    return apply


def _remainder(a: Any, b: Any) -> Any:
    rest = record("fmod", a, b)
    return _where(rest == 0, np.copysign(0.0, b), _where((rest < 0) ^ (b < 0), rest + b, rest))


def _floor_divide(a: Any, b: Any) -> Any:
    rest = record("fmod", a, b)
    whole = np.rint((a - rest) / b) - _where((rest != 0) & ((rest < 0) ^ (b < 0)), 1.0, 0.0)
    return _where(b == 0, np.divide(a, b), whole)


def _tanh(x: Symbol) -> Any:
    shrunk = np.expm1(-2 * abs(x))
    return np.copysign(shrunk / (shrunk + 2), x)


def _cosh(x: Symbol) -> Any:
    root = np.exp(0.5 * abs(x))  # exp(x) would overflow just before cosh(x) does
    return 0.5 * root * root + 0.5 / root / root


def _logarithm(base: float, x: Symbol) -> Any:
    # Whole powers of the base give whole numbers, which floor and == rely on.
    result = np.log(x) / math.log(base)
    nearest = np.rint(result)
    return _where(base**nearest == x, nearest, result)


def _logaddexp(a: Any, b: Any) -> Any:
    return _where(a == b, a + math.log(2), np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))))


def _logical_and(a: Any, b: Any) -> Any:
    return (a != 0) * (b != 0)


def _logical_or(a: Any, b: Any) -> Any:
    return _extreme("maximum", a != 0, b != 0)


def _logical_xor(a: Any, b: Any) -> Any:
    return (a != 0) != (b != 0)


_DIRECT = """divide absolute copysign floor rint sqrt exp expm1 log log1p expit logit ndtr
    sin cos arctan arctan2 hypot fmod"""

ELEMENTWISE.update(
    {name: partial(record, name) for name in _DIRECT.split()},
    add=_add,
    subtract=_subtract,
    multiply=_multiply,
    power=_power,
    float_power=_power,
    remainder=_remainder,
    floor_divide=_floor_divide,
    negative=lambda x: x * -1,
    positive=lambda x: x,
    conjugate=lambda x: x,
    square=lambda x: x * x,
    reciprocal=lambda x: 1 / x,
    fabs=abs,
    sign=lambda x: _where(abs(x) > 0, np.copysign(1.0, x), abs(x)),
    ceil=lambda x: -np.floor(-x),
    trunc=lambda x: np.copysign(np.floor(abs(x)), x),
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
    deg2rad=lambda x: x * (math.pi / 180),
    radians=lambda x: x * (math.pi / 180),
    maximum=partial(_extreme, "maximum"),
    minimum=partial(_extreme, "minimum"),
    fmax=lambda a, b: _where((a >= b) | (b != b), a, b),
    fmin=lambda a, b: _where((a <= b) | (b != b), a, b),
    clip=lambda x, low, high: np.minimum(np.maximum(x, low), high),
    less=partial(record, "less", is_boolean=True),
    less_equal=partial(record, "less_equal", is_boolean=True),
    equal=partial(record, "equal", is_boolean=True),
    greater=lambda a, b: record("less", b, a, is_boolean=True),
    greater_equal=lambda a, b: record("less_equal", b, a, is_boolean=True),
    not_equal=lambda a, b: _not(record("equal", a, b)),
    isnan=lambda x: x != x,
    isinf=lambda x: abs(x) == math.inf,
    isfinite=lambda x: abs(x) < math.inf,
    logical_not=_not,
    logical_and=_logical_and,
    logical_or=_logical_or,
    logical_xor=_logical_xor,
    invert=_on_conditions(_not),
    bitwise_and=_on_conditions(_logical_and),
    bitwise_or=_on_conditions(_logical_or),
    bitwise_xor=_on_conditions(_logical_xor),
)


def _clip(values: Any, a_min: Any = None, a_max: Any = None, **bounds: Any) -> Any:
    low, high = bounds.pop("min", a_min), bounds.pop("max", a_max)
    if bounds:
        raise TypeError(f"np.clip with {', '.join(bounds)}= is not on the tape")
    values = values if low is None else np.maximum(values, low)
    return values if high is None else np.minimum(values, high)


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = each(_where, condition, choice, default)
    return default


def _filled_like(like: Any, fill_value: Any, dtype: Any = None) -> Any:
    if dtype not in (None, float) or (
        dtype is None and any(map(_is_condition, as_objects(like).flat))
    ):
        raise TypeError("arrays of other types than float are not on the tape")
    return each(lambda _, value: value * 1.0, like, fill_value)


def _mean(values: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    count = values.size if axis is None else values.shape[axis]
    return values.sum(axis=axis, keepdims=keepdims) / count


def _on_objects(name: str, arrays: int = 1) -> Callable[..., Any]:
    """NumPy's own function serves where it only moves, adds or multiplies entries."""

    def apply(*args: Any, **kwargs: Any) -> Any:
        plain = [as_objects(argument) for argument in args[:arrays]]
        return as_symbolic(getattr(np, name)(*plain, *args[arrays:], **kwargs))

    return apply


def _joining(name: str) -> Callable[..., Any]:
    def apply(arrays: Any, *args: Any, **kwargs: Any) -> Any:
        return as_symbolic(getattr(np, name)([as_objects(a) for a in arrays], *args, **kwargs))

    return apply


def _method(name: str) -> Callable[..., Any]:
    return lambda values, *args, **kwargs: getattr(values, name)(*args, **kwargs)


_REARRANGING = """shape ndim size copy reshape ravel transpose swapaxes moveaxis squeeze expand_dims
    broadcast_to atleast_1d atleast_2d diag diagonal trace flip roll repeat tile take diff"""

ARRAY_FUNCTIONS.update(
    {name: _on_objects(name) for name in _REARRANGING.split()}
    | {name: _on_objects(name, arrays=2) for name in ("dot", "inner", "outer", "append")}
    | {name: _joining(name) for name in ("stack", "concatenate", "vstack", "hstack")}
    | {name: _method(name) for name in ("sum", "prod", "cumsum", "cumprod", "max", "min")},
    column_stack=_joining("column_stack"),
    amax=_method("max"),
    amin=_method("min"),
    mean=_mean,
    matrix_power=lambda a, n: as_symbolic(np.linalg.matrix_power(as_objects(a), n)),
    broadcast_arrays=lambda *arrays: [
        as_symbolic(array) for array in np.broadcast_arrays(*map(as_objects, arrays))
    ],
    where=partial(each, _where),
    select=_select,
    clip=_clip,
    full_like=_filled_like,
    zeros_like=lambda like, dtype=None: _filled_like(like, 0.0, dtype),
    ones_like=lambda like, dtype=None: _filled_like(like, 1.0, dtype),
)
