"""Finding the table of parameters, and its columns, in a text file or a workbook."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

from ..cells.decoding import decode
from ..cells.delimited import DELIMITERS, check_width, split_rows, start_of_row
from ..cells.location import FileError, Source, quoted
from ..cells.rows import Cell, Row, keyword
from ..cells.workbook import Workbook

LABEL_COLUMNS = ("name", "distribution", "group", "block")
FIGURE_COLUMNS = (
    *("value", "mean", "sd", "se", "lower", "upper", "alpha", "beta", "shape", "rate", "scale"),
    *("meanlog", "sdlog", "min", "mode", "max"),
)
ROWS_SEARCHED = 200

# Each is used only if no column has the proper heading.
_OTHER_HEADINGS = {
    "name": "parametername|parameter|variablename|variable",
    "distribution": "dist|distributiontype",
    "sd": "standarddeviation|stddev|stdev",
    "se": "standarderror|stderror|stderr",
    "lower": "(95)?(ci)?lower(95)?(ci)?",
    "upper": "(95)?(ci)?upper(95)?(ci)?",
    "min": "minimum",
    "max": "maximum",
    "alpha": "\N{GREEK SMALL LETTER ALPHA}",
    "beta": "\N{GREEK SMALL LETTER BETA}",
}
_NO_HEADER = "no header row with the columns 'name' and 'distribution'"


@dataclass(frozen=True)
class ParameterTable:
    """The rows below the header, and the position of each column that is recognised."""

    source: Source
    columns: dict[str, int]
    rows: list[Row]
    delimiter: str | None = None


def table_in_text(content: bytes, path: Path, encoding: str | None) -> ParameterTable:
    content, source = decode(content, path, encoding)
    for delimiter in DELIMITERS:
        tried = split_rows(content, source, delimiter, strict=False)
        top = list(itertools.islice(tried, ROWS_SEARCHED))
        header = _find_header(top)
        if header is not None:
            break
    else:
        raise _no_header(source, top)
    body = content[start_of_row(content, header.number) :]
    rows = list(split_rows(body, source, delimiter, header.number))[1:]
    rows = [row for row in rows if not row.is_comment()]
    same_widths = len({len(row.cells) for row in rows}) == 1 and len(rows) > 1
    for row in rows:
        check_width(source, row, len(header.cells))
        if delimiter == "," and len(row.cells) > len(header.cells) and not same_widths:
            _check_no_split_number(source, row)
    return ParameterTable(source, _locate_columns(source, header), rows, delimiter)


def table_in_workbook(workbook: Workbook, sheet: str | None) -> ParameterTable:
    title = _choose_sheet(workbook) if sheet is None else workbook.require(sheet)
    source, rows = workbook.source(title), workbook.rows(title)
    workbook.fill_merged(title, rows)
    header = _find_header(rows[:ROWS_SEARCHED])
    if header is None:
        raise _no_header(source, rows)
    rows = [row for row in rows if row.number > header.number and not row.is_comment()]
    return ParameterTable(source, _locate_columns(source, header), rows)


def _choose_sheet(workbook: Workbook) -> str:
    if len(workbook.visible) == 1:
        return workbook.visible[0]
    titles = [each for each in workbook.visible if _find_header(workbook.rows(each, ROWS_SEARCHED))]
    if not titles:
        raise Source(workbook.path).error(f"{_NO_HEADER} in any sheet")
    if len(titles) > 1:
        raise Source(workbook.path).error(
            f"the sheets {', '.join(map(repr, titles))} all hold parameters; choose one with sheet="
        )
    return titles[0]


def _column_of(heading: Cell) -> str | None:
    # "Mean (%)" is not "mean": its numbers are a hundred times too large.
    if isinstance(heading, str) and "%" in heading.replace(" ", "").replace("95%", ""):
        return None
    word = keyword(heading)
    if word in LABEL_COLUMNS or word in FIGURE_COLUMNS:
        return word
    return next((key for key, other in _OTHER_HEADINGS.items() if re.fullmatch(other, word)), None)


def _find_header(rows: list[Row]) -> Row | None:
    """Return the first of the rows that name the most columns: a header may span two."""
    best, most = None, 0
    for row in rows:
        columns = {_column_of(cell) for cell in row.cells if cell != ""} - {None}
        if {"name", "distribution"} <= columns and len(columns) > most and not row.is_comment():
            best, most = row, len(columns)
        elif best is not None:
            break
    return best


def _no_header(source: Source, rows: list[Row]) -> FileError:
    if not rows:
        return source.error("there is nothing in it")
    first = ", ".join(cell for cell in rows[0].cells if isinstance(cell, str) and cell)
    return source.error(f"{_NO_HEADER}; the first row is {quoted(first)}")


def _locate_columns(source: Source, header: Row) -> dict[str, int]:
    found: dict[str, list[int]] = {}
    for position, heading in enumerate(header.cells):
        if column := _column_of(heading):
            found.setdefault(column, []).append(position)
    columns = {}
    for column, positions in found.items():
        positions = [at for at in positions if keyword(header.cells[at]) == column] or positions
        if len(positions) > 1:
            raise source.error(
                f"columns {positions[0] + 1} and {positions[1] + 1} are both {column!r}; "
                "rename or remove one",
                header.number,
            )
        columns[column] = positions[0]
    return columns


def _check_no_split_number(source: Source, row: Row) -> None:
    """In a row with too many commas, one may be inside a number, with only blanks pushed out."""
    for column, (left, right) in enumerate(itertools.pairwise(row.cells), start=1):
        if re.fullmatch(r"\D{0,2}\d{1,3},\d[\d.]*\D{0,2}", f"{left},{right}"):
            raise source.error(
                f"the row has more cells than the header, and {left},{right} may be one number; "
                "put it in quotes, or remove the spare comma",
                row.number,
                column,
            )
