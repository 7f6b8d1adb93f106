"""Part of one graph, to be recorded in others on new inputs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from .._arrays import Floats
from .._core.tape import OPERATIONS, Tape
from .graph import CODES, Graph
from .lowering import lower, run_tape
from .symbol import Symbol, node_of


def new_symbols(graph: Graph, count: int) -> list[Symbol]:
    """Return inputs that differ from every other node."""
    return [Symbol(graph, graph.add("parameter", (), len(graph))) for _ in range(count)]


class Subroutine:
    """Outputs that are numbers stay numbers, so the zeros of a sparse matrix cost nothing."""

    def __init__(self, graph: Graph, inputs: Sequence[Symbol], outputs: Sequence[Any]) -> None:
        self._graph, self._inputs, self._outputs = graph, [s.node for s in inputs], outputs
        order = graph.ancestors([s.node for s in outputs if isinstance(s, Symbol)])
        needed, given = {*order}, {*self._inputs}
        self.reads = [node in needed for node in self._inputs]
        self._steps = [
            (node, *graph.describe(node), *figures)
            for node in order
            if node not in given and (figures := graph.figures(node))[0] != CODES["result"]
        ]

    def __len__(self) -> int:
        return len(self._steps)

    def __call__(self, graph: Graph, inputs: Sequence[Any]) -> list[Any]:
        new = {old: node_of(graph, x) for old, x in zip(self._inputs, inputs, strict=True)}
        for node, operands, results, code, _, payload, k, m in self._steps:
            moved = [new[operand] for operand in operands]
            if payload < 0:
                a, b, c = (*moved, -1, -1, -1)[:3]
                new[node] = graph.node(code, a, b, c, k, m)
            elif results is None:
                new[node] = graph.add(OPERATIONS[code], moved, self._graph.payloads[payload])
            else:
                made = graph.add_listed(
                    OPERATIONS[code], moved, self._graph.payloads[payload], results
                )
                new.update(enumerate(made, start=node + bool(results)))
        return [Symbol(graph, new[s.node]) if isinstance(s, Symbol) else s for s in self._outputs]

    @cached_property
    def tape(self) -> Tape:
        return lower(self._graph, self._inputs, [node_of(self._graph, s) for s in self._outputs])

    def evaluate(self, inputs: Any) -> Floats:
        """Return a row for each output, given a row of draws for each input."""
        return run_tape(self.tape, inputs)
