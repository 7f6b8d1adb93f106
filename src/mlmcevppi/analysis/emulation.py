"""The emulator's route: bounds from shared runs, then levels on the residual where need be."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from .._core.streams import subkey
from ..emulator.control import Controls
from ..emulator.cross_fit import CrossFit, repeatable
from ..emulator.emulator import Emulator
from ..estimators.progress import Progress
from ..estimators.result import Result, one_in
from ..estimators.target import Target
from ..model.psa_tables import MAX_INPUTS, MAX_VALUES
from ..sampling.budget import Budget, BudgetError
from ..sampling.ledger import Ledger, Work
from ..sampling.problem import Problem
from ..sampling.runs import RunMaker
from ..sampling.scout import EXPECTED_MEETINGS, default_rarest
from .bounded_results import Reporter
from .choice import most_runs
from .group import audit, audit_size
from .options import Options
from .selection import Inexact, Selection, caveats_of, informed_by, revealed_by
from .stages import FIRST_RUNS, Stages
from .turns import INTERRUPT, Entry, Turns

# Runs end early enough to be used, by up to a share of the time, and the rest is overrun.
_SECONDS_PER_RUN, _SECONDS_PER_GROUP, _MOST_KEPT, _GRACE_SECONDS = 2e-4, 0.02, 0.1, 0.6
_MOST_UNEXPLAINED = 0.5
_LEVELS_KEY = 2**32 + 3
_NOISY = "The function draws its own random numbers, which count as chance: no study reveals them."
_UNSEEDED = " The seed does not fix them, so make sure that no two workers draw the same."


class Emulation:
    """`allowed` is the most evaluations.

    Unless it `emulates`, its runs serve only the inexact groups, and the levels do the rest.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        selections: Sequence[Selection],
        work: Work,
        save: Callable[[], None],
        seed: int,
        allowed: float,
        emulates: bool,
    ) -> None:
        self._emulates = emulates
        self._problem, self._options, self._selections = problem, options, selections
        self._work, self._save, self._seed, self._allowed = work, save, seed, allowed
        self._rarest = _rarest(problem, options)
        self._maker = RunMaker(problem, self._ledger("runs"), self._ledger("tails"))
        # The runs are not draws from a fitted copula, so they bound nothing about one.
        law = problem.law
        self._inexact = {i: s for i, s in enumerate(selections) if isinstance(s, Inexact)}
        self._bounded = [
            index
            for index, selection in enumerate(selections)
            if (
                self._inexact[index].is_regressed
                if index in self._inexact
                else emulates and not law.fitted(revealed_by(selection, law))
            )
        ]
        self._stages = Stages(
            self._maker,
            [selections[index] for index in self._bounded],
            options.eps and options.eps / problem.unit,
            self._rarest,
            most_runs(problem),
        )
        self._turns: Turns | None = None
        self._in_turns: list[int] = []
        self._stopped_by: str | None = None
        self._deadline = math.inf

    def _ledger(self, name: str) -> Ledger:
        return self._work.emulation.setdefault(name, Ledger())

    @property
    def shared_evaluations(self) -> int:
        return self._own_evaluations + (self._turns.shared_evaluations if self._turns else 0)

    @property
    def _own_evaluations(self) -> int:
        return self._maker.evaluations + 2 * self._maker.ledger.audited

    def replay(self) -> None:
        with suppress(BudgetError):
            self._stages.advance(0, -math.inf, math.inf, math.inf)
            self._audit(-math.inf)
            self._hand_over()

    def run(self, deadline: float) -> None:
        self._deadline, maker, stages = deadline, self._maker, self._stages
        needed = _SECONDS_PER_RUN * stages.size + _SECONDS_PER_GROUP * len(self._selections)
        kept = min(max(needed - _GRACE_SECONDS, 0), _MOST_KEPT * self._options.max_seconds)
        progress = Progress("runs", self._options.progress)

        def on_progress() -> None:
            self._save()
            status = "fitting" if maker.count >= stages.size else "running the model"
            progress.show(
                maker.evaluations, min(stages.size + maker.tail_count, self._allowed), status
            )

        maker.on_progress = on_progress
        try:
            allowed = self._allowed - 2 * maker.ledger.audited
            stages.advance(allowed, deadline - kept, deadline - kept / 2, deadline)
            self._audit(deadline)
        except BudgetError as stop:
            self._stopped_by = str(stop)
            return
        finally:
            progress.close()
        self._hand_over()
        if self._turns:
            self._turns.run(deadline)

    def _audit(self, deadline: float) -> None:
        if self._maker.ledger.audited < (wanted := audit_size(self._problem, self._stages.size)):
            Budget(deadline=deadline).check_time()
            left = Budget(self._allowed - self._maker.evaluations, deadline)
            audit(self._problem, self._maker.ledger, wanted, left, series=0)

    def _hand_over(self) -> None:
        """Start the levels for each selection that the bounds cannot finish."""
        stages, work = self._stages, self._work
        done = {i for place, i in enumerate(self._bounded) if place not in stages.open}
        done |= self._inexact.keys()
        waiting = [index for index in range(len(self._selections)) if index not in done]
        if self._turns or not waiting:
            return
        turns = Turns(
            self._entries(waiting),
            replace(self._options, method="auto") if self._emulates else self._options,
            work.emulation,
            self._save,
            seed=self._seed,
            rarest=self._rarest,
            allowed=self._allowed - self._own_evaluations,
            follows=Target(stages.eps),
        )
        if not turns.can_start:
            self._stopped_by = "max_evaluations"
            return
        self._turns, self._in_turns = turns, waiting
        turns.replay()

    def _entries(self, waiting: list[int]) -> list[Entry]:
        stages, work = self._stages, self._work
        if not self._emulates:
            ledgers = (partial(self._ledger, f"levels {index}") for index in waiting)
            selections = map(self._selections.__getitem__, waiting)
            return [*map(partial(Entry, self._problem, scouts="scout "), selections, ledgers)]
        assert stages.stage is not None
        # Saved levels belong to the emulator that they began with, whichever is the best now.
        work.control = work.control or _worth_subtracting(stages.stage.emulated.fit).to_lists()
        with repeatable():
            controls = Controls(Emulator.from_lists(work.control), stages.known)
            return [self._entry(controls, index) for index in waiting]

    def _entry(self, controls: Controls, index: int) -> Entry:
        problem, selection = self._problem, self._selections[index]
        control = controls.of(informed_by(selection) or problem.law.learnable)
        residual = problem.less(control, subkey(problem.key, _LEVELS_KEY))
        return Entry(
            residual, selection, partial(self._ledger, f"levels {index}"), f"scout {index} "
        )

    def results(self, stopped_by: str) -> list[list[Result]]:
        stages, problem, engine = self._stages, self._problem, self._problem.engine
        is_interrupted = stopped_by == INTERRUPT
        stopped_by = INTERRUPT if is_interrupted else self._stopped_by or stopped_by
        seconds = max(self._deadline - time.monotonic(), 0)
        stages.conclude(_GRACE_SECONDS + (0 if is_interrupted else seconds))
        if is_interrupted and not stages.stage:
            return []
        reporter = Reporter(
            problem,
            engine.layout.decisions,
            eps=stages.eps,
            floor=stages.floor,
            notes=[_NOISY + _UNSEEDED * (not engine.repeats)] * engine.is_noisy + engine.caveats,
            engine=engine.name,
            seed=self._seed,
        )
        levels = self._turns.results(stopped_by) if self._turns else []
        by_levels = dict(zip(self._in_turns, levels, strict=False))
        found = {self._bounded[place]: each for place, each in stages.found.items()}
        runs = []
        for index, selection in enumerate(self._selections):
            if index in found:
                bounds, stage = found[index]
                is_short = (
                    stage.emulated.runs.count < stages.least_size or not self._maker.has_tails
                )
                run = reporter.results(
                    selection,
                    bounds,
                    stage,
                    stopped_by=stopped_by,
                    unreached=self._rarest if is_short else None,
                    insists=bool(self._options.rarest),
                    notes=caveats_of(selection, problem.law),
                )
            else:
                is_evpi = not selection and not problem.law.chance
                run = reporter.vague_results(selection, stages.stage, stopped_by, is_evpi=is_evpi)
            if index in by_levels:
                run = _better(run, by_levels[index]) if self._emulates else by_levels[index]
            runs.append(run)
        return runs


