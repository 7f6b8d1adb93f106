"""What runs jobs, and the runner that uses this process."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from .._arrays import Floats
from ..model.calls import tolerating_failures
from .jobs import Job, Output
from .program import Program
from .threads import run_on_threads

Poll = Callable[[], None]

_LOCAL_SECONDS = 0.2
# Below this, starting a thread costs more than it saves.
_INLINE_SECONDS = 0.001
_SECONDS_PER_INSTRUCTION = 5e-10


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

    def job_size(self) -> int:
        """How many evaluations the next job should hold."""

    def run(self, jobs: Iterable[Job], poll: Poll) -> Iterator[tuple[Job, Output]]:
        """Yield the jobs' outputs in their order, calling `poll` often."""

    def evaluate(self, batches: Iterable[Floats], poll: Poll) -> Iterator[Floats]:
        """Yield `Program.evaluate` of each batch, with NaN where the function fails."""


def evaluate_tolerantly(tails: Floats, program: Program) -> Floats:
    with tolerating_failures():
        return program.evaluate(tails)


class LocalRunner:
    def __init__(self, program: Program, threads: int) -> None:
        self.program, self.threads = program, threads
        self.least_blocks = 1 if program.calls_python else threads
        self.pace = Pace()
        instructions = len(program.outer_tape) + len(program.inner_tape)
        self.inline_size = int(_INLINE_SECONDS / (_SECONDS_PER_INSTRUCTION * instructions))

    def job_size(self) -> int:
        least = 0 if self.program.calls_python else 8 * self.inline_size * self.threads
        return max(self.pace.evaluations_in(_LOCAL_SECONDS), least)

    def run(self, jobs: Iterable[Job], poll: Poll) -> Iterator[tuple[Job, Output]]:
        for job in jobs:
            poll()
            start = time.perf_counter()
            if self.program.calls_python:
                output = job.run(self.program, poll)
            elif job.most_evaluations <= self.inline_size:
                output = job.run(self.program)
            else:
                output = run_on_threads(job, job.sampler(self.program), self.threads, poll)
            self.pace.add(time.perf_counter() - start, job.most_evaluations)
            yield job, output

    def evaluate(self, batches: Iterable[Floats], poll: Poll) -> Iterator[Floats]:
        for batch in batches:
            poll()
            yield evaluate_tolerantly(batch, self.program)
