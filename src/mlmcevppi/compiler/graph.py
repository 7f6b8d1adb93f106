"""An expression graph, in which repeated work is recorded once."""

from __future__ import annotations

import traceback
from collections.abc import Hashable, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .._core.assembler import RESULT_CODE
from .._core.nodes import Nodes
from .._core.tape import OPERATIONS
from .ownership import users_place

if TYPE_CHECKING:
    from .branches import Brancher

MAX_NODES = 4_000_000

CODES = {name: code for code, name in enumerate(OPERATIONS)}
CODES |= {"result": RESULT_CODE, "parameter": RESULT_CODE + 1}

# The graph that a user's function is being recorded in, on this thread.
RECORDING: ContextVar[Graph | None] = ContextVar("recording", default=None)


class UntraceableError(TypeError):
    """The function did something that a tape cannot hold. It counts even if it is caught."""

    def __init__(self, cause: str, mend: str) -> None:
        super().__init__(cause, mend)
        self.cause, self.mend = cause, mend
        # Found now, as a library that catches this leaves no traceback.
        self.place = users_place(traceback.extract_stack())
        if (graph := RECORDING.get()) is not None:
            graph.refusal = graph.refusal or self


class Graph(Nodes):
    """Nodes, with the Python objects that some of them carry.

    Attributes:
        brancher: Decides the conditions on which the function branches, and keeps its checks.
        refusal: The first thing that could not be recorded.
        reduced_a_draw: Whether the function took the sum, mean or the like of one number.
    """

    brancher: Brancher

    def __init__(self) -> None:
        self.payloads: list[Any] = []
        self.refusal: UntraceableError | None = None
        self.reduced_a_draw = False
        # Each way through a branch repeats work, which makes no nodes but must still end.
        self.most_nodes, self.most_work = MAX_NODES, 3 * MAX_NODES
        self._payload_numbers: dict[Hashable, int] = {}
        self._listed: dict[Hashable, int] = {}

    def overflow(self) -> NoReturn:
        raise UntraceableError(
            f"it takes more than {MAX_NODES:,} operations",
            "Use mv.markov for cohort loops, or fewer cycles.",
        )

    def add(self, operation: str, operands: Sequence[int] = (), payload: Hashable = None) -> int:
        a, b, c = (*operands, -1, -1, -1)[:3]
        number = -1 if payload is None else self._payload_number(operation, payload)
        return self.node(CODES[operation], a, b, c, 0, 0, number)

    def constant(self, value: float) -> int:
        return self.node(CODES["constant"], -1, -1, -1, value)

    def add_listed(
        self, operation: str, operands: Sequence[int], payload: Hashable, results: int = 0
    ) -> list[int]:
        """Add a node of any number of operands. Return its results, or itself if it has none."""
        carried = self._payload_number(operation, payload)
        key = (carried, *operands)
        if key not in self._listed:
            self._listed[key] = self.listed_node(CODES[operation], operands, results, carried)
        call = self._listed[key]
        return [self.node(RESULT_CODE, call, k=index) for index in range(results)] or [call]

    def _payload_number(self, operation: str, payload: Hashable) -> int:
        number = self._payload_numbers.setdefault((operation, payload), len(self.payloads))
        if number == len(self.payloads):
            self.payloads.append(payload)
        return number

    def payload(self, node: int) -> Any:
        return self.payloads[self.figures(node)[2]]

    def as_shifted(self, node: int) -> tuple[int, float]:
        """Return a node and the constant that was added to it to make this one."""
        code, operand, _, scale, shift = self.figures(node)
        if code != CODES["affine"] or scale != 1:
            return node, 0
        base, earlier = self.as_shifted(operand)
        return base, earlier + shift

    def among(self, nodes: Any, *operations: str) -> list[int]:
        """Return those of the nodes that do one of these operations, in their order."""
        numbers = np.asarray(nodes, dtype=np.intc)
        is_wanted = np.zeros(max(CODES.values()) + 1, dtype=bool)
        is_wanted[[CODES[name] for name in operations]] = True
        return list(numbers[is_wanted[np.asarray(self.codes())[numbers]]].tolist())

    def extended(self) -> Graph:
        """Return a graph that starts with these nodes, and may change without changing this one."""
        graph = Graph()
        graph.copy_from(self)
        graph.payloads = self.payloads.copy()
        graph.most_nodes = graph.most_work = 2**30
        return graph
