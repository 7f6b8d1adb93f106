"""Sums, extremes and other functions along an axis."""

from __future__ import annotations

import functools
import itertools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import (
    as_array,
    converted,
    entries,
    floats,
    has_symbols,
    is_labelled,
    kind_of_array,
    kind_of_dtype,
    plain,
    scalar,
    widest,
)
from ..dispatch import elementwise, rule, ufunc_method
from ..masks import Selection
from ..symbol import NUMPY_BOOL, NUMPY_INT, Symbol, cast, choose
from .elementary import isclose, where
from .labelled import METHODS, call_method
from .products import tensordot

_NEUTRAL = {"maximum": -math.inf, "minimum": math.inf}


def _operands(ufunc: Any, values: Any, dtype: Any) -> Any:
    array = entries(values)
    if not array.ndim and isinstance(value := array.item(), Symbol):
        value.graph.reduced_a_draw = True
    kind = kind_of_array(array)
    if ufunc in (np.add, np.multiply):  # these count conditions
        kind = widest(kind, NUMPY_INT)
    if ufunc in (np.logical_and, np.logical_or):
        kind = NUMPY_BOOL
    return converted(array, kind if dtype is None else kind_of_dtype(dtype))


def _along(function: Callable[[list[Any]], Any], array: Any, axis: Any, keepdims: bool) -> Any:
    """Apply a function of a list to each line along the axes."""
    axes = tuple(range(array.ndim)) if axis is None or not array.ndim else np.ravel(axis).tolist()
    axes = [range(array.ndim)[each] for each in axes]
    moved = np.moveaxis(array, axes, range(-len(axes), 0))
    shape = moved.shape[: array.ndim - len(axes)]
    lines = moved.reshape(math.prod(shape), math.prod(moved.shape[len(shape) :])).tolist()
    result = entries([function(line) for line in lines]).reshape(shape)
    return scalar(as_array(np.expand_dims(result, axes) if keepdims else result))


@ufunc_method("reduce")
def _reduce(
    ufunc: Any, a: Any, axis: Any = 0, dtype: Any = None, *, keepdims: bool = False, **rest: Any
) -> Any:
    mask = rest.pop("where", True)
    start = [rest.pop("initial")] if "initial" in rest else []
    if rest:
        raise TypeError
    if isinstance(a, Selection):
        a, mask = a.whole, a.mask_along(axis)
    if mask is not True:
        a = where(mask, a, _NEUTRAL.get(ufunc.__name__, ufunc.identity))

    def fold(line: list[Any]) -> Any:
        return functools.reduce(elementwise(ufunc), [*start, *line] or [ufunc.identity])

    return _along(fold, _operands(ufunc, a, dtype), axis, keepdims)


def _linewise(function: Callable[[list[Any]], Any], array: Any, axis: int | None) -> Any:
    """Replace each line along the axis by another of the same length."""
    moved = array.ravel() if axis is None else np.moveaxis(np.atleast_1d(array), axis, -1)
    lines = [list(function(line)) for line in moved.reshape(-1, moved.shape[-1]).tolist()]
    result = entries(lines).reshape(moved.shape)
    return as_array(result if axis is None else np.moveaxis(result, -1, axis).copy())


@ufunc_method("accumulate")
def _accumulate(ufunc: Any, a: Any, axis: int | None = 0, dtype: Any = None) -> Any:
    running = functools.partial(itertools.accumulate, func=elementwise(ufunc))
    return _linewise(running, _operands(ufunc, a, dtype), axis)


def _by_ufunc(
    name: str, method: Any, ufunc: Any, a: Any, axis: Any = None, *args: Any, **kwargs: Any
) -> Any:
    if is_labelled(a) and name in METHODS:  # NumPy leaves these to pandas, which keeps the labels
        return call_method(name, a, axis=0 if axis is None and method is _accumulate else axis)
    return method(ufunc, a, axis, *args, **kwargs)


for _names, _method, _ufunc in [
    ("sum", _reduce, np.add),
    ("prod", _reduce, np.multiply),
    ("max amax", _reduce, np.maximum),
    ("min amin", _reduce, np.minimum),
    ("nanmax", _reduce, np.fmax),
    ("nanmin", _reduce, np.fmin),
    ("any", _reduce, np.logical_or),
    ("all", _reduce, np.logical_and),
    ("cumsum", _accumulate, np.add),
    ("cumprod", _accumulate, np.multiply),
]:
    rule("numpy", _names)(functools.partial(_by_ufunc, _names.split()[0], _method, _ufunc))


def _sum(a: Any, axis: Any = None, keepdims: bool = False) -> Any:
    return _reduce(np.add, a, axis, keepdims=keepdims)


