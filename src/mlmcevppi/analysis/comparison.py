"""The decisions side by side, from joint draws of their outcomes: the usual results of a PSA."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._arrays import Floats
from ..model.outcomes import Layout
from ..r_bridge.session import as_frame

if TYPE_CHECKING:
    import pandas as pd

DOMINATED, EXTENDEDLY_DOMINATED = "dominated", "extendedly dominated"
# Outcomes that are equal, but were computed in different ways, differ by about this share.
_ROUNDING = 1e-13
_CLOSE_CALL_ERRORS = 2


class Ranking(NamedTuple):
    """At one threshold, with an entry for each decision. `rival` is too close to call, if any."""

    net_benefit: Floats
    probability_best: Floats
    expected_loss: Floats
    std_error: Floats
    best: int
    rival: int | None


class Comparison:
    """Attributes:
    outcomes: A row for each of the layout's, and a column for each draw.
    worth: The number of independent draws that these amount to.
    facts: What the table's `attrs` say of where the draws came from.
    """

    def __init__(
        self, layout: Layout, outcomes: Floats, worth: float, facts: dict[str, Any]
    ) -> None:
        self.decisions, self.has_costs = layout.decisions, layout.has_costs
        self.outcomes, self.worth, self.facts = outcomes, worth, facts
        self.draws = outcomes.shape[1]
        unknown = np.full((len(self.decisions), 1), np.nan)
        parts: list[Floats] = np.split(outcomes, 2) if self.has_costs else [unknown, unknown]
        self.effects, self.costs = parts
        self.effect, self.cost = self.effects.mean(axis=1), self.costs.mean(axis=1)

    def error_of(self, values: Floats) -> Floats:
        """Return the standard error of each row's mean."""
        return np.asarray(values.std(axis=-1, ddof=1) / math.sqrt(self.worth))

    def benefits(self, wtp: float | None) -> Floats:
        benefits: Floats = self.outcomes if wtp is None else wtp * self.effects - self.costs
        return benefits

    @cached_property
    def _sizes(self) -> Floats:
        return np.asarray(np.abs(self.outcomes).reshape(1 + self.has_costs, -1).mean(axis=1))

    def at(self, wtp: float | None) -> Ranking:
        losses = -self.benefits(wtp)
        means = 0 - losses.mean(axis=1)
        losses -= losses.min(axis=0)
        slack = _ROUNDING * (self._sizes[0] if wtp is None else self._sizes @ [wtp, 1])
        wins = losses <= slack
        # Decisions that tie in a draw share it.
        shares = wins @ (1 / wins.sum(axis=0, dtype=float)) / self.draws
        expected = losses.mean(axis=1)
        best, second = np.argsort(expected, kind="stable")[:2].tolist()
        doubt = _CLOSE_CALL_ERRORS * self.error_of(losses[second] - losses[best]) + slack
        rival = second if expected[second] - expected[best] <= doubt else None
        return Ranking(means, shares, expected, self.error_of(losses), best, rival)

    @cached_property
    def frontier(self) -> Frontier:
        count = len(self.decisions)
        if not self.has_costs:
            return Frontier([""] * count, [None] * count, [math.nan] * count)
        return efficient_frontier(self.cost, self.effect)

    def table(self, thresholds: Sequence[float]) -> pd.DataFrame:
        wanted: list[float | None] = [*thresholds] or [None]
        rankings = [self.at(wtp) for wtp in wanted]
        table = as_frame(
            [
                {
                    "decision": decision,
                    "wtp": math.nan if wtp is None else wtp,
                    "cost": self.cost[place],
                    "effect": self.effect[place],
                    "net_benefit": ranking.net_benefit[place],
                    "icer": self.frontier.icers[place],
                    "status": self.frontier.statuses[place],
                    "probability_best": ranking.probability_best[place],
                    "expected_loss": ranking.expected_loss[place],
                    "std_error": ranking.std_error[place],
                }
                for wtp, ranking in zip(wanted, rankings, strict=True)
                for place, decision in enumerate(self.decisions)
            ]
        )
        table.attrs = self.facts | {
            "draws": self.draws,
            "best_decision": [self.decisions[ranking.best] for ranking in rankings],
            "too_close_to_call": [ranking.rival is not None for ranking in rankings],
        }
        return table


class Frontier(NamedTuple):
    """For each decision. Only one that is efficient, and not the cheapest, has an ICER."""

    statuses: list[str]
    comparators: list[int | None]
    icers: list[float]


def efficient_frontier(cost: Floats, effect: Floats) -> Frontier:
    """Compare each decision with the next cheaper one that is not dominated in either way."""
    dearer, better = _differences(cost), _differences(effect)
    is_same = (dearer == 0) & (better == 0)
    is_dominated = ((dearer >= 0) & (better <= 0) & ~is_same).any(axis=1)
    # Of decisions that are the same, the first stands for all.
    first = is_same.argmax(axis=1).tolist()
    candidates = sorted({d for d in first if not is_dominated[d]}, key=lambda d: cost[d])

    def icer(decision: int, comparator: int) -> float:
        return float(dearer[decision, comparator] / better[decision, comparator])

    kept: list[int] = []
    for decision in candidates:
        while len(kept) > 1 and icer(kept[-1], kept[-2]) > icer(decision, kept[-1]) * (1 + 1e-9):
            kept.pop()
        kept.append(decision)
    previous = dict(zip(kept[1:], kept, strict=False))
    return Frontier(
        [DOMINATED if is_dominated[d] else EXTENDEDLY_DOMINATED * (d not in kept) for d in first],
        [previous.get(d) for d in first],
        [icer(d, previous[d]) if d in previous else math.nan for d in first],
    )


def _differences(means: Floats) -> Floats:
    apart = np.subtract.outer(means, means)
    return np.where(np.abs(apart) > _ROUNDING * np.add.outer(abs(means), abs(means)), apart, 0)
