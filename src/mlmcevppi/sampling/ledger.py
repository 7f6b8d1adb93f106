"""The record of a run's work."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .._arrays import Floats, Integers
from .journal import Journals
from .statistics import Statistics
from .survey import Survey


@dataclass
class Ledger:
    """For one selection, the statistics at each size that an estimator asked for.

    An estimator is a pure function of the statistics that it is given. So a run resumes by
    starting again and being given the same ones, at no cost, until it asks for something new.

    Attributes:
        ranks: The outer and the inner coordinates' places by influence, which its nets follow.
        survey: The pilot's findings, in a scout's ledger.
        outputs: The outcomes of a pilot that is not finished, or of the emulator's runs.
        served: By level name, the statistics that were handed out, smallest first.
        furthest: By level name, the statistics of all the blocks that have been merged.
        journals: The outcomes of the calls that unfinished jobs have made.
        small_blocks: Whether to keep the Python engine's blocks, on which the work began.
        was_mended: Whether the function itself gave an outcome that its tape could not.
        audited: On how many draws the function's batches have been compared with single calls.
    """

    ranks: tuple[Integers, Integers] | None = None
    survey: Survey | None = None
    outputs: list[Floats] = field(default_factory=list)
    small_blocks: bool = False
    was_mended: bool = False
    audited: int = 0
    served: dict[str, list[Statistics]] = field(default_factory=dict)
    furthest: dict[str, Statistics] = field(default_factory=dict)
    journals: Journals = field(default_factory=Journals)

    def for_reuse(self) -> Ledger:
        """Return a ledger that starts with these runs, and can add to them apart."""
        return Ledger(outputs=[*self.outputs], was_mended=self.was_mended)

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
    """A ledger for each selection, and one for each scout, by name.

    Attributes:
        emulation: By name, those of the emulator's runs, and of the levels on its residual.
        control: The emulator whose residual those levels sample, as lists.
    """

    groups: list[Ledger]
    scouts: dict[str, Ledger] = field(default_factory=dict)
    emulation: dict[str, Ledger] = field(default_factory=dict)
    control: list[Any] | None = None

    @property
    def was_mended(self) -> bool:
        ledgers = (*self.groups, *self.scouts.values(), *self.emulation.values())
        return any(ledger.was_mended for ledger in ledgers)

    @classmethod
    def empty(cls, selections: int) -> Work:
        return cls([Ledger() for _ in range(selections)])
