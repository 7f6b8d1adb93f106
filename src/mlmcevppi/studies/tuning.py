"""A pilot that picks how the inner draws are guided. It never runs the model.

Its draws are the same for every seed, so the plan belongs to the study.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._core.streams import random_tails, subkey
from ..compiler.graph import Graph
from ..compiler.lowering import lower, run_tape
from ..compiler.symbol import node_of
from ..distributions.empirical import Empirical
from ..distributions.joint_law import Law
from .design import CHECK_KEY, Design
from .draws import WeightedDraws
from .guide import Plan
from .posterior import Posterior
from .proposal import Proposal

_OUTER_DRAWS, _SLOW_OUTER_DRAWS, _INNER_DRAWS, _SURPRISE_DRAWS = 256, 64, 32, 16
_MOST_STEPS, _MOST_NODES = 16, 10**6
# Steps end once more would narrow the draws by less than about this share.
_SETTLED = 0.005
# Waste is how many draws are worth one from the posterior. A dearer plan must cut it by so much.
_LITTLE_WASTE, _GAIN, _SAFER = 1.3, 1.25, 1.05
_LEAST_PINNING_PRECISION, _PINNING_STEPS = 4, (2, 4, 8)
_HEAVIER = (0.5, 3.0)
_MOST_SURPRISE = 6


class Tuning(NamedTuple):
    """Attributes:
    rows: For each `Empirical` block, about how many of its draws the posterior rests on.
    """

    proposal: Proposal
    plan: Plan
    waste: float
    rows: dict[Empirical, float]


def tune(design: Design, law: Law) -> Tuning:
    pilot = _Pilot(posterior := Posterior(design, law))
    differences = 2 * posterior.size * (1 + posterior.size * design.has_custom)
    if not 0 < differences * len(posterior.shape) <= _MOST_NODES:
        return Tuning(pilot.proposal, Plan(), pilot.waste(Plan()), {})
    steps, precisions = pilot.newtons_steps()
    rows = {block: _rows(block, precisions, places) for block, _, places in posterior.tables}
    if any(table.strata.depth > 1 for table in posterior.tables):
        usual = precisions.mean(axis=0)
        by_block = {block: usual[np.ix_(places, places)] for block, _, places in posterior.tables}
        pilot = _Pilot(posterior := Posterior(design, law, by_block))
        steps, precisions = pilot.newtons_steps()

    plan, pinned = Plan(steps), _pinned(precisions, posterior.smooth)
    if pinned and (len(pinned) < posterior.size or posterior.sampled):
        for count in _PINNING_STEPS:
            other = plan._replace(pinned=pinned, pinning_steps=count)
            plan = other if pilot.is_better(other, plan, _GAIN) else plan
    plan = pilot.made_safe(plan)
    for heaviness in _HEAVIER:
        if plan.is_mixed or pilot.waste(plan) > _LITTLE_WASTE:
            other = pilot.made_safe(plan._replace(heaviness=heaviness, is_mixed=False))
            plan = other if pilot.waste(other) < pilot.waste(plan) else plan
    plan = Plan() if pilot.is_better(Plan(), plan, _SAFER) else plan
    return Tuning(pilot.proposal, plan, pilot.waste(plan), rows)


class _Pilot:
    def __init__(self, posterior: Posterior) -> None:
        self.proposal = Proposal(posterior)
        self._count = _SLOW_OUTER_DRAWS if posterior.design.calls_python else _OUTER_DRAWS
        self._draws_by = functools.cache(functools.partial(WeightedDraws, self.proposal))
        self.waste = functools.cache(self._waste)

    def newtons_steps(self) -> tuple[int, Floats]:
        """Return how many are enough, and the precision at each outer draw's mode."""
        posterior, graph, size = self.proposal.posterior, Graph(), self.proposal.posterior.size
        data = [node_of(graph, value) for value in self.proposal.truth(graph).data]
        inputs = graph.among(graph.ancestors(data), "input")
        simulated = run_tape(lower(graph, inputs, data), _tails(len(inputs), self._count, 1))
        given = np.vstack([np.outer(posterior.usual, np.ones(self._count)), simulated])
        newton = self.proposal.newton((*range(size),))
        point: Floats = np.zeros((size, self._count))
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

    def _waste(self, plan: Plan) -> float:
        draws = self._draws_by(plan)
        carried = draws.begin(_tails(draws.outer, self._count, 2))[0]
        inner = _tails(draws.inner, self._count * _INNER_DRAWS, 3)
        weights = draws.finish(carried, inner, has_anchor=True)[0]
        return float(np.square(weights).sum(axis=1).mean() * _INNER_DRAWS)

    def is_better(self, other: Plan, plan: Plan, gain: float) -> bool:
        return self.waste(plan) > _LITTLE_WASTE and self.waste(other) * gain < self.waste(plan)

    def made_safe(self, plan: Plan) -> Plan:
        """Mix in the prior if that is sometimes far better at finding the truth."""
        draws = self._draws_by(plan)
        surprise = draws.begin(_tails(draws.outer, self._count * _SURPRISE_DRAWS, 4))[2]
        return plan._replace(is_mixed=bool((surprise > _MOST_SURPRISE).any()))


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


def _rows(block: Empirical, precisions: Floats, places: list[int]) -> float:
    covariances = np.linalg.pinv(precisions)[:, places][:, :, places]
    volume = math.sqrt(np.median(np.abs(np.linalg.det(covariances))))
    return max(len(block) * min(volume, 1), 1)
