"""Rows from the sheets of an xlsx workbook."""

from __future__ import annotations

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from ..._checks import suggestion
from .location import MEGABYTE, FileError, Source
from .rows import Cell, Percent, Row, Unusable, tidy

MAX_UNPACKED_BYTES = 250 * MEGABYTE
# Gaps cost nothing in the file, so its size does not bound the number of cells to visit.
MAX_CELLS = 10_000_000

_UNCALCULATED = Unusable(
    "the formula has no saved result; open the workbook in a spreadsheet, recalculate and save it"
)
_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


class Workbook:
    """An xlsx file in memory."""

    def __init__(self, content: bytes, path: Path) -> None:
        self.path = path
        self._content = content
        with self._reading(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never unpacks more than an entry declares, so the sum can be trusted.
            unpacked = sum(entry.file_size for entry in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise Source(path).error(
                    f"the workbook unpacks to {unpacked / MEGABYTE:,.0f} MB, over the limit of "
                    f"{MAX_UNPACKED_BYTES // MEGABYTE} MB; save the table as CSV"
                )
            # Libraries that cannot calculate set this flag, and may save 0 for every formula.
            self._awaits_calculation = bool(
                re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
            )
            self._book = self._load(data_only=False)
            sheets = self._book.worksheets
        self.sheets: list[str] = [sheet.title for sheet in sheets]
        self.visible: list[str] = [each.title for each in sheets if each.sheet_state == "visible"]

    def source(self, sheet: str) -> Source:
        return Source(self.path, sheet)

    def find(self, name: str) -> str | None:
        """Return the title of the sheet called `name`, whatever its case."""
        wanted = tidy(name).casefold()
        return next((title for title in self.sheets if tidy(title).casefold() == wanted), None)

    def require(self, name: Any) -> str:
        if not isinstance(name, str):
            raise TypeError(f"sheet must be the name of a sheet, not {name!r}")
        title = self.find(name)
        if title is None:
            raise Source(self.path).error(f"no sheet {name!r}. {suggestion(name, self.sheets)}")
        return title

    def rows(self, sheet: str, last_row: int | None = None) -> list[Row]:
        """Return the rows that are not blank, with the saved results in place of formulas."""
        rows: list[Row] = []
        formulas: dict[int, list[int]] = {}
        with self._reading():
            for number, cells in self._walk(self._book, sheet, last_row):
                row = Row(number, [_cell_value(cell) for cell in cells])
                if row.filled():
                    rows.append(row)
                if columns := [at for at, cell in enumerate(cells) if cell.data_type == "f"]:
                    formulas[number] = columns
            if formulas:
                by_number = {row.number: row for row in rows}
                for number, cells in self._walk(self._results, sheet, max(formulas)):
                    for column in formulas.get(number, ()):
                        by_number[number].cells[column] = self._result(cells[column])
        return [row for row in rows if row.filled()]

    def fill_merged(self, sheet: str, rows: list[Row]) -> None:
        """Repeat a cell that is merged downwards, such as a group's label, in each of its rows."""
        from openpyxl.utils import column_index_from_string

        # openpyxl reports merged ranges only if it loads every cell of every sheet.
        with self._reading(), self._book[sheet]._get_source() as stream:
            ranges = _MERGED_RANGE.findall(stream.read())
        positions = {row.number: position for position, row in enumerate(rows)}
        for letters, first, last in ranges:
            column = column_index_from_string(letters.decode()) - 1
            if (top := positions.get(int(first))) is None:
                continue
            for row in rows[top + 1 : top + 1 + int(last) - int(first)]:
                if row.number <= int(last):
                    row.cells.extend([""] * (column + 1 - len(row.cells)))
                    row.cells[column] = rows[top].cell(column)

    @cached_property
    def _results(self) -> Any:
        return self._load(data_only=True)

    def _result(self, cell: Any) -> Cell:
        if cell.value is None:
            return "" if cell.data_type == "str" else _UNCALCULATED
        return _UNCALCULATED if self._awaits_calculation and cell.value == 0 else _cell_value(cell)

    def _load(self, data_only: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(
            io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False
        )

    def _walk(self, book: Any, sheet: str, last_row: int | None) -> Iterator[tuple[int, Any]]:
        worksheet = book[sheet]
        worksheet.reset_dimensions()  # some programs declare too few, and rows would be lost
        visited = 0
        for number, cells in enumerate(worksheet.iter_rows(max_row=last_row), start=1):
            visited += len(cells) or 1
            if visited > MAX_CELLS:
                raise self.source(sheet).error(
                    f"the sheet is over the limit of {MAX_CELLS:,} cells; save the table as CSV"
                )
            yield number, cells

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # It warns of styles and validation rules that it would lose on saving.
                warnings.filterwarnings("ignore", module="openpyxl")
                yield
        except (FileError, MemoryError):
            raise
        except Exception as error:  # a damaged file fails in openpyxl with almost any type
            raise Source(self.path).error(
                "this is not an .xlsx workbook, or it is damaged; save it again as .xlsx or CSV"
            ) from error


def _cell_value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return _UNCALCULATED
    if cell.data_type == "e":
        return Unusable(f"the cell shows the error {value}")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        kind = Percent if cell.has_style and "%" in cell.number_format else float
        return kind(value) if math.isfinite(value) else str(value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Unusable(
            f"the cell holds the date or time {str(value).removesuffix(' 00:00:00')}, which the "
            "spreadsheet may have made from a number; format it as a number and type it again"
        )
    return tidy(str(value))
