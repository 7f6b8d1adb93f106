"""Lists, mappings and labelled tables, read by a key that varies."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import (
    SymbolArray,
    as_array,
    each,
    entries,
    has_symbols,
    have_same_labels,
    is_labelled,
    kind_of_array,
    plain,
    scalar,
    traced,
)
from ..categories import Category, for_each_option
from ..dispatch import recorded, rule
from ..graph import UntraceableError
from ..masks import Selection
from ..symbol import BOOL, SCALARS, Symbol, cast, choose
from .indexing import checked_position, pick, split_key
from .interpolation import searcher


class Table:
    """Stands for any container between its name and the brackets, where a key may vary."""

    __slots__ = ("container",)

    def __init__(self, container: Any) -> None:
        self.container = container

    def __getitem__(self, key: Any) -> Any:
        container = self.container
        if isinstance(container, Symbol) and not container.types <= {float, int, bool}:
            return as_array(entries(container))[key]
        if type(key) in (str, int) or not has_symbols(key):
            return container[key]
        _, part, replaced = split_key(key)
        if isinstance(part, Category):
            return for_each_option(lambda option: self[replaced(option)], part)
        if isinstance(container, np.ndarray):
            return traced(container).view(SymbolArray)[key]
        if _is_pandas(container):
            return recorded("indexing", _from_pandas, (container, key), {})
        if isinstance(container, Sequence):
            return recorded("indexing", _from_sequence, (container, scalar(key)), {})
        if isinstance(container, Mapping) and not hasattr(container, "__missing__"):
            return _from_mapping(container, key)
        return container[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        container = self.container
        if isinstance(container, list) and isinstance(scalar(key), Symbol):
            position = checked_position(scalar(key), len(container))
            container[:] = [pick(position == i, [old, value]) for i, old in enumerate(container)]
        elif not _is_pandas(container):
            container[key] = value
        elif has_symbols(key):
            recorded("indexing", _into_pandas, (container, key, value), {})
        else:
            is_array = isinstance(value, SymbolArray) and value.dtype == object
            container[plain(key)] = scalar(entries(value).copy()) if is_array else value

    def __delitem__(self, key: Any) -> None:
        del self.container[key]


def _is_pandas(container: Any) -> bool:
    return type(container).__module__.startswith("pandas")


def _unsupported(what: str) -> UntraceableError:
    return UntraceableError(
        f"a parameter decides which entries of a {what} it uses",
        "Make it a NumPy array, in which masks, slices and positions may vary.",
    )


def _from_sequence(sequence: Sequence[Any], key: Any) -> Any:
    if isinstance(key, Symbol):
        return pick(checked_position(key, len(sequence)), sequence)
    raise _unsupported(type(sequence).__name__)


def _selected(column: Any, mask: Any) -> Selection:
    if is_labelled(mask) and not have_same_labels(column, mask):
        raise _unsupported("table")
    values, taken = as_array(entries(column).copy()), as_array(entries(mask))
    return replace(Selection.of(values, taken, 0, is_view=False), has_labels=True)


class _Rows:
    """The rows of a DataFrame that a varying mask selects, to be read by column or by place."""

    stands_for_symbols = True

    def __init__(self, frame: Any, mask: Any, *, by_place: bool = False) -> None:
        self._frame, self._mask, self._by_place = frame, mask, by_place

    def __getitem__(self, key: Any) -> Any:
        if not self._by_place:
            return _selected(self._frame[key], self._mask)
        columns = [
            name for name, cells in self._frame.items() if isinstance(cells.iloc[0], SCALARS)
        ]
        row = [_selected(self._frame[name], self._mask).iloc[key] for name in columns]
        return sys.modules["pandas"].Series(entries(row), columns, dtype=object)

    def __getattr__(self, name: str) -> Any:
        if name == "iloc":
            return _Rows(self._frame, self._mask, by_place=True)
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._frame or hasattr(type(self._frame), name):
            raise _unsupported("table")
        return self[name]


def _into_pandas(reader: Any, key: Any, value: Any) -> None:
    _, mask, replaced = split_key(key)
    selection = _selected(reader[replaced(slice(None))], mask)
    if not kind_of_array(entries(mask)).is_boolean or selection.whole.ndim != 1:
        raise _unsupported("table")
    selection.assign(value)
    reader[replaced(slice(None))] = entries(selection.whole)


def _from_pandas(reader: Any, key: Any) -> Any:
    """`reader` is a table, or its `loc`, `iloc`, `at` or `iat`."""
    table = reader if is_labelled(reader) else reader.obj
    place, part, replaced = split_key(key)
    if isinstance(part, slice):
        raise _unsupported("table")
    if not isinstance(part, Symbol):
        whole = reader[replaced(slice(None))]
        if kind_of_array(entries(part)).is_boolean:
            return _selected(whole, part) if whole.ndim == 1 else _Rows(whole, part)
        if whole.ndim != 1:
            raise _unsupported("table")
        found = each(lambda one: Table(reader)[replaced(one)], part)
        return sys.modules["pandas"].Series(entries(found), dtype=object)
    if type(reader) in (type(table.iloc), type(table.iat)):
        position, labels = checked_position(part, table.shape[place]), range(table.shape[place])
    else:
        axis = table.axes[1 if reader is table else place] if table.ndim == 2 else None
        given = table.index.get_level_values(place) if axis is None else axis
        labels = sorted({x for x in given if isinstance(x, SCALARS)})  # type: ignore[assignment]
        position = np.minimum(searcher(labels, "left")(part), len(labels) - 1)
        part.graph.brancher.fail_if(pick(position, labels) != part, KeyError())
    return pick(position, [Table(reader)[replaced(label)] for label in labels])


def _from_mapping(mapping: Mapping[Any, Any], key: Any, *default: Any) -> Any:
    def matches(label: Any, wanted: Any) -> Any:
        if not isinstance(wanted, tuple):
            return 1 * (scalar(wanted) == label) if not isinstance(label, tuple) else 0
        is_alike = isinstance(label, tuple) and len(label) == len(wanted)
        return math.prod(map(matches, label, wanted)) if is_alike else 0

    position: Any = 0
    values = [*default] or [None]
    for label, value in mapping.items():
        if isinstance(found := matches(label, key), Symbol):
            position = choose(found, len(values), position)
            values.append(value)
    if not default:
        if not isinstance(position, Symbol):
            raise KeyError(key)
        position.graph.brancher.fail_if(position == 0, KeyError())
        values[0] = values[-1]
    return pick(position, values)


def get(mapping: Mapping[Any, Any], key: Any, default: Any = None) -> Any:
    """As `mapping.get`."""
    if isinstance(key, Category):
        return for_each_option(lambda option: mapping.get(option, default), key)
    return _from_mapping(mapping, key, default) if has_symbols(key) else mapping.get(key, default)


def contains(item: Any, container: Any) -> Any:
    """As `item in container`."""
    if not isinstance(scalar(item), Symbol) or isinstance(container, str):
        return for_each_option(lambda option: option in container, item)
    members = entries(container).flat if isinstance(container, np.ndarray) else container
    members = container.keys() if is_labelled(container) else members
    return cast(sum(1 * (scalar(item) == member) for member in members) > 0, BOOL)


@rule("numpy", "isin")
def _isin(element: Any, test_elements: Any) -> Any:
    members = entries(test_elements).ravel().tolist()
    return as_array(entries(each(lambda x: sum(1 * (x == m) for m in members) > 0, element)))
