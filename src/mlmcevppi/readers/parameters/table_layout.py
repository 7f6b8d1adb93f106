"""Finding the table of parameters, and its header, in a text file or a workbook."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..cells.decoding import decode
from ..cells.delimited import DELIMITERS, check_width, split_rows, start_of_row
from ..cells.location import Faults, FileError, Source, quoted
from ..cells.rows import Cell, Row, is_number, keyword
from ..cells.workbook import Workbook
from .columns import Choices
from .headings import FIGURES, meaning_of

ROWS_SEARCHED = 200

_FULL = (True, 3)
_NO_HEADER = "no header row with columns such as 'name' and 'distribution'"
_MEND = 'say what its columns hold, as in columns={"name": "Input", "distribution": "Law"}'


@dataclass(frozen=True)
class ParameterTable:
    """`rows` are those below the header. `other_sheets` could have been read instead."""

    source: Source
    header: Row
    rows: list[Row]
    delimiter: str | None = None
    other_sheets: tuple[str, ...] = ()
    above: Sequence[Row] = ()

    @property
    def rows_above(self) -> list[str]:
        """The numbers of those that have words and figures, as a parameter's would."""
        mixed = (r for r in self.above if 0 < sum(map(_is_figure, r.cells)) < len(r.filled()))
        return [
            str(r.number) for r in mixed if r.number < self.header.number and not r.is_comment()
        ]


def table_in_text(
    content: bytes, path: Path, encoding: str | None, choices: Choices, faults: Faults
) -> ParameterTable:
    content, source = decode(content, path, encoding)
    tops = {
        delimiter: [
            *itertools.islice(split_rows(content, source, delimiter, strict=False), ROWS_SEARCHED)
        ]
        for delimiter in DELIMITERS
    }
    headers = {d: header for d, top in tops.items() if (header := _find_header(top, choices))}
    if not headers:
        raise _no_header(source, tops[","])
    delimiter = max(headers, key=lambda delimiter: _merit(headers[delimiter], choices))
    header = headers[delimiter]
    body = content[start_of_row(content, header.number) :]
    rows = list(split_rows(body, source, delimiter, header.number))[1:]
    rows, sound = [row for row in rows if not row.is_comment()], []
    same_widths = len({len(row.cells) for row in rows}) == 1 and len(rows) > 1
    for row in rows:
        with faults.gathered(row.number):
            if not _ends_in_prose(header, row):
                check_width(source, row, len(header.cells))
            is_doubted = not same_widths or row.filled()[-1] >= len(header.cells)
            if delimiter == "," and len(row.cells) > len(header.cells) and is_doubted:
                _check_no_split_number(source, Row(row.number, row.cells[: len(header.cells)]))
            sound.append(row)
    return ParameterTable(source, header, sound, delimiter, above=tops[delimiter])


def table_in_workbook(workbook: Workbook, sheet: str | None, choices: Choices) -> ParameterTable:
    title, *others = _sheets(workbook, choices) if sheet is None else [workbook.require(sheet)]
    source, rows = workbook.source(title), workbook.rows(title)
    workbook.fill_merged(title, rows)
    header = _find_header(rows[:ROWS_SEARCHED], choices)
    if header is None:
        raise _no_header(source, rows)
    below = [row for row in rows if row.number > header.number and not row.is_comment()]
    return ParameterTable(source, header, below, None, (*others,), rows[:ROWS_SEARCHED])


def _sheets(workbook: Workbook, choices: Choices) -> list[str]:
    """Return those that hold parameters, after the one whose header is the plainest."""
    if len(workbook.visible) == 1:
        return workbook.visible
    doubts: dict[str, tuple[bool, bool]] = {}
    for title in workbook.visible:
        if header := _find_header(workbook.rows(title, ROWS_SEARCHED), choices):
            sure = {m.key for m in map(meaning_of, header.cells) if m and m.rank < 2}
            has_families = "distribution" in choices.keys_in(header)
            doubts[title] = not has_families, not sure >= {"name", "distribution"}
    if not doubts:
        raise Source(workbook.path).error(f"{_NO_HEADER} in any sheet; {_MEND}")
    titles = sorted(doubts, key=doubts.__getitem__)
    if len(rivals := [title for title in titles if doubts[title] == doubts[titles[0]]]) > 1:
        raise Source(workbook.path).error(
            f"the sheets {', '.join(map(repr, rivals))} all hold parameters; choose one with sheet="
        )
    return titles


def _merit(row: Row, choices: Choices) -> tuple[bool, int]:
    keys = choices.keys_in(row)
    return keys >= {"name", "distribution"}, len(keys)


def _find_header(rows: list[Row], choices: Choices) -> Row | None:
    """Return the first full header, or else the fullest, numbered by its last line."""
    rows = [row for row in rows if not row.is_comment()]
    best = max(
        _possible_headers(rows), key=lambda row: min(_merit(row, choices), _FULL), default=None
    )
    keys = choices.keys_in(best) if best else set()
    is_labelled = keys & {"name", "distribution", "mean", "value"}
    return best if len(keys) > 1 and is_labelled and keys & {*FIGURES, "distribution"} else None


def _possible_headers(rows: list[Row]) -> Iterator[Row]:
    """A header may span two rows, with "95% CI" above both "Lower" and "Upper"."""
    for row, below in itertools.zip_longest(rows, rows[1:]):
        corner = row.filled()[0]
        if (
            below
            and below.number == row.number + 1
            and below.cell(corner) in ("", row.cells[corner])
            and not any(map(_is_figure, below.cells))
            and any(map(meaning_of, below.cells))
        ):
            yield _stacked(row, below)
        yield row


def _is_figure(cell: Cell) -> bool:
    return is_number(cell) and not meaning_of(cell)


def _stacked(top: Row, below: Row) -> Row:
    cells, above = [], ""
    for place in range(max(len(top.cells), len(below.cells))):
        own, lower = top.cell(place), below.cell(place)
        above = str(own or above)
        both = f"{above} {lower}"
        is_joined = keyword(lower) and lower != own and meaning_of(both)
        cells.append(both if is_joined else lower if meaning_of(lower) else own or lower)
    return Row(below.number, cells)


def _no_header(source: Source, rows: list[Row]) -> FileError:
    if not rows:
        return source.error("there is nothing in it")
    first = ", ".join(cell for cell in rows[0].cells if isinstance(cell, str) and cell)
    return source.error(f"{_NO_HEADER}; the first row is {quoted(first)}. If it is one, {_MEND}")


def _ends_in_prose(header: Row, row: Row) -> bool:
    """Commas without quotes do no harm in a last column of remarks."""
    last = len(header.cells) - 1
    is_prose = re.search(r"[^\W\d]{2} ", str(row.cell(last)))
    return bool(is_prose) and meaning_of(header.cells[last]) is None


def _check_no_split_number(source: Source, row: Row) -> None:
    """In a row with too many commas, one may be inside a number, with only blanks pushed out."""
    for column, (left, right) in enumerate(itertools.pairwise(row.cells), start=1):
        if re.fullmatch(r"\D{0,2}\d{1,3},(\d+|\d{3}\.\d*)\D{0,2}", f"{left},{right}"):
            raise source.error(
                f"the row has more cells than the header, and {left},{right} may be one number; "
                "put it in quotes, or remove the spare comma",
                row.number,
                column,
            )
