"""Which columns of a table of draws hold parameters, and under what names."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from ..._checks import suggestion
from ..cells.decoding import UNDECODED
from ..cells.location import Source
from ..cells.rows import has_no_value, is_number, keyword, read_label, tidy
from .header import Header, could_be_draw, is_fraction
from .summaries import labels_of

# Stan's sampler columns, and the counters that R and Python packages add on saving.
_BOOKKEEPING = re.compile(r".*__|\.?(chain|iter|iteration|draw)", re.IGNORECASE)
_COUNTER = re.compile(
    r"(psa)?(run|sim|simulation|sample|trial|rep|replicate|iter|iteration|draw|index)?(no|number|id)?"
)
_REMARK = re.compile(
    rf"(?!(true|false|inf|infinity|null|none)$|.*\d[.,]\d)([^\W\d_]|{UNDECODED})", re.IGNORECASE
)
_UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.\d+")
_USES_OF_A_CATEGORY = 8


@dataclass(frozen=True)
class Layout:
    """What each column of a table holds.

    Attributes:
        parameters: The position of each column that is wanted, by name.
        empty: Columns that must stay empty, as a number there would be lost, and their names.
        counters: Columns that number the draws.
        sparse: Columns that most draws leave empty.
        categories: Labels, with their columns, that so many first rows bear that they are draws.
        last_filled: The last named column that is not empty.
        least_cells: How many cells a row of text must have.
    """

    header: Header
    parameters: dict[str, int]
    empty: dict[int, str]
    counters: list[int]
    sparse: list[int]
    categories: set[tuple[int, str]]
    last_filled: int
    least_cells: int


def own_names(header: Header) -> dict[int, str]:
    """Return the name of each column that has one in the file, by position."""
    cells = {at: header.row.cells[at] for at in header.row.filled()}
    names = {at: f"{cell:.15g}" if isinstance(cell, float) else cell for at, cell in cells.items()}
    return {at: str(name) for at, name in names.items() if not _UNNAMED.fullmatch(str(name))}


def filled_columns(header: Header, skip_counter: bool) -> list[int]:
    """Return the columns that need a name, without a first one of row labels if asked."""
    filled = {at for row in header.sample for at in row.filled() if at < header.width}
    columns = sorted(filled | own_names(header).keys())
    first = columns[0]
    return columns[skip_counter and (_counts(header, first) or holds_remarks(header, first)) :]


def lay_out(
    source: Source, header: Header, names: dict[int, str], wanted: list[str] | None
) -> Layout:
    """Sort the columns, given their names by position."""
    if ".log_weight" in names.values():
        raise source.error(
            "these draws are weighted; resample them first", header.row.number, ".log_weight"
        )
    blank = {at for at in names if all(has_no_value(row.cell(at)) for row in header.sample)}
    offered = {at: name for at, name in names.items() if not _BOOKKEEPING.fullmatch(name)}
    kept = wanted or [
        name for at, name in offered.items() if at not in blank and not holds_remarks(header, at)
    ]
    if not kept:
        raise source.error("no column holds a parameter", header.row.number or None)
    needed = set(kept)
    is_missing = not needed <= set(names.values())
    positions: dict[str, int] = {}
    for position, name in names.items():
        if name in needed or is_missing:  # a name that cannot be read may be the one asked for
            read_label(source, header.row, position)
        if positions.setdefault(name, position) != position and name in needed:
            raise source.error(
                f"columns {positions[name] + 1} and {position + 1} have the same name",
                header.row.number,
                name,
            )
    check_present(source, kept, names.values())

    unnamed = [at for at in range(header.width) if at not in names]
    empty = {at: "" for at in unnamed if header.row.number or not holds_remarks(header, at)}
    empty |= {at: name for at, name in offered.items() if at in blank}
    first = header.sample[0].filled()[0]
    counters = [
        at
        for at, name in names.items()
        if (_COUNTER.fullmatch(keyword(name)) or (at == first and name not in needed))
        and _counts(header, at)
    ]
    if first < min(names) and not is_fraction(header.sample[0].cells[first]):
        empty.pop(first, None)  # the row labels that R and pandas write
        if 2 * sum(is_number(row.cell(first)) for row in header.sample) > len(header.sample):
            counters.append(first)
    filled = Counter(at for row in header.sample for at in row.filled())
    labels = Counter(label for row in header.below for label in labels_of(row).items())
    widest = max(len(row.cells) for row in header.below)
    last_filled = max(names.keys() - blank, default=0)
    # Empty cells at the end may go unwritten, but only where a note names their columns.
    written = min(max(names) + 1, len(header.sample[0].cells))
    return Layout(
        header,
        {name: positions[name] for name in kept},
        {} if wanted else empty,
        counters,
        [at for at in range(widest) if 2 * filled[at] <= len(header.sample)],
        {
            label
            for label, times in labels.items()
            if times >= _USES_OF_A_CATEGORY and label[0] not in counters
        },
        last_filled,
        max(names) + 1 if wanted else max(last_filled + 1, written),
    )


def check_present(source: Source, wanted: list[str], names: Collection[str]) -> None:
    known = set(names)
    for name in wanted:
        if name not in known:
            raise source.error(f"there are no draws of {name!r}. {suggestion(tidy(name), names)}")


def holds_remarks(header: Header, column: int) -> bool:
    """Tell a column of words from a parameter whose draws are missing or mistyped."""
    cells = [cell for row in header.sample if (cell := row.cell(column)) != ""]
    return bool(cells) and all(
        isinstance(cell, str) and _REMARK.match(cell) and not could_be_draw(cell) for cell in cells
    )


def _counts(header: Header, column: int) -> bool:
    """Recognise whole numbers that mostly rise in equal steps."""
    cells = (str(row.cell(column)).removesuffix(".0") for row in header.sample)
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 16]
    steps = Counter(after - before for before, after in itertools.pairwise(numbers))
    return any(step > 0 and 2 * times >= len(header.sample) for step, times in steps.items())
