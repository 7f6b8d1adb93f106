"""Leaving out the totals, means and other rows that summarise the draws."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from ..cells.location import FileError, Source, quoted
from ..cells.rows import Cell, Row, has_no_value, is_number
from .computed_rows import Floats, computed_rows, outlying_rows

_WORD = re.compile(r"[^\W\d_]+")


def _words(text: str) -> frozenset[str]:
    return frozenset(_WORD.findall(text.casefold()))


_SURE = _words("total totals subtotal grandtotal sum mean means average averages avg")
# These may also be a remark on a draw, or a code such as SD for stable disease.
_STATISTICS = _SURE | _words(
    "median mode sd stdev stddev std deviation se sem error mcse variance var cv min minimum max "
    "maximum range iqr count n percentile centile pctl quantile quartile ci cri lci uci lcl ucl "
    "lower upper summary statistics deterministic"
)
_FILLERS = _words(
    "grand overall all of the standard st nd rd th dev err s p value values limit bound interval "
    "confidence credible expected psa probabilistic chain run runs draws iterations simulations "
    "sample samples cost costs qaly qalys rows above below"
)
_MOST_LABELS = 50


@dataclass(frozen=True)
class Labelled:
    """A row that a label may mark as a summary.

    Attributes:
        position: Its place among the rows, from zero.
        labels: The text of each label, by column.
        fault: Why it cannot be read as a draw, if it cannot.
    """

    position: int
    labels: dict[int, str]
    fault: FileError | None


def is_label(cell: Cell) -> bool:
    """Recognise `Mean`, `Std. dev.`, `97.5th percentile` and the like."""
    if not isinstance(cell, str) or not _WORD.search(cell):
        return False
    words = _words(cell)
    # An error alone is a run that failed.
    return bool(words & _STATISTICS) and words <= _STATISTICS | _FILLERS and words != {"error"}


def has_label(texts: Collection[str]) -> bool:
    return bool(_words(" ".join(texts)) & _STATISTICS) and any(map(is_label, texts))


def labels_of(row: Row, counters: Iterable[int] = (), sparse: Iterable[int] = ()) -> dict[int, str]:
    """Return the names of statistics in a row, and whatever stands in place of its number.

    A label before a number in a `sparse` column belongs to a small table beside the draws.
    """
    labels = {at: str(cell) for at, cell in enumerate(row.cells) if is_label(cell)}
    for at in sparse if labels else ():
        if is_number(row.cell(at)):
            labels.pop(at - 1, None)
    for at in counters:
        cell = row.cell(at)
        if isinstance(cell, str) and (cell.endswith("%") or not is_number(cell)):
            labels[at] = cell
    return labels


def without_summaries(
    source: Source,
    values: Floats,
    labelled: list[Labelled],
    counters: list[int],
    row_number: Callable[[int], int],
    notes: list[str],
) -> Floats:
    """Return the rows that are draws, and note the others."""
    reasons = _labelled_summaries(labelled, counters, len(values))
    for row in labelled:
        if row.fault is not None and row.position not in reasons:
            raise row.fault
    positions = np.delete(np.arange(len(values)), list(reasons))
    draws = values[positions] if reasons else values
    if computed := computed_rows(list(draws.T)):
        reasons |= dict.fromkeys(positions[computed].tolist(), "computed from the other rows")
        draws, positions = np.delete(draws, computed, axis=0), np.delete(positions, computed)
    if far := outlying_rows(list(draws.T)):
        shown = ", ".join(f"row {row_number(at)}" for at in positions[far[:_MOST_LABELS]].tolist())
        doubt = "far beyond the other draws, but kept; remove any that is a total"
        notes.append(str(source.error(f"{doubt}: {shown}")))
    if reasons:
        rows = [f"row {row_number(at)} ({reasons[at]})" for at in sorted(reasons)[:_MOST_LABELS]]
        rows += [f"{len(reasons) - len(rows):,} more"] * (len(reasons) > len(rows))
        notes.append(str(source.error(f"left out as summaries, not draws: {', '.join(rows)}")))
    return draws


def _labelled_summaries(
    labelled: list[Labelled], counters: list[int], count: int
) -> dict[int, str]:
    """Return the label of each summary, by position. A label that draws bear too is a category."""
    marked = {row.position for row in labelled}
    unmarked = (at for at in range(count) if at not in marked)
    first = next(unmarked, count)
    last = next((at for at in reversed(range(count)) if at not in marked), -1)
    among_draws = {
        label for row in labelled if first < row.position < last for label in row.labels.items()
    }
    uses = Counter(label for row in labelled for label in row.labels.items())
    in_column = Counter(column for row in labelled for column in row.labels)

    def marks_summary(column: int, text: str) -> bool:
        if in_column[column] > max(_MOST_LABELS, count / 10):
            return False
        if column in counters and not has_no_value(text):
            return True
        if uses[column, text] > max(2, count / 10) or uses[column, text] == count:
            return False
        return bool(_words(text) & _SURE) or (column, text) not in among_draws

    return {
        row.position: quoted(text) if text else "not numbered"
        for row in labelled
        for column, text in sorted(row.labels.items())
        if marks_summary(column, text)
    }
