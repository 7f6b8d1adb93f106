"""Gives estimators the statistics that they ask for, within a budget, from any runner."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._arrays import Integers
from .._core.sampler import REPLICATES, Status
from ..model.calls import NotFiniteError
from ..studies.study import Study
from . import nets
from .budget import UNLIMITED, Budget, BudgetError
from .jobs import Job, Output
from .ledger import Ledger
from .levels import Blocks, Level
from .problem import Problem
from .program import Program, compile_program
from .runners import LocalRunner, Pace, Poll, Runner
from .statistics import Statistics
from .survey import SURVEY_BATCH, Designs, Survey

Requests = Mapping[Level, int]

_JOB_BYTES = 2**23
_SLOW_SURVEY_BATCH = 32


class Sampler:
    """Samples the levels of one problem, for one selection of learned parameters or one study.

    Nothing is compiled until there is new work to do.

    Attributes:
        levels: The statistics of each level as the estimator last saw them.
        evaluations: The sum of theirs.
        pace: The time on the clock, and the evaluations, of the sampling in this process.
        on_progress: Called often while sampling.
    """

    def __init__(
        self, problem: Problem, learned: Sequence[str] | Study, ledger: Ledger | None = None
    ) -> None:
        self.problem, self.ledger = problem, ledger or Ledger()
        self._learned = learned if isinstance(learned, Study) else frozenset(learned)
        self.is_weighted = isinstance(learned, Study)
        self._is_slow = problem.engine.name == "python"
        self._empty = Statistics.empty(*problem.shape)
        self._served: dict[Level, Statistics] = {}
        self.levels: dict[Level, Statistics] = {}
        self.evaluations = 0
        self.pace = Pace()
        self.on_progress: Callable[[], None] = lambda: None

    @cached_property
    def program(self) -> Program:
        return compile_program(self.problem, self._learned)

    @cached_property
    def _mending_program(self) -> Program:
        return compile_program(self.problem, self._learned, mend_with_tile=self.program.tile)

    @cached_property
    def _runner(self) -> Runner:
        if self.problem.executor is None:
            return LocalRunner(self.program, self.problem, self.ledger.journals)
        from .executors import ExecutorRunner

        return ExecutorRunner(self.program, self.problem.executor, self.ledger.journals)

    def prepare(self) -> Runner:
        """Do now all that must come before new work."""
        return self._runner

    def release(self) -> None:
        """Free the tapes, of which a table may have too many to hold at once."""
        for name in ("program", "_mending_program", "_runner"):
            vars(self).pop(name, None)

    @property
    def has_inner(self) -> bool:
        """Whether any uncertainty is left once the selection is learned."""
        ranks = self.ledger.ranks
        return bool(len(ranks[1] if ranks else self.program.inner_coordinates))

    def count(self, level: Level) -> int:
        return self.levels.get(level, self._empty).count

    def earlier(self, level: Level) -> list[Statistics]:
        """Return the level's statistics at each smaller size that was asked for."""
        count = self.count(level)
        return [s for s in self.ledger.served.get(level.name, ()) if s.count < count]

    @contextmanager
    def as_last_served(self) -> Iterator[None]:
        """Leave out, for a while, the blocks of a request that was broken off."""
        levels, self.levels = self.levels, self._served
        try:
            yield
        finally:
            self.levels = levels

    def blocks(self, level: Level) -> Blocks:
        return Blocks.of(level, self._is_slow or self.ledger.small_blocks)

    def cost(self, requests: Requests) -> int:
        """Return the most evaluations that the requests can add."""
        return sum(
            _cost_per_draw(level) * max(self.blocks(level).round_up(count) - self.count(level), 0)
            for level, count in requests.items()
        )

    def run_survey(self, budget: Budget) -> None:
        """Put the pilot's findings in the ledger, going on from the batches that it holds."""
        if self.ledger.survey is not None:
            return
        budget.check_time()
        designs = Designs(self.program, self.problem.key, with_tails=self.problem.law.is_monotone)
        outputs = self.ledger.outputs
        done = sum(output.shape[1] for output in outputs)
        batches = designs.batches(_SLOW_SURVEY_BATCH if self._is_slow else SURVEY_BATCH, done)
        for output in self._runner.evaluate(batches, self._poll(budget), budget):
            outputs.append(output)
        self.ledger.survey = designs.findings(np.hstack(outputs))
        outputs.clear()

    def rank_by(self, survey: Survey, budget: Budget) -> None:
        """Fix which Sobol' dimension each coordinate gets."""
        if self.ledger.ranks is None:
            budget.check_time()
            outer, inner = self.program.outer_coordinates, self.program.inner_coordinates
            self.ledger.ranks = survey.ranks(outer), survey.ranks(inner)

    def sample(self, requests: Requests, budget: Budget = UNLIMITED) -> None:
        """Bring each level up to at least the requested number of outer draws.

        If this stops early, on `BudgetError` or Ctrl-C, `levels` holds all that was finished, and
        the same call goes on from there.
        """
        targets = {
            level: self.blocks(level).round_up(count)
            for level, count in requests.items()
            if count > self._served.get(level, self._empty).count
        }
        before, missing = self.evaluations, {}
        for level, count in targets.items():
            found = self.ledger.serve(level.name, count)
            if (furthest := found or self.ledger.furthest.get(level.name)) is not None:
                self._hold(level, furthest)
            if found is None:
                missing[level] = count
        if missing:
            budget.check_time()
            affordable = self._affordable(missing, budget.evaluations + before - self.evaluations)
            self._run(affordable, budget)
            if affordable != missing:
                raise BudgetError("max_evaluations")
        for level, count in targets.items():
            self.ledger.serve(level.name, count)
            self._served[level] = self.levels[level]

    def _hold(self, level: Level, statistics: Statistics) -> None:
        self.evaluations += statistics.evaluations - self.levels.get(level, self._empty).evaluations
        self.levels[level] = statistics

    def _run(self, targets: Requests, budget: Budget) -> None:
        if all(count <= self.count(level) for level, count in targets.items()):
            return
        runner, poll = self._runner, self._poll(budget)
        start = time.perf_counter()
        for job, output in runner.run(self._jobs(targets, budget), poll, budget):
            output = self._mended(job, output, poll)
            before = self.levels.get(job.level, self._empty)
            after = self.ledger.furthest[job.level.name] = before.extended(output, job.bounds[-1])
            self._hold(job.level, after)
            self.pace.add(time.perf_counter() - start, after.evaluations - before.evaluations)
            start = time.perf_counter()

    def _poll(self, budget: Budget) -> Poll:
        def poll() -> None:
            self.on_progress()
            budget.check_deadline(self._runner.grace_seconds)

        return poll

    def _affordable(self, targets: Requests, evaluations: float) -> Requests:
        """Shrink every request in proportion until all fit in the budget."""
        left = max(evaluations, 0)
        if left == math.inf or (cost := self.cost(targets)) <= left:
            return targets
        return {
            level: self.blocks(level).round_down(
                self.count(level) + int((count - self.count(level)) * left // cost)
            )
            for level, count in targets.items()
        }

    def _jobs(self, targets: Requests, budget: Budget) -> Iterator[Job]:
        most_blocks = max(_JOB_BYTES // self._empty.block_bytes, 1)
        for level, stop, start in [(lv, count, self.count(lv)) for lv, count in targets.items()]:
            blocks = self.blocks(level)
            while start < stop:
                least = self._runner.least_blocks * blocks.size_at(start)
                draws = max(self._runner.job_size(budget.seconds_left) // level.inner_draws, least)
                bounds = blocks.bounds(
                    start, min(blocks.round_up(start + draws), stop), most_blocks
                )
                start = int(bounds[-1])
                yield Job(level, level.key(self.problem.key), *self._columns(level, start), bounds)

    def _columns(self, level: Level, outer_draws: int) -> tuple[Integers, Integers]:
        """Give the best Sobol' dimensions to the coordinates with most influence."""
        if not level.is_quasi:
            return np.zeros((0, 1), dtype=np.uint32), np.zeros((0, 1), dtype=np.uint64)
        self.rank_by(Survey.blank(*self.problem.shape), UNLIMITED)
        assert self.ledger.ranks is not None
        outer, inner = (ranks.tolist() for ranks in self.ledger.ranks)
        shifts = [
            len(outer) + level.shift_sets * rank + half
            for half in range(level.shift_sets)
            for rank in inner
        ]
        return (
            nets.outer_columns((*outer, *shifts), nets.bits_for(outer_draws // REPLICATES)),
            nets.inner_columns(tuple(inner), nets.bits_for(level.inner_draws)),
        )

    def _mended(self, job: Job, output: Output, poll: Poll) -> Output:
        """Run each block that failed again, with the function at hand for the draws that did."""
        if output.is_finished:
            return output
        output = copy.deepcopy(output)  # a worker's may be read-only
        for block in np.flatnonzero(output.status != int(Status.DONE)):
            single = replace(job, bounds=job.bounds[block : block + 2])
            again = single.run(self._mending_program, poll)
            if not again.is_finished:
                raise NotFiniteError("sums of the net benefits overflow: give them in larger units")
            for by_block, mended in zip(output, again, strict=True):
                by_block[block] = mended[0]
        self.ledger.was_mended = True
        return output


def _cost_per_draw(level: Level) -> int:
    return level.inner_draws + level.inner_draws // 8 * level.adaptive
