"""Records inner draws from near the posterior, with their exact weights. docs/studies.md says why.

Where the draws are anchored, the first of them is the very draw that made the data.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..compiler.graph import Graph
from ..compiler.subroutine import new_symbols
from ..compiler.symbol import Symbol, where
from ..distributions.coordinates import Coordinate
from ..distributions.joint_law import MAX_PARAMETERS, Law
from ..distributions.marginals import standard_normal
from .laplace import Gaussian, Newton
from .posterior import Posterior

# Identities that no parameter has: the coin of a mixture, and around it the outer coordinates.
_COIN = 4 * MAX_PARAMETERS
_IMPOSSIBLE = -1e300


class Plan(NamedTuple):
    """How the inner draws are guided. With no steps, they come from the prior.

    Attributes:
        steps: Newton's, for each outer draw.
        pinned: The places of the scores that are found again for each inner draw, given the others,
            in `pinning_steps`. That follows a curved ridge.
        heaviness: How much heavier the tails are than a normal's.
        is_mixed: Whether half of the draws come from the prior, to reach a mode that Newton missed.
    """

    steps: int = 0
    pinned: tuple[int, ...] = ()
    pinning_steps: int = 0
    heaviness: float = 0.03
    is_mixed: bool = False


class Weighted(NamedTuple):
    """Attributes:
    log_weight: Relative to the anchor's, if there is one.
    witness: What `Design.check` takes.
    anchors: By the identity of an inner coordinate, the tail at which it gives the anchor.
    marks: The input that says which draw is the anchor, if any is.
    surprise: The logarithm of the prior's density over the proposal's, at the anchor.
    """

    values: dict[str, Any]
    log_weight: Any
    witness: list[Any]
    anchors: dict[int, Symbol]
    marks: list[Symbol]
    surprise: Any = 0.0


class Truth(NamedTuple):
    """A draw from the prior, and data that are simulated from it."""

    point: list[Symbol]
    values: dict[str, Any]
    data: list[Any]


class Proposal:
    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.design = posterior, posterior.design
        self._solvers: dict[tuple[int, ...], Newton] = {}

    def newton(self, order: Sequence[int]) -> Newton:
        if (key := tuple(order)) not in self._solvers:
            self._solvers[key] = Newton(self.posterior, key)
        return self._solvers[key]

    def truth(self, graph: Graph, given: Sequence[Symbol] = ()) -> Truth:
        """Record it from outer coordinates, or from the studied parameters' values if `given`."""
        posterior, names, size = self.posterior, self.design.names, self.posterior.size
        count = size + self.design.noises + len(posterior.blocks)
        tails = [_coordinate(graph, _COIN + 1 + place, is_outer=True) for place in range(count)]
        point, values = [*map(standard_normal, tails[:size])], dict(zip(names, given, strict=False))
        if not given:
            identities = posterior.law.identities([block.names[0] for block in posterior.blocks])
            seeds = dict(zip(identities, tails[size + self.design.noises :], strict=True))
            values = posterior.draw(graph, posterior.law, (), point, seeds)
        noises = tails[size : size + self.design.noises]
        return Truth(point, values, self.design.simulate(graph, [values[n] for n in names], noises))

    def record(
        self,
        graph: Graph,
        plan: Plan,
        law: Law,
        used: Collection[str],
        given: Sequence[Symbol] = (),
    ) -> Weighted:
        """Record an inner draw of the `used` parameters. With `given` values, none is an anchor."""
        posterior, names, truth = self.posterior, self.design.names, self.truth(graph, given)
        studied = [truth.values[name] for name in names]
        witness = [self.design.fit(graph, studied, truth.data).log_likelihood, *studied]
        guide, marks = _Guide(self, graph, plan, truth.data), new_symbols(graph, not given)
        scores = [standard_normal(_coordinate(graph, i)) for i in posterior.identities]
        whole = posterior.draw(graph, law, (), scores) if posterior.blocks else {}
        sampled = {name: whole[name] for block in posterior.blocks for name in block.names}
        coin, anchors, surprise = _coordinate(graph, _COIN), {}, 0.0
        if not given:
            own_scores, surprise = guide.backward(truth.point, truth.values)
            if plan.is_mixed:
                surprise, toss = _mixed(surprise), _coordinate(graph, _COIN - 1, is_outer=True)
                anchors[_COIN] = own_coin = _side_given(np.exp(surprise) / 2, toss)
                pairs = zip(truth.point, own_scores, strict=True)
                own_scores = [where(own_coin > 0, score, guided) for score, guided in pairs]
                coin = where(marks[0], own_coin, coin)
            for place, (identity, own) in enumerate(
                zip(posterior.identities, own_scores, strict=True)
            ):
                anchors[identity] = own.then("normal_to_tail")
                scores[place] = where(marks[0], own, scores[place])
            sampled = {n: where(marks[0], truth.values[n], x) for n, x in sampled.items()}

        point, log_ratio = guide.forward(scores, sampled)
        if plan.is_mixed:
            point = [where(coin > 0, *pair) for pair in zip(scores, point, strict=True)]
            log_ratio = _mixed(guide.backward(point, sampled)[1])
        values = posterior.draw(graph, law, used, point) | sampled
        fit = self.design.fit(graph, [values[name] for name in names], truth.data)
        log_weight = fit.log_likelihood + log_ratio
        log_weight = where(log_weight > _IMPOSSIBLE, log_weight, _IMPOSSIBLE)
        if not given:
            log_weight = log_weight - (witness[0] + surprise)
        return Weighted(values, log_weight, witness, anchors, marks, surprise)


