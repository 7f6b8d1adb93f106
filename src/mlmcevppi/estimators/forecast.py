"""How long a run has still to go, for the progress bar and for a warning."""

from __future__ import annotations

import time
from collections.abc import Callable

from .._warnings import GOES_ON
from ..sampling.budget import Budget
from .method import Estimate, Method
from .progress import Progress, duration
from .result import rounded
from .target import Target

_DAY, _HOUR, _MINUTE = 86_400, 3600, 60
_SECONDS_TO_JUDGE_PACE = 0.5


class Forecast:
    def __init__(self, method: Method, target: Target, warn: Callable[[str], None]) -> None:
        self.method, self.sampler, self.target, self.warn = method, method.sampler, target, warn
        self._estimate: Estimate | None = None
        self._expected = 0.0
        self._limit, self._deadline = 0.0, 0.0
        self._has_warned = False

    def begin(self, budget: Budget) -> None:
        self._limit, self._deadline = self.sampler.evaluations + budget.evaluations, budget.deadline

    def update(self, estimate: Estimate) -> None:
        self._estimate = estimate
        self._expected = self.method.expected_evaluations(estimate, self.target.aim)
        is_judged = self.sampler.pace.seconds > _SECONDS_TO_JUDGE_PACE
        # A run that a budget is about to end says this in its result instead.
        goes_on = is_judged and self._seconds_in_budget() > _MINUTE
        if goes_on and not self._has_warned and (message := self.days_to_go()):
            self._has_warned = True
            self.warn(f"{message} {GOES_ON}")

    def days_to_go(self) -> str | None:
        """Return what to tell the user if the target is more than a day away."""
        seconds, unit = self._seconds_until(self._expected), self.sampler.problem.unit
        if seconds < _DAY or not self.method.is_sized:
            return None
        reachable = self.target.aim * (seconds / _HOUR) ** (self.method.rate / 2) * unit
        return (
            f"Reaching eps={self.target.eps * unit:.2g} would take about {duration(seconds)}; "
            f"eps={reachable:.1g} is within reach in about an hour."
        )

    def show(self, progress: Progress) -> None:
        status, unit = "pilot", self.sampler.problem.unit
        if self._estimate is not None:
            worst = self._estimate.rmse.argmax()
            value, error = self._estimate.value[worst] * unit, self._estimate.rmse[worst] * unit
            left = max(min(self._seconds_until(self._expected), self._seconds_in_budget()), 0)
            status = f"{rounded(max(value, 0), error)} +/- {rounded(error, error)}"
            status += f", {duration(left)} left" if left else ", looking for rare outcomes"
        progress.show(self.sampler.evaluations, min(self._expected, self._limit), status)

    def _seconds_until(self, evaluations: float) -> float:
        pace, left = self.sampler.pace, max(evaluations - self.sampler.evaluations, 0)
        return left * max(pace.seconds, 1e-9) / max(pace.evaluations, 1)

    def _seconds_in_budget(self) -> float:
        return min(self._seconds_until(self._limit), self._deadline - time.monotonic())
