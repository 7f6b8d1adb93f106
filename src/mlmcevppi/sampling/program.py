"""A model, with a choice of learned parameters, compiled for the level sampler."""

from __future__ import annotations

import functools
from array import array
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, Integers
from .._core.tape import Tape
from ..compiler.graph import CODES, Graph
from ..compiler.lowering import lower, run_tape, tile_size
from ..compiler.symbol import Symbol, node_of, record_call
from ..model.engine import Engine
from .problem import Problem

# Past this many values from the outer tape, it is better to compute them again.
_MAX_CARRIED = 4096


@dataclass(frozen=True, eq=False)
class Program:
    """Two tapes: one for each outer draw, whose results the other reads for each inner draw.

    The inner tape gives the effect of every decision less that of the problem's first; then
    the costs likewise, if there are several thresholds; then the best of them at each threshold.
    With one threshold the effects are net benefits, and `thresholds` is `[1]`.
    """

    outer_tape: Tape
    inner_tape: Tape
    outer_coordinates: tuple[int, ...]
    inner_coordinates: tuple[int, ...]
    thresholds: Floats
    has_costs: bool
    decision_count: int
    unit: float
    tile: int

    @property
    def coordinate_count(self) -> int:
        return len(self.outer_coordinates) + len(self.inner_coordinates)

    @property
    def calls_python(self) -> bool:
        return self.outer_tape.calls_python or self.inner_tape.calls_python

    def evaluate(self, tails: Floats) -> Floats:
        """Return the effects and costs, given a row of tails for each coordinate."""
        outer, inner = np.split(tails, [len(self.outer_coordinates)])
        channels = run_tape(self.inner_tape, np.vstack([inner, run_tape(self.outer_tape, outer)]))
        differences: Floats = channels[: -len(self.thresholds)] / self.unit
        return differences

    def net_benefits(self, channels: Floats, threshold: float) -> Floats:
        """Return the net benefit of every decision but the first, from `evaluate`'s rows."""
        if not self.has_costs:
            return channels
        effects, costs = np.split(channels, 2)
        return threshold * effects - costs


def compile_program(
    problem: Problem, learned: Collection[str], *, mend_with_tile: int | None = None
) -> Program:
    """Compile a model, with the learned parameters' coordinates as the outer ones.

    With `mend_with_tile`, the program draws as one with that tile does, and calls the function
    itself on each draw whose outcome is not finite.
    """
    engine, wtp = problem.engine, problem.wtp
    graph, outcomes, parameters, drawn = _outcomes(problem, learned)
    if mend_with_tile:
        mender = _Mender(engine, tuple(parameters))
        inputs = [*parameters.values(), *outcomes]
        outcomes = record_call(graph, "call", mender, inputs, len(outcomes))
    if problem.control:
        for row, amount in zip(problem.rows, problem.control.record(graph, drawn), strict=True):
            outcomes[row] = outcomes[row] - amount * problem.unit
    has_costs = len(wtp) > 1
    channels = [node_of(graph, channel) for channel in _channels(outcomes, problem.order, wtp)]

    steps = graph.ancestors(channels)
    coordinates = sorted((graph.payload(node), node) for node in graph.among(steps, "input"))
    outer = [node for coordinate, node in coordinates if coordinate.is_outer]
    inner = [node for coordinate, node in coordinates if not coordinate.is_outer]
    # A call of the user's function is an evaluation, so it is never hoisted.
    pinned = inner + [n for n in graph.among(steps, "call") if graph.payload(n) is engine.caller]
    outer_steps, inner_steps, carried = _split(graph, steps, channels, pinned)
    if len(carried) > _MAX_CARRIED and engine.trace is not None:
        unhoisted = np.r_[inner, : len(engine.trace.graph)]
        outer_steps, inner_steps, carried = _split(graph, steps, channels, unhoisted)

    outer_tape = lower(graph, outer, carried, outer_steps)
    inner_tape = lower(graph, inner + carried, channels, inner_steps)
    calls_python = outer_tape.calls_python or inner_tape.calls_python
    slots = inner_tape.slot_count + (outer_tape.slot_count + 3 * len(channels)) * calls_python
    return Program(
        outer_tape,
        inner_tape,
        tuple(graph.payload(node).identity for node in outer),
        tuple(graph.payload(node).identity for node in inner),
        np.array(wtp if has_costs else [1.0], dtype=float),
        has_costs,
        len(problem.order),
        problem.unit,
        mend_with_tile or tile_size(slots, calls_python),
    )


