"""The user's function as a graph, and as a tape."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .._core.factoring import factor_sums
from .._core.tape import Tape
from ..compiler.arrays import traced
from ..compiler.graph import Graph
from ..compiler.lowering import lower, operations, tape_digest
from ..compiler.recording import Obstacle, Recording, record_function
from ..compiler.symbol import FLOAT, Symbol, record_call
from .calls import Caller, Reading

MAX_LIVE_VALUES = 2**17

_OPERATIONS_PER_PARAMETER = 8
# A tape keeps NumPy's rounding unless factoring cuts it to this share, and needs little more room.
_WORTH_FACTORING, _SHORT_TAPE, _FEW_VALUES = 0.9, 200, 1024


@dataclass(frozen=True, eq=False)
class Trace:
    """Attributes:
    inputs: The node of each of the function's parameters.
    parameters: Those on which an outcome depends.
    """

    graph: Graph
    inputs: list[int]
    parameters: dict[str, int]
    outputs: list[int]
    tape: Tape

    @property
    def operations(self) -> int:
        """The work of one draw, in multiplications, that of drawing the parameters included."""
        return operations(self.tape) + _OPERATIONS_PER_PARAMETER * len(self.parameters)

    def digest(self) -> str:
        return tape_digest(self.tape)


def with_kernel(name: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Mark a function of two decisions as having a hand-written twin in the core."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        order = function.__code__.co_varnames[: function.__code__.co_argcount]

        @functools.wraps(function)
        def dispatch(*args: Any, **values: Any) -> Any:
            symbols = [value for value in values.values() if isinstance(value, Symbol)]
            if args or not symbols:
                return function(*args, **values)
            return record_call(symbols[0].graph, "kernel", name, [values[n] for n in order], 2)

        return dispatch

    return decorate


def trace(caller: Caller) -> Trace | Obstacle:
    """Record what a function gives in the caller's reading, or what prevents that."""
    function = caller.function

    def invoke(twin: Any, symbols: list[Symbol]) -> list[Any]:
        return caller.layout.entries(replace(function, call=twin, wrap=traced)(symbols), None)

    kind = FLOAT if caller.reading in (Reading.FLOATS, Reading.FLOATS_ONLY) else Symbol
    found = record_function(function.call, invoke, function.names, kind)
    return found if isinstance(found, Obstacle) else lowered(found)


def lowered(found: Recording) -> Trace | Obstacle:
    graph, order = found.graph, found.graph.ancestors(found.outputs)
    tape = lower(graph, found.inputs, found.outputs, order)
    if len(tape) > _SHORT_TAPE and factor_sums(factored := graph.extended(), order, found.outputs):
        shorter = lower(factored, found.inputs, found.outputs)
        has_room = shorter.slot_count <= max(tape.slot_count, _FEW_VALUES)
        if has_room and len(shorter) < _WORTH_FACTORING * len(tape):
            factored.work, factored.reduced_a_draw = graph.work, graph.reduced_a_draw
            graph, tape = factored, shorter
    if tape.slot_count > MAX_LIVE_VALUES:
        return Obstacle(
            f"it holds more than {MAX_LIVE_VALUES:,} values at once",
            "Add up totals as the loop goes, in place of storing every cycle.",
        )
    used = {graph.payload(node): node for node in sorted(graph.among(order, "parameter"))}
    return Trace(graph, found.inputs, used, found.outputs, tape)
