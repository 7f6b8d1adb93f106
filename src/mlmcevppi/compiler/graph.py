"""An expression graph, in which repeated work is recorded once."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

MAX_NODES = 1_000_000
# A draw is refused if one of its violations is greater than this.
TOLERATED_VIOLATION = 1e-8


class UntraceableError(TypeError):
    """The function did something that a tape cannot hold."""

    def __init__(self, cause: str, mend: str) -> None:
        super().__init__(cause, mend)
        self.cause = cause
        self.mend = mend


class TooLargeError(UntraceableError):
    """The function is past a limit of the tape."""


class Node(NamedTuple):
    operation: str
    operands: tuple[int, ...]
    payload: Any


class Graph:
    """Nodes in the order of their making.

    Attributes:
        guard: The greatest violation of the checks that the function makes on each draw.
        refusal: The first thing that could not be recorded, kept in case the function caught it.
        reduced_a_draw: Whether the function took the sum, mean or the like of one parameter.
    """

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.guard: int | None = None
        self.refusal: UntraceableError | None = None
        self.reduced_a_draw = False
        self.limit: float = MAX_NODES
        self._numbers: dict[Node, int] = {}
        self._guarded: set[int] = set()

    def add(self, operation: str, operands: tuple[int, ...] = (), payload: Hashable = None) -> int:
        node = Node(operation, operands, payload)
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
            if number >= self.limit:
                raise self.refuse(
                    f"it takes more than {MAX_NODES:,} operations",
                    "Use mv.markov for cohort loops, or fewer cycles.",
                    TooLargeError,
                )
        return number

    def add_violation(self, node: int) -> None:
        """One running maximum serves every check, so that a long loop holds no more values."""
        if self.guard is None:
            self.guard = node
        elif node not in self._guarded:
            self.guard = self.add("maximum", (self.guard, node))
        self._guarded.add(node)

    def refuse(
        self, cause: str, mend: str, kind: type[UntraceableError] = UntraceableError
    ) -> UntraceableError:
        error = kind(cause, mend)
        self.refusal = self.refusal or error
        return error

    def extended(self) -> Graph:
        """Return a graph that starts with these nodes, and may change without changing this one."""
        graph = Graph()
        graph.nodes = self.nodes.copy()
        graph.limit = float("inf")
        return graph

    def substitute(self, replacements: Mapping[int, int]) -> None:
        """Make every user of a node use its replacement."""
        for number, node in enumerate(self.nodes):
            if not replacements.keys().isdisjoint(node.operands):
                operands = tuple([replacements.get(operand, operand) for operand in node.operands])
                self.nodes[number] = Node(node.operation, operands, node.payload)

    def finish(self) -> None:
        """Free the memory that only recording needs."""
        self._numbers, self._guarded = {}, set()

    def ancestors(self, outputs: Sequence[int]) -> list[int]:
        """Return the nodes that `outputs` need, themselves included, operands first.

        Nodes keep the order of their making, which frees a loop's values cycle by cycle. The
        exception is the work behind a parameter, which comes later and waits for its first use.
        """
        nodes = self.nodes
        needed = bytearray(len(nodes))
        stack = list(outputs)
        while stack:
            number = stack.pop()
            if not needed[number]:
                needed[number] = True
                stack += nodes[number].operands
        order: list[int] = []
        roots = (n for n, node in enumerate(nodes) if needed[n] and node.operation not in _LAZY)
        for root in itertools.chain(roots, outputs):
            stack = [root]
            while stack:
                number = stack[-1]
                waiting = [operand for operand in nodes[number].operands if needed[operand]]
                if waiting:
                    stack += reversed(waiting)
                elif needed[stack.pop()]:
                    needed[number] = False
                    order.append(number)
        return order


_LAZY = frozenset({"input", "parameter", "constant"})
