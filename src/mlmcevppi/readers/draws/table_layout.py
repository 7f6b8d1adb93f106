"""Finding the header of a table of draws, and the columns that hold parameters."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from ..._checks import suggestion
from ..cells.location import Source
from ..cells.rows import Cell, Row, has_no_value, is_number, read_label, tidy

# Stan's sampler columns, and the counters that R and Python packages add on saving.
_BOOKKEEPING = re.compile(r".*__|\.?(chain|iter|iteration|draw)", re.IGNORECASE)
_REMARK = re.compile(r"(?!(true|false|inf|infinity|null|none)$|.*\d[.,]\d)[^\W\d_]", re.IGNORECASE)
_UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.\d+")


@dataclass(frozen=True)
class Header:
    """The row of names, with a cell for each column of the draws, and the first rows of those."""

    row: Row
    sample: list[Row]

    @property
    def first_draw(self) -> Row:
        return self.sample[0]

    @property
    def width(self) -> int:
        return len(self.row.cells)


@dataclass(frozen=True)
class Layout:
    """What each column of a table holds.

    Attributes:
        parameters: The position of each column that is wanted, by name.
        unnamed: Columns that must stay empty, as a number there would be lost.
        row_labels: The unnamed first column that R and pandas write, if there is one.
        numbered: Whether those labels are numbers.
    """

    header: Header
    parameters: dict[str, int]
    unnamed: list[int]
    row_labels: int | None
    numbered: bool

    @cached_property
    def last_named(self) -> int:
        return self.header.row.filled()[-1]


def find_header(source: Source, top: list[Row], header_row: int | None) -> Header | None:
    """Return the header among the first rows of a table, or None if they do not fit one."""
    counts = [0 if row.is_comment() else sum(map(_could_be_draw, row.cells)) for row in top]
    if not any(counts):
        return None
    # On a tie the larger count wins: a row of draws has more numbers than "Seed, 1" has.
    usual = max((times, count) for count, times in Counter(counts).items() if count)[1]
    first_full = next(at for at, count in enumerate(counts) if count >= usual)
    if header_row is None:
        worded = [row for row, count in zip(top[:first_full], counts, strict=False) if not count]
        names = _choose_names(source, worded, usual)
    else:
        names = next((row for row in top if row.number == header_row), None)
    if names is None:
        return None
    below = [row for row in top if row.number > names.number and not row.is_comment()]
    while header_row is not None and below and not any(map(_could_be_draw, below[0].cells)):
        del below[0]  # units, or a second row of headings
    if not below:
        return None
    cells = list(names.cells)
    if names.is_comment():  # as numpy.savetxt writes it
        cells[0] = str(cells[0]).removeprefix("#").strip()
    if _lacks_corner(names, below):
        cells.insert(0, "")
    return Header(Row(names.number, cells), below)


def lay_out(
    source: Source, header: Header, names: dict[int, str], wanted: list[str] | None
) -> Layout:
    """Sort the columns, given the `names` that `column_names` found."""
    if ".log_weight" in names.values():
        raise source.error(
            "these draws are weighted; resample them first", header.row.number, ".log_weight"
        )
    kept = wanted or [
        name
        for at, name in names.items()
        if not _BOOKKEEPING.fullmatch(name) and not _holds_remarks(header, at)
    ]
    if not kept:
        raise source.error("no column holds a parameter", header.row.number)
    check_present(source, kept, names.values())
    positions: dict[str, int] = {}
    needed = set(kept)
    for position, name in names.items():
        if positions.setdefault(name, position) != position and name in needed:
            raise source.error(
                f"columns {positions[name] + 1} and {position + 1} have the same name",
                header.row.number,
                name,
            )
    unnamed = [at for at in range(header.width) if at not in names]
    first = header.first_draw.filled()[0]
    label = header.first_draw.cells[first]
    has_labels = first < min(names) and not _is_fraction(label)
    if has_labels:
        unnamed.remove(first)
    return Layout(
        header,
        {name: positions[name] for name in kept},
        [] if wanted else unnamed,
        first if has_labels else None,
        has_labels and is_number(label),
    )


def column_names(source: Source, header: Header) -> dict[int, str]:
    """Return the name of each column that has one, by position."""
    names = {at: read_label(source, header.row, at) for at in header.row.filled()}
    return {at: name for at, name in names.items() if not _UNNAMED.fullmatch(name)}


def check_present(source: Source, wanted: list[str], names: Collection[str]) -> None:
    known = set(names)
    for name in wanted:
        if name not in known:
            raise source.error(f"there are no draws of {name!r}. {suggestion(tidy(name), names)}")


def _could_be_draw(cell: Cell) -> bool:
    return is_number(cell) or (cell not in ("", "-") and has_no_value(cell))


def _holds_remarks(header: Header, column: int) -> bool:
    """Tell a column of words from a parameter whose draws are missing or mistyped."""
    cells = [cell for row in header.sample if (cell := row.cell(column)) != ""]
    return bool(cells) and all(
        isinstance(cell, str) and _REMARK.match(cell) and not _could_be_draw(cell) for cell in cells
    )


def _is_fraction(cell: Cell) -> bool:
    if isinstance(cell, float):
        return not cell.is_integer()
    return is_number(cell) and not re.fullmatch(r"\d+(\.0)?|\de\+\d+", str(cell))


def _choose_names(source: Source, worded: list[Row], draws_in_a_row: int) -> Row | None:
    # One short is allowed, for the column of row labels that R leaves unnamed.
    wide = [row for row in worded if len(row.filled()) >= max(draws_in_a_row - 1, 1)]
    wide = [row for row in wide if not row.is_comment()] or wide[-1:]
    if not wide:
        return None
    adjoining = [wide.pop()]
    while wide and wide[-1].number == adjoining[0].number - 1:
        adjoining.insert(0, wide.pop())
    # The corner does not count: a row of units may fill it where the names leave it empty.
    corner = min(row.filled()[0] for row in adjoining)
    widths = [sum(column > corner for column in row.filled()) for row in adjoining]
    rivals = [row for row, width in zip(adjoining, widths, strict=True) if width == max(widths)]
    if len(rivals) > 1 and not str(rivals[-2].cells[0]).startswith("sep="):
        raise source.error(
            f"either this row or row {rivals[-1].number} could hold the names; remove the other, "
            "or choose with header_row=",
            rivals[-2].number,
        )
    return rivals[-1]


def _lacks_corner(names: Row, below: list[Row]) -> bool:
    """Recognise R's `write.table`, which numbers the rows but writes no heading for that."""
    return all(
        row.filled()[-1] == len(names.cells) and row.cells[0] == str(number)
        for number, row in enumerate(below, start=1)
    )
