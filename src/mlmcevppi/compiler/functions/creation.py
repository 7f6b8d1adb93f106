"""Making arrays, and filling them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import (
    SymbolArray,
    as_array,
    convert,
    dtype_of,
    entries,
    floats,
    has_symbols,
    kind_of_dtype,
    plain,
    scalar,
    traced,
)
from ..dispatch import call_on_constants, rule
from .elementary import where


@rule("numpy", "array", always=True)
def _array(object: Any, dtype: Any = None, *, copy: Any = True, ndmin: int = 0, **rest: Any) -> Any:
    may_share = not copy and not ndmin and isinstance(object, SymbolArray)
    if may_share and (dtype is None or np.dtype(dtype) == dtype_of(object)):
        return object
    if not has_symbols(object):
        return call_on_constants(np.array, (object, dtype), {"ndmin": ndmin, **rest})
    array = as_array(entries(object).copy(rest.get("order") or "K"))
    array = array.reshape((1,) * (ndmin - array.ndim) + array.shape)
    return array if dtype is None else array.astype(dtype, copy=False)


@rule("numpy", "asarray asanyarray", always=True)
def _asarray(a: Any, dtype: Any = None, **options: Any) -> Any:
    return _array(a, dtype, **{"copy": False} | options)


@rule("numpy._core._multiarray_umath", "_array_converter")
class _Converter(list[Any]):
    """How the Python functions of NumPy 2 take their arrays, and give them back."""

    def __init__(self, *arrays: Any) -> None:
        super().__init__(map(_asarray, arrays))

    def as_arrays(self, **_: Any) -> tuple[Any, ...]:
        return tuple(self)

    def wrap(self, array: Any, to_scalar: bool = False) -> Any:
        return scalar(array) if to_scalar else array


@rule("numpy", "ascontiguousarray", always=True)
def _ascontiguousarray(a: Any, dtype: Any = None) -> Any:
    array = np.atleast_1d(_asarray(a, dtype))
    return array if array.flags.c_contiguous else array.copy()


@rule("numpy", "fromiter", always=True)
def _fromiter(iter: Any, dtype: Any, count: int = -1) -> Any:
    values = list(iter) if count < 0 else [v for _, v in zip(range(count), iter, strict=False)]
    return _array(values, dtype)


@rule("numpy", "empty", always=True)
def _empty(*args: Any, **kwargs: Any) -> Any:
    """What memory happened to hold must not get into a tape."""
    return traced(np.zeros(*args, **kwargs))


@rule("numpy", "full")
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return _array(np.broadcast_to(entries(fill_value), shape), dtype, order="C")


@rule("numpy", "full_like")
def _full_like(a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    like = entries(a)
    dtype = dtype_of(like) if dtype is None else dtype
    return _full(like.shape if shape is None else shape, fill_value, dtype)


@rule("numpy", "zeros_like empty_like", always=True)
def _zeros_like(a: Any, dtype: Any = None, **options: Any) -> Any:
    if not has_symbols(a):
        return call_on_constants(np.zeros_like, (a, dtype), options)
    return _full_like(a, 0, dtype, **options)


@rule("numpy", "ones_like")
def _ones_like(a: Any, dtype: Any = None, **options: Any) -> Any:
    return _full_like(a, 1, dtype, **options)


@rule("numpy", "linspace")
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True, *, axis: int = 0) -> Any:
    first, last = np.broadcast_arrays(floats(start), floats(stop))
    steps = np.arange(num).reshape((-1,) + (1,) * first.ndim)
    points = steps * ((last - first) / max(num - endpoint, 1)) + first
    if endpoint and num > 1:
        points[-1] = last
    return np.moveaxis(points, 0, axis)


def _number_type(dtype: Any) -> Any:
    def make(value: Any) -> Any:
        if np.ndim(value):
            return _array(value, dtype)
        return convert(scalar(value), kind_of_dtype(dtype))

    return make


for _name in ("float64", "int64", "int32", "bool_"):
    rule("numpy", _name)(_number_type(getattr(np, _name)))


@rule("numpy", "fill_diagonal", always=True)
def _fill_diagonal(a: Any, val: Any) -> None:
    size = min(a.shape)
    a[(np.arange(size),) * a.ndim] = as_array(np.resize(entries(val), size))


@rule("numpy", "copyto", always=True)
def _copyto(dst: Any, src: Any, **options: Any) -> None:
    dst[...] = where(options.get("where", True), src, dst)


@rule("numpy", "putmask", always=True)
def _putmask(a: Any, mask: Any, values: Any) -> None:
    a[...] = where(mask, np.resize(entries(values), a.shape), a)


@rule("numpy", "put", always=True)
def _put(a: Any, ind: Any, v: Any) -> None:
    places = np.ravel(plain(ind)) % a.size
    a[np.unravel_index(places, a.shape)] = as_array(np.resize(entries(v), places.size))


@rule("numpy", "piecewise")
def _piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    values = _asarray(x)
    conditions = condlist if isinstance(condlist, list | tuple) else [condlist]
    pieces = [piece(values) if callable(piece) else piece for piece in funclist]
    result = pieces[-1] if len(pieces) > len(conditions) else 0
    for condition, piece in zip(conditions, pieces, strict=False):
        result = where(condition, piece, result)
    return _full_like(values, result)
