"""A new column of a PSA, computed from the others."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import suggestion
from ..distributions.vectors import find_vectors
from .psa_tables import numbers_of

_CHECKED_DRAWS = 32


def derived_column(
    name: str, quantity: Any, columns: Mapping[str, Floats]
) -> tuple[Floats, list[str] | None]:
    """Return its values, and the columns that it was computed from if those are known."""
    count, taken = len(next(iter(columns.values()))), None
    if callable(quantity):
        arguments, taken = _arguments(name, quantity, columns)
        with np.errstate(all="ignore"):
            quantity = _on_every_draw(quantity, arguments, count)
    if np.shape(quantity) != (count,):
        raise ValueError(
            f"{name!r} must have one number for each of the {count:,} draws, not shape "
            f"{np.shape(quantity)}"
        )
    return numbers_of(quantity, f"the derived quantity {name!r}"), taken


def _arguments(
    name: str, function: Callable[..., Any], columns: Mapping[str, Floats]
) -> tuple[dict[str, Floats], list[str]]:
    """In an array of inputs, the draws are the last axis."""
    vectors, arguments, taken = find_vectors(columns), dict[str, Floats](), list[str]()
    for key, argument in inspect.signature(function).parameters.items():
        if argument.kind == argument.VAR_KEYWORD:
            rest = {other: values for other, values in columns.items() if other not in taken}
            return arguments | rest, [*columns]
        if key in vectors:
            members = np.array([columns[member] for member in vectors[key].members])
            arguments[key] = members.reshape(*vectors[key].shape(key), -1)
            taken += vectors[key].members
        elif key in columns:
            arguments[key] = columns[key]
            taken.append(key)
        elif argument.default is argument.empty and argument.kind != argument.VAR_POSITIONAL:
            hint = suggestion(key, [*vectors, *columns])
            raise ValueError(
                f"the function for {name!r} takes {key!r}, which is not an input. {hint}"
            )
    return arguments, taken


def _on_every_draw(function: Callable[..., Any], arguments: dict[str, Floats], count: int) -> Any:
    """Like a model, it means what it gives for one draw. A batch is used if it gives the same."""

    def single(row: int) -> Any:
        draw = {key: values[..., row] for key, values in arguments.items()}
        return function(**{key: v.copy() if v.ndim else float(v) for key, v in draw.items()})

    with suppress(Exception):
        batch = np.asarray(function(**{k: v.copy() for k, v in arguments.items()}), dtype=float)
        rows = np.linspace(0, count - 1, _CHECKED_DRAWS).astype(int)
        rows = np.r_[rows, batch.argmin(), batch.argmax()]
        try:
            singly = np.array([single(row) for row in rows], dtype=float)
        except (TypeError, AttributeError, IndexError):  # it is written for arrays alone
            singly = batch[rows]
        if batch.shape == (count,) and np.allclose(batch[rows], singly, rtol=1e-9, atol=0):
            return batch
    return [single(row) for row in range(count)]
