"""Rows from text whose cells are separated by commas, semicolons, tabs or bars."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator

from .location import Source
from .numerals import is_numeral
from .rows import Row, tidy

# The comma comes last, because it also turns up inside numbers.
DELIMITERS = "\t;|,"

ONE_COLUMN = "\x1f"
"""A delimiter that text does not hold, for files of a single column."""


def split_rows(
    content: bytes, source: Source, delimiter: str, first_row: int = 1, strict: bool = True
) -> Iterator[Row]:
    """Yield the rows that are not blank, each numbered by the line on which it starts.

    Unless `strict`, as when a delimiter is only being tried, faulty quotes are let through.
    """
    for number, fields, text in _records(content, source, delimiter, first_row, strict):
        if strict and text.count("\n", 0, -1):
            _check_nothing_swallowed(source, number, fields, text, delimiter)
        row = Row(number, [tidy(field) for field in fields])
        if any(row.cells):
            yield row


def check_quotes(content: bytes, source: Source, delimiter: str) -> None:
    """Refuse quotes that swallow rows, in titles and headings whose other faults do no harm."""
    for number, fields, text in _records(content, source, delimiter, 1, strict=False):
        _check_nothing_swallowed(source, number, fields, text, delimiter)


def start_of_row(content: bytes, number: int) -> int:
    """Return the offset at which line `number` starts."""
    offset = 0
    for _ in range(number - 1):
        offset = end_of_line(content, offset)
    return offset


def end_of_line(content: bytes, offset: int) -> int:
    """Return the offset just after the first line end at or beyond `offset`."""
    return content.find(b"\n", offset) + 1 or len(content)


def check_width(source: Source, row: Row, width: int) -> None:
    """Refuse cells beyond the header, which mean that the others may have shifted."""
    surplus = [column for column in row.filled() if column >= width]
    if surplus:
        raise source.error(
            "this cell has no heading; if a number or text in the row holds the separator, "
            "put it in quotes",
            row.number,
            surplus[0] + 1,
        )


def _records(
    content: bytes, source: Source, delimiter: str, number: int, strict: bool
) -> Iterator[tuple[int, list[str], str]]:
    """Yield the first line's number, the cells and the text of each row."""
    # The csv module's strict mode would object to spaces after a closing quote.
    content = re.sub(rb'" +(?=[%b\n]|\Z)' % delimiter.encode(), b'"', content)
    lines, copies = itertools.tee(io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="\n"))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    done = 0
    try:
        for fields in reader:
            yield number + done, fields, "".join(itertools.islice(copies, reader.line_num - done))
            done = reader.line_num
    except csv.Error as error:
        if not strict:
            return
        problem = "a quotation mark is misplaced or never closed; remove it or close it"
        if "limit" in str(error):
            problem = f"a cell is too long, or {problem}"
        raise source.error(problem, number + done) from None


def _check_nothing_swallowed(
    source: Source, number: int, fields: list[str], text: str, delimiter: str
) -> None:
    """Refuse a cell of several lines that holds a row's worth of separators, and numbers.

    Two stray marks, such as ditto marks, are valid CSV for one cell with the rows between in it.
    """
    # A comma before a space is prose, as in "Smith, 2019, p. 4", unless the row's own are such.
    is_prose = delimiter in ",;" and f"{delimiter} " not in re.sub(r'"[^"]*"', '""', text)
    separator = re.escape(delimiter) + "(?! )" * is_prose
    needed = max(sum(map(bool, fields)) - 1, 1)
    for column, field in enumerate(fields):
        if "\n" not in field:
            continue
        lines = [re.split(separator, line) for line in field.split("\n")]
        first, *middle, last = (len(cells) - 1 for cells in lines)
        # The first and the last line share their rows with the cells on either side.
        opens_a_row = column + first >= needed or not any(lines[0])
        holds_a_row = max([*middle, last + len(fields) - column - 1]) >= needed
        if (
            (opens_a_row or needed <= max(middle, default=0))
            and holds_a_row
            and first + sum(middle) + last >= needed
            and any(is_numeral(cell.strip()) for cells in lines for cell in cells)
        ):
            raise source.error(
                f"a quotation mark here takes the rows down to {number + len(lines) - 1} into one "
                "cell; remove it, or if they are one cell, put them on one line",
                number,
                column + 1,
            )
