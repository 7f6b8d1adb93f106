"""A model, with a choice of learned parameters, compiled for the level sampler."""

from __future__ import annotations

import functools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .._core.tape import Tape
from ..compiler.graph import Graph
from ..compiler.lowering import run_tape, tile_size
from ..compiler.symbol import Symbol, node_of, record_call
from ..distributions.nesting import nest
from ..model.engine import Engine
from ..studies.study import Study
from .problem import Problem

# Of the logarithm of a weight over the anchor's: sums neither overflow nor lose a half to zero.
_WEIGHT_RANGE = 400


@dataclass(frozen=True, eq=False)
class Program:
    """Two tapes: one for each outer draw, whose results the other reads for each inner draw.

    The inner tape gives the effect of every decision less that of the problem's first; then
    the costs likewise, if there are several thresholds; then the best of them at each threshold.
    With one threshold the effects are net benefits, and `thresholds` is `[1]`.

    Attributes:
        anchored: For a study, the inner coordinates that the outer tape's last results anchor. The
            inner tape then multiplies all by a weight, and ends with that.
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
    anchored: tuple[int, ...] | None = None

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
    problem: Problem, learned: Collection[str] | Study, *, mend_with_tile: int | None = None
) -> Program:
    """Compile a model, whose outer draws are of the learned parameters or of a study's data.

    With `mend_with_tile`, the program draws as one with that tile does, and calls the function
    itself on each draw whose outcome is not finite.
    """
    engine, wtp, trace = problem.engine, problem.wtp, problem.engine.trace
    graph = Graph() if trace is None else trace.graph.extended()
    used = engine.caller.function.names if trace is None else tuple(trace.parameters)
    wanted = frozenset([*used, *(problem.control.names if problem.control else ())])
    if isinstance(learned, Study):
        weighted = learned.record(graph, problem.law, wanted)
        drawn, anchors, marks = weighted.values, weighted.anchors, weighted.marks
    else:
        drawn, anchors, marks = problem.law.draw(graph, learned, wanted), {}, []
    parameters = {name: drawn[name] for name in used}
    outcomes = _outcomes(graph, engine, parameters)
    if mend_with_tile:
        mender = _Mender(engine, tuple(parameters))
        inputs = [*parameters.values(), *outcomes]
        outcomes = record_call(graph, "call", mender, inputs, len(outcomes))
    if problem.control:
        for row, amount in zip(problem.rows, problem.control.record(graph, drawn), strict=True):
            outcomes[row] = outcomes[row] - amount * problem.unit
    channels = _channels(outcomes, problem.order, wtp)
    if isinstance(learned, Study):
        weight = np.exp(np.clip(weighted.log_weight, -_WEIGHT_RANGE, _WEIGHT_RANGE))
        if mend_with_tile:
            weight += record_call(graph, "call", learned.design.check, weighted.witness, 1)[0]
        channels = [*(weight * channel for channel in channels), weight]

    outer_tape, inner_tape, outer, inner, anchored = nest(
        graph,
        [node_of(graph, channel) for channel in channels],
        anchors=anchors,
        marks=marks,
        never_hoisted=engine.caller,  # a call of the user's function is an evaluation
        redoable=len(trace.graph) if trace else 0,
    )
    calls_python = outer_tape.calls_python or inner_tape.calls_python
    slots = inner_tape.slot_count + (outer_tape.slot_count + 3 * len(channels)) * calls_python
    return Program(
        outer_tape,
        inner_tape,
        outer,
        inner,
        np.array(wtp if len(wtp) > 1 else [1.0], dtype=float),
        len(wtp) > 1,
        len(problem.order),
        problem.unit,
        mend_with_tile or tile_size(inner_tape, slots, calls_python),
        anchored if marks else None,
    )


def _outcomes(graph: Graph, engine: Engine, parameters: dict[str, Any]) -> list[Symbol]:
    """`graph` starts with the engine's trace, if it has one."""
    if (trace := engine.trace) is None:
        return record_call(
            graph, "call", engine.caller, [*parameters.values()], engine.layout.width
        )
    replacements = {node: node_of(graph, parameters[n]) for n, node in trace.parameters.items()}
    graph.substitute(replacements)
    return [Symbol(graph, replacements.get(node, node)) for node in trace.outputs]


def _channels(outcomes: list[Symbol], order: tuple[int, ...], wtp: Sequence[float]) -> list[Any]:
    def less_first(values: list[Symbol]) -> list[Any]:
        return [values[decision] - values[order[0]] for decision in order[1:]]

    effects = less_first(outcomes[: len(order)])
    costs = less_first(outcomes[len(order) :]) if wtp else []
    benefits = [[w * e - c for e, c in zip(effects, costs, strict=True)] for w in wtp] or [effects]
    best = [functools.reduce(np.maximum, at_threshold, 0.0) for at_threshold in benefits]
    return [*effects, *costs, *best] if len(wtp) > 1 else [*benefits[0], *best]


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
