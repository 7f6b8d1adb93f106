"""The emulator's mean given the learned parameters, under the model's own law."""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np

from .._arrays import Floats
from .._core.streams import subkey
from ..compiler.graph import Graph
from ..compiler.lowering import lower, operations, run_tape
from ..compiler.symbol import Symbol, node_of
from .clouds import inner_nets
from .emulator import Emulator, new_inputs
from .integration import KnownLaw

_STRETCH, _STRETCH_VALUES = 2**15, 2**21
_FIRST_INNER = 8
_WORK_PER_TAIL, _WORK_IN_PYTHON = 40, 1000


class Conditional:
    """`emulator` has been averaged over every part of which nothing is learned.

    Where a part is split, its other members are averaged over a shifted net of inner draws. That
    is unbiased, and two independent nets keep the bounds valid: one chooses, and one judges.

    Attributes:
        inner_draws: The size of each net.
    """

    lent = 0.0

    def __init__(
        self,
        emulator: Emulator,
        known: KnownLaw,
        learned: Collection[str],
        influence: Floats,
        poll: Callable[[], None],
    ) -> None:
        self._known, self._learned, self._poll = known, learned, poll
        self.may_crowd, names = known.law.is_monotone, known.names
        # The parameters that matter most get the best Sobol' dimensions.
        ranked = known.law.identities([names[row] for row in np.argsort(-influence, kind="stable")])
        self._ranks = {identity: rank for rank, identity in enumerate(ranked)}

        self._rows = [row for row, name in enumerate(names) if name in learned]
        needed, drawing = sorted({*emulator.parameters, *self._rows}), Graph()
        drawn = known.law.draw(drawing, learned, {names[row] for row in needed})
        made = {row: node_of(drawing, drawn[names[row]]) for row in needed}
        graph = drawing.extended()
        values = new_inputs(graph, self._rows)
        # A Custom sampler is given the learned values themselves, and a copula their coordinates.
        graph.substitute({made[row]: value.node for row, value in values.items()})
        parameters = {row: Symbol(graph, node) for row, node in made.items()} | values
        outputs = [node_of(graph, output) for output in emulator.record(graph, parameters)]
        self._given = [graph.payload(n) for n in graph.among(graph.ancestors(outputs), "parameter")]
        outer, inner = self._coordinates(graph, outputs)
        self._outer, self._inner = [graph.payload(node).identity for node in outer], len(inner)
        self._tape = lower(
            graph, [*(values[row].node for row in self._given), *outer, *inner], outputs
        )

        carried = [*(made[row] for row in self._given), *outer]
        coordinates = self._coordinates(drawing, carried)[0]
        self._outer_tape, self.dimensions = lower(drawing, coordinates, carried), len(coordinates)
        self.inner_draws = _FIRST_INNER if inner else 1

    @property
    def work(self) -> int:
        """About how many multiplications one outer draw takes."""
        inner = operations(self._tape) + _WORK_PER_TAIL * self._inner
        inner += _WORK_IN_PYTHON * self._tape.calls_python
        outer = operations(self._outer_tape) + _WORK_PER_TAIL * self.dimensions
        return outer + inner * (2 * self.inner_draws if self._inner else 1)

    def at_tails(self, tails: Floats, key: int) -> tuple[Floats, Floats]:
        """Return two estimates, given a row for each of the outer `dimensions`."""
        return self._twice(run_tape(self._outer_tape, tails), key)

    def at_runs(self, inputs: Floats, key: int) -> tuple[Floats, Floats]:
        outer = inputs[self._given]
        if self._outer:
            values = {self._known.names[row]: inputs[row] for row in self._rows}
            tails = self._known.law.outer_tails(self._learned, values)
            outer = np.vstack([outer, *(tails[identity] for identity in self._outer)])
        return self._twice(outer, key)

    def _coordinates(self, graph: Graph, outputs: list[int]) -> tuple[list[int], list[int]]:
        """Return the outer and the inner ones that these nodes need, by rank."""
        nodes = graph.among(graph.ancestors(outputs), "input")
        nodes.sort(key=lambda node: self._ranks.get(graph.payload(node).identity, len(self._ranks)))
        outer = [node for node in nodes if graph.payload(node).is_outer]
        return outer, [node for node in nodes if not graph.payload(node).is_outer]

    def _twice(self, outer: Floats, key: int) -> tuple[Floats, Floats]:
        tape, inner = self._tape, self._inner
        if not inner:
            return (found := run_tape(tape, outer)), found
        size, parts = self.inner_draws, []
        step = max(min(_STRETCH, _STRETCH_VALUES // (len(outer) + inner)) // (2 * size), 1)
        for start in range(0, outer.shape[1], step):
            self._poll()
            some = outer[:, start : start + step]
            nets = inner_nets(inner, size, 2 * some.shape[1], subkey(key, start))
            found = run_tape(tape, np.vstack([some.repeat(2 * size, axis=1), nets]))
            parts.append(found.reshape(len(found), -1, size) @ np.full(size, 1 / size))
        means = np.hstack(parts)
        return means[:, ::2], means[:, 1::2]