def _coordinate(graph: Graph, identity: int, *, is_outer: bool = False) -> Symbol:
    return Symbol(graph, graph.add("input", (), Coordinate(identity, is_outer)))


def _mixed(log_ratio: Any) -> Any:
    """Return that of the prior to an even mixture of itself and the proposal."""
    return math.log(2) - np.logaddexp(0.0, -log_ratio)


def _side_given(chance: Any, toss: Symbol) -> Any:
    """Return a tail that is positive with this chance, and otherwise uniform."""
    uniform = toss.then("tail_to_uniform")
    shifted = where(uniform < chance, uniform / chance, 1 + (uniform - chance) / (1 - chance))
    return (shifted / 2).then("uniform_to_tail")


class _Guide:
    """A one-to-one map from standard normal scores to points. It depends on the data alone."""

    def __init__(self, proposal: Proposal, graph: Graph, plan: Plan, data: list[Any]) -> None:
        self._proposal, self._graph, self._plan, self._data = proposal, graph, plan, data
        size, usual = proposal.posterior.size, proposal.posterior.usual
        if plan.steps:
            newton = proposal.newton([*dict.fromkeys([*plan.pinned, *range(size)])])
            self._whole = newton.gaussian(graph, [0.0] * size, [*usual, *data], plan.steps)

    def forward(self, scores: list[Any], values: dict[str, Any]) -> tuple[list[Any], Any]:
        """Return the point, and the logarithm of the prior's density over the proposal's."""
        point = [*scores]
        return point, self._walk(scores, point, values, is_forward=True)

    def backward(self, point: list[Any], values: dict[str, Any]) -> tuple[list[Any], Any]:
        """Return the scores, and the same ratio."""
        scores = [*point]
        return scores, self._walk(scores, point, values, is_forward=False)

    def _walk(
        self, scores: list[Any], point: list[Any], values: dict[str, Any], *, is_forward: bool
    ) -> Any:
        """Fill in one list from the other, a place at a time."""
        plan, log_ratio = self._plan, 0.0
        if not plan.steps:
            return log_ratio
        gaussian = self._whole
        for position, place in reversed([*enumerate(gaussian.order)]):
            if position + 1 == len(plan.pinned):
                gaussian = self._pinned_given(point, values)
            centre, root = gaussian.centre(position, point), gaussian.factor[position][position]
            # A score of which the data say nothing keeps the prior's tails, and so an even weight.
            heaviness = plan.heaviness * np.maximum(1 - 1 / root, 0.0)
            if not is_forward:
                offset = (point[place] - centre) * root
                stretch = 0.5 + np.sqrt(0.25 + heaviness * offset * offset)
                scores[place] = offset / np.sqrt(stretch)
            square = scores[place] * scores[place]
            stretch = 1 + heaviness * square
            if is_forward:
                point[place] = centre + scores[place] * np.sqrt(stretch) * (1 / root)
            slope = (2 * stretch - 1) / np.sqrt(stretch) * (1 / root)
            log_ratio += 0.5 * (square - point[place] * point[place]) + np.log(slope)
        return log_ratio

    def _pinned_given(self, point: list[Any], values: dict[str, Any]) -> Gaussian:
        start, plan = [*point], self._plan
        for position, place in reversed([*enumerate(plan.pinned)]):
            start[place] = self._whole.centre(position, start)
        given = [*(values[name] for name in self._proposal.posterior.sampled), *self._data]
        newton = self._proposal.newton(plan.pinned)
        return newton.gaussian(self._graph, start, given, plan.pinning_steps)
