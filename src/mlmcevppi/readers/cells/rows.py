"""Rows of cells, the same whether they came from a text file or a workbook."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .decoding import UNDECODED
from .location import Source, quoted
from .numerals import Figure, Notation, is_numeral, read_figure


@dataclass(frozen=True)
class Unusable:
    """A workbook cell that holds neither text nor a number. It is an error only if it is used."""

    problem: str


class Percent(float):
    """A number that a workbook shows as a percentage."""

    __slots__ = ()


Cell = str | float | Unusable

_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\u2060\ufeff"))
_NO_VALUE = frozenset(["", "na", "n/a", "nan", "-", "\N{EN DASH}", "\N{EM DASH}"])


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    def is_comment(self) -> bool:
        # A space must follow the hash, or a row that begins with #N/A would vanish.
        first = self.cells[0]
        return isinstance(first, str) and (first == "#" or first.startswith(("# ", "```")))


def tidy(text: str) -> str:
    """Return `text` without stray spaces and invisible marks, with its accents composed."""
    if text.isascii() and text.isprintable() and " " not in text:
        return text
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def has_no_value(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _NO_VALUE


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and is_numeral(cell))


def texts(rows: Iterable[Row], columns: Iterable[int]) -> Iterator[str]:
    """Yield the text cells of these columns, which show the table's decimal mark."""
    columns = list(columns)
    return (cell for row in rows for column in columns if isinstance(cell := row.cell(column), str))


def keyword(cell: Cell) -> str:
    """Return a heading or a distribution's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", cell.casefold()) if isinstance(cell, str) else ""


def read_label(source: Source, row: Row, column: int, heading: str | None = None) -> str:
    """Return the name in a cell, or an empty string."""
    cell = _usable(source, row, column, heading)
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if not cell.isprintable() and any(unicodedata.category(letter) == "Cc" for letter in cell):
        raise source.error(
            f"{quoted(cell)} has a control character; retype it", row.number, heading or column + 1
        )
    return cell


def read_number(source: Source, row: Row, column: int, heading: str, notation: Notation) -> Figure:
    cell = _usable(source, row, column, heading)
    if isinstance(cell, float):
        figure = read_figure(repr(cell).removesuffix(".0"), ".") or Figure(cell, math.ulp(cell))
        return figure._replace(is_percent=isinstance(cell, Percent))
    if cell == "":
        raise source.error("the cell is empty; a number is needed", row.number, heading)
    try:
        return notation.read(cell)
    except ValueError as error:
        raise source.error(str(error), row.number, heading) from None


def _usable(source: Source, row: Row, column: int, heading: str | None) -> str | float:
    cell = row.cell(column)
    if isinstance(cell, Unusable):
        raise source.error(cell.problem, row.number, heading or column + 1)
    if source.likely_encoding and isinstance(cell, str) and UNDECODED in cell:
        raise source.error(
            "the file's encoding is unclear; save it as UTF-8, or give encoding= "
            f"(perhaps {source.likely_encoding!r})",
            row.number,
            heading or column + 1,
        )
    return cell
