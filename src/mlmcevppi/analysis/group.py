"""One selection of parameters in a run: its method, its turns and its results."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from .._warnings import warn
from ..estimators.driver import Driver
from ..estimators.method import Method
from ..estimators.mlmc import Mlmc
from ..estimators.mlqmc import Mlqmc
from ..estimators.nested import FixedNested, Nested, first_look
from ..estimators.progress import Progress
from ..estimators.result import ConvergenceWarning, Result
from ..estimators.target import Target
from ..estimators.unbiased import Unbiased
from ..sampling.budget import NO_NEW_WORK, Budget, BudgetError
from ..sampling.journal import Journal
from ..sampling.ledger import Ledger
from ..sampling.problem import Problem
from ..sampling.sampler import Sampler
from ..sampling.scout import Scout
from ..studies.study import Study
from .level_results import summarise
from .options import Options
from .selection import Selection, caveats_of, fields_of, label_of, revealed_by

# Batches are compared with single calls on one draw for so many evaluations, up to a most.
_AUDIT_ONE_IN, _MOST_AUDITED = 256, 2**13
# A turn begins by compiling, and lasts at least so many times as long: briefly until there is an
# estimate, so that many groups get one.
_FIRST_TURN, _LATER_TURN = 1, 10


class Group:
    """With `look`, it has only so many evaluations, too few for the method's start.

    Attributes:
        evaluations: Its own, without those that the run's groups share.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        selection: Selection,
        ledger: Ledger,
        scout_for: Callable[[Sequence[str]], Scout],
        save: Callable[[], None],
        *,
        index: int,
        seed: int,
        follows: Target | None,
        look: int,
    ) -> None:
        self._problem, self._options, self._selection = problem, options, selection
        self._save, self._index, self._seed, self._is_look = save, index, seed, bool(look)
        label, law = label_of(**fields_of(selection)), problem.law
        self._label = label
        self._is_evpi = not selection and not law.chance
        sums_to_evpi = self._is_evpi and options.method == "unbiased" and not look
        learned = () if sums_to_evpi else revealed_by(selection, law)
        sampler = Sampler(problem, selection if isinstance(selection, Study) else learned, ledger)
        method = _method(sampler, options, of_evpi=sums_to_evpi)
        if look:
            method = first_look(sampler, look, has_inner=len(learned) < len(law.uncertain))
        is_scouted = method.is_sized or (not look and (options.rarest or law.fitted(learned)))
        self.target: Target = Target(
            options.eps and options.eps / problem.unit, follows, options.accuracy
        )
        self._driver: Driver | None = Driver(
            method,
            learned,
            scout_for(learned) if is_scouted else None,
            self.target,
            lambda message: warn(f"{label}: {message}", ConvergenceWarning),
        )
        self._results: list[Result] = []
        self._seconds = 0.0
        self._audited = 0
        self.evaluations = 0

    @property
    def is_finished(self) -> bool:
        return self._driver is None

    @property
    def has_estimate(self) -> bool:
        return self._driver is None or self._driver.estimate is not None

    @property
    def stopped_by(self) -> str | None:
        return self._driver.stopped_by if self._driver else None

    @property
    def starting_cost(self) -> int:
        assert self._driver is not None
        return self._driver.sampler.cost(self._driver.method.start())

    def advance(self, budget: Budget) -> None:
        driver, started = self._driver, time.monotonic()
        assert driver is not None
        sampler, progress = driver.sampler, Progress(self._label, self._options.progress)

        def on_progress() -> None:
            self._save()
            if progress.is_shown:
                driver.forecast.show(progress)

        sampler.on_progress = on_progress
        if driver.scout:
            driver.scout.sampler.on_progress = on_progress
        try:
            if budget.pause < math.inf:
                sampler.prepare()
                now, turn = time.monotonic(), _LATER_TURN if self.has_estimate else _FIRST_TURN
                budget = replace(budget, pause=max(budget.pause, now + turn * (now - started)))
            spent = driver.advance(budget)
            if driver.is_finished:
                self._audit(sampler, replace(budget, evaluations=budget.evaluations - spent))
        finally:
            progress.close()
            self._seconds += time.monotonic() - started
            self.evaluations = sampler.evaluations + 2 * self._audited
        if budget is not NO_NEW_WORK:
            sampler.release()
        if driver.is_finished and (budget is not NO_NEW_WORK or self._is_audited(sampler)):
            # A table's statistics are too large to keep for every group.
            self._results, self._driver = self.results(None), None

    def _is_audited(self, sampler: Sampler) -> bool:
        return self._audited == audit_size(self._problem, sampler.evaluations)

    def _audit(self, sampler: Sampler, budget: Budget) -> None:
        wanted = audit_size(self._problem, sampler.evaluations)
        audit(self._problem, sampler.ledger, wanted, budget, self._index)
        self._audited = min(wanted, sampler.ledger.audited)

    def results(self, stopped_by: str | None) -> list[Result]:
        """Return one for each threshold, from the work so far. No turn may follow."""
        driver, problem, options = self._driver, self._problem, self._options
        if driver is None:
            return self._results
        if self.has_estimate and not problem.law.is_monotone:
            driver.sampler.prepare()  # a sampler finds its caveats then, which a replay skips
        driver.conclude(is_evpi=self._is_evpi)
        if driver.is_finished:
            stopped_by = "max_evaluations" if self._is_look else None
        return summarise(
            driver,
            stopped_by,
            has_target=bool(options.eps or not options.sizes),
            may_converge=not self._is_look and (driver.has_scouted or not options.rarest),
            caveats=caveats_of(self._selection, problem.law),
            **fields_of(self._selection),
            evaluations=self.evaluations,
            engine=problem.engine.name,
            seed=self._seed,
            seconds=self._seconds,
        )


def audit_size(problem: Problem, evaluations: int) -> int:
    """A longer run can show a rarer fault in a function's batches, so it checks more draws."""
    return min(evaluations // _AUDIT_ONE_IN, _MOST_AUDITED) * (problem.engine.meant is not None)


def audit(problem: Problem, ledger: Ledger, wanted: int, budget: Budget, series: int) -> None:
    """Compare batches with single calls on so many draws, each of which is evaluated twice."""
    count = int(min(wanted, max(budget.evaluations / 2, 0)))
    if count > ledger.audited:
        journal = Journal([], budget.check_deadline, takes_any_batch=False)
        with suppress(BudgetError), journal.kept():
            problem.engine.audit(problem.law, ledger.audited, count, series)
            ledger.audited = count


def _method(sampler: Sampler, options: Options, *, of_evpi: bool) -> Method:
    if options.method == "nested":
        return FixedNested(sampler, *options.sizes) if options.sizes else Nested(sampler)
    if options.method == "unbiased":
        return Unbiased(sampler, of_evpi=of_evpi)
    if options.method == "mlmc":
        return Mlmc(sampler, adaptive=options.adaptive)
    return Mlqmc(sampler, quasi=sampler.problem.law.is_monotone, adaptive=options.adaptive)
