"""Correlations from a table of pairs, or from a square or triangular matrix."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._checks import suggestion
from ..cells.decoding import decode
from ..cells.delimited import DELIMITERS, check_width, split_rows
from ..cells.location import Faults, Source, quoted
from ..cells.numerals import Notation
from ..cells.rows import Cell, Row, has_no_value, is_number, read_label, read_number

Correlations = list[tuple[str, str, float]]

_PAIR_COLUMNS = 3


class _Entry(NamedTuple):
    first: str
    second: str
    row: Row
    column: int
    heading: str


class CorrelationReader:
    """Reads a table whose names are those of `parameters`, whatever their case."""

    def __init__(self, parameters: Mapping[str, Any], decimal: str | None) -> None:
        self._parameters = parameters
        self._decimal = decimal
        self._by_folded: dict[str, list[str]] = {}
        for name in parameters:
            self._by_folded.setdefault(name.casefold(), []).append(name)

    def from_text(self, content: bytes, path: Path, encoding: str | None) -> Correlations:
        content, source = decode(content, path, encoding)

        def names_found(delimiter: str) -> int:
            rows = itertools.islice(split_rows(content, source, delimiter, strict=False), 50)
            return sum(self._is_name(cell) for row in rows for cell in row.cells)

        delimiter = max(reversed(DELIMITERS), key=names_found)
        return self.from_rows(source, list(split_rows(content, source, delimiter)), delimiter)

    def from_rows(
        self, source: Source, rows: list[Row], delimiter: str | None = None
    ) -> Correlations:
        """Return each pair with a correlation other than zero, once."""
        self._faults = faults = Faults()
        entries = list(self._entries(source, [row for row in rows if not row.is_comment()]))
        cells = (entry.row.cell(entry.column) for entry in entries)
        notation = Notation(
            (cell for cell in cells if isinstance(cell, str)), self._decimal, delimiter
        )
        found: dict[frozenset[str], tuple[_Entry, float]] = {}
        for entry in entries:
            with faults.gathered(entry.row.number):
                rho = read_number(source, entry.row, entry.column, entry.heading, notation).value
                earlier, earlier_rho = found.setdefault(frozenset(entry[:2]), (entry, rho))
                problem = self._problem(entry, rho)
                if abs(rho - earlier_rho) > 1e-9:
                    problem = f"{rho:g} differs from {earlier_rho:g} in row {earlier.row.number}"
                if problem:
                    raise source.error(problem, entry.row.number, entry.heading)
        faults.raise_any(source)
        correlations = [
            (entry.first, entry.second, rho)
            for entry, rho in found.values()
            if rho != 0 and entry.first != entry.second
        ]
        _check_jointly_possible(source, correlations)
        return correlations

    def _problem(self, entry: _Entry, rho: float) -> str | None:
        if entry.first == entry.second:
            if abs(rho - 1) > 1e-9:
                return f"the diagonal must be 1, not {rho:g}; give correlations, not covariances"
            return None
        if abs(rho) > 1:
            return f"a correlation must lie between -1 and 1, not {rho:g}"
        for name in entry[:2]:
            if rho != 0 and not hasattr(self._parameters[name], "ppf"):
                return f"{name!r} is a constant or in a Dirichlet block, so it cannot be correlated"
        return None

    def _entries(self, source: Source, rows: list[Row]) -> Iterator[_Entry]:
        # Titles and the headings of a table of pairs hold neither parameters nor numbers.
        rows = list(itertools.dropwhile(lambda row: not self._starts_table(row), rows))
        if not rows:
            raise source.error(
                "no correlations found; give rows of name, name and correlation, or a matrix "
                "with the parameters' names above and beside it"
            )
        top = rows[0]
        is_matrix = len(rows) > 1 and not any(map(is_number, top.cells))
        if is_matrix and len(top.filled()) in (2, _PAIR_COLUMNS):
            # Pairs whose first lacks its number, unless a name and a number start the next row.
            is_matrix = sum(map(self._is_name, rows[1].cells)) < 2
        return self._matrix(source, top, rows[1:]) if is_matrix else self._pairs(source, rows)

    def _starts_table(self, row: Row) -> bool:
        names = sum(map(self._is_name, row.cells))
        filled = len(row.filled())
        return (names > 0 and filled > 1) or (filled >= 3 and any(map(is_number, row.cells[2:])))

    def _pairs(self, source: Source, rows: list[Row]) -> Iterator[_Entry]:
        top = rows[0]
        start = next(
            at for at in top.filled() if not is_number(top.cells[at]) or at == top.filled()[-1]
        )
        for row in rows:
            with self._faults.gathered(row.number):
                first, second = self._name(source, row, start), self._name(source, row, start + 1)
                if is_number(row.cell(start + _PAIR_COLUMNS)):
                    check_width(source, row, start + _PAIR_COLUMNS)
                yield _Entry(first, second, row, start + 2, "correlation")

    def _matrix(self, source: Source, header: Row, rows: list[Row]) -> Iterator[_Entry]:
        labels = next(
            (at for at in rows[0].filled() if not is_number(rows[0].cells[at])),
            None,
        )
        if labels is None:
            raise source.error("the row needs a parameter's name before it", rows[0].number, 1)
        if self._is_name(header.cell(labels)):  # the corner cell was left out
            header = Row(header.number, ["", *header.cells])
        columns = {
            at: self._name(source, header, at)
            for at in header.filled()
            if self._is_name(header.cells[at]) or any(is_number(row.cell(at)) for row in rows)
        }
        blanks, given = [], set()
        for row in rows:
            check_width(source, row, header.filled()[-1] + 1)
            first = self._name(source, row, labels)
            for column, second in columns.items():
                entry = _Entry(first, second, row, column, second)
                if has_no_value(row.cell(column)):
                    blanks.append(entry)
                else:
                    given.add(frozenset(entry[:2]))
                    yield entry
        for entry in blanks:
            if entry.first != entry.second and frozenset(entry[:2]) not in given:
                problem, number = "the cell is empty; write 0 for no correlation", entry.row.number
                self._faults.add(number, source.error(problem, number, entry.second))
                given.add(frozenset(entry[:2]))

    def _is_name(self, cell: Cell) -> bool:
        return isinstance(cell, str) and cell.casefold() in self._by_folded

    def _name(self, source: Source, row: Row, column: int) -> str:
        name = read_label(source, row, column)
        matches = [name] if name in self._parameters else self._by_folded.get(name.casefold(), [])
        if len(matches) != 1:
            raise source.error(
                f"{quoted(name)} is not a parameter. {suggestion(name, self._parameters)}",
                row.number,
                column + 1,
            )
        return matches[0]


def _check_jointly_possible(source: Source, correlations: Correlations) -> None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    names = list(dict.fromkeys(name for pair in correlations for name in pair[:2]))
    if not names:
        return
    position = {name: at for at, name in enumerate(names)}
    firsts, seconds, rhos = zip(*correlations, strict=True)
    # SciPy 1.11 finds no components in a graph with wider indices.
    places = np.array([[position[name] for name in each] for each in (firsts, seconds)], np.int32)
    pairs = coo_array((rhos, (*places,)), shape=(len(names), len(names))).tocsr()
    count, clusters = connected_components(pairs, directed=False)
    for cluster in range(count):
        members = np.flatnonzero(clusters == cluster)
        half = pairs[members][:, members].toarray()
        if np.linalg.eigvalsh(half + half.T + np.eye(len(members)))[0] < -1e-9:
            raise source.error(
                f"the correlations among {quoted(', '.join(names[at] for at in members))} cannot "
                "all hold at once (their matrix is not positive semi-definite)"
            )
