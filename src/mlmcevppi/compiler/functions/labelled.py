"""pandas Series and DataFrames. Their floats are held as objects, so pandas moves symbols too."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..advice import no_rule
from ..arrays import (
    SymbolArray,
    as_array,
    entries,
    floats,
    has_symbols,
    have_same_labels,
    is_labelled,
    plain,
    traced,
)
from ..dispatch import WRAPPERS, call_library, call_on_constants, recorded, rule
from ..symbol import Symbol

# Given symbols, pandas' own code is right for these: it only moves them, or does arithmetic.
_ARITHMETIC = "add sub subtract mul multiply div divide truediv pow radd rsub rmul rdiv rpow"
_MOVING = f"""{_ARITHMETIC} dot abs diff copy assign insert pop apply map pipe transpose squeeze
    head tail drop rename rename_axis reindex set_index reset_index set_axis sort_index items
    iterrows itertuples keys tolist to_list to_dict to_frame melt merge join xs take repeat
    from_dict from_records Series DataFrame concat""".split()
# For these it is right unless a symbol is NaN, which it cannot see.
_IF_NONE_IS_MISSING = {"groupby", "agg", "pivot", "stack", "unstack", "dropna", "ffill", "bfill"}
_IF_NONE_IS_MISSING |= {"update", "idxmax", "idxmin"}
# These change the table itself, which a plain copy would lose.
_CHANGING = ("insert", "pop", "update", "isetitem")
_FOLDS = {"sum": np.add, "prod": np.multiply, "max": np.fmax, "min": np.fmin}
_FOLDS |= {"any": np.logical_or, "all": np.logical_and}


def like(table: Any, values: Any) -> Any:
    """Return the values with the table's labels."""
    made = type(table)(entries(values), *table.axes, dtype=object)
    return made.rename(table.name) if table.ndim == 1 else made


def _keeping_labels(function: Callable[..., Any], operands: tuple[Any, ...]) -> Any:
    tables = [operand for operand in operands if is_labelled(operand)]
    if not tables:
        return NotImplemented
    if not all(have_same_labels(tables[0], table) for table in tables):
        raise ValueError("the labels differ")
    return like(tables[0], function(*operands))


WRAPPERS.append(_keeping_labels)


def _summary(name: str, table: Any, axis: Any = 0, ddof: int = 1) -> Any:
    """Apply a method such as `sum` or `cumprod`. As in pandas, missing values are skipped."""
    axis = {"index": 0, "columns": 1}.get(axis, axis)
    values = as_array(entries(table))
    is_missing = np.isnan(floats(values))
    fold = _FOLDS.get(name.removeprefix("cum"), np.add)
    known = values if fold.identity is None else np.where(is_missing, fold.identity, values)
    if name.startswith("cum"):
        return like(table, np.where(is_missing, values, fold.accumulate(known, axis=axis)))
    result: Any
    result, count = fold.reduce(known, axis=axis), np.sum(~is_missing, axis=axis)
    if name in ("var", "std"):
        mean = np.expand_dims(result / count, axis or 0)
        result = np.sum(np.where(is_missing, 0, values - mean) ** 2, axis=axis) / (count - ddof)
    if name == "count":
        result = count
    elif name == "mean":
        result = result / count
    elif name == "std":
        result = result**0.5
    if not np.ndim(result):
        return result
    return sys.modules["pandas"].Series(entries(result), table.axes[1 - axis], dtype=object)


def _as_numbers(table: Any, dtype: Any = None, copy: bool = False) -> Any:
    if not has_symbols(table):
        return call_on_constants(plain(table).to_numpy, (dtype,), {"copy": True})
    values = as_array(entries(table).copy())
    return values if dtype is None else values.astype(dtype)


@rule("pandas", "isna isnull")
def _is_missing(obj: Any) -> Any:
    return call_library(np.isnan, (obj,), {})


@rule("pandas", "notna notnull")
def _is_known(obj: Any) -> Any:
    return call_library(np.equal, (obj, obj), {})


def _where(table: Any, cond: Any, other: Any = np.nan) -> Any:
    return like(table, call_library(np.where, (cond, table, other), {}))


_SUMMARIES = (*_FOLDS, "mean", "count", "var", "std", "cumsum", "cumprod", "cummax", "cummin")
METHODS: dict[str, Callable[..., Any]] = {
    **{name: functools.partial(_summary, name) for name in _SUMMARIES},
    **dict.fromkeys(("isna", "isnull"), _is_missing),
    "notna": _is_known,
    "fillna": lambda table, value: _where(table, _is_known(table), value),
    "where": _where,
    "mask": lambda table, cond, other=np.nan: _where(table, np.logical_not(entries(cond)), other),
    "to_numpy": _as_numbers,
    # pandas would fill a table of objects with None.
    "shift": lambda table, periods=1, fill_value=np.nan: table.shift(
        periods, fill_value=np.float64(fill_value)
    ),
    "astype": lambda table, dtype: like(table, _as_numbers(table, dtype)),
    "clip": lambda table, lower=None, upper=None: call_library(np.clip, (table, lower, upper), {}),
    "round": lambda table, decimals=0: call_library(np.round, (table, decimals), {}),
}


def _for_pandas(value: Any) -> Any:
    """Return an argument in a form that pandas takes for data, and does not call back from."""
    if isinstance(value, SymbolArray):
        return entries(value).copy()[()] if has_symbols(value) else plain(value)
    if type(value) is dict:
        return {key: _for_pandas(entry) for key, entry in value.items()}
    return type(value)(map(_for_pandas, value)) if type(value) in (list, tuple) else value


def call_pandas(function: Any, /, *args: Any, **kwargs: Any) -> Any:
    if not has_symbols((args, kwargs)):
        return call_on_constants(function, args, kwargs)
    return _call_with_symbols(function, function.__name__, args, kwargs)


def _call_with_symbols(function: Any, name: str, args: Any, kwargs: dict[str, Any]) -> Any:
    if name in _IF_NONE_IS_MISSING or "fill_value" in kwargs:
        for table in filter(is_labelled, args):
            for value in (x for x in table.to_numpy().flat if isinstance(x, Symbol)):
                value.graph.brancher.stop_if(value != value)
    elif name not in _MOVING and has_symbols((args, kwargs)):
        raise no_rule(f"pandas' {name}")
    if "dtype" in kwargs and np.dtype(kwargs["dtype"]).kind == "f":
        kwargs["dtype"] = object
    return traced(recorded(f"pandas' {name}", function, _for_pandas(args), _for_pandas(kwargs)))


def _construct(name: str, /, *args: Any, **kwargs: Any) -> Any:
    return call_pandas(getattr(sys.modules["pandas"], name), *args, **kwargs)


for _name in ("Series", "DataFrame", "concat"):
    rule("pandas", _name)(functools.partial(_construct, _name))


def call_method(name: str, table: Any, /, *args: Any, **kwargs: Any) -> Any:
    if not (name in _CHANGING or kwargs.get("inplace") or has_symbols((table, args, kwargs))):
        return call_on_constants(getattr(plain(table), name), args, kwargs)
    if name in METHODS and not kwargs.get("inplace"):
        return recorded(f"pandas' {name}", METHODS[name], (table, *args), kwargs)
    return _call_with_symbols(getattr(type(table), name), name, (table, *args), kwargs)


def attribute(table: Any, name: str) -> Any:
    """Return an attribute of a Series or DataFrame, such that it works with symbols."""
    if name == "values":
        return _as_numbers(table)
    if type(getattr(type(table), name, None)).__name__ == "function":
        return functools.partial(call_method, name, table)
    return getattr(table, name)
