"""Estimates several selections of one model, under one seed, budget and checkpoint."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

from .._seeds import resolve_seed, root_key
from .._warnings import warn
from ..distributions.joint_law import group_label
from ..estimators.driver import Driver
from ..estimators.method import Method
from ..estimators.mlmc import Mlmc
from ..estimators.mlqmc import Mlqmc
from ..estimators.nested import FixedNested, Nested
from ..estimators.progress import Progress
from ..estimators.result import ConvergenceWarning, Result
from ..estimators.unbiased import SLOW_BETA_NOTE, Unbiased
from ..model.model import Model
from ..sampling.checkpoint import Checkpoint
from ..sampling.ledger import Ledger
from ..sampling.sampler import Budget, Sampler
from .options import LEAST_EVALUATIONS, Options, check_wtp_suits
from .summary import summarise

# The parameters to learn. The empty selection stands for EVPI.
Selection = tuple[str, ...]

# Batches are compared with single calls on one draw for so many evaluations, up to a most.
_AUDIT_ONE_IN, _MOST_AUDITED = 256, 2**13


class Estimation:
    """One call of an estimator."""

    def __init__(self, model: Model, selections: Sequence[Selection], options: Options) -> None:
        self.started = time.monotonic()
        self.law, self.options = model._law, options
        # With chance, EVPI is itself a nested expectation, and needs a run of its own.
        self._adds_evpi = bool(self.law.chance) and () not in selections
        self.selections = selections = [()] * self._adds_evpi + list(selections)
        if options.max_evaluations < LEAST_EVALUATIONS * len(selections):
            raise ValueError(
                f"max_evaluations must be at least {LEAST_EVALUATIONS * len(selections):,} for "
                f"{len(selections) - self._adds_evpi} groups{' and their EVPI' * self._adds_evpi}"
            )
        if options.method == "mlqmc" and not self.law.is_monotone:
            raise ValueError(
                "method='mlqmc' cannot drive a Custom block, which draws its own random numbers. "
                "Use method='auto'."
            )
        self.engine = model._engine()
        check_wtp_suits(self.engine.layout, options.wtp)
        self.checkpoint = None
        if options.checkpoint is not None:
            self.checkpoint = Checkpoint(
                options.checkpoint, self.law, self.engine, selections, options.wtp, options.seed
            )
            self.engine = self.checkpoint.engine
        self.seed = resolve_seed(self.checkpoint.seed if self.checkpoint else options.seed)
        if self.checkpoint:
            self.checkpoint.seed = self.seed
        self._runs: list[list[Result]] = []

    @property
    def results(self) -> list[list[Result]]:
        """For each selection that has been started, a result for each threshold.

        After Ctrl-C the last may be unconverged.
        """
        if not self.law.chance:
            return self._runs
        return [
            [
                _with_evpi(result, whole, counts_its_work=index == 1)
                for result, whole in zip(run, self._runs[0], strict=True)
            ]
            for index, run in enumerate(self._runs)
        ][self._adds_evpi :]

    def run(self) -> None:
        try:
            for index in range(len(self.selections)):
                self._estimate(index)
        finally:
            if self.checkpoint:
                self.checkpoint.save()
        self._warn_of_doubts()

    def _estimate(self, index: int) -> None:
        options, selection = self.options, self.selections[index]
        started = time.monotonic() if index else self.started
        label = group_label(selection) or "EVPI"
        sums_to_evpi = not selection and options.method == "unbiased" and not self.law.chance
        learned = selection or (() if sums_to_evpi else self.law.learnable)
        ledger = self.checkpoint.work.groups[index] if self.checkpoint else Ledger()
        sampler = Sampler(
            self.law,
            self.engine,
            learned,
            options.wtp,
            root_key(self.seed),
            threads=options.threads,
            executor=options.executor,
            ledger=ledger,
        )
        checks = 0 if index else self.engine.evaluations
        sampler.budget = self._fair_share(len(self.selections) - index, checks)
        driver = Driver(
            self._method(sampler, of_evpi=sums_to_evpi),
            options.eps or (self._runs[0][0].eps if self.law.chance and index else None),
            Progress(label, options.progress),
            self.checkpoint.save_if_due if self.checkpoint else lambda: None,
            lambda message: warn(f"{label}: {message}", ConvergenceWarning),
            has_chance=bool(self.law.chance),
        )
        try:
            driver.run()
            checks += self._audit(sampler, ledger, index) if driver.is_finished else 0
        finally:
            if driver.estimate is not None:
                self._runs.append(
                    summarise(
                        driver,
                        self.engine.layout.decisions,
                        options.wtp,
                        self.law.caveats(learned),
                        parameters=selection,
                        evaluations=checks + sampler.evaluations,
                        engine=self.engine.name,
                        seed=self.seed,
                        seconds=time.monotonic() - started,
                    )
                )

    def _audit(self, sampler: Sampler, ledger: Ledger, index: int) -> int:
        """A longer run can show a rarer fault, so check more draws. Return the evaluations."""
        if self.engine.meant is None:
            return 0
        spare = (sampler.budget.evaluations - sampler.evaluations) / 2  # each is evaluated twice
        count = int(max(min(sampler.evaluations / _AUDIT_ONE_IN, _MOST_AUDITED, spare), 0))
        self.engine.audit(self.law, ledger.audited, count, index)
        ledger.audited = max(ledger.audited, count)
        return 2 * count

    def _fair_share(self, selections_left: int, checks: int) -> Budget:
        """Split what remains evenly, so that every selection gets an estimate."""
        now, options = time.monotonic(), self.options
        spent = checks + sum(results[0].evaluations for results in self._runs)
        return Budget(
            (options.max_evaluations - spent) / selections_left,
            now + (self.started + options.max_seconds - now) / selections_left,
        )

    def _method(self, sampler: Sampler, *, of_evpi: bool) -> Method:
        options = self.options
        if options.method == "nested":
            return FixedNested(sampler, *options.sizes) if options.sizes else Nested(sampler)
        if options.method == "unbiased":
            return Unbiased(sampler, of_evpi=of_evpi)
        if options.method == "mlmc":
            return Mlmc(sampler, adaptive=bool(options.adaptive))
        adaptive = options.adaptive if options.method == "auto" else bool(options.adaptive)
        return Mlqmc(sampler, quasi=sampler.allows_nets, adaptive=adaptive)

    def _warn_of_doubts(self) -> None:
        for results in self.results:
            missed = [result for result in results if not result.converged]
            worst = max(missed or results, key=lambda result: result.rmse)
            slow = [note for note in worst.notes if note.startswith(SLOW_BETA_NOTE)]
            if notes := worst.notes if missed else slow:
                label = group_label(worst.parameters) or "EVPI"
                warn(f"{label}: {' '.join(notes)}", ConvergenceWarning)


def _with_evpi(result: Result, whole: Result, *, counts_its_work: bool) -> Result:
    evpi = max(whole.value, result.value)
    return replace(
        result,
        evpi=evpi,
        evpi_std_error=whole.rmse,
        difference=evpi - result.value,
        evaluations=result.evaluations + counts_its_work * whole.evaluations,
        seconds=result.seconds + counts_its_work * whole.seconds,
    )
