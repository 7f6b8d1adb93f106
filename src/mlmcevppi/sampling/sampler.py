"""Gives estimators the statistics that they ask for, within a budget, from any runner."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Floats, Integers
from .._core.sampler import REPLICATES, Status
from .._core.streams import subkey
from ..distributions.joint_law import Law
from ..model.calls import NotFiniteError
from ..model.engine import Engine
from . import nets
from .jobs import Job, Output
from .ledger import Ledger
from .levels import Blocks, Level
from .program import Program, compile_program
from .runners import LocalRunner, Pace, Runner
from .statistics import Statistics
from .survey import SURVEY_BATCH, Designs, Survey, blank_survey, survey_size, take_survey

if TYPE_CHECKING:
    from concurrent.futures import Executor

Requests = Mapping[Level, int]

_JOB_BYTES = 2**23
_SLOW_SURVEY_BATCH = 32


class BudgetError(Exception):
    """A budget has run out. The message is the argument's name."""


@dataclass(frozen=True)
class Budget:
    evaluations: float = math.inf
    deadline: float = math.inf  # on the clock of time.monotonic


class Sampler:
    """Samples the levels of one model, for one selection of learned parameters.

    Attributes:
        levels: The statistics of each level as the estimator last saw them.
        survey: The pilot's findings; blank until `run_survey`.
        pace: The time on the clock, and the evaluations, of the sampling in this process.
        on_progress: Called often while sampling.
    """

    def __init__(
        self,
        law: Law,
        engine: Engine,
        learned: Sequence[str],
        wtp: Sequence[float],
        key: int,
        *,
        threads: int,
        executor: Executor | None = None,
        ledger: Ledger | None = None,
    ) -> None:
        self._model = (law, engine, frozenset(learned), wtp)
        self.program = compile_program(*self._model)
        self.allows_nets = law.is_monotone
        self._is_slow = engine.name == "python"
        self.key = key
        self._runner: Runner = LocalRunner(self.program, threads)
        if executor is not None:
            from .executors import ExecutorRunner

            self._runner = ExecutorRunner(self.program, executor)
        self._ledger = ledger or Ledger()
        self._empty = Statistics.empty(len(self.program.thresholds), self.program.decision_count)
        self._fixed_evaluations = 0
        self.levels: dict[Level, Statistics] = {}
        self.survey: Survey = blank_survey(self.program)
        self.budget = Budget()
        self.pace = Pace()
        self.on_progress: Callable[[], None] = lambda: None

    @property
    def has_inner(self) -> bool:
        """Whether any uncertainty is left once the selection is learned."""
        return bool(self.program.inner_coordinates)

    @property
    def evaluations(self) -> int:
        return self._fixed_evaluations + sum(s.evaluations for s in self.levels.values())

    def count(self, level: Level) -> int:
        return self.levels.get(level, self._empty).count

    def earlier(self, level: Level) -> list[Statistics]:
        """Return the level's statistics at each smaller size that was asked for."""
        return [s for s in self._ledger.served.get(level.name, ()) if s.count < self.count(level)]

    def cost(self, requests: Requests) -> int:
        """Return the most evaluations that the requests can add."""
        return sum(
            _cost_per_draw(level) * max(self._blocks(level).round_up(count) - self.count(level), 0)
            for level, count in requests.items()
        )

    @property
    def survey_cost(self) -> int:
        # A tape works on whole rows of draws.
        return -(-survey_size(self.program, self.allows_nets) // REPLICATES) * REPLICATES

    def run_survey(self) -> None:
        def evaluate(designs: Designs) -> Floats:
            batches = designs.batches(_SLOW_SURVEY_BATCH if self._is_slow else SURVEY_BATCH)
            outputs = []
            for output in self._runner.evaluate(batches, self._poll):
                self._fixed_evaluations += output.shape[1]
                outputs.append(output)
            return np.hstack(outputs)

        if self._ledger.survey is None:
            key = subkey(self.key, 0)  # no level has zero inner draws
            self._ledger.survey = take_survey(self.program, key, self.allows_nets, evaluate)
        self._fixed_evaluations = self.survey_cost
        self.survey = self._ledger.survey

    def sample(self, requests: Requests) -> None:
        """Bring each level up to at least the requested number of outer draws.

        If this stops early, on `BudgetError` or Ctrl-C, `levels` holds all that was finished.
        """
        targets = {
            level: self._blocks(level).round_up(count)
            for level, count in requests.items()
            if count > self.count(level)
        }
        missing = {}
        for level, count in targets.items():
            found = self._ledger.serve(level.name, count)
            if (furthest := found or self._ledger.furthest.get(level.name)) is not None:
                self.levels[level] = furthest
            if found is None:
                missing[level] = count
        affordable = self._affordable(missing)
        start = time.perf_counter()
        for job, output in self._runner.run(self._jobs(affordable), self._poll):
            output = self._mended(job, output)
            before = self.levels.get(job.level, self._empty)
            after = before.extended(output.moments, output.evaluations, int(job.bounds[-1]))
            self.levels[job.level] = self._ledger.furthest[job.level.name] = after
            self.pace.add(time.perf_counter() - start, after.evaluations - before.evaluations)
            start = time.perf_counter()
        if affordable != missing:
            raise BudgetError("max_evaluations")
        for level, count in missing.items():
            self._ledger.serve(level.name, count)

    def _poll(self) -> None:
        self.on_progress()
        if time.monotonic() > self.budget.deadline:
            raise BudgetError("max_seconds")

    def _blocks(self, level: Level) -> Blocks:
        return Blocks.of(level, self._is_slow or self._ledger.small_blocks)

    def _affordable(self, targets: Requests) -> Requests:
        """Shrink every request in proportion until all fit in the budget."""
        cost, left = self.cost(targets), max(self.budget.evaluations - self.evaluations, 0)
        if cost <= left:
            return targets
        return {
            level: self._blocks(level).round_down(
                self.count(level) + int((count - self.count(level)) * left // cost)
            )
            for level, count in targets.items()
        }

    def _jobs(self, targets: Requests) -> Iterator[Job]:
        most_blocks = max(_JOB_BYTES // self._empty.records.nbytes, 1)
        for level, stop, start in [(lv, count, self.count(lv)) for lv, count in targets.items()]:
            blocks = self._blocks(level)
            while start < stop:
                least = self._runner.least_blocks * blocks.size_at(start)
                draws = max(self._runner.job_size() // level.inner_draws, least)
                bounds = blocks.bounds(
                    start, min(blocks.round_up(start + draws), stop), most_blocks
                )
                start = int(bounds[-1])
                yield Job(level, level.key(self.key), *self._columns(level, start), bounds)

    def _columns(self, level: Level, outer_draws: int) -> tuple[Integers, Integers]:
        """Give the best Sobol' dimensions to the coordinates with most influence."""
        if not level.is_quasi:
            return np.zeros((0, 1), dtype=np.uint32), np.zeros((0, 1), dtype=np.uint64)
        outer, inner = self.survey.outer_ranks.tolist(), self.survey.inner_ranks.tolist()
        shifts = [
            len(outer) + level.shift_sets * rank + half
            for half in range(level.shift_sets)
            for rank in inner
        ]
        return (
            nets.outer_columns((*outer, *shifts), nets.bits_for(outer_draws // REPLICATES)),
            nets.inner_columns(tuple(inner), nets.bits_for(level.inner_draws)),
        )

    def _mended(self, job: Job, output: Output) -> Output:
        """Run each block that failed again, with the function at hand for the draws that did."""
        if output.finished == len(output.status):
            return output
        output = copy.deepcopy(output)  # a worker's may be read-only
        for block in np.flatnonzero(output.status != int(Status.DONE)):
            single = replace(job, bounds=job.bounds[block : block + 2])
            again = single.run(self._mending_program, self._poll)
            if not again.finished:
                raise NotFiniteError("sums of the net benefits overflow: give them in larger units")
            output.moments[block], output.evaluations[block] = (
                again.moments[0],
                again.evaluations[0],
            )
        return output

    @cached_property
    def _mending_program(self) -> Program:
        return compile_program(*self._model, mend_with_tile=self.program.tile)


def _cost_per_draw(level: Level) -> int:
    return level.inner_draws + level.inner_draws // 8 * level.adaptive
