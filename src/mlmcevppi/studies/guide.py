"""A one-to-one map from standard normal scores to points near the posterior.

It depends on the data alone, and never on the draw that made them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..compiler.graph import Graph
from ..compiler.symbol import Symbol
from .laplace import Gaussian, Newton
from .posterior import Posterior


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


class Guide:
    """`newton` gives the solver for some places. Methods take the `Custom` blocks' values."""

    def __init__(
        self,
        posterior: Posterior,
        newton: Callable[[tuple[int, ...]], Newton],
        graph: Graph,
        plan: Plan,
        data: list[Any],
    ) -> None:
        self._posterior, self._newton, self._graph = posterior, newton, graph
        self._plan, self._data = plan, data
        if plan.steps:
            order = (*dict.fromkeys([*plan.pinned, *range(posterior.size)]),)
            start, given = [0.0] * posterior.size, [*posterior.usual, *data]
            self._whole = newton(order).gaussian(graph, start, given, plan.steps)

    def forward(self, scores: list[Any], values: Mapping[str, Any]) -> tuple[list[Any], Any]:
        """Return the point, and the logarithm of the prior's density over the proposal's."""
        point = [*scores]
        return point, self._walk(scores, point, values, is_forward=True)

    def backward(self, point: list[Any], values: Mapping[str, Any]) -> tuple[list[Any], Any]:
        """Return the scores, and the same ratio."""
        scores = [*point]
        return scores, self._walk(scores, point, values, is_forward=False)

    def _walk(
        self, scores: list[Any], point: list[Any], values: Mapping[str, Any], *, is_forward: bool
    ) -> Any:
        """Fill in one list from the other, each place given those that come later in the order."""
        plan, log_ratio = self._plan, 0.0
        if not plan.steps:
            return log_ratio
        gaussian, known, rows = self._whole, [*point], _Rows(self._posterior)
        for position, place in reversed([*enumerate(gaussian.order)]):
            if position + 1 == len(plan.pinned):
                gaussian = self._pinned_given(known := rows.exactly(known), values)
            mean, sd = gaussian.centre(position, known), 1 / gaussian.factor[position][position]
            centre, scale = rows.covering(place, mean, sd)
            # A score of which the data say nothing keeps the prior's tails, and so an even weight.
            heaviness = plan.heaviness * np.maximum(1 - scale, 0.0)
            if not is_forward:
                offset = (point[place] - centre) / scale
                scores[place] = offset / np.sqrt(0.5 + np.sqrt(0.25 + heaviness * offset * offset))
            square = scores[place] * scores[place]
            stretch = 1 + heaviness * square
            if is_forward:
                point[place] = centre + scale * scores[place] * np.sqrt(stretch)
            slope = scale * (2 * stretch - 1) / np.sqrt(stretch)
            log_ratio += 0.5 * (square - point[place] * point[place]) + np.log(slope)
            known[place] = rows.pick(place, point[place], mean, sd)
        return log_ratio

    def _pinned_given(self, known: list[Any], values: Mapping[str, Any]) -> Gaussian:
        start, plan = [*known], self._plan
        for position, place in reversed([*enumerate(plan.pinned)]):
            start[place] = self._whole.centre(position, start)
        given = [*(values[name] for name in self._posterior.sampled), *self._data]
        return self._newton(plan.pinned).gaussian(self._graph, start, given, plan.pinning_steps)


class _Rows:
    """Follows a walk down each table's strata. Any other score is its own place on its axis."""

    def __init__(self, posterior: Posterior) -> None:
        tables = posterior.tables
        self._axes = {p: (t.strata, depth) for t in tables for depth, p in enumerate(t.places)}
        self._positions: dict[Any, Symbol] = {}

    def covering(self, place: int, mean: Any, sd: Any) -> tuple[Any, Any]:
        """Return the centre and scale of the score that picks along this stretch of an axis."""
        if place not in self._axes:
            return mean, sd
        strata, depth = self._axes[place]
        low, high = strata.scores_over(depth, self._positions.get(strata), mean - sd, mean + sd)
        return (low + high) / 2, (high - low) / 2

    def pick(self, place: int, score: Symbol, mean: Any, sd: Any) -> Any:
        """Return where on the axis this score has led. A slab may be wider than the posterior."""
        if place not in self._axes:
            return score
        (strata, depth), tail = self._axes[place], score.then("normal_to_tail")
        self._positions[strata] = strata.descend(depth, self._positions.get(strata), tail)
        near = strata.place_near(depth, self._positions[strata])
        return np.minimum(np.maximum(near, mean - 2 * sd), mean + 2 * sd)

    def exactly(self, known: list[Any]) -> list[Any]:
        """Put in the rows' own places, now that they have been picked."""
        own = {p: s.place_of(depth, self._positions[s]) for p, (s, depth) in self._axes.items()}
        return [own.get(place, value) for place, value in enumerate(known)]
