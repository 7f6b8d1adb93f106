"""What R recorded of a model, as a graph and a tape."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._arrays import Booleans, Floats
from ...compiler.graph import UntraceableError
from ...compiler.lowering import lower, run_tape
from ...compiler.recording import Obstacle, record_function
from ...compiler.symbol import Symbol, node_of
from ...r_bridge.advice import UNLIKE_ITS_TRACE
from ...r_bridge.replay import Replay, either
from ..calls import Caller
from ..outcomes import OutcomeError
from ..tracing import Trace, lowered
from .function import as_returned


class Record:
    """`nudges` and `doubted` are those of `Replay`.

    Attributes:
        leaving: By the number of its cause, where a draw is left to R.
        tests: The nodes of the function's comparisons.
    """

    def __init__(
        self,
        reply: dict[str, Any],
        caller: Caller,
        *,
        nudges: Iterator[float] | None = None,
        doubted: Mapping[int, bool] | None = None,
    ) -> None:
        self.reply, self.caller = reply, caller
        self.leaving: dict[int, Any] = {}
        self.tests: list[int] = []

        def invoke(_: Any, symbols: list[Symbol]) -> list[Any]:
            graph = symbols[0].graph

            def leave(condition: Any, cause: int) -> None:
                self.leaving[cause] = either(self.leaving.get(cause, 0.0), condition)
                graph.brancher.stop_if(Symbol(graph, node_of(graph, condition)))

            replay = Replay(reply["steps"], graph, symbols, leave, nudges, doubted)
            self.tests = list(replay.tests)
            return self._in_order(iter(replay.outputs))

        # No Python function is called, so any will do.
        found = record_function(int, invoke, caller.function.names, Symbol)
        self.found = found if isinstance(found, Obstacle) else lowered(found)

    def _in_order(self, outputs: Iterator[Any]) -> list[Any]:
        parts = [list(itertools.islice(outputs, width)) for width in self.reply["widths"]]
        try:
            return self.caller.layout.entries(as_returned(parts, self.reply["labels"]), None)
        except OutcomeError:
            raise UntraceableError(UNLIKE_ITS_TRACE.cause, UNLIKE_ITS_TRACE.mend) from None

    @property
    def trace(self) -> Trace:
        assert isinstance(self.found, Trace)
        return self.found

    def left(self, draws: Floats) -> Booleans:
        """Return, for each cause, which draws it leaves."""
        graph = self.trace.graph
        nodes = [node_of(graph, condition) for condition in self.leaving.values()]
        if not nodes:
            return np.zeros((0, draws.shape[1]), dtype=bool)
        return np.asarray(run_tape(lower(graph, self.trace.inputs, nodes), draws) != 0)
