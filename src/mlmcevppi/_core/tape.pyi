from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._arrays import Floats, Integers, Records

NORMAL_TABLE_BITS: int
LEAST_TILE: int
OPERATIONS: tuple[str, ...]
INSTRUCTION: np.dtype[np.void]

class Tape:
    def __init__(
        self,
        instructions: Records,
        lists: Integers,
        numbers: Floats,
        outputs: Integers,
        slot_count: int,
        tables: Sequence[object],
        specials: Sequence[tuple[str, int]],
        callbacks: Sequence[Callable[[Floats], Floats]],
    ) -> None: ...
    @property
    def arguments(self) -> tuple[Any, ...]: ...
    def __len__(self) -> int: ...
    @property
    def slot_count(self) -> int: ...
    @property
    def calls_python(self) -> bool: ...
    def evaluate(self, inputs: Floats, tile: int) -> Floats: ...
