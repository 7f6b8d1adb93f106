"""`read_parameters`: a table with one row for each parameter."""

from __future__ import annotations

import math
import os
from typing import Any, Literal

from ..._checks import suggestion
from ...distributions.parameter_set import ParameterSet
from ..cells.location import MEGABYTE, FileError, Source, as_path, quoted, read_bytes
from ..cells.numerals import Figure, Notation, check_decimal
from ..cells.rows import Row, has_no_value, keyword, read_label, read_number, texts
from ..cells.workbook import Workbook, is_workbook
from . import row_distribution
from .correlation import CorrelationReader, Correlations
from .table_layout import FIGURE_COLUMNS, ParameterTable, table_in_text, table_in_workbook

MAX_BYTES = 20 * MEGABYTE
MAX_PARAMETERS = 10_000

_FAMILIES = (*row_distribution.FORMS, "constant", "dirichlet")
_OTHER_FAMILY_NAMES = {
    "norm": "normal",
    "gaussian": "normal",
    "lnorm": "lognormal",
    "lognorm": "lognormal",
    "unif": "uniform",
    "triangle": "triangular",
    "triang": "triangular",
    "betapert": "pert",
    "fixed": "constant",
    "deterministic": "constant",
}


def read_parameters(
    path: str | os.PathLike[str],
    *,
    correlation: str | os.PathLike[str] | Literal[False] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> ParameterSet:
    """Read a table of parameters from a CSV, TSV or xlsx file, ready for `Model`.

    The table has the columns `name` and `distribution`, and whichever apply of `mean`, `sd` (or
    `se`), `lower` and `upper` (a 95% interval), `alpha`, `beta`, `shape`, `rate`, `scale`,
    `meanlog`, `sdlog`, `min`, `mode`, `max` and `value`. `group` labels parameters that would be
    learned together, and `block` the rows of one Dirichlet. Other columns are ignored.

    Args:
        path: The file, of at most 20 MB and 10,000 parameters.
        correlation: A file, or a sheet of the workbook, with rows of name, name and correlation
            or with a labelled matrix. By default it is the sheet whose name starts with
            "correlation", if there is one; `False` leaves that sheet out.
        sheet: The sheet with the parameters, if several could be.
        decimal: `"."` or `","`, if the numbers do not show which is the decimal mark.
        encoding: The code page of a text file that is neither Unicode nor Western European.

    Raises:
        ValueError: The message names the file, the row, the column and the cause.
        FileNotFoundError: There is no such file.
    """
    check_decimal(decimal)
    path = as_path(path)
    content = read_bytes(path, MAX_BYTES)
    workbook = Workbook(content, path) if is_workbook(content) else None
    if workbook is not None:
        table = table_in_workbook(workbook, sheet)
    elif sheet is not None:
        raise Source(path).error("sheet= was given, but this is not a workbook")
    else:
        table = table_in_text(content, path, encoding)
    parameters = _RowReader(table, decimal).read()
    if correlation is not False:
        in_blocks = {name: block for block in parameters.joint for name in block.names}
        reader = CorrelationReader({**parameters, **in_blocks}, decimal)
        parameters.correlation = _read_correlations(reader, correlation, workbook, encoding)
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


class _RowReader:
    def __init__(self, table: ParameterTable, decimal: str | None) -> None:
        self._table = table
        self._figure_columns = {
            column: table.columns[column] for column in FIGURE_COLUMNS if column in table.columns
        }
        self._rows = [row for row in table.rows if not self._is_aside(row)]
        numbers = texts(self._rows, self._figure_columns.values())
        self._notation = Notation(numbers, decimal, table.delimiter)

    def read(self) -> ParameterSet:
        if not self._rows:
            raise self._table.source.error("there are no parameters below the header")
        if len(self._rows) > MAX_PARAMETERS:
            raise self._table.source.error(
                f"{len(self._rows):,} rows are over the limit of {MAX_PARAMETERS:,} parameters"
            )
        rows_by_name: dict[str, int] = {}
        marginals: dict[str, Any] = {}
        blocks: dict[str, dict[str, Row]] = {}
        groups: dict[str, list[str]] = {}
        for row in self._rows:
            name = self._label(row, "name")
            if not name:
                raise self._error("the parameter has no name", row, "name")
            if rows_by_name.setdefault(name, row.number) != row.number:
                raise self._error(f"{name!r} is also in row {rows_by_name[name]}", row, "name")
            family = self._family(row)
            if family == "dirichlet":
                blocks.setdefault(self._block_label(row, blocks), {})[name] = row
            else:
                marginals[name] = self._marginal(family, row)
            if group := self._group_label(row, "group", groups):
                groups.setdefault(group, []).append(name)
        joint = [self._dirichlet(label, rows) for label, rows in blocks.items()]
        return ParameterSet(marginals, joint=joint, groups=groups)

    def _is_aside(self, row: Row) -> bool:
        """Tell a footnote, or a heading such as "Costs:", from a parameter with cells missing."""
        columns = self._table.columns
        used = [at for column, at in columns.items() if column != "group" and row.cell(at) != ""]
        if len(used) != 1 or len(row.filled()) != 1:
            return not used
        text = row.cell(used[0])
        return isinstance(text, str) and (text.endswith(":") or ": " in text or text[0] == "*")

    def _label(self, row: Row, column: str) -> str:
        position = self._table.columns.get(column)
        return "" if position is None else read_label(self._table.source, row, position, column)

    def _group_label(self, row: Row, column: str, known: dict[str, Any]) -> str:
        """Return the label as it was first spelled, so that "costs" joins "Costs"."""
        label = self._label(row, column)
        if has_no_value(label):
            return ""
        return next((each for each in known if each.casefold() == label.casefold()), label)

    def _block_label(self, row: Row, blocks: dict[str, Any]) -> str:
        label = self._group_label(row, "block", blocks) or self._group_label(row, "group", blocks)
        if not label:
            raise self._error(
                "give the rows of each Dirichlet one label, in a 'block' or 'group' column",
                row,
                "block",
            )
        return label

    def _family(self, row: Row) -> str:
        written = self._label(row, "distribution")
        word = keyword(written).removesuffix("distribution")
        family = _OTHER_FAMILY_NAMES.get(word, word)
        if family in _FAMILIES:
            return family
        problem = (
            f"{quoted(written)} is not a known distribution. {suggestion(written, _FAMILIES)}"
            if written
            else f"{quoted(self._label(row, 'name'))} has no distribution; write 'constant' for "
            "a fixed value, or start the row with '# ' if it is not a parameter"
        )
        raise self._error(problem, row, "distribution")

    def _figures(self, row: Row) -> dict[str, Figure]:
        given = {
            column: read_number(self._table.source, row, position, column, self._notation)
            for column, position in self._figure_columns.items()
            if not has_no_value(row.cell(position))
        }
        if (se := given.pop("se", None)) and given.setdefault("sd", se).value != se.value:
            raise self._error(
                "sd and se differ; keep only the uncertainty of the parameter, usually se",
                row,
                "se",
            )
        return given

    def _marginal(self, family: str, row: Row) -> Any:
        given = self._figures(row)
        try:
            if family == "constant":
                return row_distribution.constant(given)
            return row_distribution.distribution(family, given)
        except row_distribution.FigureError as error:
            raise self._error(str(error), row, error.column) from None

    def _dirichlet(self, label: str, rows: dict[str, Row]) -> Any:
        from ...distributions.blocks import Dirichlet

        given = {name: self._figures(row) for name, row in rows.items()}
        for name, row in rows.items():
            if "alpha" not in given[name] or given[name]["alpha"].value <= 0:
                raise self._error("a Dirichlet row needs a positive alpha", row, "alpha")
            if len(rows) == 1:
                raise self._error(f"the Dirichlet {label!r} needs at least two rows", row, "name")
        alphas = {name: given[name]["alpha"].value for name in rows}
        total = math.fsum(alphas.values())
        for name, row in rows.items():
            rest = Figure(total - alphas[name], 0)
            if "beta" in given[name] and not row_distribution.agrees(
                given[name]["beta"], rest.value, "beta", 0
            ):
                raise self._error(
                    f"the other alphas of {label!r} sum to {rest.value:g}", row, "beta"
                )
            try:
                # Each share is a beta, against which any spare figures can be checked.
                row_distribution.distribution("beta", given[name] | {"beta": rest})
            except row_distribution.FigureError as error:
                problem = f"as one of {len(rows)} shares of the Dirichlet {label!r}, {error}"
                raise self._error(problem, row, error.column) from None
        return Dirichlet(alphas)

    def _error(self, problem: str, row: Row, column: str | None) -> FileError:
        columns = self._table.columns
        if (
            column == "sd"
            and "se" in columns
            and ("sd" not in columns or has_no_value(row.cell(columns["sd"])))
        ):
            column = "se"
        return self._table.source.error(problem, row.number, column)
