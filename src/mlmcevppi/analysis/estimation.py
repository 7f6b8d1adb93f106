"""Estimates several selections of one model, under one seed, budget and checkpoint."""

from __future__ import annotations

import time
from collections.abc import Sequence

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
from ..sampling.checkpoint import Checkpoint, Identity
from ..sampling.sampler import Budget, Sampler
from .options import LEAST_EVALUATIONS, Options, check_wtp_suits
from .summary import summarise

# The parameters to learn. The empty selection stands for EVPI.
Selection = tuple[str, ...]


class Estimation:
    """One call of an estimator.

    Attributes:
        results: For each selection that has been started, a result for each threshold. After
            Ctrl-C the last may be unconverged.
    """

    def __init__(self, model: Model, selections: Sequence[Selection], options: Options) -> None:
        self.started = time.monotonic()
        self.law, self.selections, self.options = model._law, selections, options
        if options.max_evaluations < LEAST_EVALUATIONS * len(selections):
            raise ValueError(
                f"max_evaluations must be at least {LEAST_EVALUATIONS * len(selections):,} for "
                f"{len(selections)} groups"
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
            identity = Identity.of(self.engine, self.law, selections, options.wtp)
            self.checkpoint = Checkpoint(options.checkpoint, identity, self.engine, options.seed)
        self.seed = resolve_seed(self.checkpoint.seed if self.checkpoint else options.seed)
        if self.checkpoint:
            self.checkpoint.seed = self.seed
        self.results: list[list[Result]] = []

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
        learned = selection or (() if options.method == "unbiased" else self.law.names)
        sampler = Sampler(
            self.law,
            self.engine,
            learned,
            options.wtp,
            root_key(self.seed),
            threads=options.threads,
            executor=options.executor,
            ledger=self.checkpoint.ledgers[index] if self.checkpoint else None,
        )
        checks = 0 if index else self.engine.evaluations
        sampler.budget = self._fair_share(len(self.selections) - index, checks)
        driver = Driver(
            self._method(sampler, of_evpi=not selection),
            options.eps,
            Progress(label, options.progress),
            self.checkpoint.save_if_due if self.checkpoint else lambda: None,
            lambda message: warn(f"{label}: {message}", ConvergenceWarning),
        )
        try:
            driver.run()
        finally:
            if driver.estimate is not None:
                self.results.append(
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

    def _fair_share(self, selections_left: int, checks: int) -> Budget:
        """Split what remains evenly, so that every selection gets an estimate."""
        now, options = time.monotonic(), self.options
        spent = checks + sum(results[0].evaluations for results in self.results)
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
