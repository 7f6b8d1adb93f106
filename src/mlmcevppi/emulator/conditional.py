"""The emulator's mean given the learned parameters, under the model's own law."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Floats
from .._core.streams import subkey
from .._core.tape import Tape
from ..compiler.graph import Graph
from ..compiler.lowering import lower, operations, run_tape
from ..compiler.symbol import node_of
from .clouds import inner_nets
from .emulator import Emulator, new_inputs
from .integration import KnownLaw

_STRETCH, _STRETCH_VALUES = 2**15, 2**21


class Conditional:
    """`emulator` has been averaged over every part of which nothing is learned.

    Where a part is split, its other members are averaged over a shifted net of inner draws. That
    is unbiased, and two independent nets keep the bounds valid: one chooses, and one judges.

    Attributes:
        inner_draws: The size of each net.
    """

    def __init__(
        self,
        emulator: Emulator,
        known: KnownLaw,
        learned: Collection[str],
        influence: Floats,
        poll: Callable[[], None],
    ) -> None:
        self._emulator, self._known, self._learned, self._poll = emulator, known, learned, poll
        rows = np.argsort(-influence, kind="stable")
        # The parameters that matter most get the best Sobol' dimensions.
        self._ranks = {
            i: r for r, i in enumerate(known.law.identities([known.names[n] for n in rows]))
        }
        self._tape, outer, self._inner = self._compile([])
        self.dimensions, self.may_crowd = len(outer), known.law.is_monotone
        self.inner_draws = 8 if self._inner else 1

    @property
    def work(self) -> int:
        """About how many multiplications one outer draw takes."""
        return (operations(self._tape) + 40 * (self.dimensions + len(self._inner))) * (
            2 * self.inner_draws if self._inner else 1
        )

    def at_tails(self, tails: Floats, key: int) -> tuple[Floats, Floats]:
        """Return two estimates, given a row for each of the outer `dimensions`."""
        return self._twice(self._tape, tails, len(self._inner), key)

    def at_runs(self, inputs: Floats, key: int) -> tuple[Floats, Floats]:
        if not self._inner and all(self._is_learned(row) for row in self._emulator.parameters):
            return (found := self._emulator(inputs)), found
        tape, outer, inner = self._from_values
        known = {self._known.names[row]: inputs[row] for row in self._learned_rows}
        tails = self._known.law.outer_tails(self._learned, known) if outer else {}
        rows = np.array([*known.values(), *(tails[identity] for identity in outer)])
        return self._twice(tape, rows, len(inner), key)

    def _is_learned(self, row: int) -> bool:
        return self._known.names[row] in self._learned

    @cached_property
    def _learned_rows(self) -> list[int]:
        return list(filter(self._is_learned, range(len(self._known.names))))

    @cached_property
    def _from_values(self) -> tuple[Tape, list[int], list[int]]:
        return self._compile(self._learned_rows)

    def _compile(self, given: list[int]) -> tuple[Tape, list[int], list[int]]:
        """Return a tape from the `given` rows and some coordinates, and those, outer and inner."""
        graph, names = Graph(), self._known.names
        used = frozenset(names[row] for row in (*self._emulator.parameters, *given))
        drawn = self._known.law.draw(graph, self._learned, used)
        values = new_inputs(graph, given)
        # A Custom sampler is given the learned values themselves.
        replacements = {node_of(graph, drawn[names[row]]): values[row].node for row in given}
        graph.substitute(replacements)
        parameters = {row: values.get(row, drawn[names[row]]) for row in self._emulator.parameters}
        outputs = [node_of(graph, output) for output in self._emulator.record(graph, parameters)]
        nodes = sorted(
            graph.among(graph.ancestors(outputs), "input"),
            key=lambda node: self._ranks.get(graph.payload(node).identity, len(names)),
        )
        sides: Any = [[n for n in nodes if graph.payload(n).is_outer == side] for side in (1, 0)]
        tape = lower(
            graph, [*(value.node for value in values.values()), *sides[0], *sides[1]], outputs
        )
        outer, inner = ([graph.payload(node).identity for node in side] for side in sides)
        return tape, outer, inner

    def _twice(self, tape: Tape, outer: Floats, inner: int, key: int) -> tuple[Floats, Floats]:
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
