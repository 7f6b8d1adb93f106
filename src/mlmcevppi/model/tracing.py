"""Records the user's function as a graph, by calling it once on symbols."""

from __future__ import annotations

import functools
import hashlib
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.tape import Tape
from ..compiler import operations as _  # noqa: F401  (registers the operations)
from ..compiler.graph import TOLERATED_VIOLATION, Graph, TooLargeError, UntraceableError
from ..compiler.lowering import lower
from ..compiler.reachable import is_users_file
from ..compiler.symbol import Symbol, as_objects, node_of, record_call
from ..compiler.symbolic_numpy import with_symbolic_arrays
from .calls import Function
from .outcomes import Layout

MAX_LIVE_VALUES = 2**15


@dataclass(frozen=True, eq=False)
class Trace:
    """The function as a graph, and as a tape from its parameters to its outcomes."""

    graph: Graph
    parameters: dict[str, int]  # those on which an outcome depends
    outputs: list[int]
    tape: Tape

    def digest(self) -> str:
        """Return a hash that changes with any operation or constant."""
        digest = hashlib.sha256(repr(self.outputs).encode())
        for node in self.graph.nodes:
            digest.update(repr(tuple(node)).encode())
        return digest.hexdigest()


@dataclass(frozen=True)
class Obstacle:
    """Why a function is not on the compiled path."""

    cause: str
    mend: str
    place: str = ""
    reduced_a_draw: bool = False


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


def trace(function: Function, layout: Layout) -> tuple[Trace | Obstacle, int]:
    """Return the trace, or what prevents one, and the number of calls made."""
    graph = Graph()
    try:
        return _record(graph, function, layout), 1
    except Exception as error:
        obstacle = _obstacle(graph, error)
        retry = None if isinstance(error, TooLargeError) else with_symbolic_arrays(function.call)
    if retry is None:
        return obstacle, 1
    graph = Graph()
    try:
        return _record(graph, replace(function, call=retry), layout), 2
    except Exception as error:
        # The second try gets further, so its obstacle is the one that the user must mend.
        return _obstacle(graph, error), 2


def _record(graph: Graph, function: Function, layout: Layout) -> Trace:
    parameters = {name: graph.add("parameter", (), name) for name in function.names}
    returned = function([Symbol(graph, node) for node in parameters.values()])
    if graph.refusal:
        raise graph.refusal
    outcomes = [as_objects(entry).item() for entry in layout.entries(returned, None)]
    if graph.guard is not None:
        is_refused = Symbol(graph, graph.guard) > TOLERATED_VIOLATION
        outcomes[0] = outcomes[0] + np.where(is_refused, np.nan, 0.0)
    outputs = [node_of(graph, outcome) for outcome in outcomes]
    graph.finish()
    inputs = {node: index for index, node in enumerate(parameters.values())}
    order = graph.ancestors(outputs)
    tape = lower(graph, [node for node in order if node not in inputs], inputs, outputs)
    if tape.slot_count > MAX_LIVE_VALUES:
        raise TooLargeError(
            f"it holds more than {MAX_LIVE_VALUES:,} values at once",
            "Add up totals as the loop goes, in place of storing every cycle.",
        )
    used = inputs.keys() & order
    return Trace(graph, {n: node for n, node in parameters.items() if node in used}, outputs, tape)


def _obstacle(graph: Graph, error: Exception) -> Obstacle:
    refusal = error if isinstance(error, UntraceableError) else graph.refusal
    cause, mend = (
        (refusal.cause, refusal.mend)
        if refusal
        else (str(error), "Write it for a single draw, with the operations that the manual lists.")
    )
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if is_users_file(frame.filename)]
    place = f"{own[-1].filename}, line {own[-1].lineno}: {own[-1].line}" if own else ""
    return Obstacle(cause, mend, place, graph.reduced_a_draw)
