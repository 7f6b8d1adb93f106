"""A pilot that picks how the inner draws are guided. It never runs the model.

Its draws are the same for every seed, so the plan belongs to the study.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._core.streams import random_tails, subkey
from ..compiler.graph import Graph
from ..compiler.lowering import lower, run_tape
from ..compiler.symbol import node_of
from ..distributions.empirical import Empirical
from .design import CHECK_KEY
from .draws import WeightedDraws
from .proposal import Plan, Proposal

_OUTER_DRAWS, _SLOW_OUTER_DRAWS, _INNER_DRAWS, _SURPRISE_DRAWS = 256, 64, 32, 16
_MOST_STEPS, _MOST_NODES = 16, 10**6
# Steps end once more would narrow the draws by less than about this share.
_SETTLED = 0.005
# Waste is how many draws are worth one from the posterior. A dearer plan must cut it by so much.
_LITTLE_WASTE, _GAIN = 1.3, 1.25
_LEAST_PINNING_PRECISION, _PINNING_STEPS = 4, (2, 4, 8)
_HEAVY = 0.5
_MOST_SURPRISE = 6


class Tuning(NamedTuple):
    """Attributes:
    rows: For each `Empirical` block, about how many of its draws the posterior rests on.
    """

    plan: Plan
    waste: float
    rows: dict[Empirical, float]


def tune(proposal: Proposal) -> Tuning:
    posterior, pilot = proposal.posterior, _Pilot(proposal)
    differences = 2 * posterior.size * (1 + posterior.size * proposal.design.has_custom)
    if not 0 < differences * len(posterior.shape) <= _MOST_NODES:
        return Tuning(Plan(), pilot.waste(Plan()), {})
    steps, precisions = pilot.newtons_steps()
    plan, rows = Plan(steps), _rows(proposal, precisions)
    waste = pilot.waste(plan)

    def consider(other: Plan, gain: float) -> None:
        nonlocal plan, waste
        if waste > _LITTLE_WASTE and (found := pilot.waste(other)) * gain < waste:
            plan, waste = other, found

    pinned = _pinned(precisions, [p for p in range(posterior.size) if p not in posterior.steps])
    if pinned and (len(pinned) < posterior.size or posterior.sampled):
        for count in _PINNING_STEPS:
            consider(plan._replace(pinned=pinned, pinning_steps=count), _GAIN)
    consider(plan._replace(heaviness=_HEAVY), 1)
    if pilot.is_surprised(plan):
        plan = plan._replace(is_mixed=True)
        waste = pilot.waste(plan)
    consider(Plan(), 1.05)
    return Tuning(plan, waste, rows)


class _Pilot:
    def __init__(self, proposal: Proposal) -> None:
        self._proposal, self._draws = proposal, dict[Plan, WeightedDraws]()
        self._count = _SLOW_OUTER_DRAWS if proposal.design.calls_python else _OUTER_DRAWS

    def newtons_steps(self) -> tuple[int, Floats]:
        """Return how many are enough, and the precision at each outer draw's mode."""
        posterior, graph, size = self._proposal.posterior, Graph(), self._proposal.posterior.size
        data = [node_of(graph, value) for value in self._proposal.truth(graph).data]
        inputs = graph.among(graph.ancestors(data), "input")
        simulated = run_tape(lower(graph, inputs, data), _tails(len(inputs), self._count, 1))
        given = np.vstack([np.outer(posterior.usual, np.ones(self._count)), simulated])
        newton, point = self._proposal.newton(range(size)), np.zeros((size, self._count))
        unsettled: list[float] = []
        while len(unsettled) < min(_MOST_STEPS, max(_MOST_NODES // len(newton.step), 2)):
            lengths, *triangle = newton.diagnosis.evaluate(np.vstack([point, given]))
            unsettled.append(np.log1p(np.nan_to_num(lengths) / 4).mean() / 2)
            if unsettled[-1] < _SETTLED:
                break
            point = newton.step.evaluate(np.vstack([point, given]))
        precisions, (rows, columns) = np.zeros((self._count, size, size)), np.tril_indices(size)
        precisions[:, rows, columns] = precisions[:, columns, rows] = np.transpose(triangle)
        is_enough = np.array(unsettled) <= min(unsettled) + _SETTLED
        return 1 + int(is_enough.argmax()), np.nan_to_num(precisions)

    def waste(self, plan: Plan) -> float:
        draws = self._draws_by(plan)
        carried = draws.begin(_tails(draws.outer, self._count, 2))[0]
        inner = _tails(draws.inner, self._count * _INNER_DRAWS, 3)
        weights = draws.finish(carried, inner, has_anchor=True)[0]
        return float(np.square(weights).sum(axis=1).mean() * _INNER_DRAWS)

    def is_surprised(self, plan: Plan) -> bool:
        """Whether the proposal sometimes does far worse than the prior at finding the truth."""
        draws = self._draws_by(plan)
        surprise = draws.begin(_tails(draws.outer, self._count * _SURPRISE_DRAWS, 4))[2]
        return bool((surprise > _MOST_SURPRISE).any())

    def _draws_by(self, plan: Plan) -> WeightedDraws:
        if plan not in self._draws:
            self._draws[plan] = WeightedDraws(self._proposal, plan)
        return self._draws[plan]


def _tails(rows: int, count: int, series: int) -> Floats:
    return random_tails(subkey(CHECK_KEY, series), rows * count).reshape(rows, count)


def _pinned(precisions: Floats, smooth: list[int]) -> tuple[int, ...]:
    """Return the scores that the data fix given all the others, by a pivoted Cholesky factor."""
    left, pinned = precisions - np.eye(precisions.shape[1]), list[int]()
    while rest := [place for place in smooth if place not in pinned]:
        # One that the data fix only in some draws would often be looked for in vain.
        pivots = np.quantile(left[:, rest, rest], 0.25, axis=0)
        if pivots.max() < _LEAST_PINNING_PRECISION:
            break
        pinned.append(place := rest[pivots.argmax()])
        column, pivot = left[:, place], np.abs(left[:, place, place]) + 1e-300
        left = left - column[:, :, None] * (column / pivot[:, None])[:, None]
    return tuple(pinned)


def _rows(proposal: Proposal, precisions: Floats) -> dict[Empirical, float]:
    posterior, rows = proposal.posterior, {}
    for block in posterior.law.blocks:
        own = posterior.law.identities(block.names)
        places = [place for place, identity in enumerate(posterior.identities) if identity in own]
        if places and isinstance(block, Empirical):
            covariances = np.linalg.pinv(precisions)[:, places][:, :, places]
            volume = math.sqrt(np.median(np.abs(np.linalg.det(covariances))))
            rows[block] = max(len(block) * min(volume, 1), 1)
    return rows
