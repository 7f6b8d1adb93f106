"""The limits on a stretch of sampling."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass


class BudgetError(Exception):
    """A budget has run out. The message is the argument's name."""


@dataclass(frozen=True)
class Budget:
    """Times are on the clock of `time.monotonic`.

    Attributes:
        evaluations: How many more may be made.
        deadline: When work that is under way is broken off.
        pause: When no more is begun, as it is another selection's turn.
    """

    evaluations: float = math.inf
    deadline: float = math.inf
    pause: float = math.inf

    @property
    def seconds_left(self) -> float:
        return min(self.deadline, self.pause) - time.monotonic()

    def check_time(self) -> None:
        if self.seconds_left < 0:
            raise BudgetError("max_seconds")

    def check_deadline(self, grace: float = 0) -> None:
        if time.monotonic() > self.deadline + grace:
            raise BudgetError("max_seconds")


UNLIMITED = Budget()
NO_NEW_WORK = Budget(0, -math.inf)
