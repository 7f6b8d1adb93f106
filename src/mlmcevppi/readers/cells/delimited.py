"""Rows from text whose cells are separated by commas, semicolons, tabs or bars."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

from .location import Source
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
    # The csv module's strict mode would object to spaces after a closing quote.
    content = re.sub(rb'" +(?=[%b\n]|\Z)' % delimiter.encode(), b'"', content)
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = first_row
    try:
        for fields in reader:
            row = Row(number, [tidy(field) for field in fields])
            if any(row.cells):
                yield row
            number = first_row + reader.line_num
    except csv.Error as error:
        if not strict:
            return
        problem = "a quotation mark is misplaced or never closed"
        if "limit" in str(error):
            problem = f"a cell is too long, or {problem}"
        raise source.error(problem, number) from None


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