def _worth_subtracting(fit: CrossFit) -> Emulator:
    """A poor fit may be wild in rare draws, which the levels would then have to average away."""
    emulator = fit.emulators[0]
    if fit.unexplained.max() < _MOST_UNEXPLAINED:
        return emulator
    return Emulator(((),), 0 * emulator.coefficients[:1])


def _better(bounded: list[Result], levelled: list[Result]) -> list[Result]:
    """Return the levels' results if they are the more accurate. Their EVPI is not the model's."""
    errors = [max(result.rmse for result in run) for run in (bounded, levelled)]
    is_better = errors[1] <= errors[0] or all(result.converged for result in levelled)
    results = []
    for own, other in zip(bounded, levelled, strict=True):
        chosen = other if is_better else own
        evpi = max(own.evpi, chosen.value) if own.parameters else chosen.value
        notes = [note for note in own.notes if note.startswith(_NOISY)]
        results.append(
            replace(
                chosen,
                evpi=evpi,
                evpi_std_error=own.evpi_std_error if own.parameters else chosen.std_error,
                difference=evpi - chosen.value,
                best_decision=own.best_decision,
                method=own.method,
                notes=tuple(dict.fromkeys([*chosen.notes, *notes])),
                unexplained=own.unexplained,
                evaluations=other.evaluations,
                seconds=other.seconds,
                _held_out=own._held_out,
            )
        )
    return results


def _rarest(problem: Problem, options: Options) -> float:
    most = most_runs(problem)
    if most < 2 * FIRST_RUNS:
        raise ValueError(
            f"the emulator takes {MAX_INPUTS:,} parameters, and {MAX_VALUES:,} values in all its "
            "runs. This model is too large for it: use method='mlqmc'."
        )
    least = EXPECTED_MEETINGS / (0.9 * most)
    if options.rarest and options.rarest < least:
        raise ValueError(
            f"the emulator keeps every run, and has room for {most:,} of this model's, which meet "
            f"outcomes of {one_in(least)}. Raise rarest, or use method='mlqmc'."
        )
    return options.rarest or max(default_rarest(problem), least)
