"""`read_parameters`: a table with one row for each parameter."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, Literal

from ..._checks import real
from ..._warnings import warn
from ...distributions.parameter_set import ParameterSet
from ..cells.location import MEGABYTE, Faults, Source, as_path, read_bytes
from ..cells.numerals import check_decimal
from ..cells.rows import keyword
from ..cells.workbook import Workbook, is_workbook
from .columns import Choices
from .correlation import CorrelationReader, Correlations
from .table import TableReader
from .table_layout import table_in_text, table_in_workbook

MAX_BYTES = 20 * MEGABYTE


def read_parameters(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, Any] | None = None,
    ci_level: float | None = None,
    correlation: str | os.PathLike[str] | Literal[False] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> ParameterSet:
    """Read a table of parameters from a CSV, TSV or xlsx file, ready for `Model`.

    Each row has a name, a distribution, and figures that define it: a mean and a standard error,
    an interval, alpha and beta, and so on, under their usual headings. The result's `explain()`
    shows how each row was read.

    Args:
        path: The file, of at most 20 MB and 10,000 parameters.
        columns: For other headings, what each column holds: `{"mean": "Best guess"}`. A column
            may be given by its number, from 1. A key such as `"gamma.scale"` holds for the rows of
            one distribution, and `"ignore"` leaves out a column, or a list of them.
        ci_level: That of the limits, such as 0.9, if the headings do not state it. By default 0.95.
        correlation: A file, or a sheet of the workbook, with rows of name, name and correlation
            or with a labelled matrix. By default it is the sheet whose name starts with
            "correlation", if there is one; `False` leaves that sheet out.
        sheet: The sheet with the parameters, if several could be.
        decimal: `"."` or `","`, if the numbers do not show which is the decimal mark.
        encoding: The code page of a text file that is neither Unicode nor Western European.

    Warns:
        UserWarning: With the result's `notes`, if anything was assumed or left out.

    Raises:
        ValueError: The message lists every fault, with its row, its column and its cause.
        FileNotFoundError: There is no such file.
    """
    check_decimal(decimal)
    if ci_level is not None and not 0.5 <= (ci_level := real(ci_level, "ci_level")) < 1:
        raise ValueError(f"ci_level= must be from 0.5 to below 1, such as 0.9, not {ci_level:g}")
    path, choices, faults = as_path(path), Choices(columns), Faults()
    content = read_bytes(path, MAX_BYTES)
    workbook = Workbook(content, path) if is_workbook(content) else None
    if workbook is not None:
        table = table_in_workbook(workbook, sheet, choices)
    elif sheet is not None:
        raise Source(path).error("sheet= was given, but this is not a workbook")
    else:
        table = table_in_text(content, path, encoding, choices, faults)
    parameters = TableReader(table, choices, decimal, faults).read(ci_level)
    if correlation is not False:
        in_blocks = {name: block for block in parameters.joint for name in block.names}
        reader = CorrelationReader({**parameters, **in_blocks}, decimal)
        parameters.correlation = _read_correlations(reader, correlation, workbook, encoding)
    for note in parameters.notes:
        warn(f"{path.name}: {note}")
    return parameters


def _read_correlations(
    reader: CorrelationReader, where: Any, workbook: Workbook | None, encoding: str | None
) -> Correlations:
    if where is None:
        title = workbook and _correlation_sheet(workbook)
    elif workbook is not None and isinstance(where, str) and workbook.find(where):
        title = workbook.find(where)
    else:
        path = as_path(where, "correlation")
        if workbook is not None and not path.suffix and not path.exists():
            workbook.require(str(where))
        content = read_bytes(path, MAX_BYTES)
        if not is_workbook(content):
            return reader.from_text(content, path, encoding)
        workbook = Workbook(content, path)
        title = _correlation_sheet(workbook)
        if title is None and len(workbook.visible) != 1:
            raise Source(path).error("name the sheet with the correlations 'correlation'")
        title = title or workbook.visible[0]
    if workbook is None or not title:
        return []
    return reader.from_rows(workbook.source(title), workbook.rows(title))


def _correlation_sheet(workbook: Workbook) -> str | None:
    titles = [title for title in workbook.sheets if keyword(title).startswith("correlation")]
    if len(titles) > 1:
        raise Source(workbook.path).error(
            f"the sheets {', '.join(map(repr, titles))} all hold correlations; "
            "choose one with correlation="
        )
    return titles[0] if titles else None
