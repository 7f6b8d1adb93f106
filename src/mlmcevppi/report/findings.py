"""What the sections of a report share: the results, the leading threshold, and their words."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._checks import some_of
from ..analysis.appraisal import Appraisal
from ..analysis.comparison import Comparison, Ranking
from ..analysis.estimation import Estimation
from ..distributions.joint_law import group_label
from ..distributions.table_facts import TableFacts
from ..estimators.result import Result
from ..model.model import Model
from ..model.psa import PSA
from .units import Units

if TYPE_CHECKING:
    import pandas as pd


def table_facts(subject: Model | PSA) -> TableFacts:
    return subject._law.table_facts if subject._law else TableFacts()


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Attributes:
    lead_wtp: The threshold to lead with. By default, the one at which EVPI is greatest.
    descriptions: Words for the parameters, beyond those of their table.
    warnings: What the run has warned of.
    commands: What repeats the run, by the shell that it is for.
    settings: Likewise, if it was not run by a command.
    digests: The SHA-256 of each input file, by name.
    """

    appraisal: Appraisal
    title: str
    units: Units
    lead_wtp: float | None
    warnings: Sequence[str]
    descriptions: Mapping[str, str] = field(default_factory=dict)
    commands: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)
    digests: Mapping[str, str] = field(default_factory=dict)

    @property
    def subject(self) -> Model | PSA:
        return self.appraisal.subject

    @property
    def comparison(self) -> Comparison:
        return self.appraisal.comparison

    @property
    def thresholds(self) -> Sequence[float | None]:
        return self.appraisal.options.wtp or [None]

    @cached_property
    def evpis(self) -> list[float]:
        return list(self.appraisal.groups.make()["evpi"].iloc[: len(self.thresholds)])

    @cached_property
    def lead(self) -> int:
        """The place of the threshold that the report leads with."""
        if self.lead_wtp is not None:
            return self.thresholds.index(self.lead_wtp)
        return self.evpis.index(max(self.evpis))

    @property
    def wtp(self) -> float | None:
        return self.thresholds[self.lead]

    @property
    def evpi(self) -> float:
        return self.evpis[self.lead]

    @property
    def evpi_error(self) -> float:
        """Each group's run estimates EVPI, and the table pools them."""
        return min(math.hypot(r.evpi_std_error, r.evpi - self.evpi) for r in self.leading.values())

    @property
    def has_chance(self) -> bool:
        """Whether some uncertainty is beyond learning, as a model's own random numbers are."""
        estimation = self.appraisal.groups.estimation
        if isinstance(estimation, Estimation):
            return bool(estimation.law.chance)
        return isinstance(self.subject, PSA) and bool(self.subject._chance)

    @cached_property
    def ranking(self) -> Ranking:
        return self.comparison.at(self.wtp)

    @cached_property
    def decisions(self) -> pd.DataFrame:
        return self.comparison.table(self.appraisal.options.wtp)

    @cached_property
    def words(self) -> dict[str, str]:
        """By name, each parameter's description, made distinct where several share one."""
        given = {**table_facts(self.subject).descriptions, **self.descriptions}
        uses = Counter([*given.values(), *(n for n in self.subject.names if given.get(n) != n)])
        return {
            name: text if uses[text] == 1 else f"{text} ({name})" for name, text in given.items()
        }

    def in_words(self, names: Sequence[str], most: int = 6) -> str:
        separator = "; " if any(name in self.words for name in names) else ", "
        return some_of([self.words.get(name, name) for name in names], most, separator)

    @cached_property
    def labels(self) -> dict[str, str]:
        """By a group's label, what the report calls it: in words, unless the user named it."""
        found: dict[str, str] = {}
        for label, (result, *_) in self.appraisal.groups.results.items():
            names = result.parameters
            is_unnamed = label == group_label(names) or {*label.split(", ")} == {*names}
            is_described = is_unnamed and any(name in self.words for name in names)
            text = self.in_words(names, 3) if is_described else self.words.get(label, label)
            found[label] = f"{text} ({label})" if text in found.values() else text
        return found

    @cached_property
    def groups(self) -> dict[str, list[Result]]:
        """Each group's result at each threshold, from the greatest at the leading one down."""
        results = self.appraisal.groups.results
        ranked = sorted(results, key=lambda label: -results[label][self.lead].value)
        return {self.labels[label]: results[label] for label in ranked}

    @cached_property
    def leading(self) -> dict[str, Result]:
        return {label: results[self.lead] for label, results in self.groups.items()}

    @cached_property
    def estimates(self) -> dict[str, list[Result]]:
        """Those of the groups, and then of each study's sizes."""
        return self.groups | {
            f"{name}, size {size:,.10g}": results
            for name, study in self.appraisal.studies.items()
            for size, results in study.sizes.results.items()
            if size
        }

    @cached_property
    def other_warnings(self) -> list[str]:
        """Those that no result's notes, nor the table's, repeat."""
        told = {note for run in self.estimates.values() for each in run for note in each.notes}
        told.update(table_facts(self.subject).notes)
        return [text for text in dict.fromkeys(self.warnings) if not any(n in text for n in told)]

    @cached_property
    def error(self) -> float:
        """One error sets the decimal places of every group's amount, so that columns line up."""
        return max(result.rmse for result in self.leading.values())

    def each(self, value: float) -> str:
        return self.units.estimate(value, self.error)

    def in_all(self, value: float) -> str:
        people = self.appraisal.people or 1
        return self.units.total(value * people, self.error * people)

    def share(self, result: Result) -> str:
        return f"{result.value / self.evpi:.0%}" if self.evpi else ""

    def best_sizes(self) -> dict[str, dict[Any, Any] | None]:
        """By study that has a cost, the row of the size that gains most, or None if none pays."""
        found: dict[str, dict[Any, Any] | None] = {}
        for name, study in self.appraisal.studies.items():
            if "enbs" in (table := study.sizes.make()) and table["n"].any():
                best = table.attrs["best_n"][self.lead]
                rows = (row for row in self.leading_rows(table) if row["n"] == best)
                found[name] = next(rows) if best else None
        return found

    def leading_rows(self, table: pd.DataFrame) -> list[dict[Any, Any]]:
        return table.iloc[self.lead :: len(self.thresholds)].to_dict("records")
