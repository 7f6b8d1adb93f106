"""Parameters that come as arrays. Each entry is a parameter of its own, such as `u[0]`."""

from __future__ import annotations

import itertools
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

_INDEXED = re.compile(r"(.+?)\[(\d+(?:, ?\d+)*)\]")


@dataclass(frozen=True)
class Vector:
    """The names of an array's entries, in the order of their indices."""

    members: tuple[str, ...]
    indices: tuple[tuple[int, ...], ...]

    def shape(self, name: str) -> tuple[int, ...]:
        axes = [sorted(set(axis)) for axis in itertools.zip_longest(*self.indices, fillvalue=-1)]
        if list(itertools.product(*axes)) != list(self.indices):
            raise ValueError(
                f"the function takes {name!r} as one array, but {', '.join(self.members[:6])}"
                f"{', ...' * (len(self.members) > 6)} do not fill one. Give the missing entries "
                "as constants, or take each entry by its own name, through **kwargs."
            )
        return tuple(map(len, axes))


def is_array(given: Any) -> bool:
    return isinstance(given, list | tuple | range | np.ndarray) or hasattr(given, "to_numpy")


def spread_out(parameters: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Return the parameters with an entry for each member of an array of distributions."""
    spread = []
    for name, given in parameters.items():
        if not is_array(given):
            spread.append((name, given))
            continue
        members = np.array(given, dtype=object)
        if not members.size or any(map(is_array, members.flat)):
            raise ValueError(
                f"the array {name!r} must not be empty, or have rows of unequal length"
            )
        if not members.ndim:
            spread.append((name, members.item()))
        elif all(isinstance(member, numbers.Real | np.bool_) for member in members.flat):
            if not np.isfinite(members.astype(float)).all():
                raise ValueError(f"the constant {name!r} must be finite throughout")
            spread.append((name, given.copy() if hasattr(given, "to_numpy") else _as_array(given)))
        else:
            spread += ((f"{name}[{','.join(map(str, i))}]", x) for i, x in np.ndenumerate(members))
    return spread


def _as_array(given: Any) -> Any:
    array = np.array(given)
    # NumPy 1 on Windows holds Python's integers in 32 bits, too few for patients times a price.
    is_narrowed = array.dtype == np.int32 and not isinstance(given, np.ndarray)
    return array.astype(np.int64) if is_narrowed else array


def find_vectors(names: Iterable[str]) -> dict[str, Vector]:
    """Return the arrays that indexed names make up, but for any whose name is itself taken."""
    taken = list(names)
    found: dict[str, list[tuple[tuple[int, ...], str]]] = {}
    for match in filter(None, map(_INDEXED.fullmatch, taken)):
        found.setdefault(match[1], []).append((tuple(map(int, match[2].split(","))), match[0]))
    return {
        name: Vector(*reversed(list(zip(*sorted(members), strict=True))))
        for name, members in found.items()
        if name not in taken
    }
