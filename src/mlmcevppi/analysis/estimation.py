"""Estimates several selections of one model, under one seed, budget and checkpoint."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

from .._seeds import resolve_seed, root_key
from .._warnings import warn
from ..distributions.blocks import Custom
from ..distributions.joint_law import Law, group_label
from ..estimators.result import ConvergenceWarning, Result
from ..estimators.unbiased import SLOW_BETA_NOTE
from ..model.model import Model
from ..sampling.checkpoint import Checkpoint
from ..sampling.dependencies import Dependencies
from ..sampling.identity import Identity
from ..sampling.ledger import Ledger, Work
from ..sampling.problem import Problem
from ..sampling.scout import default_rarest
from ..studies.study import Study
from .choice import prefers_emulator
from .options import LEAST_EVALUATIONS, Options, check_wtp_suits
from .selection import Inexact, Selection, informed_by, label_of
from .turns import INTERRUPT, Entry, Turns


class Route(Protocol):
    """A way to all the selections' results: `Turns`, or an `Emulation`."""

    @property
    def shared_evaluations(self) -> int:
        """Those that belong to no one selection."""

    def replay(self) -> None:
        """Take every step that needs no new evaluation."""

    def run(self, deadline: float) -> None: ...

    def results(self, stopped_by: str) -> list[list[Result]]:
        """After an interrupt they end with the last selection that has an estimate."""


class Estimation:
    """One call of an estimator.

    Attributes:
        results: After `run`, for each selection a result for each threshold. After Ctrl-C they
            end with the last selection that has an estimate.
    """

    def __init__(self, model: Model, selections: Sequence[Selection], options: Options) -> None:
        self._started, self.options = time.monotonic(), options
        if options.method == "mlqmc" and not model._law.is_monotone:
            raise ValueError(
                "method='mlqmc' cannot drive a Custom block, which draws its own random numbers. "
                "Use method='auto'."
            )
        call = model._function.call
        studies = [selection for selection in selections if isinstance(selection, Study)]
        dependencies = Dependencies(call, model._law, studies) if options.checkpoint else None
        engine = model._engine(accepts_noise=options.method in ("auto", "emulated"))
        check_wtp_suits(engine.layout, options.wtp)
        self.law = model._law_for(engine)
        # With chance, EVPI is itself a nested expectation, and needs a run of its own.
        self._adds_evpi = bool(self.law.chance) and () not in selections
        self.selections = selections = [()] * self._adds_evpi + list(selections)
        self.checkpoint, self.work = None, Work([])
        if options.checkpoint and dependencies:
            informed = [*map(informed_by, selections)]
            identity = Identity(self.law, engine, dependencies, informed, options.wtp, studies)
            self.checkpoint = Checkpoint(options.checkpoint, identity, options.seed)
            engine, self.work = self.checkpoint.engine, self.checkpoint.work
        self.seed = resolve_seed(self.checkpoint.seed if self.checkpoint else options.seed)
        if self.checkpoint:
            self.checkpoint.seed = self.seed
        self.problem = Problem(
            self.law, engine, options.wtp, root_key(self.seed), options.threads, options.executor
        )
        self.problem.recorded = _recorded(selections, self.law)
        self.results: list[list[Result]] = []

    def run(self) -> None:
        route = self._route()
        try:
            # Replaying saved work is set-up: on the clock, a short run might do nothing else.
            route.replay()
            deadline = time.monotonic() + self.options.max_seconds
            route.run(deadline)
        except KeyboardInterrupt:
            self._gather(route, INTERRUPT)
            raise
        finally:
            if self.checkpoint:
                self.checkpoint.save()
        self._gather(route, "max_seconds" if time.monotonic() > deadline else "max_evaluations")
        warn_of_doubts(self.results)
        inexact = (s for s in self.selections if isinstance(s, Inexact))
        if regressed := [group_label(s) for s in inexact if s.is_regressed]:
            warn(
                "these groups cannot be learned exactly, and so are valued by a regression, whose "
                f"bias has no bound: {'; '.join(regressed)}. The table's notes say why."
            )

    def _route(self) -> Route:
        problem, options, work = self.problem, self.options, self.work
        allowed = options.max_evaluations - problem.engine.evaluations
        emulates = prefers_emulator(problem, options, self.selections, work)
        if emulates or any(isinstance(selection, Inexact) for selection in self.selections):
            from .emulation import Emulation  # it brings SciPy's linear algebra

            earlier = options.shared_runs.get(self.seed, Ledger())
            options.shared_runs[self.seed] = work.emulation.setdefault("runs", earlier.for_reuse())
            return Emulation(
                problem, options, self.selections, work, self._save, self.seed, allowed, emulates
            )
        if options.max_evaluations < (least := LEAST_EVALUATIONS * len(self.selections)):
            groups, whole = len(self.selections) - self._adds_evpi, " and their EVPI"
            raise ValueError(
                f"max_evaluations must be at least {least:,} for {groups} groups"
                + whole * self._adds_evpi
            )
        entries = [
            Entry(
                problem,
                selection,
                partial(work.groups.__getitem__, index) if work.groups else Ledger,
            )
            for index, selection in enumerate(self.selections)
        ]
        rarest = options.rarest or default_rarest(problem)
        turns = Turns(
            entries,
            options,
            work.scouts,
            self._save,
            seed=self.seed,
            rarest=rarest,
            allowed=allowed,
        )
        if not turns.can_start:
            turns.form_groups(look=max(int(turns.evaluations_left // len(entries)), 1))
        return turns

    def _save(self) -> None:
        if self.checkpoint:
            self.checkpoint.save_if_due()

    def _gather(self, route: Route, stopped_by: str) -> None:
        runs = route.results(stopped_by)
        if not runs:
            return
        # The first selection carries the cost of what all share.
        seconds = time.monotonic() - self._started - sum(run[0].seconds for run in runs[1:])
        evaluations = runs[0][0].evaluations + route.shared_evaluations
        evaluations += self.problem.engine.evaluations
        runs[0] = [replace(result, evaluations=evaluations, seconds=seconds) for result in runs[0]]
        if self._adds_evpi:
            runs = [
                [
                    _with_evpi(result, whole, counts_its_work=index == 0)
                    for result, whole in zip(run, runs[0], strict=True)
                ]
                for index, run in enumerate(runs[1:])
            ]
        elif self.law.chance:
            runs = [[_with_evpi(result, result, counts_its_work=False) for result in runs[0]]]
        self.results = runs


def _recorded(selections: Sequence[Selection], law: Law) -> frozenset[str]:
    sampled = {name for block in law.blocks if isinstance(block, Custom) for name in block.names}
    return frozenset(
        name
        for selection in selections
        for name in informed_by(selection)
        if isinstance(selection, Study | Inexact) or name in sampled
    )


def warn_of_doubts(runs: Sequence[Sequence[Result]]) -> None:
    for results in runs:
        missed = [result for result in results if not result.converged]
        worst = max(missed or results, key=lambda result: result.rmse)
        slow = [note for note in worst.notes if note.startswith(SLOW_BETA_NOTE)]
        if notes := worst.notes if missed else slow:
            warn(f"{label_of(worst.parameters, worst.n)}: {' '.join(notes)}", ConvergenceWarning)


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
