"""Functions that only move entries, for which NumPy's own code serves on objects."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ..arrays import (
    Kind,
    SymbolArray,
    as_array,
    entries,
    floats,
    has_symbols,
    is_labelled,
    kind_of_array,
    traced,
    widest,
)
from ..dispatch import call_on_constants, rule
from ..symbol import NUMPY_BOOL

# Their results may be views, so they must see the array itself even when it holds no symbol.
_VIEWING = """reshape ravel transpose swapaxes moveaxis rollaxis squeeze expand_dims broadcast_to
    atleast_1d atleast_2d atleast_3d broadcast_arrays broadcast flip fliplr flipud rot90 diagonal
    diag split array_split hsplit vsplit shape ndim size"""
_COPYING = "copy roll repeat tile resize append insert delete pad diagflat tril triu"
_JOINING = "concatenate stack vstack hstack dstack column_stack"


def _unwrapped(value: Any, kinds: list[Kind]) -> Any:
    if isinstance(value, SymbolArray) or has_symbols(value):
        value = value.view(np.ndarray) if isinstance(value, SymbolArray) else entries(value)
        kinds.append(kind_of_array(value))
    return value


def _rewrapped(result: Any, least: Kind) -> Any:
    if isinstance(result, list | tuple):
        return type(result)(_rewrapped(part, least) for part in result)
    is_objects = isinstance(result, np.ndarray) and result.dtype == object
    return as_array(result, least) if is_objects else traced(result)


def _move(function: Any, *args: Any, **kwargs: Any) -> Any:
    if not has_symbols((args, kwargs)) and not any(isinstance(a, SymbolArray) for a in args):
        return call_on_constants(function, args, kwargs)
    kinds: list[Kind] = []
    if function in (np.insert, np.pad, np.append) and args:  # the first must be able to take more
        args = (as_array(entries(args[0])).view(np.ndarray).astype(object), *args[1:])
        kinds.append(kind_of_array(args[0]))
    result = function(
        *(_unwrapped(value, kinds) for value in args),
        **{name: _unwrapped(value, kinds) for name, value in kwargs.items()},
    )
    # The zeros that np.diag and the like fill in are whole, but their array is not.
    return _rewrapped(result, kinds[0] if len(kinds) == 1 or function is np.insert else NUMPY_BOOL)


def _join(function: Any, arrays: Any, *args: Any, dtype: Any = None, **kwargs: Any) -> Any:
    parts = [entries(array) for array in arrays]
    joined = as_array(function(parts, *args, **kwargs), widest(*map(kind_of_array, parts)))
    return joined if dtype is None else joined.astype(dtype)


for _name in _VIEWING.split():
    rule("numpy", _name, always=True)(functools.partial(_move, getattr(np, _name)))
for _name in _COPYING.split():
    rule("numpy", _name)(functools.partial(_move, getattr(np, _name)))
for _name in _JOINING.split():
    rule("numpy", _name)(functools.partial(_join, getattr(np, _name)))


@rule("numpy", "meshgrid")
def _meshgrid(*xi: Any, **options: Any) -> Any:
    return _rewrapped(np.meshgrid(*map(entries, xi), **options), NUMPY_BOOL)


@rule("numpy", "block")
def _block(arrays: Any) -> Any:
    def nested(part: Any) -> Any:
        return [nested(each) for each in part] if type(part) is list else entries(part)

    return as_array(np.block(nested(arrays)))


@rule("scipy.linalg", "block_diag")
def _block_diag(*arrs: Any) -> Any:
    blocks = [np.atleast_2d(floats(block)) for block in arrs]
    whole = traced(np.zeros(np.sum([block.shape for block in blocks], axis=0)))
    row = column = 0
    for block in blocks:
        whole[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return whole


@rule("numpy", "isscalar")
def _isscalar(element: Any) -> bool:
    return not (isinstance(element, np.ndarray | list | tuple | dict) or is_labelled(element))


class Concatenator:
    """Stands in for np.r_ and np.c_."""

    def __init__(self, original: Any) -> None:
        self.original = original

    def __getitem__(self, key: Any) -> Any:
        if not has_symbols(key):
            return call_on_constants(self.original.__getitem__, (key,), {})
        items = key if isinstance(key, tuple) else (key,)
        parts = [np.r_[item] if isinstance(item, slice) else item for item in items]
        return _join(np.hstack if self.original is np.r_ else np.column_stack, parts)
