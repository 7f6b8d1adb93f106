"""Saves the state that a branch can change, and joins the states that its two ways leave."""

from __future__ import annotations

import collections
import enum
import functools
import logging
import numbers
import pathlib
import types
from collections.abc import Callable, Container, Iterable
from typing import Any

import numpy as np

from .._caching import cached
from .arrays import as_array, each, entries, have_same_labels, is_labelled, need_objects, scalar
from .categories import either_category, is_categorical
from .containers import (
    another_like,
    are_same,
    contents,
    is_container,
    memory_of,
    refill,
    tuple_like,
)
from .ownership import OWN_PACKAGE, package_of
from .symbol import KINDS, SCALARS, Symbol, choose

IMMUTABLE = (numbers.Number, str, bytes, range, slice, type(None), enum.Enum, np.generic, np.dtype)
_HARMLESS = (*IMMUTABLE, Symbol, type, types.ModuleType, pathlib.PurePath, logging.Logger)
_COMMON = {float, int, bool, str, np.float64}


class UnmergeableError(Exception):
    """The two ways differ in more than the values of numbers."""


def changeable(roots: list[Any], constant: Container[int]) -> list[Any]:
    """Return all that can be changed in place: the roots, and what they lead to but `constant`."""
    found, seen, pending = [], {}, list(roots)
    forced = {id(memory_of(root)) for root in roots}
    while pending:
        value = memory_of(pending.pop())
        if type(value) in KINDS or isinstance(value, _HARMLESS) or id(value) in seen:
            continue
        if id(value) in constant and id(value) not in forced:
            continue
        seen[id(value)] = value
        if isinstance(value, np.ndarray) or is_labelled(value):
            found.append(value)
        elif is_container(type(value)):
            found += [value] * (not _is_frozen(type(value)))
            held = contents(value).values()
            pending += () if set(map(type, held)) - KINDS <= _COMMON else held
        else:
            pending += _parts(value)
    return found


@cached
def _is_frozen(kind: type) -> bool:
    """Whether this is a frozen dataclass. A cached property would still change one."""
    is_frozen = getattr(getattr(kind, "__dataclass_params__", None), "frozen", False)
    members = (member for base in kind.__mro__ for member in vars(base).values())
    return is_frozen and not any(
        isinstance(member, functools.cached_property) for member in members
    )


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, tuple | frozenset):
        return value
    if isinstance(value, types.FunctionType):
        return (*(value.__closure__ or ()), *(value.__defaults__ or ()))
    if isinstance(value, functools.partial):
        return (value.func, *value.args, *value.keywords.values())
    if isinstance(value, types.MethodType | types.BuiltinMethodType):
        return (value.__self__,)
    has_position = isinstance(value, collections.abc.Iterator) or hasattr(value, "bit_generator")
    if has_position or package_of(value) not in (OWN_PACKAGE, "numpy", "scipy", "operator"):
        raise UnmergeableError  # its state cannot be put back
    return ()


def restore(objects: list[Any], state: list[Any]) -> None:
    for value, held in zip(objects, state, strict=True):
        if not are_same(contents(value), held):
            if is_labelled(value):
                raise UnmergeableError
            refill(value, held)


class Merger:
    """Makes values that are those of one way where the condition holds, and else the other's.

    Attributes:
        made: Each new container, with the two that it stands for. A later change to any of the
            three would have to reach another, so the brancher watches them.
        dropped: The cells that were emptied, as their two values cannot be joined. Reading one
            raises NameError.
    """

    def __init__(self, condition: Symbol) -> None:
        self.condition = condition
        self.made: dict[tuple[int, int], tuple[Any, Any, Any]] = {}
        self.dropped: list[types.CellType] = []
        self._pending: dict[int, Callable[[], None]] = {}

    def states(self, objects: list[Any], yes: list[Any], no: list[Any]) -> None:
        """Give each object the merger of its contents."""
        for value, a, b in zip(objects, yes, no, strict=True):
            self._pending[id(value)] = functools.partial(self._fill, value, a, b)
        # Cells last: one may be dropped, which must not hide the failure of what it holds.
        for value in sorted(objects, key=lambda value: isinstance(value, types.CellType)):
            self._settle(value)

    def _settle(self, value: Any) -> None:
        """An object that both ways could change must be merged before it is read."""
        if fill := self._pending.pop(id(memory_of(value)), None):
            fill()

    def _fill(self, value: Any, yes: Any, no: Any) -> None:
        if are_same(yes, no):
            restore([value], [yes])
            return
        try:
            refill(value, self._contents(yes, no))
        except UnmergeableError:
            if not isinstance(value, types.CellType):
                raise
            refill(value, {})
            self.dropped.append(value)

    def _contents(self, yes: Any, no: Any) -> Any:
        if isinstance(yes, dict) and list(yes) == list(no):
            return {key: self.values(yes[key], no[key]) for key in yes}
        if isinstance(yes, np.ndarray):
            need_objects(yes)
        if not isinstance(yes, np.ndarray) or yes.dtype != object:
            raise UnmergeableError
        merged = yes.view(np.ndarray).copy()
        addresses = (np.frombuffer(side.tobytes(), np.intp) for side in (yes, no))
        for place in np.flatnonzero(np.not_equal(*addresses)):
            chosen = self.values(yes.flat[place], no.flat[place])
            is_number = isinstance(chosen, SCALARS)
            merged.flat[place] = entries(chosen).item() if is_number else chosen
        return merged

    def values(self, yes: Any, no: Any) -> Any:
        if yes is no:
            return yes
        self._settle(yes)
        self._settle(no)
        are_arrays = isinstance(yes, np.ndarray) and isinstance(no, np.ndarray)
        if not are_arrays and isinstance(scalar(yes), SCALARS) and isinstance(scalar(no), SCALARS):
            return choose(self.condition, scalar(yes), scalar(no))
        if type(yes) is type(no) and isinstance(yes, IMMUTABLE) and yes == no:
            return yes
        if (
            is_categorical(yes)
            and is_categorical(no)
            and self.condition.graph.brancher.try_category()
        ):
            return either_category(self.condition, yes, no)
        if type(yes) is not type(no):
            raise UnmergeableError
        if isinstance(yes, tuple) and len(yes) == len(no):
            return tuple_like(yes, list(map(self.values, yes, no)))
        key = (id(yes), id(no))
        if key not in self.made:
            self._make(key, yes, no)
        return self.made[key][0]

    def _make(self, key: tuple[int, int], yes: Any, no: Any) -> None:
        if is_container(type(yes)):
            merged = another_like(yes)
            self.made[key] = (merged, yes, no)  # first, as it may hold itself
            try:
                refill(merged, self._contents(contents(yes), contents(no)))
            except UnmergeableError:
                del self.made[key]
                raise
            return
        is_table = is_labelled(yes) and have_same_labels(yes, no)
        if not (is_table or (isinstance(yes, np.ndarray) and yes.shape == no.shape)):
            raise UnmergeableError
        try:
            merged = as_array(entries(each(choose, self.condition, yes, no)))
        except TypeError:  # it holds more than numbers
            raise UnmergeableError from None
        if is_table:
            merged = type(yes)(entries(merged), *yes.axes, dtype=object)
        self.made[key] = (merged, yes, no)
