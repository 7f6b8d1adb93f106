"""One way to read and refill whatever can change in place: cells, lists, mappings and objects."""

from __future__ import annotations

import collections
import copy
import dataclasses
import operator
import types
from typing import Any

import numpy as np

from .._caching import cached
from .arrays import have_same_labels, is_labelled
from .ownership import is_users_module

_LINES = (list, collections.deque)


@cached
def is_container(kind: type) -> bool:
    """Whether all that an object of this class holds is in `contents`."""
    if issubclass(kind, (*_LINES, dict, set, types.CellType, types.SimpleNamespace)):
        return True
    return is_plain(kind) and (dataclasses.is_dataclass(kind) or is_users_module(kind.__module__))


def is_plain(kind: Any) -> bool:
    """Whether a class keeps nothing but attributes."""
    return kind.__new__ is object.__new__


@cached
def _slots(kind: type) -> list[str]:
    members = (item for base in kind.__mro__ for item in vars(base).items())
    return [
        name
        for name, member in members
        if isinstance(member, types.MemberDescriptorType) and name != "__dict__"
    ]


def contents(value: Any) -> Any:
    """Return what a container holds now, by key; for an array or a table, a copy."""
    if type(value) is types.CellType:
        try:
            return {0: value.cell_contents}
        except ValueError:  # not yet assigned
            return {}
    if isinstance(value, _LINES):
        return dict(enumerate(value))
    if isinstance(value, dict):
        return dict(value)
    if isinstance(value, set):
        return dict.fromkeys(value)
    if isinstance(value, np.ndarray) or is_labelled(value):
        return value.copy()
    in_slots = {name: getattr(value, name) for name in _slots(type(value)) if hasattr(value, name)}
    return {**getattr(value, "__dict__", {}), **in_slots}


def refill(value: Any, held: Any) -> None:
    """Undo every change since `contents` gave `held`. A table cannot be refilled."""
    if isinstance(value, types.CellType):
        value.cell_contents = held.get(0)
        if not held:
            del value.cell_contents
    elif isinstance(value, _LINES):
        value.clear()
        value.extend(held.values())
    elif isinstance(value, dict | set):
        value.clear()
        for key, entry in held.items():
            value.add(key) if isinstance(value, set) else value.__setitem__(key, entry)
    elif isinstance(value, np.ndarray):
        value.view(np.ndarray)[...] = held
    else:
        for name in contents(value).keys() - held.keys():
            object.__delattr__(value, name)
        for name, entry in held.items():
            if hasattr(value, "__dict__") and name not in _slots(type(value)):
                vars(value)[name] = entry
            else:
                object.__setattr__(value, name, entry)


def another_like(value: Any) -> Any:
    """Return a new container of the same class, to be refilled."""
    if isinstance(value, types.CellType):
        return types.CellType()
    return object.__new__(type(value)) if is_plain(type(value)) else copy.copy(value)


def tuple_like(original: tuple[Any, ...], items: Any) -> Any:
    return tuple.__new__(type(original), items)


def are_same(first: Any, second: Any) -> bool:
    """Whether two results of `contents` hold the very same objects."""
    if isinstance(first, dict):
        return list(first) == list(second) and all(
            map(operator.is_, first.values(), second.values())
        )
    if isinstance(first, np.ndarray):  # the bytes of an array of objects are their addresses
        return bool(first.tobytes() == second.tobytes())
    if not have_same_labels(first, second):
        return False
    columns = ([t] if t.ndim == 1 else [c for _, c in t.items()] for t in (first, second))
    return all(are_same(a.to_numpy(), b.to_numpy()) for a, b in zip(*columns, strict=True))


def memory_of(value: Any) -> Any:
    """Return the array that a view looks into, and anything else as it is."""
    while isinstance(value, np.ndarray) and isinstance(value.base, np.ndarray):
        value = value.base
    return value
