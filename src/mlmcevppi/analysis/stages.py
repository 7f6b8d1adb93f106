"""Adds runs of the model, stage by stage, while that is the cheapest way to close the bounds."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from .._core.streams import subkey
from ..emulator.cross_fit import MOST_FITTED_RUNS, CrossFit, Runs, fit_folds, repeatable
from ..emulator.integration import KnownLaw
from ..estimators.bounds import Bounds, Judge
from ..estimators.emulated import Emulated, Stage
from ..estimators.tails import TailFindings, tail_findings
from ..estimators.target import default_eps, missable_value
from ..sampling.budget import Budget, BudgetError
from ..sampling.runs import LEAST_BATCH, RunMaker
from ..sampling.scout import EXPECTED_MEETINGS
from ..studies.study import Study
from .selection import Inexact, Selection, informed_by

FIRST_RUNS = 256

_KEY = 2**32 + 2
# Shares of eps: for integrating, for what no run can mend, and for a residual not worth a fit.
_TOLERANCE, _MOST_FIXED, _ENOUGH = 0.25, 0.75, 0.5
_LEAST_GROWTH, _MOST_GROWTH, _MARGIN = 1.4, 2, 1.15
# About what the levels would take for one group.
_RUNS_PER_GROUP = 2**16
_DRIFT_SIGMAS = 6
_DRIFTS = (
    "the function keeps state: its outcomes drift from one call to the next, whatever the "
    "parameters are. Make it start afresh in each call."
)


class Stages:
    """Its steps depend on no budget, so a run that is stopped and resumed takes the same ones.

    Attributes:
        found: The latest bounds for each selection that has any, and the stage that gave them.
        eps: In the problem's unit. The default follows the latest runs.
        open: The selections that miss `eps`. Once `is_finished`, more runs would not serve them.
    """

    def __init__(
        self,
        maker: RunMaker,
        selections: Sequence[Selection],
        eps: float | None,
        rarest: float,
        most_runs: int,
    ) -> None:
        self._maker, self._problem, self._selections = maker, maker.problem, selections
        self._requested, self._most_runs = eps, most_runs
        self.known = KnownLaw(self._problem.law, maker.names, subkey(self._problem.key, _KEY))
        probes = self._problem.channels(self._problem.engine.probe_outcomes)
        self.eps = eps or self._default_eps(Runs(probes[:0], probes, self._problem), math.inf)
        self.size = self.least_size = maker.round_up(
            max(math.ceil(EXPECTED_MEETINGS / rarest), FIRST_RUNS)
        )
        self.stage: Stage | None = None
        self.found: dict[int, tuple[Bounds, Stage]] = {}
        self.open = list(range(len(selections)))
        self.is_finished = False
        self._before: dict[int, tuple[Bounds, Stage]] = {}

    @property
    def floor(self) -> float:
        return self.stage.emulated.runs.floor if self.stage else 0

    @property
    def aim(self) -> float:
        return math.sqrt(max(self.eps**2 - self.floor**2, self.floor**2)) * (1 - 1e-12)

    def advance(self, allowed: float, runs_end: float, fits_end: float, deadline: float) -> None:
        """Go on until finished, or `BudgetError`. `allowed` counts the runs already made too."""
        maker = self._maker

        def left() -> Budget:
            return Budget(allowed - maker.evaluations, runs_end)

        def poll() -> None:
            maker.on_progress()
            Budget(deadline=deadline).check_deadline()

        def may_go_on() -> bool:
            maker.on_progress()
            return time.monotonic() < fits_end

        while not self.is_finished:
            maker.extend(FIRST_RUNS, left())
            try:
                maker.run_tails(left())
            except BudgetError:
                maker.extend(self.size, left())  # joint draws are the better use of what is left
                raise
            maker.extend(self.size, left())
            self._assess(self.size, may_go_on, poll)
            # A fit that was cut short serves for a result, but plans nothing.
            Budget(deadline=fits_end).check_time()
            self._plan()

    def conclude(self, seconds: float) -> None:
        """Use the runs of a stage that was broken off, for as long as there is time."""
        now, count = time.monotonic(), min(self._maker.count, self.size)
        if not self.is_finished and count >= LEAST_BATCH:
            with suppress(BudgetError):
                poll = Budget(deadline=now + seconds).check_deadline
                self._assess(count, lambda: time.monotonic() < now + seconds / 3, poll, seconds)

    def _assess(
        self,
        count: int,
        may_go_on: Callable[[], bool],
        poll: Callable[[], None],
        seconds: float = math.inf,
    ) -> None:
        with repeatable():
            if not self.stage or self.stage.emulated.runs.count != count:
                self.stage = self._stage(count, may_go_on, is_hurried=seconds < math.inf)
            stage = self.stage
            stage.emulated.poll = poll
            # If time runs out, the groups that matter most should have had their turn.
            influence = dict(zip(self._maker.names, stage.emulated.fit.influence, strict=True))
            weights = [sum(influence.get(n, 0) for n in informed_by(s)) for s in self._selections]
            for index in sorted(self.open, key=lambda index: -weights[index]):
                if index not in self.found or self.found[index][1] is not stage:
                    poll()
                    self.found[index] = self._bounds(stage, self._selections[index]), stage

    def _stage(self, count: int, may_go_on: Callable[[], bool], *, is_hurried: bool) -> Stage:
        maker, problem = self._maker, self._problem
        runs = Runs(maker.inputs(count), problem.channels(maker.outcomes(count)), problem)
        if problem.engine.is_noisy and _drifts(runs):
            raise ValueError(_DRIFTS)
        eps = self._requested or self._default_eps(runs, math.inf)
        emulators = fit_folds(runs, self.known.parts, _ENOUGH * eps, problem.threads, may_go_on)
        fit = CrossFit(runs, emulators, self.known.sample())
        tails = TailFindings.blank(len(runs.thresholds))
        tails = tail_findings(fit, *maker.tails) if maker.tails else tails
        # It is no use to integrate far more finely than so many runs can check.
        finest = float(runs.plain.regret_sd.max()) / (4 * math.sqrt(count) if is_hurried else count)
        tolerance = max(_TOLERANCE * eps, finest)
        to_within = partial(
            Emulated, Judge(fit, tails.unseen if maker.has_tails else None), self.known
        )
        emulated = to_within(tolerance)
        if problem.law.chance and not problem.law.fitted(problem.law.learnable):
            evpi = emulated.by_law(problem.law.learnable)
            eps = self._requested or self._default_eps(runs, (evpi.value + evpi.std_error).max())
            if (finer := max(_TOLERANCE * eps, finest)) < tolerance / 2:
                emulated = to_within(finer)
                evpi = emulated.by_law(problem.law.learnable)
        else:
            evpi = emulated.evpi(is_wanted=any(map(self._is_all, self._selections)))
        self.eps = eps
        return Stage(emulated, tails, evpi)

    def _default_eps(self, runs: Runs, most_learnable: float) -> float:
        plain = runs.plain
        missable = missable_value(plain.changes, plain.spread, runs.count)
        return default_eps(float(plain.evpi.max()), most_learnable, missable, runs.floor)

    def _is_all(self, selection: Selection) -> bool:
        if isinstance(selection, Study):
            return False
        learnable = {*self._maker.names} - {*self._problem.law.chance}
        return not selection or (not self._problem.law.chance and learnable <= {*selection})

    def _bounds(self, stage: Stage, selection: Selection) -> Bounds:
        if isinstance(selection, Study):
            return stage.emulated.by_study(selection)
        if isinstance(selection, Inexact):
            rows = [self.known.rows[name] for name in selection if name in self.known.rows]
            nothing_else = stage.emulated.runs.inputs[:0]
            return stage.emulated.by_regression(
                rows, nothing_else, self.known.parts_with(selection)
            )
        return stage.evpi if self._is_all(selection) else stage.emulated.by_law(selection)

    def _plan(self) -> None:
        assert self.stage is not None
        # The default eps moves a little with each stage.
        self.open = [
            i for i, (bounds, _) in sorted(self.found.items()) if bounds.rmse.max() > self.aim
        ]
        if self.stage.tails.lacks_mean.any():
            self.open = []
        # A regression's bias has no bound, so it is not worth more runs of a slow model.
        if not self._problem.engine.trace:
            self.open = [i for i in self.open if not isinstance(self._selections[i], Inexact)]
        needs = sorted(self._runs_needed(index) for index in self.open)
        # Serve the first so many groups by more runs, and the rest by the levels.
        most = min(self._most_runs, self.size + _RUNS_PER_GROUP * len(needs))
        costs = [need - _RUNS_PER_GROUP * served for served, need in enumerate([self.size, *needs])]
        wanted = [self.size, *needs][int(np.argmin(costs))]
        growth = min(max(_MARGIN * wanted / self.size, _LEAST_GROWTH), _MOST_GROWTH)
        size = self._maker.round_up(math.ceil(growth * self.size))
        self.is_finished = wanted == self.size or max(wanted, size) > most
        self.size, self._before = self.size if self.is_finished else size, dict(self.found)

    def _runs_needed(self, index: int) -> float:
        """Foretell them from how the errors have fallen. A better fit makes them fall faster."""
        (bounds, stage), aim = self.found[index], self.aim
        count, (noise, gap) = stage.emulated.runs.count, _reducible(bounds)
        fixed = float(bounds.fixed.max())
        if fixed <= 2 * stage.emulated.tolerance**2:  # it was not asked for more
            fixed = min(fixed, (_TOLERANCE * aim) ** 2)
        if fixed > (_MOST_FIXED * aim) ** 2:
            return math.inf
        rates = [0.5, 0.0] if count >= 2 * MOST_FITTED_RUNS else [1.0, 1.0]
        if (before := self._before.get(index)) and before[1] is not stage:
            steps = math.log(count / before[1].emulated.runs.count)
            fallen = np.log(np.divide(_reducible(before[0]), (noise, gap))) / steps
            rates = np.clip(fallen, [(0.5 + rates[0]) / 2, 0], np.maximum(rates, 0.5)).tolist()
        growth = 2.0 ** np.arange(0.25, 12, 0.25)
        squares = (noise / growth ** rates[0]) ** 2 + (gap / growth ** rates[1]) ** 2
        is_met = squares + fixed <= aim**2
        return max(count * growth[is_met.argmax()], self.size + 1) if is_met.any() else math.inf


def _reducible(bounds: Bounds) -> tuple[float, float]:
    worst = bounds.rmse.argmax()
    noise = math.sqrt(bounds.noise[worst] + bounds.tie_square[worst])
    return max(noise, 1e-100), max(float(bounds.gap[worst]), 1e-100)


def _drifts(runs: Runs) -> bool:
    """Whether the order of the runs tells of their outcomes, as that of independent ones cannot."""
    from scipy.stats import rankdata

    ranks = rankdata(runs.channels, axis=1) / runs.count - 0.5
    places = np.linspace(-0.5, 0.5, runs.count)
    return bool((12 * np.abs(ranks @ places) > _DRIFT_SIGMAS * math.sqrt(runs.count)).any())
