"""Runs a method round by round, until it meets its target or a budget stops it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._arrays import Floats
from ..distributions.quantile_tables import TOLERANCE
from ..sampling.sampler import Budget, BudgetError, Requests
from .cautions import lacks_moment
from .method import Estimate, Method
from .mlqmc import Mlqmc
from .nested import FixedNested, first_look
from .progress import Progress, duration
from .result import rounded
from .terms import ENOUGH_EVENTS, SCOUT, Base, base_term

DEFAULT_ACCURACY = 0.005  # of EVPI

_LEAST_LEARNABLE_SHARE = 0.05
_FIRST_SCOUT_DRAWS = 2048
# Enough to meet a change of decision that comes once in 10,000 draws, all but certainly.
_MOST_SCOUT_DRAWS = 2**17
_FIRST_LOOK_EVALUATIONS = 64
_HOPELESS_EVALUATIONS = 2**17
_EVPI_ACCURACY, _EVPI_EFFORT = 0.0005, 0.5
_DAY, _HOUR, _MINUTE = 86_400, 3600, 60
_SECONDS_TO_JUDGE_PACE = 0.5


class Driver:
    """Takes one selection of parameters to an estimate. All figures are in the sampler's unit.

    Attributes:
        estimate: The latest, which is there to report if `run` is interrupted.
        evpi: The term that gives the best estimate of EVPI.
        has_chance: Whether some parameters can never be learned. Single draws then overstate
            EVPI, so a default target, for which all others must be learned, follows the estimate.
        stopped_by: The budget that ended the run early, if one did.
    """

    def __init__(
        self,
        method: Method,
        eps: float | None,
        progress: Progress,
        save: Callable[[], None],
        warn: Callable[[str], None],
        *,
        has_chance: bool = False,
    ) -> None:
        self.has_chance = has_chance
        self.method, self.sampler = method, method.sampler
        self.requested_eps = None if eps is None else eps / self.sampler.program.unit
        self.progress, self.save, self.warn = progress, save, warn
        self.is_sized = not isinstance(method, FixedNested)
        self.estimate: Estimate | None = None
        self.stopped_by: str | None = None
        self.is_finished = False
        self._expected_evaluations = 0.0
        self._status = "pilot"
        self._has_warned = False
        self.sampler.on_progress = self._on_progress

    @property
    def floor(self) -> Floats:
        """The error that rounding and the tables of quantiles may cause."""
        survey = self.sampler.survey
        spread = survey.outer_spread + survey.inner_spread
        return self.sampler.program.resolution + TOLERANCE * spread

    @property
    def eps(self) -> float | None:
        """The target; by default a share of the pilot's EVPI, at the threshold where it is most."""
        if self.requested_eps is not None or not self.is_sized or not self.sampler.count(SCOUT):
            return self.requested_eps
        scout = self._scout
        evpi = scout.mean.max()
        if self.has_chance and self.estimate is not None:
            most = (self.estimate.value + self.estimate.rmse).max()
            evpi = np.clip(most, _LEAST_LEARNABLE_SHARE * evpi, evpi)
        # With no change of decision in sight, aim for what the pilot could have missed.
        eps = DEFAULT_ACCURACY * evpi or 4 * math.sqrt(scout.variance.max())
        return float(max(eps, 4 * self.floor.max(), 1e-30))

    @property
    def evpi(self) -> Base:
        assert self.estimate is not None
        options = [self.estimate.base]
        if isinstance(self.method, Mlqmc) and self.sampler.count(self.method.level(0)):
            options.append(base_term(self.sampler, self.method.level(0)))
        return min(options, key=lambda base: base.evpi_variance.max())

    def run(self) -> None:
        try:
            self._start()
            while requests := self._step():
                self.sampler.sample(requests)
                self.save()
            self.is_finished = True
            with suppress(BudgetError):
                self._sharpen_evpi()
        except BudgetError as stop:
            self.stopped_by = str(stop)
            if self.estimate:
                self._use_what_there_is()
            else:
                self._take_first_look()
        except KeyboardInterrupt:
            self.stopped_by = self.stopped_by or "an interrupt"
            if self.estimate and not self.is_finished:
                self._use_what_there_is()
            raise
        finally:
            self.progress.close()

    def _start(self) -> None:
        requests = dict(self.method.start())
        if self.is_sized and self.requested_eps is None:
            requests[SCOUT] = max(requests.get(SCOUT, 0), _FIRST_SCOUT_DRAWS)
        cost = self.sampler.cost(requests) + self.is_sized * self.sampler.survey_cost
        if cost > self.sampler.budget.evaluations:
            raise BudgetError("max_evaluations")
        if self.is_sized:
            self.sampler.run_survey()
        self.sampler.sample(requests)

    def _aim(self) -> float:
        """Return the error left for the method once rounding has had its share."""
        floor = float(self.floor.max())
        eps = min(max(self.eps or 0, 2 * floor, 1e-30), 1e30)
        return math.sqrt(eps**2 - floor**2) * (1 - 1e-12)

    def _step(self) -> Requests:
        scouting = self._scouting()
        if self.estimate is not None and scouting:
            return scouting  # first, because the default target and the errors depend on it
        self.estimate = self.method.assess(self._aim())
        if scouting := self._scouting():
            return scouting
        self._forecast(self.estimate)
        hopeless = lacks_moment(self.sampler.survey, 1).any()
        if hopeless and self.sampler.evaluations > _HOPELESS_EVALUATIONS:
            return {}
        return self.method.refine(self.estimate, self._aim())

    @property
    def _scout(self) -> Base:
        return base_term(self.sampler, SCOUT)

    def _scouting(self) -> Requests:
        """Ask for more single draws while too few changes of decision have been seen."""
        count = self.sampler.count(SCOUT)
        if not self.is_sized or self.estimate is None or count >= _MOST_SCOUT_DRAWS:
            return {}
        unseen = (self.estimate.base.events < ENOUGH_EVENTS) | (self.requested_eps is None)
        if count:
            unseen &= self._scout.events < ENOUGH_EVENTS
        more = min(max(2 * count, _FIRST_SCOUT_DRAWS), _MOST_SCOUT_DRAWS)
        return {SCOUT: more} if unseen.any() else {}

    def _sharpen_evpi(self) -> None:
        """A small EVPPI takes few draws; spend a little more so that its EVPI is good too."""
        if not isinstance(self.method, Mlqmc) or not self.sampler.has_inner or self.has_chance:
            return
        level, limit = self.method.level(0), (1 + _EVPI_EFFORT) * self.sampler.evaluations
        while True:
            evpi, count = self.evpi, self.sampler.count(level)
            wanted = max(self._aim(), _EVPI_ACCURACY * evpi.evpi.max())
            if evpi.evpi_variance.max() <= wanted**2 or self.sampler.evaluations + count > limit:
                return
            self.sampler.sample({level: 2 * count})

    def _use_what_there_is(self) -> None:
        assert self.estimate is not None
        with_last_blocks = self.method.salvage(self._aim())
        self.estimate = min(self.estimate, with_last_blocks, key=lambda e: e.rmse.max())

    def _take_first_look(self) -> None:
        """Give a rough estimate, with its true error, when the budget does not cover a pilot."""
        left = self.sampler.budget.evaluations - self.sampler.evaluations
        size = left if self.stopped_by == "max_evaluations" else _FIRST_LOOK_EVALUATIONS
        self.method = first_look(self.sampler, int(max(size, 1)))
        self.sampler.budget = Budget()
        self.sampler.sample({self.method.level: self.method.level.end})
        self.estimate = self.method.assess(0)

    def _forecast(self, estimate: Estimate) -> None:
        error, unit = float(estimate.rmse.max()), self.sampler.program.unit
        worst = estimate.rmse.argmax()
        value = max(estimate.value[worst], 0) * unit
        self._status = f"{rounded(value, error * unit)} +/- {rounded(error * unit, error * unit)}"
        if isinstance(self.method, FixedNested):
            self._expected_evaluations = self.method.level.end * self.method.level.inner_draws
            return
        in_use = sum(term.evaluations for term in estimate.terms)
        growth = max(error / self._aim(), 1) ** (2 / self.method.rate)
        self._expected_evaluations = self.sampler.evaluations + in_use * (growth - 1)
        is_judged = self.sampler.pace.seconds > _SECONDS_TO_JUDGE_PACE
        # A run that a budget is about to end says this in its result instead.
        goes_on = is_judged and self._seconds_in_budget() > _MINUTE
        if goes_on and not self._has_warned and (message := self.days_to_go()):
            self._has_warned = True
            self.warn(f"{message} The run goes on until it is stopped.")

    def _seconds_until(self, evaluations: float) -> float:
        pace, left = self.sampler.pace, max(evaluations - self.sampler.evaluations, 0)
        return left * max(pace.seconds, 1e-9) / max(pace.evaluations, 1)

    def _seconds_in_budget(self) -> float:
        budget = self.sampler.budget
        return min(self._seconds_until(budget.evaluations), budget.deadline - time.monotonic())

    def days_to_go(self) -> str | None:
        """Return what to tell the user if the target is more than a day away."""
        seconds, unit = self._seconds_until(self._expected_evaluations), self.sampler.program.unit
        if seconds < _DAY or not self.is_sized:
            return None
        reachable = self._aim() * (seconds / _HOUR) ** (self.method.rate / 2) * unit
        return (
            f"Reaching eps={(self.eps or 0) * unit:.2g} would take about {duration(seconds)}; "
            f"eps={reachable:.1g} is within reach in about an hour."
        )

    def _on_progress(self) -> None:
        self.save()
        if self.progress.is_shown:
            left = min(self._seconds_until(self._expected_evaluations), self._seconds_in_budget())
            status = f"{self._status}, {duration(max(left, 0))} left" if self.estimate else "pilot"
            expected = min(self._expected_evaluations, self.sampler.budget.evaluations)
            self.progress.show(self.sampler.evaluations, expected, status)
