"""Estimates several selections of one model, under one seed, budget and checkpoint."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from .._seeds import resolve_seed, root_key
from .._warnings import warn
from ..distributions.joint_law import group_label
from ..estimators.progress import Progress
from ..estimators.result import ConvergenceWarning, Result
from ..estimators.unbiased import SLOW_BETA_NOTE
from ..model.model import Model
from ..sampling.budget import NO_NEW_WORK, Budget, BudgetError
from ..sampling.checkpoint import Checkpoint
from ..sampling.dependencies import Dependencies
from ..sampling.identity import Identity
from ..sampling.ledger import Ledger, Work
from ..sampling.problem import Problem
from ..sampling.scout import Scout, default_rarest
from .group import Group, Selection
from .options import LEAST_EVALUATIONS, Options, check_wtp_suits


class Estimation:
    """One call of an estimator.

    Attributes:
        results: After `run`, for each selection a result for each threshold. After Ctrl-C they
            end with the last selection that has an estimate.
    """

    def __init__(self, model: Model, selections: Sequence[Selection], options: Options) -> None:
        self._started = time.monotonic()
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
        dependencies = Dependencies(model._function.call, self.law) if options.checkpoint else None
        engine = model._engine()
        check_wtp_suits(engine.layout, options.wtp)
        self.checkpoint, self.work = None, Work([])
        if options.checkpoint and dependencies:
            identity = Identity(self.law, engine, dependencies, selections, options.wtp)
            self.checkpoint = Checkpoint(options.checkpoint, identity, options.seed)
            engine, self.work = self.checkpoint.engine, self.checkpoint.work
        self.seed = resolve_seed(self.checkpoint.seed if self.checkpoint else options.seed)
        if self.checkpoint:
            self.checkpoint.seed = self.seed
        self.problem = Problem(
            self.law, engine, options.wtp, root_key(self.seed), options.threads, options.executor
        )
        self._scouts: dict[str, Scout] = {}
        self._groups: list[Group] = []
        self.results: list[list[Result]] = []

    def run(self) -> None:
        try:
            self._form_groups()
            # Replaying saved work is set-up: on the clock, a short run might do nothing else.
            for group in self._groups:
                group.advance(NO_NEW_WORK)
            deadline = time.monotonic() + self.options.max_seconds
            self._start_scouts(deadline)
            while self._take_turns(deadline):
                pass
        except KeyboardInterrupt:
            while self._groups and not self._groups[-1].has_estimate:
                self._groups.pop()
            self._gather("an interrupt")
            raise
        finally:
            if self.checkpoint:
                self.checkpoint.save()
        self._gather("max_seconds" if time.monotonic() > deadline else "max_evaluations")
        self._warn_of_doubts()

    def _form_groups(self, look: int = 0) -> None:
        """With `look`, each has so many evaluations, too few for any method's start."""
        self._groups, self._scouts = [], {}
        for index, selection in enumerate(self.selections):
            self._groups.append(
                Group(
                    self.problem,
                    self.options,
                    selection,
                    self.work.groups[index] if self.checkpoint else Ledger(),
                    self._scout_for,
                    self._save_if_due,
                    index=index,
                    seed=self.seed,
                    follows=self._groups[0] if self.law.chance and index else None,
                    look=look,
                )
            )
        if self.options.max_evaluations < math.inf and self._scouts and not look:
            left, count = self._evaluations_left(), len(self._groups)
            shared = sum(scout.starting_cost for scout in self._scouts.values())
            if not self.options.sizes and shared + count * self._groups[0].starting_cost > left:
                self._form_groups(max(int(left // count), 1))

    def _scout_for(self, learned: Sequence[str]) -> Scout:
        """A block that is split has a law of its own, and so needs its own joint draws."""
        split = [block.names[0] for block in self.law.fitted(learned)]
        name = ", ".join(split)
        if name not in self._scouts:
            ledger = self.work.scouts.setdefault(name, Ledger())
            rarest = self.options.rarest or default_rarest(self.problem)
            self._scouts[name] = Scout(self.problem, split, ledger, rarest)
        return self._scouts[name]

    def _save_if_due(self) -> None:
        if self.checkpoint:
            self.checkpoint.save_if_due()

    def _start_scouts(self, deadline: float) -> None:
        progress = Progress("pilot", self.options.progress)

        def on_progress() -> None:
            self._save_if_due()
            progress.show(scout.evaluations, scout.starting_cost, "pilot")

        try:
            for scout in self._scouts.values():
                scout.sampler.on_progress = on_progress
                with suppress(BudgetError):
                    scout.start(Budget(self._evaluations_left(), deadline))
        finally:
            progress.close()

    def _take_turns(self, deadline: float) -> bool:
        """Share what is left among the unfinished groups. Return whether to do so again."""
        waiting = [group for group in self._groups if not group.is_finished]
        # The least advanced go first, so that short runs which resume do not favour the same few.
        waiting.sort(key=lambda group: (group.has_estimate, group.evaluations))
        before = self._evaluations_left()
        for place, group in enumerate(waiting):
            now, turns = time.monotonic(), len(waiting) - place
            if now > deadline:
                return False
            pause = now + (deadline - now) / turns if turns > 1 else math.inf
            group.advance(Budget(self._evaluations_left() / turns, deadline, pause))
        paused = any(group.stopped_by == "max_seconds" for group in waiting)
        return paused or self._evaluations_left() < before

    def _shared_evaluations(self) -> int:
        return self.problem.engine.evaluations + sum(s.evaluations for s in self._scouts.values())

    def _evaluations_left(self) -> float:
        if self.options.max_evaluations == math.inf:
            return math.inf
        spent = self._shared_evaluations() + sum(group.evaluations for group in self._groups)
        return self.options.max_evaluations - spent

    def _gather(self, stopped_by: str) -> None:
        runs = [group.results(stopped_by) for group in self._groups]
        if not runs:
            return
        # The first selection carries the cost of what all share.
        seconds = time.monotonic() - self._started - sum(run[0].seconds for run in runs[1:])
        evaluations = runs[0][0].evaluations + self._shared_evaluations()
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
