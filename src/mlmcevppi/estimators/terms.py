"""The terms of a multilevel sum, each with an error that counts what every draw has shown.

docs/errors.md states the error, and _core/errors.pyx has its formulas.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._arrays import Floats, Integers
from .._core import errors
from .._core.sampler import COLUMNS
from .._core.screening import LEAST_KEPT_IN
from ..sampling.levels import Level
from ..sampling.sampler import Sampler
from ..sampling.scout import JOINT
from ..sampling.statistics import Moments, Statistics
from ..sampling.survey import Survey

Role = Literal["base", "correction", "closing"]

# A large regret widens the bracket only where the decision that suffers it is chosen.
_CLOSING_WEIGHT = 2
_REGRETS = slice(COLUMNS["regret"], None)
_CORRECTION, _BRACKET = (
    slice(COLUMNS[name], COLUMNS[name] + 1) for name in ("correction", "bracket")
)


@dataclass
class Term:
    """One mean of the sum. Arrays have an entry for each threshold.

    Attributes:
        variance: The mean square error of `mean`: what was measured, and what may be unmet.
        column: Which of the statistics it is, at each threshold.
    """

    level: Level
    role: Role
    statistics: Statistics
    column: Any
    mean: Floats
    variance: Floats

    @property
    def count(self) -> int:
        return self.statistics.count

    @property
    def evaluations(self) -> int:
        return self.statistics.evaluations

    @property
    def cost_per_draw(self) -> float:
        return self.evaluations / self.count

    @property
    def draws(self) -> Moments:
        """The plain moments of one draw."""
        records = self.statistics.records
        return Moments(records[np.arange(len(records)), self.column], self.count)

    @property
    def events(self) -> Floats:
        """How many outer draws gave anything but zero."""
        return self.draws.nonzero


@dataclass
class Base(Term):
    """The least mean regret: a nested estimate of EVPPI, which the corrections then reduce.

    Attributes:
        ties: How many different decisions may be the best.
        untied_variance: `variance`, less the squared bias of choosing among them.
    """

    ties: Integers
    untied_variance: Floats

    @property
    def best(self) -> Integers:
        return np.asarray(self.column - COLUMNS["regret"])

    @property
    def events(self) -> Floats:
        # Not the best's, which one rare windfall may decide.
        return np.asarray(self.statistics.regret.nonzero.min(axis=1))


class Terms:
    """Makes the terms of one sampler, by the evidence that was last weighed.

    Attributes:
        joint: EVPI from the joint draws; without a scout, from the engine's few probes.
        spread: The standard deviation of the best decision's nearest rival.
    """

    def __init__(self, sampler: Sampler) -> None:
        self.sampler = sampler
        self.survey = Survey.blank(*sampler.problem.shape)

    def weigh(self, scouted: Statistics | None, survey: Survey | None) -> None:
        """Find how large regrets can be, and how often, from every draw that has been made."""
        self.survey = survey or self.survey
        joint = scouted or Statistics.of_draws(self.sampler.problem.probe_benefits)
        self.spread = joint.rival_spread
        levels = self.sampler.levels.values()
        # The probes are the same in every run, so they count only while there is nothing else.
        source = joint if scouted or not levels else Statistics.empty(*joint.met.shape[:2])
        self._probabilities = errors.exceedance(
            source.met,
            source.count,
            [statistics.met for statistics in levels],
            source.count + sum(statistics.counted_evaluations for statistics in levels),
            self.survey.exceedance,
        )
        is_chosen = np.logical_or.reduce([joint.is_best, *(s.chosen for s in levels)])
        self._standing = np.add(is_chosen, joint.is_best, dtype=np.intc)
        self._most = np.full(len(self.spread), np.inf)
        self.joint = self._least_regret(JOINT, joint)
        if scouted:  # every term's expectation lies between zero and EVPI
            self._most = self.joint.mean + 2 * np.sqrt(self.joint.variance)

    def base(self, level: Level) -> Base:
        return self._least_regret(level, self.sampler.levels[level])

    def correction(self, level: Level) -> Term:
        """The paper's Z: what doubling the inner draws takes off the nested estimate."""
        term = self.measured(level, "correction")
        term.variance = term.variance + self._unseen(level, term.statistics, _CORRECTION)[:, 0]
        return term

    def closing(self, level: Level) -> tuple[Term, Term]:
        """Return the step from the level below to the middle of the bracket, and the bracket.

        Choosing and judging a decision on the same inner draws can only overstate its value.
        Choosing on one half and judging on the other, if independent, can only understate it.
        """
        correction, bracket = self.measured(level, "correction"), self.measured(level, "bracket")
        # The two move together, so their standard errors add.
        measured = (np.sqrt(correction.variance) + np.sqrt(bracket.variance) / 2) ** 2
        variance = measured + self._unseen(level, bracket.statistics, _BRACKET)[:, 0]
        mean = correction.mean + bracket.mean / 2
        return Term(level, "closing", bracket.statistics, bracket.column, mean, variance), bracket

    def measured(self, level: Level, name: str) -> Term:
        """Return one column of a level, with only the variance that its own draws show."""
        statistics, column = self.sampler.levels[level], COLUMNS[name]
        variance = self._measured(level, statistics)[:, column]
        return Term(level, "correction", statistics, column, statistics.means[:, column], variance)

    def nested_evpi(self, base: Base) -> Base:
        """Return EVPI from a base with any number of inner draws."""
        difference = self.measured(base.level, "difference")
        deviation = np.sqrt(base.variance) + np.sqrt(difference.variance)
        return replace(base, mean=base.mean + difference.mean, variance=deviation**2)

    def _measured(self, level: Level, statistics: Statistics) -> Floats:
        # Most levels do not change in a round.
        if "measured" not in statistics.derived:
            earlier = self.sampler.earlier(level) if level.is_quasi else []
            before = earlier[-1].records if earlier else None
            statistics.derived["measured"] = errors.measured(
                statistics.records, before, level.is_quasi
            )
        variances: Floats = statistics.derived["measured"]
        return variances

    def _unseen(self, level: Level, statistics: Statistics, columns: slice) -> Floats:
        # A screen may keep so few of the draws that meet an outcome.
        kept = statistics.count / (LEAST_KEPT_IN if level.adaptive else 1)
        is_base, counts = columns is _REGRETS, (kept, level.inner_draws)
        unmet = errors.unmet(
            self._probabilities,
            statistics.met,
            *counts,
            statistics.uncounted,
            self._standing,
            is_base,
        )
        if columns is _BRACKET:
            unmet *= _CLOSING_WEIGHT
        spread = statistics.rival_spread if is_base else self._inner_spread(level.inner_draws)
        return errors.unseen(
            statistics.records[:, columns], spread, unmet, self._most, level.is_quasi
        )

    def _inner_spread(self, inner_draws: int) -> Floats:
        """Return how far a mean of so many draws may stray.

        Weights may fall on few draws for some data. The coarser levels' wide brackets show it.
        """
        spread = self.spread / math.sqrt(inner_draws)
        for level, statistics in self.sampler.levels.items() if self.sampler.is_weighted else ():
            if 1 < level.inner_draws < inner_draws and not level.adaptive:
                large = np.sqrt(statistics.bracket.kurtosis * statistics.bracket.variance)
                spread = np.maximum(spread, large * math.sqrt(level.inner_draws / inner_draws))
        return spread

    def _least_regret(self, level: Level, statistics: Statistics) -> Base:
        unseen = self._unseen(level, statistics, _REGRETS)
        variances = self._measured(level, statistics)[:, _REGRETS] + unseen
        best, mean, ties, untied, variance = errors.least_regret(statistics.regret.mean, variances)
        return Base(level, "base", statistics, best + _REGRETS.start, mean, variance, ties, untied)