def _outcomes(
    problem: Problem, learned: Collection[str]
) -> tuple[Graph, list[Symbol], dict[str, Symbol], dict[str, Symbol]]:
    """Return a graph from coordinates, the outcomes, the function's parameters, and all drawn."""
    engine, trace = problem.engine, problem.engine.trace
    graph = Graph() if trace is None else trace.graph.extended()
    used = engine.caller.function.names if trace is None else tuple(trace.parameters)
    controlled = problem.control.names if problem.control else ()
    drawn = problem.law.draw(graph, learned, frozenset([*used, *controlled]))
    parameters = {name: drawn[name] for name in used}
    if trace is None:
        inputs, width = list(parameters.values()), engine.layout.width
        return graph, record_call(graph, "call", engine.caller, inputs, width), parameters, drawn
    replacements = {node: node_of(graph, drawn[name]) for name, node in trace.parameters.items()}
    graph.substitute(replacements)
    outcomes = [Symbol(graph, replacements.get(node, node)) for node in trace.outputs]
    return graph, outcomes, parameters, drawn


def _channels(outcomes: list[Symbol], order: tuple[int, ...], wtp: Sequence[float]) -> list[Any]:
    def less_first(values: list[Symbol]) -> list[Any]:
        return [values[decision] - values[order[0]] for decision in order[1:]]

    effects = less_first(outcomes[: len(order)])
    costs = less_first(outcomes[len(order) :]) if wtp else []
    benefits = [[w * e - c for e, c in zip(effects, costs, strict=True)] for w in wtp] or [effects]
    best = [functools.reduce(np.maximum, at_threshold, 0.0) for at_threshold in benefits]
    return [*effects, *costs, *best] if len(wtp) > 1 else [*benefits[0], *best]


def _split(
    graph: Graph, steps: array[int], outputs: list[int], pinned: Any
) -> tuple[Integers, Integers, list[int]]:
    """Return the steps of each tape, and the outer values that the inner tape needs.

    The inner tape takes the `pinned` nodes and all that depends on them.
    """
    marked = bytearray(len(graph))
    np.frombuffer(marked, dtype=bool)[np.asarray(pinned, dtype=int)] = True
    by_inner, by_outer = (np.frombuffer(flags, dtype=bool) for flags in graph.spread(steps, marked))
    by_inner[outputs] = True
    order = np.asarray(steps)
    is_inner = np.frombuffer(marked, dtype=bool)[order]
    # A constant is cheaper to make again than to carry.
    is_constant = np.asarray(graph.codes())[order] == CODES["constant"]
    return (
        order[np.where(is_constant, by_outer[order], ~is_inner)],
        order[np.where(is_constant, by_inner[order], is_inner)],
        order[by_inner[order] & ~is_inner & ~is_constant].tolist(),
    )


@dataclass(frozen=True, eq=False)
class _Mender:
    engine: Engine
    used: tuple[str, ...]

    def __call__(self, values: Floats) -> Floats:
        parameters, outcomes = np.split(values, [len(self.used)])
        if not np.isfinite(outcomes).all():
            names = self.engine.caller.function.names
            # No outcome depends on the other parameters, so any real draw of them will do.
            draws = self.engine.probe_draws[:, :1].repeat(values.shape[1], axis=1)
            draws[[names.index(name) for name in self.used]] = parameters
            return self.engine.mended(draws, outcomes)
        return outcomes
