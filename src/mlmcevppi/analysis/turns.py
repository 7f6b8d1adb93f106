"""Several selections' levels, which take turns within one budget."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ..estimators.progress import Progress
from ..estimators.result import Result
from ..estimators.target import Target
from ..sampling.budget import NO_NEW_WORK, Budget, BudgetError
from ..sampling.ledger import Ledger
from ..sampling.problem import Problem
from ..sampling.scout import Scout
from .group import Group
from .options import Options
from .selection import Selection

INTERRUPT = "an interrupt"


class Entry(NamedTuple):
    """Entries with the same `scouts` share their joint draws. `ledger` gives one's record."""

    problem: Problem
    selection: Selection
    ledger: Callable[[], Ledger]
    scouts: str = ""


class Turns:
    """`allowed` is the most evaluations. By default the target is `follows`'s, if that is given.

    Attributes:
        groups: One for each entry.
    """

    def __init__(
        self,
        entries: Sequence[Entry],
        options: Options,
        scout_ledgers: dict[str, Ledger],
        save: Callable[[], None],
        *,
        seed: int,
        rarest: float,
        allowed: float,
        follows: Target | None = None,
    ) -> None:
        self._entries, self._options, self._scout_ledgers = entries, options, scout_ledgers
        self._save, self._seed, self._rarest = save, seed, rarest
        self._allowed, self._follows = allowed, follows
        self.form_groups()

    def form_groups(self, look: int = 0) -> None:
        """With `look`, each has so many evaluations, too few for any method's start."""
        self.groups: list[Group] = []
        self._scouts: dict[str, Scout] = {}
        for index, entry in enumerate(self._entries):
            first = self.groups[0].target if entry.problem.law.chance and index else None
            self.groups.append(
                Group(
                    entry.problem,
                    self._options,
                    entry.selection,
                    entry.ledger(),
                    partial(self._scout_for, entry),
                    self._save,
                    index=index,
                    seed=self._seed,
                    follows=self._follows or first,
                    look=look,
                )
            )

    @property
    def can_start(self) -> bool:
        """Whether the evaluations allowed will cover every pilot, and every method's start."""
        if self._allowed == math.inf or not self._scouts or self._options.sizes:
            return True
        shared = sum(scout.starting_cost for scout in self._scouts.values())
        return shared + len(self.groups) * self.groups[0].starting_cost <= self.evaluations_left

    def replay(self) -> None:
        for group in self.groups:
            group.advance(NO_NEW_WORK)

    def run(self, deadline: float) -> None:
        self._start_scouts(deadline)
        while self._take_turns(deadline):
            pass

    def results(self, stopped_by: str) -> list[list[Result]]:
        groups = [*self.groups]
        while stopped_by == INTERRUPT and groups and not groups[-1].has_estimate:
            groups.pop()
        return [group.results(stopped_by) for group in groups]

    @property
    def shared_evaluations(self) -> int:
        return sum(scout.evaluations for scout in self._scouts.values())

    @property
    def evaluations_left(self) -> float:
        if self._allowed == math.inf:
            return math.inf
        return self._allowed - self.shared_evaluations - sum(g.evaluations for g in self.groups)

    def _scout_for(self, entry: Entry, learned: Sequence[str]) -> Scout:
        """A block that is split has a law of its own, and so needs its own joint draws."""
        split = [block.names[0] for block in entry.problem.law.fitted(learned)]
        name = entry.scouts + ", ".join(split)
        if name not in self._scouts:
            ledger = self._scout_ledgers.setdefault(name, Ledger())
            self._scouts[name] = Scout(entry.problem, split, ledger, self._rarest)
        return self._scouts[name]

    def _start_scouts(self, deadline: float) -> None:
        progress = Progress("pilot", self._options.progress)

        def on_progress() -> None:
            self._save()
            progress.show(scout.evaluations, scout.starting_cost, "pilot")

        try:
            for scout in self._scouts.values():
                scout.sampler.on_progress = on_progress
                with suppress(BudgetError):
                    scout.start(Budget(self.evaluations_left, deadline))
        finally:
            progress.close()

    def _take_turns(self, deadline: float) -> bool:
        """Share what is left among the unfinished groups. Return whether to do so again."""
        waiting = [group for group in self.groups if not group.is_finished]
        # The least advanced go first, so that short runs which resume do not favour the same few.
        waiting.sort(key=lambda group: (group.has_estimate, group.evaluations))
        before = self.evaluations_left
        for place, group in enumerate(waiting):
            now, turns = time.monotonic(), len(waiting) - place
            if now > deadline:
                return False
            pause = now + (deadline - now) / turns if turns > 1 else math.inf
            group.advance(Budget(self.evaluations_left / turns, deadline, pause))
        paused = any(group.stopped_by == "max_seconds" for group in waiting)
        return paused or self.evaluations_left < before
