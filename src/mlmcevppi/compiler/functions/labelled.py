"""pandas Series and DataFrames. Their floats are held as objects, so pandas moves symbols too."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import (
    SymbolArray,
    as_array,
    entries,
    has_symbols,
    have_same_labels,
    is_labelled,
    plain,
    traced,
)
from ..dispatch import WRAPPERS, call_library, call_on_constants, recorded, rule
from ..symbol import Symbol

_REDUCING = ("sum", "prod", "mean", "max", "min", "any", "all", "median")
_RUNNING = {"cumsum": np.add, "cumprod": np.multiply, "cummax": np.maximum, "cummin": np.minimum}
# These change the table itself, which a plain copy would lose.
_CHANGING = ("insert", "pop", "update", "isetitem")


def _like(table: Any, values: Any) -> Any:
    objects = entries(values)
    if table.ndim == 1:
        return type(table)(objects, table.index, dtype=object, name=table.name)
    return type(table)(objects, table.index, table.columns, dtype=object)


def _keeping_labels(function: Callable[..., Any], operands: tuple[Any, ...]) -> Any:
    tables = [operand for operand in operands if is_labelled(operand)]
    if not tables:
        return NotImplemented
    if not all(have_same_labels(tables[0], table) for table in tables):
        raise ValueError("the labels differ")
    return _like(tables[0], function(*operands))


WRAPPERS.append(_keeping_labels)


def reduced(name: str, table: Any, axis: Any = 0) -> Any:
    """Apply a method such as `sum` or `cumprod`. As in pandas, missing values are skipped."""
    axis = {"index": 0, "columns": 1}.get(axis, axis)
    values = as_array(entries(table))
    is_missing = [not isinstance(x, Symbol) and x != x for x in entries(table).flat]
    if any(is_missing):
        if name not in ("sum", "prod"):
            raise ValueError("a missing value")
        values = np.where(np.reshape(is_missing, values.shape), name == "prod", values)
    if name in _RUNNING:
        return _like(table, _RUNNING[name].accumulate(values, axis=axis))
    result = call_library(getattr(np, name), (values,), {"axis": axis})
    if not np.ndim(result):
        return result
    return sys.modules["pandas"].Series(entries(result), table.axes[1 - axis], dtype=object)


def _as_numbers(table: Any, dtype: Any = None, copy: bool = False) -> Any:
    if not has_symbols(table):
        return call_on_constants(plain(table).to_numpy, (dtype,), {"copy": True})
    values = as_array(entries(table).copy())
    return values if dtype is None else values.astype(dtype)


def _for_pandas(value: Any) -> Any:
    """Return an argument in a form that pandas takes for data, and does not call back from."""
    if isinstance(value, SymbolArray):
        return entries(value).copy()[()] if has_symbols(value) else plain(value)
    if type(value) is dict:
        return {key: _for_pandas(entry) for key, entry in value.items()}
    return type(value)(map(_for_pandas, value)) if type(value) in (list, tuple) else value


def call_pandas(function: Any, *args: Any, **kwargs: Any) -> Any:
    if not has_symbols((args, kwargs)):
        return call_on_constants(function, args, kwargs)
    if "dtype" in kwargs and np.dtype(kwargs["dtype"]).kind == "f":
        kwargs["dtype"] = object
    name = f"pandas.{function.__name__}"
    return traced(recorded(name, function, _for_pandas(args), _for_pandas(kwargs)))


def _construct(name: str, *args: Any, **kwargs: Any) -> Any:
    return call_pandas(getattr(sys.modules["pandas"], name), *args, **kwargs)


for _name in ("Series", "DataFrame", "concat"):
    rule("pandas", _name)(functools.partial(_construct, _name))

_METHODS: dict[str, Callable[..., Any]] = {
    **{name: functools.partial(reduced, name) for name in (*_REDUCING, *_RUNNING)},
    "to_numpy": _as_numbers,
    # pandas would fill a table of objects with None.
    "shift": lambda table, periods=1, fill_value=np.nan: table.shift(
        periods, fill_value=np.float64(fill_value)
    ),
    "astype": lambda table, dtype: _like(table, _as_numbers(table, dtype)),
    "clip": lambda table, lower=None, upper=None: call_library(np.clip, (table, lower, upper), {}),
    "round": lambda table, decimals=0: call_library(np.round, (table, decimals), {}),
    "where": lambda table, cond, other=np.nan: _like(
        table, call_library(np.where, (cond, table, other), {})
    ),
}


def _call_method(table: Any, name: str, *args: Any, **kwargs: Any) -> Any:
    changes = name in _CHANGING or kwargs.get("inplace")
    if not changes and not has_symbols((table, args, kwargs)):
        return call_on_constants(getattr(plain(table), name), args, kwargs)
    if name in _METHODS:
        return recorded(f"pandas' {name}", _METHODS[name], (table, *args), kwargs)
    method = getattr(type(table), name)
    return traced(
        recorded(f"pandas' {name}", method, (table, *_for_pandas(args)), _for_pandas(kwargs))
    )


def attribute(table: Any, name: str) -> Any:
    """Return an attribute of a Series or DataFrame, such that it works with symbols."""
    if name == "values":
        return _as_numbers(table)
    if type(getattr(type(table), name, None)).__name__ == "function":
        return functools.partial(_call_method, table, name)
    return getattr(table, name)
