"""Finding where a table of draws begins, and the row with its names if it has one."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ..cells.delimited import DELIMITERS, ONE_COLUMN, split_rows, start_of_row
from ..cells.location import FileError, Source
from ..cells.numerals import read_figure
from ..cells.rows import Cell, Row, has_no_value, is_number
from .summaries import labels_of

ROWS_SEARCHED = 200
NO_TABLE = (
    "found no row of names with rows of numbers below it, nor plain rows of numbers, in columns "
    "separated by commas, semicolons or tabs; if a row holds names, give it with header_row="
)

_DRAWS_SEARCHED = 20


@dataclass(frozen=True)
class Header:
    """The top of a table.

    Attributes:
        row: The names, with a cell for each column. It is empty, and numbered 0, if there are none.
        below: The first rows of numbers.
        delimiter: What separates the cells, or None in a workbook.
    """

    row: Row
    below: list[Row]
    delimiter: str | None

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows that are not labelled as summaries."""
        return [row for row in self.below if not labels_of(row)] or self.below

    @property
    def width(self) -> int:
        return len(self.row.cells)


def header_of_text(
    source: Source, content: bytes, header_row: int | None, mark: str | None
) -> Header:
    """Return the header, under the first delimiter that gives one. `mark` is the decimal mark."""
    head = content[: start_of_row(content, ROWS_SEARCHED + (header_row or 0) + 1)]
    if not head.strip():
        raise source.error("there is nothing in it")
    doubt: FileError | None = None
    nameless: Header | None = None
    for delimiter in (each for each in DELIMITERS if each.encode() in head):
        top = _top_rows(split_rows(head, source, delimiter, strict=False), header_row)
        if sum(len(row.cells) > 1 for row in top[-3:]) < min(2, len(top)):
            continue
        try:
            header = _named(source, top, header_row, delimiter)
        except FileError as error:
            doubt = doubt or error
            continue
        if header is not None and header.width > 1:
            return header
        nameless = nameless or _nameless(top, header_row, delimiter)
    if doubt is not None:
        raise doubt
    lines = split_rows(head, source, ONE_COLUMN, strict=False)
    single = find_header(source, lines, header_row, ONE_COLUMN)
    # Without a name to show that it is one column, "12 345" may be two.
    if single and not (single.row.number or mark) and all(" " in text for text in _lines(single)):
        single = None
    if nameless is None or single is None:
        if found := nameless or single:
            return found
        raise source.error(NO_TABLE)
    first = nameless.below[0].number
    marks = ".," if single.row.number else ","
    if single.row.number >= first or not all(
        any(read_figure(text, each) for each in marks) for text in _lines(single)
    ):
        return nameless
    if not single.row.number and mark is None:
        raise source.error(
            "this could be one column with decimal commas, or two of whole numbers; give "
            "decimal=',' for one or decimal='.' for two",
            first,
        )
    return single if single.row.number or mark == "," else nameless


def find_header(
    source: Source, rows: Iterable[Row], header_row: int | None, delimiter: str | None = None
) -> Header | None:
    """Return the header of these rows, or None if they are not a table of numbers."""
    top = _top_rows(rows, header_row)
    return _named(source, top, header_row, delimiter) or _nameless(top, header_row, delimiter)


def check_numeric_names(source: Source, header: Header, has_names: bool, notes: list[str]) -> None:
    """Let no draw pass in silence for the names, nor names such as 0, 1, 2 for a draw."""
    if header.row.number:
        cells = [header.row.cells[at] for at in header.row.filled()]
        if not all(map(is_number, cells)):
            return
        numbers = _numbers(header.row)
        if any(map(is_fraction, cells)) and numbers not in (sorted(numbers), sorted(numbers)[::-1]):
            raise source.error(
                "this row is a draw, not names; leave out header_row=, and name the columns "
                "with names=",
                header.row.number,
            )
        problem = "these numbers are taken as names; if they are a draw, leave out header_row="
        notes.append(str(source.error(problem, header.row.number)))
        return
    first, *others = header.below
    numbers = _numbers(first)
    counts = len(numbers) > 1 and numbers[0] in (0, 1) and numbers[-1] - numbers[0] < len(numbers)
    if others and _could_be_names(first) and (counts or not any(map(_could_be_names, others))):
        problem = "unlike the rows below, this could number the columns; if it does, give "
        problem += f"header_row={first.number}"
        if not has_names:
            raise source.error(f"{problem}, and if it is a draw, give names=", first.number)
        notes.append(str(source.error(f"it is read as a draw, but {problem}", first.number)))