@rule("numpy", "mean")
def _mean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    total = _reduce(np.add, a, axis, dtype, keepdims=keepdims)
    if isinstance(a, Selection):
        return total / _sum(a.mask_along(axis), axis, keepdims)
    return total / np.float64(entries(a).size // np.size(total))


@rule("numpy", "average")
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(a, axis)
    values, shares = floats(a), floats(weights)
    if shares.shape != values.shape:
        return tensordot(values, shares, (axis, 0)) / _sum(shares)
    return _sum(values * shares, axis) / _sum(shares, axis)


@rule("numpy", "nansum")
def _nansum(a: Any, axis: Any = None) -> Any:
    return _sum(where(np.isnan(floats(a)), 0.0, a), axis)


@rule("numpy", "var")
def _var(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    total = _sum((floats(a) - _mean(a, axis, keepdims=True)) ** 2, axis, keepdims)
    return total / np.float64(entries(a).size // np.size(total) - ddof)


@rule("numpy", "std")
def _std(*args: Any, **kwargs: Any) -> Any:
    return np.sqrt(_var(*args, **kwargs))


@rule("numpy", "ptp")
def _ptp(a: Any, axis: Any = None) -> Any:
    return _reduce(np.maximum, a, axis) - _reduce(np.minimum, a, axis)


@rule("numpy", "count_nonzero")
def _count_nonzero(a: Any, axis: Any = None) -> Any:
    return _sum(floats(a) != 0, axis)


@rule("numpy", "allclose")
def _allclose(*args: Any, **kwargs: Any) -> Any:
    return _reduce(np.logical_and, entries(isclose(*args, **kwargs)).ravel()).item()


@rule("numpy.testing", "assert_allclose")
def _assert_allclose(actual: Any, desired: Any, rtol: Any = 1e-7, atol: Any = 0, **_: Any) -> None:
    holds = _allclose(actual, desired, rtol, atol)
    holds.graph.brancher.fail_if(holds == 0, AssertionError())


@rule("numpy.linalg", "norm")
def _norm(x: Any, *, axis: Any = None) -> Any:
    return np.sqrt(_sum(floats(x) ** 2, axis))


@rule("numpy", "trace")
def _trace(a: Any, offset: int = 0) -> Any:
    return _sum(np.diagonal(entries(a), offset), -1)


def _place_of_extreme(sign: int, a: Any, axis: int | None = None) -> Any:
    def first(line: list[Any]) -> Any:
        best, place = sign * line[0], 0
        for index, value in enumerate(line[1:], 1):
            place = choose(sign * value > best, index, place)
            best = elementwise(np.maximum)(best, sign * value)
        return cast(place, NUMPY_INT)

    return _along(first, _operands(None, a, float), axis, keepdims=False)


rule("numpy", "argmax")(functools.partial(_place_of_extreme, 1))
rule("numpy", "argmin")(functools.partial(_place_of_extreme, -1))


def in_order(line: list[Any]) -> list[Any]:
    """Sort symbols and numbers, by exchanges that do not depend on their values."""
    line = list(line)
    for end in range(1, len(line)):
        for i in range(end, 0, -1):
            a, b = line[i - 1 : i + 1]
            line[i - 1 : i + 1] = choose(b < a, b, a), choose(b < a, a, b)
    return line


@rule("numpy", "sort")
def _sort(a: Any, axis: int | None = -1) -> Any:
    return _linewise(in_order, _operands(None, a, None), axis)


@rule("numpy", "argsort")
def _argsort(a: Any, axis: int | None = -1, kind: Any = None) -> Any:
    def order(line: list[Any]) -> list[Any]:
        ranks = [
            sum(1 * (other <= x if j < i else other < x) for j, other in enumerate(line) if j != i)
            for i, x in enumerate(line)
        ]
        return [
            sum(i * (rank == place) for i, rank in enumerate(ranks)) for place in range(len(line))
        ]

    return _linewise(order, _operands(None, a, float), axis)


@rule("numpy", "median")
def _median(a: Any, axis: Any = None) -> Any:
    def middle(line: list[Any]) -> Any:
        line = in_order(line)
        return (line[len(line) // 2] + line[(len(line) - 1) // 2]) / 2

    return _along(middle, _operands(None, a, float), axis, keepdims=False)


@rule("numpy", "trapezoid trapz")
@rule("scipy.integrate", "trapezoid")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    heights = np.moveaxis(as_array(entries(y)), axis, -1)
    if x is not None:
        points = as_array(entries(x))
        dx = np.diff(points if points.ndim == 1 else np.moveaxis(points, axis, -1))
    return _sum(dx / 2 * (heights[..., 1:] + heights[..., :-1]), -1)


def _linear(name: str, y: Any, *args: Any, axis: int = -1, **kwargs: Any) -> Any:
    """A function that is linear in y is a matrix, which it gives when applied to the identity."""
    if has_symbols((args, kwargs)) or kwargs.get("initial"):
        raise TypeError
    values = floats(y)
    function = getattr(sys.modules["scipy.integrate"], name)
    weights = function(np.eye(values.shape[axis]), *plain(args), **plain(kwargs))
    result = tensordot(values, weights, (axis, 0))
    return np.moveaxis(result, -1, axis) if weights.ndim == 2 else scalar(result)


for _name in ("simpson", "cumulative_trapezoid"):
    rule("scipy.integrate", _name)(functools.partial(_linear, _name))
