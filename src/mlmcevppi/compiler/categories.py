"""Text, or a member of an enumeration, that a branch on a parameter has chosen."""

from __future__ import annotations

import enum
from collections.abc import Callable
from typing import Any, NoReturn

from .functions.indexing import pick
from .graph import UntraceableError
from .symbol import Symbol, choose


class Category:
    """One of a few options. It can be compared and looked up, which is most of what is done.

    Any other use is refused, and the trace then starts again and follows each option apart.
    """

    __slots__ = ("_options", "_position")
    __array_ufunc__ = None
    stands_for_symbols = True

    def __init__(self, position: Symbol, options: tuple[Any, ...]) -> None:
        self._position, self._options = position, options

    def _mapped(self, function: Callable[[Any], Any]) -> Any:
        return pick(self._position, [function(option) for option in self._options])

    def __eq__(self, other: object) -> Any:
        return self._mapped(lambda option: option == other)

    def __ne__(self, other: object) -> Any:
        return self._mapped(lambda option: option != other)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._mapped(lambda option: getattr(option, name))

    def __format__(self, spec: str = "") -> str:
        return format(self._position)

    __str__ = __format__

    def _refuse(self, *_: Any) -> NoReturn:
        raise UntraceableError("it computes with text that a branch chose", "Choose numbers.")

    __hash__ = __bool__ = __array__ = _refuse


def for_each_option(function: Callable[[Any], Any], value: Any) -> Any:
    """Return `function(value)`, for a value that may be a category."""
    return value._mapped(function) if isinstance(value, Category) else function(value)


def is_categorical(value: Any) -> bool:
    return isinstance(value, str | enum.Enum | Category)


def either_category(condition: Symbol, yes: Any, no: Any) -> Category:
    # By type too, as the member of an IntEnum equals that of another.
    options: dict[tuple[type, Any], int] = {}

    def position(option: Any) -> int:
        return options.setdefault((type(option), option), len(options))

    chosen = choose(condition, for_each_option(position, yes), for_each_option(position, no))
    return Category(chosen, tuple(option for _, option in options))
