"""The record of the work done for one selection of parameters."""

from __future__ import annotations

from dataclasses import dataclass, field

from .statistics import Statistics
from .survey import Survey


@dataclass
class Ledger:
    """Statistics at each size that an estimator asked for.

    An estimator is a pure function of the statistics that it is given. So a run resumes by
    starting again and being given the same ones, at no cost, until it asks for something new.

    Attributes:
        served: By level name, the statistics that were handed out, smallest first.
        furthest: By level name, the statistics of all the blocks that have been merged.
        small_blocks: Whether to keep the Python engine's blocks, on which the work began.
        audited: On how many draws the function's batches have been compared with single calls.
    """

    survey: Survey | None = None
    small_blocks: bool = False
    audited: int = 0
    served: dict[str, list[Statistics]] = field(default_factory=dict)
    furthest: dict[str, Statistics] = field(default_factory=dict)

    def serve(self, name: str, count: int) -> Statistics | None:
        """Return the first statistics that reach `count`, if the work has been done."""
        for statistics in self.served.get(name, ()):
            if statistics.count >= count:
                return statistics
        furthest = self.furthest.get(name)
        if furthest is None or furthest.count < count:
            return None
        self.served.setdefault(name, []).append(furthest)
        return furthest


@dataclass
class Work:
    """All that a run has done: a ledger for each selection."""

    groups: list[Ledger]

    @classmethod
    def empty(cls, selections: int) -> Work:
        return cls([Ledger() for _ in range(selections)])
