"""Records the user's function as a graph, by calling it once on symbols."""

from __future__ import annotations

import functools
import hashlib
import sysconfig
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.tape import Tape
from . import operations as _  # noqa: F401  (registers the operations)
from .calls import Function
from .graph import Graph, TooLargeError, UntraceableError
from .lowering import lower
from .outcomes import Layout
from .symbol import Symbol, as_objects, as_symbolic, node_of, record_call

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
        retry = None if isinstance(error, TooLargeError) else _with_symbolic_arrays(function.call)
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
    for guard in dict.fromkeys(graph.guards):
        outcomes[0] = outcomes[0] + Symbol(graph, guard)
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
    libraries = (sysconfig.get_path("purelib"), str(Path(__file__).parents[1]))
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    place = f"{own[-1].filename}, line {own[-1].lineno}: {own[-1].line}" if own else ""
    return Obstacle(cause, mend, place, graph.reduced_a_draw)


class _SymbolicNumpy:
    """NumPy, except that new arrays of floats can hold symbols."""

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(np, name)
        if name in ("zeros", "ones", "empty", "full", "eye", "identity"):
            return functools.partial(self._create, np.zeros if name == "empty" else attribute)
        if name in ("array", "sum", "prod", "max", "min", "mean", "cumsum", "cumprod"):
            return functools.partial(self._convert, attribute)
        return attribute

    @staticmethod
    def _create(create: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        array = create(*args, **kwargs)
        return as_symbolic(array.astype(object)) if array.dtype == np.float64 else array

    @staticmethod
    def _convert(function: Callable[..., Any], values: Any, *args: Any, **kwargs: Any) -> Any:
        objects = as_objects(values)
        if isinstance(values, list | tuple) and any(isinstance(v, Symbol) for v in objects.flat):
            if function is np.array and not args and kwargs in ({}, {"dtype": float}):
                return as_symbolic(objects).astype(float) if kwargs else as_symbolic(objects)
            return function(as_symbolic(objects), *args, **kwargs)
        if function is np.array:
            return _SymbolicNumpy._create(function, values, *args, **kwargs)
        return function(values, *args, **kwargs)


def _with_symbolic_arrays(function: Any) -> Callable[..., Any] | None:
    """Return a copy of the function, and of its module's helpers, that sees `_SymbolicNumpy`.

    NumPy offers no hook in `np.array([a, b])` or `np.zeros(3)`, where cohort models begin.
    """
    if not isinstance(function, types.FunctionType):
        return None
    module = function.__globals__
    if not any(value is np for value in module.values()):
        return None
    scope = dict(module)

    def rebound(value: Any) -> Any:
        if not isinstance(value, types.FunctionType) or value.__globals__ is not module:
            return _SymbolicNumpy() if value is np else value
        copy = types.FunctionType(
            value.__code__, scope, value.__name__, value.__defaults__, value.__closure__
        )
        copy.__kwdefaults__ = value.__kwdefaults__
        return copy

    scope.update({name: rebound(value) for name, value in scope.items()})
    copy: Callable[..., Any] = rebound(function)
    return copy
