"""Watches one call for the two uses of conditions on which Python and NumPy part ways.

Python's `True + True` is 2 and its `~True` is -2. For NumPy they are `True` and `False`.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from .._arrays import Floats
from .calls import Function


@dataclass
class Habits:
    adds: bool = False
    inverts: bool = False


_SEEN: ContextVar[Habits] = ContextVar("seen")


def habits_of(function: Function, draw: Floats) -> Habits:
    token = _SEEN.set(habits := Habits())
    with contextlib.suppress(Exception):  # the real calls report any fault
        function([_Number(value) for value in draw])
    _SEEN.reset(token)
    return habits


class _Truth(int):
    def __add__(self, other: Any) -> Any:
        _SEEN.get(Habits()).adds |= isinstance(other, bool | _Truth)
        return int(self) + other

    __radd__ = __add__

    def __invert__(self) -> _Truth:
        _SEEN.get(Habits()).inverts = True
        return _Truth(not self)


class _Number(float):
    pass


def _wrapping(method: Callable[..., Any], kind: type, wrapper: type) -> Callable[..., Any]:
    def operate(*operands: Any) -> Any:
        if any(type(operand).__module__ == "numpy" for operand in operands):
            return NotImplemented
        result = method(*operands)
        return wrapper(result) if type(result) is kind else result

    return operate


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"):
    for _method in (f"__{_name}__", f"__r{_name}__"):
        setattr(_Number, _method, _wrapping(getattr(float, _method), float, _Number))
for _method in ("__neg__", "__abs__"):
    setattr(_Number, _method, _wrapping(getattr(float, _method), float, _Number))
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(_Number, f"__{_name}__", _wrapping(getattr(float, f"__{_name}__"), bool, _Truth))
for _name in ("and", "or", "xor", "rand", "ror", "rxor"):
    setattr(_Truth, f"__{_name}__", _wrapping(getattr(int, f"__{_name}__"), int, _Truth))
