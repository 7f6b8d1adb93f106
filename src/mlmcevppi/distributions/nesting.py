"""Splits a graph into a tape for each outer draw, and one for each of its inner draws."""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Integers
from .._core.tape import Tape
from ..compiler.graph import CODES, Graph
from ..compiler.lowering import lower

# Past this many values from the outer tape, it is better to compute them again.
_MAX_CARRIED = 4096


class Nested(NamedTuple):
    """The inner tape reads its own coordinates, and then all that the outer tape gives.

    Attributes:
        anchored: The inner coordinates whose anchors the outer tape gives last.
    """

    outer_tape: Tape
    inner_tape: Tape
    outer_coordinates: tuple[int, ...]
    inner_coordinates: tuple[int, ...]
    anchored: tuple[int, ...]


def nest(
    graph: Graph,
    outputs: list[int],
    *,
    given: Sequence[int] = (),
    kept: Sequence[int] = (),
    anchors: Mapping[int, int] | None = None,
    marks: Sequence[int] = (),
    never_hoisted: object = None,
    redoable: int = 0,
) -> Nested:
    """Do all that depends on outer coordinates alone in the outer tape.

    Args:
        given: More inputs of the outer tape, after its coordinates.
        kept: What else the outer tape must give, just before the anchors.
        anchors: By the identity of an inner coordinate, the node of its tail in the first draw.
        marks: More inputs of the inner tape, after all the others.
        never_hoisted: The payload of a call that belongs in the inner tape.
        redoable: So many of the first nodes may be left to the inner tape, to carry less.
    """
    anchors = anchors or {}
    steps = graph.ancestors([*outputs, *kept, *anchors.values()])
    coordinates = sorted((graph.payload(node), node) for node in graph.among(steps, "input"))
    outer = [node for coordinate, node in coordinates if coordinate.is_outer]
    inner = [node for coordinate, node in coordinates if not coordinate.is_outer]
    identities = tuple(graph.payload(node).identity for node in inner)
    anchored = tuple(place for place, identity in enumerate(identities) if identity in anchors)
    kept = [*kept, *(anchors[identities[place]] for place in anchored)]
    calls = [node for node in graph.among(steps, "call") if graph.payload(node) is never_hoisted]
    pinned = [*inner, *marks, *calls]
    outer_steps, inner_steps, carried = _split(graph, steps, outputs, kept, pinned)
    if len(carried) > _MAX_CARRIED and redoable:
        unhoisted = np.r_[pinned, :redoable]
        outer_steps, inner_steps, carried = _split(graph, steps, outputs, kept, unhoisted)
    return Nested(
        lower(graph, [*outer, *given], carried, outer_steps),
        lower(graph, [*inner, *carried, *marks], outputs, inner_steps),
        tuple(graph.payload(node).identity for node in outer),
        identities,
        anchored,
    )


def _split(
    graph: Graph, steps: array[int], outputs: list[int], kept: Sequence[int], pinned: Any
) -> tuple[Integers, Integers, list[int]]:
    """Return the steps of each tape, and the values that the outer one gives.

    The inner tape takes the `pinned` nodes and all that depends on them.
    """
    marked = bytearray(len(graph))
    np.frombuffer(marked, dtype=bool)[np.asarray(pinned, dtype=int)] = True
    by_inner, by_outer = (np.frombuffer(flags, dtype=bool) for flags in graph.spread(steps, marked))
    by_inner[outputs] = by_outer[[*kept]] = True
    order = np.asarray(steps)
    is_inner = np.frombuffer(marked, dtype=bool)[order]
    # A constant is cheaper to make again than to carry.
    is_constant = np.asarray(graph.codes())[order] == CODES["constant"]
    return (
        order[np.where(is_constant, by_outer[order], ~is_inner)],
        order[np.where(is_constant, by_inner[order], is_inner)],
        [*order[by_inner[order] & ~is_inner & ~is_constant].tolist(), *kept],
    )
