"""Runs a method round by round, in as many turns as it takes, until it meets its target."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..sampling.budget import Budget, BudgetError
from ..sampling.scout import Scout
from ..sampling.statistics import Statistics
from ..sampling.survey import Survey
from .fit_error import FitError, fit_error
from .forecast import Forecast
from .method import Estimate, Method
from .target import Target
from .terms import Base

_HOPELESS_EVALUATIONS = 2**17
_EVALUATIONS_PER_JOINT_DRAW = 8

# Work that may raise BudgetError, and then goes on from there when it is called again.
Step = Callable[[Budget], object]


class Driver:
    """Takes one selection of parameters to an estimate. All figures are in the problem's unit.

    Its steps depend on no budget, so a run that is stopped and resumed takes the same ones.

    Attributes:
        estimate: The latest; after `conclude`, the one to report.
        fit: The error of any fitted copula, at that estimate.
        has_aimed: Whether the method needs no more draws, by the joint draws so far.
        is_finished: Whether every step has been taken.
        stopped_by: What ended the last turn early, if anything did.
    """

    def __init__(
        self,
        method: Method,
        learned: Sequence[str],
        scout: Scout | None,
        target: Target,
        warn: Callable[[str], None],
    ) -> None:
        self.method, self.sampler, self.terms = method, method.sampler, method.terms
        self.learned, self.scout, self.target = learned, scout, target
        self.forecast = Forecast(method, target, warn)
        self.estimate: Estimate | None = None
        self.fit: FitError | None = None
        self.has_aimed = self.is_finished = False
        self.stopped_by: str | None = None
        self._has_fit = bool(self.sampler.problem.law.fitted(learned))
        self._joint: Statistics | None = None
        self._unscouted = list(scout.sizes) if scout else []
        self._steps = self._all_steps()
        self._pending: Step | None = None

    def advance(self, budget: Budget) -> int:
        """Take steps until there are none, or the budget has run out. Return their evaluations."""
        self.forecast.begin(budget)
        before = self._evaluations()
        limit = before + budget.evaluations
        try:
            while step := self._pending or next(self._steps, None):
                self._pending = step
                step(replace(budget, evaluations=limit - self._evaluations()))
                self._pending = None
            self.is_finished, self.stopped_by = True, None
        except BudgetError as stop:
            self.stopped_by = str(stop)
        return self._evaluations() - before

    @property
    def _survey(self) -> Survey | None:
        return self.scout.survey if self.scout else None

    def _evaluations(self) -> int:
        return self.sampler.evaluations + (self.scout.evaluations if self.scout else 0)

    def _all_steps(self) -> Iterator[Step]:
        if self.scout:
            yield self.scout.start
            yield self._look_further
            assert self.scout.survey is not None
            yield partial(self.sampler.rank_by, self.scout.survey)
        yield partial(self.sampler.sample, self.method.start())
        while True:
            # The joint draws keep pace with the rest, so that a budget is shared between them.
            while self._joint and self._unscouted and self._is_ahead_of(self._joint):
                yield self._look_further
            self.terms.weigh(self._joint, self._survey)
            self._set_target()
            estimate = self._adopt(self.method.assess(self.target.aim))
            self.forecast.update(estimate)
            requests = {} if self._is_hopeless() else self.method.refine(estimate, self.target.aim)
            self.has_aimed = not requests
            if self.has_aimed and self._unscouted:
                while self._unscouted:
                    yield self._look_further
            elif requests := requests or self.method.sharpen_evpi(estimate, self.target.aim):
                yield partial(self.sampler.sample, requests)
            else:
                return

    def _is_ahead_of(self, joint: Statistics) -> bool:
        return self.sampler.evaluations >= _EVALUATIONS_PER_JOINT_DRAW * joint.count

    def _look_further(self, budget: Budget) -> None:
        assert self.scout is not None
        self._joint = self.scout.draws(self._unscouted[0], budget)
        del self._unscouted[0]

    def _is_hopeless(self) -> bool:
        is_long = self.sampler.evaluations > _HOPELESS_EVALUATIONS
        return is_long and bool(self.terms.survey.lacks_moment(1).any())

    def _adopt(self, estimate: Estimate) -> Estimate:
        self.estimate, law = estimate, self.sampler.problem.law
        if self._has_fit:
            self.fit = fit_error(law, self.learned, self.terms, estimate.value)
        if self._has_fit or law.chance or not self.scout:
            self._set_target()
        return estimate

    def _set_target(self) -> None:
        evpi, most, estimate = (
            self.terms.joint if self.scout else self.evpi,
            math.inf,
            self.estimate,
        )
        if estimate and self.sampler.problem.law.chance:
            most = float((estimate.value + estimate.rmse).max())
        fit = float(self.fit.rmse.max()) if self.fit else 0
        self.target.update(self.terms, float(evpi.mean.max()), most, fit)

    @property
    def evpi(self) -> Base:
        if self.estimate is None or self.estimate.base is self.terms.joint:
            return self.terms.joint
        return self.method.evpi(self.estimate)

    @property
    def has_scouted(self) -> bool:
        return not self._unscouted

    def conclude(self, *, is_evpi: bool) -> None:
        """Make the best estimate of all that there is. No turn may follow."""
        if self.is_finished:
            return
        self.terms.weigh(self.scout.furthest if self.scout else None, self._survey)
        has_begun, self.estimate = self.estimate is not None, None
        self._set_target()
        evpi = self.terms.joint
        bounds = Estimate.of(evpi, [], 0 * evpi.mean)
        if not is_evpi:
            bounds = replace(bounds, value=evpi.mean / 2, level_bias=evpi.mean / 2, is_bound=True)
        estimates = []
        if has_begun:
            # A net that was cut short may be worse than the last whole one.
            with self.sampler.as_last_served():
                estimates.append(self.method.salvage(self.target.aim))
            estimates.append(self.method.salvage(self.target.aim))
        self._adopt(min([*estimates, bounds], key=lambda estimate: estimate.rmse.max()))
