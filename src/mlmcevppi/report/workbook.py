"""The report's tables as an xlsx workbook, in which numbers are numbers and text stays text."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import parameter_summaries
from .findings import Findings, table_facts
from .sections import information, method, studies
from .wording import gathered_notes, printable

if TYPE_CHECKING:
    import pandas as pd

_Rows = list[Sequence[Any]]

_CREATOR = "mlmcevppi"
_LONGEST_TEXT, _WIDEST_COLUMN = 32_767, 60
# A spreadsheet would read _x0041_ as the letter with that code.
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def is_anothers(path: Path) -> bool:
    """Whether this is a workbook of the user's own, such as the one that the inputs came from."""
    if not zipfile.is_zipfile(path):
        return False
    with suppress(KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return f">{_CREATOR}<".encode() not in archive.read("docProps/core.xml")
    return True


def as_workbook(found: Findings) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.properties.creator = _CREATOR
    book.remove(book.worksheets[0])
    for title, rows in _sheets(found):
        if len(rows) > 1:
            _fill(book.create_sheet(title), rows)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _sheets(found: Findings) -> Iterator[tuple[str, _Rows]]:
    """The tables have the columns that Python gives them, with a few more to explain them."""
    appraisal = found.appraisal
    yield "Decision", _rows(found.decisions.to_dict("records"))
    groups = appraisal.groups
    yield (
        "EVPPI",
        _rows(
            row
            | {
                "description": found.labels[row["group"]],
                "parameters": ", ".join(groups.results[row["group"]][0].parameters),
            }
            for row in _with_methods(groups.make(), "group")
        ),
    )
    yield (
        "EVSI",
        _rows(
            {"study": name} | row
            for name, study in appraisal.studies.items()
            for row in _with_methods(study.sizes.make(), "n")
        ),
    )
    yield (
        "Inputs",
        _rows(
            {"name": each.name, "description": found.words.get(each.name)} | each._asdict()
            for each in parameter_summaries.summaries(found.subject)
        ),
    )
    yield "About", [("item", "statement"), *(pair for pair in _statements(found) if pair[1])]


def _with_methods(table: pd.DataFrame, label: str) -> list[dict[Any, Any]]:
    methods = table.attrs["methods"]
    return [row | {"method": methods[row[label]]} for row in table.to_dict("records")]


def _rows(records: Iterable[dict[Any, Any]]) -> _Rows:
    records = list(records)
    headings = list(dict.fromkeys(heading for record in records for heading in record))
    return [headings, *([record.get(heading) for heading in headings] for record in records)]


def _statements(found: Findings) -> Iterator[tuple[str, str]]:
    units = found.units
    yield from {"Title": found.title, "Currency": units.currency, "Effect": units.effect}.items()
    yield "Amounts", f"Per {units.per}, but for the population's values, a study's cost and ENBS."
    yield "Population", information.who_is_affected(found) if found.appraisal.people else ""
    yield from method.statement(found).items()
    for name in found.appraisal.studies:
        yield from ((f"{name}: {k}", v) for k, v in studies.design_of(found, name).items())
    yield from (("Table of parameters", note) for note in table_facts(found.subject).notes)
    yield from ((f"Note on {about}", note) for about, note in gathered_notes(found.estimates))
    yield from (("Warning", warning) for warning in found.other_warnings)
    yield "Run", method.provenance(found)
    yield from {**found.commands, **found.settings}.items()
    yield from ((f"SHA-256 of {name}", digest) for name, digest in found.digests.items())


def _fill(sheet: Any, rows: _Rows) -> None:
    from openpyxl.styles import Alignment, Font

    for place, column in enumerate(zip(*rows, strict=True), start=1):
        width = max(len(value) for value in column if isinstance(value, str))
        number_format = _number_format(column)
        for row, value in enumerate(column, start=1):
            cell = sheet.cell(row, place)
            if isinstance(value, str) and value:
                cell.value = _ESCAPE.sub("_x005F_", printable(value))[:_LONGEST_TEXT]
                # Else "=..." would be a formula and "#N/A" an error: at once, or after an edit.
                cell.data_type, cell.quotePrefix = "s", True
                cell.alignment = Alignment(vertical="top", wrap_text=width > _WIDEST_COLUMN)
            elif isinstance(value, int | float) and math.isfinite(value):
                cell.value, cell.number_format = value, number_format
        heading = sheet.cell(1, place)
        heading.font = Font(bold=True)
        sheet.column_dimensions[heading.column_letter].width = (
            min(max(width, 14), _WIDEST_COLUMN) + 2
        )
    sheet.freeze_panes = "B2"


def _number_format(column: Sequence[Any]) -> str:
    """Only the display is rounded, and only where no figure would show as zero."""
    sizes = [
        abs(value) for value in column if isinstance(value, float) and 0 < abs(value) < math.inf
    ]
    least = min(sizes, default=0)
    return "#,##0" if least >= 1000 else "#,##0.000" if least >= 0.1 else "General"
