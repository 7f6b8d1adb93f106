"""What runs jobs, and the runner that uses this process."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Protocol

from .._arrays import Floats
from ..compiler.lowering import operations
from ..model.calls import tolerating_failures
from .budget import Budget
from .jobs import Job, Output
from .journal import Journal, Journals, Span
from .problem import Problem
from .program import Program
from .threads import run_on_threads, run_short_job

Poll = Callable[[], None]

GRACE_SECONDS = 0.25

_LOCAL_SECONDS = 0.2
# Below this, starting a thread costs more than it saves.
_INLINE_SECONDS = 0.001
_SHORT_JOB = 50  # times that
_OPERATIONS_PER_REGRET = 10
_SECONDS_PER_OPERATION = 3e-10


class Pace:
    """The measured cost of an evaluation, which sizes jobs but never changes a result."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.evaluations = 0

    def add(self, seconds: float, evaluations: int) -> None:
        self.seconds += seconds
        self.evaluations += evaluations

    def evaluations_in(self, seconds: float) -> int:
        """How many fit in the time; at most a few times as many as have been timed."""
        fitting = seconds * self.evaluations / self.seconds if self.seconds else 0
        return int(min(fitting, 16 * self.evaluations))


class Runner(Protocol):
    least_blocks: int  # in a job, to keep all its threads busy
    grace_seconds: float  # past a deadline, for a job whose work would otherwise be lost

    def job_size(self, seconds_left: float) -> int:
        """How many evaluations the next job should hold."""

    def run(self, jobs: Iterable[Job], poll: Poll, budget: Budget) -> Iterator[tuple[Job, Output]]:
        """Yield the jobs' outputs in their order, calling `poll` often."""

    def evaluate(
        self, batches: Iterable[tuple[Span, Floats]], poll: Poll, budget: Budget
    ) -> Iterator[Floats]:
        """Yield `Program.evaluate` of each batch, with NaN where the function fails."""


def evaluate_tolerantly(tails: Floats, program: Program) -> Floats:
    with tolerating_failures():
        return program.evaluate(tails)


class LocalRunner:
    def __init__(self, program: Program, problem: Problem, journals: Journals) -> None:
        self.program, self.threads, self.journals = program, problem.threads, journals
        self.takes_any_batch = problem.engine.name == "python"
        self.least_blocks = 1 if program.calls_python else self.threads
        self.grace_seconds = 0 if program.calls_python else GRACE_SECONDS
        self.pace = Pace()
        work = operations(program.outer_tape) + operations(program.inner_tape)
        work += _OPERATIONS_PER_REGRET * math.prod(problem.shape)
        self.inline_size = int(_INLINE_SECONDS / (_SECONDS_PER_OPERATION * work))

    def job_size(self, seconds_left: float) -> int:
        least = 0 if self.program.calls_python else 8 * self.inline_size * self.threads
        return max(self.pace.evaluations_in(min(_LOCAL_SECONDS, seconds_left)), least)

    def run(self, jobs: Iterable[Job], poll: Poll, budget: Budget) -> Iterator[tuple[Job, Output]]:
        for job in jobs:
            budget.check_time()
            poll()
            start, is_timed = time.perf_counter(), True
            is_short = job.most_evaluations <= _SHORT_JOB * self.inline_size
            if self.program.calls_python:
                with self.journal(job.span, poll) as journal:
                    output = job.run(self.program, poll)
                is_timed = not journal.has_replayed
            elif job.most_evaluations <= self.inline_size or (is_short and self.threads == 1):
                output = job.run(self.program)
            else:
                run = run_short_job if is_short else run_on_threads
                output = run(job, job.sampler(self.program), self.threads, poll)
            if is_timed:
                self.pace.add(time.perf_counter() - start, job.most_evaluations)
            yield job, output

    def evaluate(
        self, batches: Iterable[tuple[Span, Floats]], poll: Poll, budget: Budget
    ) -> Iterator[Floats]:
        for span, batch in batches:
            budget.check_time()
            poll()
            with self.journal(span, poll):
                output = evaluate_tolerantly(batch, self.program)
            yield output

    def journal(self, span: Span, poll: Poll) -> AbstractContextManager[Journal]:
        return self.journals.resumed(span, poll, takes_any_batch=self.takes_any_batch)
