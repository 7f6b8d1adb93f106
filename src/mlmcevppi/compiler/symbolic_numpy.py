"""Lets a function build arrays from its parameters while it is traced.

NumPy offers no hook in `np.array([a, b])` or `np.zeros(3)`, which is where cohort models begin.
So the tracer calls a copy of the user's code in which the name for NumPy means a stand-in.
Nothing is patched: the user's modules, and other threads, see no change.
"""

from __future__ import annotations

import contextlib
import functools
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from .reachable import global_names, is_users_file
from .symbol import Symbol, as_objects, as_symbolic


class _SymbolicNumpy:
    """NumPy, except that new arrays of floats can hold symbols."""

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(np, name)
        if name in ("zeros", "ones", "empty", "full", "eye", "identity"):
            return functools.partial(self._create, np.zeros if name == "empty" else attribute)
        if name in ("array", "sum", "prod", "max", "min", "mean", "cumsum", "cumprod"):
            return functools.partial(self._convert, attribute)
        return attribute

    @staticmethod
    def _create(create: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        array = create(*args, **kwargs)
        return as_symbolic(array.astype(object)) if array.dtype == np.float64 else array

    @staticmethod
    def _convert(function: Callable[..., Any], values: Any, *args: Any, **kwargs: Any) -> Any:
        objects = as_objects(values)
        if isinstance(values, list | tuple) and any(isinstance(v, Symbol) for v in objects.flat):
            if function is np.array and not args and kwargs in ({}, {"dtype": float}):
                return as_symbolic(objects).astype(float) if kwargs else as_symbolic(objects)
            return function(as_symbolic(objects), *args, **kwargs)
        if function is np.array:
            return _SymbolicNumpy._create(function, values, *args, **kwargs)
        return function(values, *args, **kwargs)


def with_symbolic_arrays(function: Callable[..., Any]) -> Callable[..., Any] | None:
    """Return a copy of the function and its helpers that sees the stand-in, if any uses NumPy."""
    copier = _Copier()
    copy: Callable[..., Any] = copier.copy(function)
    return copy if copier.met_numpy else None


class _Copier:
    def __init__(self) -> None:
        self.met_numpy = False
        self.copies: dict[int, Any] = {}

    def copy(self, value: Any) -> Any:
        if value is np:
            self.met_numpy = True
            return _SymbolicNumpy()
        if isinstance(value, functools.partial):
            return functools.partial(self.copy(value.func), *value.args, **value.keywords)
        if not isinstance(value, types.FunctionType) or not is_users_file(
            value.__code__.co_filename
        ):
            return value
        if id(value) not in self.copies:
            self.copy_function(value)
        return self.copies[id(value)]

    def copy_function(self, function: types.FunctionType) -> None:
        # The copy is registered before it is filled in, as helpers may refer to each other.
        scope = dict(function.__globals__)
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        copy = types.FunctionType(function.__code__, scope, None, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        self.copies[id(function)] = copy
        for name in global_names(function):
            scope[name] = self.copy(scope[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not yet assigned
                cell.cell_contents = self.copy(original.cell_contents)