def could_be_draw(cell: Cell) -> bool:
    return is_number(cell) or (cell not in ("", "-") and has_no_value(cell))


def is_fraction(cell: Cell) -> bool:
    if isinstance(cell, float):
        return not cell.is_integer()
    return is_number(cell) and not re.fullmatch(r"\d+(\.0)?|\de\+\d+", str(cell))


def _lines(one_column: Header) -> list[str]:
    return [str(row.cells[0]) for row in one_column.sample]


def _numbers(row: Row) -> list[float]:
    figures = (read_figure(str(cell), ".") or read_figure(str(cell), ",") for cell in row.cells)
    return [figure.value for figure in figures if figure]


def _could_be_names(row: Row) -> bool:
    numbers = _numbers(row)
    return bool(numbers) and numbers == sorted({*numbers}) and not any(map(is_fraction, row.cells))


def _top_rows(rows: Iterable[Row], header_row: int | None) -> list[Row]:
    """Return enough rows to find the header by: comments and titles, and the first draws."""
    top: list[Row] = []
    widths: list[int] = []
    for row in itertools.islice(rows, ROWS_SEARCHED + (header_row or 0)):
        if row.is_comment() and widths:
            continue
        top.append(row)
        if not row.is_comment() and row.number > (header_row or 0):
            widths.append(len(row.filled()))
        if sum(widths) > 1000 and len(widths) >= _DRAWS_SEARCHED:
            break
    return top


def _named(
    source: Source, top: list[Row], header_row: int | None, delimiter: str | None
) -> Header | None:
    counts = [0 if row.is_comment() else sum(map(could_be_draw, row.cells)) for row in top]
    if not any(counts):
        return None
    if header_row is None:
        # Summaries may stand above the names, so they must not pass for the first draws.
        of_draws = [0 if labels_of(row) else n for row, n in zip(top, counts, strict=True)]
        of_draws = of_draws if any(of_draws) else counts
        # On a tie the larger count wins: a row of draws has more numbers than "Seed, 1" has.
        usual = max((times, count) for count, times in Counter(of_draws).items() if count)[1]
        first_full = next(at for at, count in enumerate(of_draws) if count >= usual)
        worded = [row for row, count in zip(top[:first_full], counts, strict=False) if not count]
        names = _choose_names(source, worded, usual)
    else:
        names = next((row for row in top if row.number == header_row), None)
    if names is None:
        return None
    below = [row for row in top if row.number > names.number and not row.is_comment()]
    while header_row is not None and below and not any(map(could_be_draw, below[0].cells)):
        del below[0]  # units, or a second row of headings
    if not below:
        return None
    cells = list(names.cells)
    if names.is_comment():  # as numpy.savetxt writes it
        cells[0] = str(cells[0]).removeprefix("#").strip()
    if _lacks_corner(names, [row for row in below if not labels_of(row)] or below):
        cells.insert(0, "")
    if delimiter is None:  # numbers beyond the last name must be noticed, like others without one
        cells += [""] * (len(below[0].cells) - len(cells))
    return Header(Row(names.number, cells), below, delimiter)


def _nameless(top: list[Row], header_row: int | None, delimiter: str | None) -> Header | None:
    """Return an empty header if, below any titles, there are only rows of numbers."""
    rows = list(
        itertools.dropwhile(
            lambda row: len(row.filled()) == 1 and not any(map(could_be_draw, row.cells)),
            (row for row in top if not row.is_comment()),
        )
    )
    draws = [row for row in rows if not labels_of(row)]
    numeric = [{at for at in row.filled() if could_be_draw(row.cells[at])} for row in draws]
    if header_row is not None or not draws or not all(numeric):
        return None
    if (set(draws[0].filled()) - numeric[0]) & numeric[:2][-1]:  # a word above a number is a name
        return None
    width = max(row.filled()[-1] for row in draws[:2]) + 1
    return Header(Row(0, [""] * width), rows, delimiter)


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
