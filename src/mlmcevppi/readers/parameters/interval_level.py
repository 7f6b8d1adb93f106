"""Whether a table's limits are those of a 95% interval, or of another."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..cells.location import Source
from ..cells.rows import Row, keyword
from .columns import Column
from .headings import FIGURES

# The R package decisionSupport has these names, and its limits are the 5% and 95% points.
_ITS_OWN, _ITS_SPELLINGS = {"posnorm", "tnorm01"}, {"const", "norm", "lnorm", "unif"}
_OF_DECISION_SUPPORT = (
    "The table has the layout of the R package decisionSupport, so its limits are taken as a 90% "
    "interval. If they are not, give ci_level=."
)


class Level(NamedTuple):
    """A uniform's limits are its ends, unless they `are_quantiles`."""

    value: float
    is_stated: bool
    are_quantiles: bool = False
    note: str = ""


def find_level(
    source: Source, columns: Mapping[str, Column], rows: Sequence[Row], given: float | None
) -> Level:
    levels = {c.heading: c.meaning.level for c in columns.values() if c.meaning.level}
    # "Upper 95%" is a percentile, where it goes with "Lower 5%".
    if {"lower", "upper"} <= columns.keys():
        low, high = (columns[key].meaning.level or 0 for key in ("lower", "upper"))
        if low and math.isclose(high, (1 + low) / 2):
            del levels[columns["upper"].heading]
    levels |= {"ci_level=": given} if given else {}
    if len({*levels.values()}) > 1:
        mend = f'correct one, or give columns={{"ignore": "{next(iter(levels))}"}}'
        raise source.error(f"{' and '.join(levels)} give different levels; {mend}")
    is_its_layout = _is_of_decision_support(columns, rows)
    if levels:
        return Level(min(levels.values()), True, is_its_layout)
    return Level(0.9, True, True, _OF_DECISION_SUPPORT) if is_its_layout else Level(0.95, False)


def _is_of_decision_support(columns: Mapping[str, Column], rows: Sequence[Row]) -> bool:
    figures = columns.keys() & {*FIGURES}
    if "distribution" not in columns or figures - {"median"} != {"lower", "upper"}:
        return False
    words = {keyword(row.cell(columns["distribution"].place)) for row in rows}
    has_its_heading = keyword(columns["name"].heading) == "variable"
    return bool(words & _ITS_OWN or (has_its_heading and words & _ITS_SPELLINGS))
