"""All that a report holds, under one seed, and checked before any of it is estimated."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..model.model import Model
from ..model.psa import PSA
from .comparison import Comparison
from .decision_verbs import check_draws, compare
from .options import Options, check_subject
from .population import check_population
from .study_verbs import plan_sizes
from .verbs import PlannedTable, plan_groups


@dataclass(frozen=True)
class PlannedStudy:
    """`function` and `cost` are as the user gave them."""

    function: Any
    cost: Any
    sizes: PlannedTable


class Appraisal:
    """Each table has the budget to itself, and each after the first a checkpoint of its own.

    Attributes:
        options: Once a table is planned, they hold its seed.
        people: The discounted number that `population` amounts to, if that was given.
    """

    groups: PlannedTable

    def __init__(
        self, subject: Model | PSA, population: Any, options: Options, draws: Any = None
    ) -> None:
        self.subject, self.options = check_subject(subject), options
        self.population, self.people = population, check_population(population)
        self._draws = check_draws(subject, draws)
        self.tables: list[PlannedTable] = []
        self.studies: dict[str, PlannedStudy] = {}

    def add_groups(self, groups: Any) -> PlannedTable:
        self.groups = self._add(plan_groups(self.subject, groups, self.people, self._next()))
        return self.groups

    def add_study(self, name: str, function: Any, n: Any, cost: Any) -> PlannedTable:
        sizes = self._add(plan_sizes(self.subject, function, n, self.people, cost, self._next()))
        self.studies[name] = PlannedStudy(function, cost, sizes)
        return sizes

    def _next(self) -> Options:
        if not self.tables or (path := self.options.checkpoint) is None:
            return self.options
        return replace(self.options, checkpoint=path.with_stem(f"{path.stem}.{len(self.tables)}"))

    def _add(self, table: PlannedTable) -> PlannedTable:
        self.tables.append(table)
        self.options = replace(self.options, seed=table.estimation.seed)
        return table

    @cached_property
    def comparison(self) -> Comparison:
        """It comes last, so as to use any runs that the tables have made."""
        for table in self.tables:
            table.make()
        return compare(self.subject, self._draws, self.options)
