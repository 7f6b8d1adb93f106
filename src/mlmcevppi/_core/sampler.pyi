from collections.abc import Callable
from enum import IntEnum

from .._arrays import Integers, Records

HAS_OPENMP: bool
REPLICATES: int
COLUMNS: dict[str, int]

class Status(IntEnum):
    NOT_RUN = 0
    DONE = 1
    NOT_FINITE = 2

class LevelSampler:
    def __init__(
        self,
        program: object,
        *,
        key: int,
        inner_draws: int,
        shift_sets: int,
        sobol_columns: Integers,
        net_columns: Integers,
        adaptive: bool,
        poll: Callable[[], None] | None,
    ) -> None: ...
    def run(
        self, bounds: Integers, threads: int, cancel: Integers
    ) -> tuple[Records, Integers, Integers, Integers]: ...
