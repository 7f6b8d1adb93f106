"""The uniform draws from which all parameters are made."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .._arrays import Floats
from ..compiler.graph import Graph
from ..compiler.symbol import Symbol

# By the name of its parameter, a coordinate's value in each of some draws.
Tails = dict[str, Floats]


class Coordinate(NamedTuple):
    """One uniform draw. Its identity names its random stream."""

    identity: int
    is_outer: bool


def identity_of(position: int, *, spare: bool = False) -> int:
    return 2 * position + spare


class NoConditionalError(ValueError):
    """The other parameters cannot be drawn given those that are to be learned."""


@dataclass(frozen=True)
class Coordinates:
    """Gives each parameter its coordinate, as a tail. Only the `used` parameters are needed.

    With `given`, those tails stand in for the coordinates of their identities. The rest are inner.
    """

    graph: Graph
    positions: Mapping[str, int]
    used: Collection[str]
    given: Mapping[int, Symbol] | None = None

    def __call__(self, name: str, *, outer: bool, spare: bool = False) -> Symbol:
        identity = identity_of(self.positions[name], spare=spare)
        if self.given and identity in self.given:
            return self.given[identity]
        coordinate = Coordinate(identity, outer and self.given is None)
        return Symbol(self.graph, self.graph.add("input", (), coordinate))
