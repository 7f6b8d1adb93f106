"""Weighted inner draws as arrays, for the pilot and the emulator. The levels make theirs in C."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from .._arrays import Floats
from ..compiler.graph import Graph
from ..compiler.lowering import operations, run_tape
from ..compiler.subroutine import new_symbols
from ..compiler.symbol import node_of
from ..distributions.nesting import nest
from .guide import Plan
from .proposal import Proposal

_WORK_IN_PYTHON = 20_000

# From a graph and the parameters in it, to what is wanted of each inner draw.
Outputs = Callable[[Graph, Mapping[str, Any]], list[Any]]


class WeightedDraws:
    """`outputs` reads the `used` parameters.

    Unless `is_anchored`, an outer draw ends with values of the studied parameters, from which the
    data are simulated.

    Attributes:
        outer, inner: How many coordinates each has.
        anchored: The inner coordinates for which `begin` gives the anchor's tails.
    """

    def __init__(
        self,
        proposal: Proposal,
        plan: Plan,
        used: Collection[str] = (),
        outputs: Outputs = lambda graph, values: [],
        *,
        is_anchored: bool = True,
    ) -> None:
        graph, self._design = Graph(), proposal.design
        given = new_symbols(graph, 0 if is_anchored else len(self._design.names))
        weighted = proposal.record(graph, plan, proposal.posterior.law, used, given)
        wanted = [weighted.log_weight, *outputs(graph, weighted.values)]
        kept = [weighted.surprise, *weighted.witness]
        self._tapes = tapes = nest(
            graph,
            [node_of(graph, output) for output in wanted],
            given=[symbol.node for symbol in given],
            kept=[node_of(graph, value) for value in kept],
            anchors=weighted.anchors,
            marks=weighted.marks,
        )
        self.outer, self.inner = len(tapes.outer_coordinates), len(tapes.inner_coordinates)
        self.anchored, self._kept = tapes.anchored, len(kept)

    def work(self, inner_draws: int) -> int:
        """Return about how many multiplications one outer draw takes."""
        outer, inner = (
            operations(tape) + _WORK_IN_PYTHON * tape.calls_python
            for tape in (self._tapes.outer_tape, self._tapes.inner_tape)
        )
        return outer + inner_draws * inner

    def begin(self, outer: Floats) -> tuple[Floats, Floats, Floats]:
        """Return what `finish` needs, the anchors' tails, and their `Weighted.surprise`."""
        carried = run_tape(self._tapes.outer_tape, outer)
        kept, anchors = np.split(carried[-self._kept - len(self.anchored) :], [self._kept])
        self._design.check(kept[1:])
        return carried, anchors, kept[0]

    def finish(self, carried: Floats, tails: Floats, *, has_anchor: bool) -> tuple[Floats, Floats]:
        """Return weights that sum to one, and the outputs, by outer and inner draw.

        `tails` has each outer draw's inner ones side by side.
        """
        count = carried.shape[1]
        rows = np.zeros((self.inner + len(carried) + 1, count, tails.shape[1] // count))
        rows[: self.inner], rows[self.inner : -1] = (
            tails.reshape(-1, *rows.shape[1:]),
            carried[..., None],
        )
        rows[-1, :, 0] = has_anchor
        found = run_tape(self._tapes.inner_tape, rows.reshape(len(rows), -1))
        found = found.reshape(-1, *rows.shape[1:])
        return normalised(found[0]), found[1:]


def normalised(log_weights: Floats) -> Floats:
    """Return weights whose rows sum to one. NaN, where the study fails, has none."""
    log_weights = np.fmax(log_weights, -1e300)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
