"""Checks on arguments, in the forms that Python and R callers send them."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np


def real(value: Any, name: str) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return float(value)


def positive(value: Any, name: str) -> float:
    """Return `value` as a finite float above zero."""
    number = real(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return number


def whole(value: Any, name: str, minimum: int = 0, maximum: int | None = None) -> int:
    """Return `value` as an int. A whole float is accepted, because R sends one."""
    if not real(value, name).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    number = int(value.item() if isinstance(value, np.ndarray) else value)
    if number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {number}")
    if maximum is not None and number > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {number:,}")
    return number


def listed(value: Any) -> list[Any]:
    """Return `value` as a list. A single item is accepted, because R sends one."""
    if isinstance(value, np.ndarray):
        return list(np.atleast_1d(value).tolist())
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def distinct_names(value: Any, what: str) -> list[str]:
    """Return one or more different names as a list."""
    names = listed(value)
    if not names:
        raise ValueError(f"{what} is empty: give at least one name")
    seen = set()
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"{what} must be given as names, not {name!r}")
        if name in seen:
            raise ValueError(f"{name!r} is repeated in {what}: give each name once")
        seen.add(name)
    return [str(name) for name in names]


def some_of(names: Sequence[str], most: int = 6, separator: str = ", ") -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(names[:most]) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or lists the first few."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    shown = ", ".join(list(by_folded.values())[:12])
    return f"Choose from {shown}{', ...' if len(by_folded) > 12 else ''}."
