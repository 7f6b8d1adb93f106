"""A range of blocks as a self-contained job, which gives the same bits wherever it runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Integers, Records
from .._core.sampler import LevelSampler, Status
from .journal import Span
from .levels import Level
from .program import Program


@dataclass(frozen=True, eq=False)
class Job:
    """The blocks between consecutive `bounds`, counted in outer draws."""

    level: Level
    key: int
    sobol_columns: Integers
    net_columns: Integers
    bounds: Integers

    @property
    def span(self) -> Span:
        return Span(self.level.name, int(self.bounds[0]), int(self.bounds[-1]))

    @property
    def most_evaluations(self) -> int:
        return int(self.bounds[-1] - self.bounds[0]) * self.level.inner_draws

    def sampler(self, program: Program, poll: Callable[[], None] | None = None) -> LevelSampler:
        return LevelSampler(
            program,
            key=self.key,
            inner_draws=self.level.inner_draws,
            shift_sets=self.level.shift_sets,
            sobol_columns=self.sobol_columns,
            net_columns=self.net_columns,
            adaptive=self.level.adaptive,
            poll=poll,
        )

    def run(self, program: Program, poll: Callable[[], None] | None = None) -> Output:
        """Run every block on this thread."""
        return Output(*self.sampler(program, poll).run(self.bounds, 1, np.zeros(1, dtype=np.intc)))


class Output(NamedTuple):
    """A row for each block of a job."""

    moments: Records
    sizes: Integers
    evaluations: Integers
    status: Integers

    @property
    def is_finished(self) -> bool:
        return set(self.status.tolist()) == {Status.DONE}
