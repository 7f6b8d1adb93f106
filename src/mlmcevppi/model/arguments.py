"""Which parameters a function takes, and the keywords that a draw makes for it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._checks import suggestion
from ..compiler.arrays import as_array, entries, has_symbols
from ..distributions.joint_law import Law
from ..distributions.vectors import is_array


def taken_names(function: Callable[..., Any], law: Law, what: str = "the function") -> list[str]:
    """Return the parameters, and the arrays of them, that a Python function takes."""
    try:
        arguments = inspect.signature(function).parameters
    except ValueError:  # some compiled functions have no signature
        return offered_names(law, ())
    named = {n: a for n, a in arguments.items() if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)}
    known = offered_names(law, named)
    for name, argument in named.items():
        if argument.default is not argument.empty:
            continue
        if argument.kind == argument.POSITIONAL_ONLY:
            raise TypeError(f"{what} must take {name!r} by keyword")
        if name not in known:
            hint = suggestion(name, [*law.vectors, *law.names])
            raise ValueError(f"{what} takes {name!r}, which is not a parameter. {hint}")
    if any(argument.kind == argument.VAR_KEYWORD for argument in arguments.values()):
        return known
    return [name for name in known if name in named]


def offered_names(law: Law, arguments: Collection[str]) -> list[str]:
    """Return every parameter. An array is whole if it was given so, or is asked for so."""
    whole = {
        member: name
        for name, vector in law.vectors.items()
        if name in arguments or name in law.given_as_arrays
        for member in vector.members
    }
    return list(dict.fromkeys(whole.get(name, name) for name in law.names))


@dataclass(frozen=True, eq=False)
class Arguments:
    """Attributes:
    names: The uncertain parameters that the function is given, in the order of a draw.
    arrays: By keyword, the shape of each array of parameters, and its members.
    """

    names: tuple[str, ...]
    constants: Mapping[str, Any]
    arrays: Mapping[str, tuple[tuple[int, ...], tuple[str, ...]]]

    @classmethod
    def of(cls, law: Law, taken: Sequence[str]) -> Self:
        vectors = {name: law.vectors[name] for name in taken if name in law.vectors}
        members = {*taken}.union(*(vector.members for vector in vectors.values()))
        return cls(
            tuple(name for name in law.uncertain if name in members),
            {name: value for name, value in law.constants.items() if name in members},
            {name: (vector.shape(name), vector.members) for name, vector in vectors.items()},
        )

    def by_member(self, draws: Any) -> dict[str, Any]:
        """Return a user's draws with each array that is given whole split into its members."""
        columns = {name: draws[name] for name in draws.keys()}  # noqa: SIM118
        for name, (shape, members) in self.arrays.items():
            if name in columns:
                array = np.array(np.asarray(columns[name]).tolist(), dtype=float)
                if array.shape[-len(shape) :] != shape:
                    raise ValueError(f"each draw of {name!r} must have shape {shape}")
                columns.update(zip(members, array.reshape(-1, len(members)).T, strict=True))
        return columns

    def keywords(self, values: Any, wrap: Callable[[Any], Any]) -> dict[str, Any]:
        """`wrap` is applied to each array. In a batch, the draws are an array's last axis."""
        given = dict(zip(self.names, values, strict=True))
        for name, constant in self.constants.items():
            given[name] = wrap(constant.copy()) if is_array(constant) else constant
        for name, (shape, members) in self.arrays.items():
            parts = [given.pop(member) for member in members]
            if has_symbols(parts):
                array = as_array(entries(parts))
            else:
                array = np.array(np.broadcast_arrays(*parts), dtype=float)
            given[name] = wrap(array.reshape(shape + array.shape[1:]))
        return given
