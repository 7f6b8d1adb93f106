"""`read_draws`: MCMC output, or any table with one row for each draw."""

from __future__ import annotations

import codecs
import itertools
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..._checks import distinct_names, listed, whole
from ..cells.decoding import decode
from ..cells.delimited import DELIMITERS, ONE_COLUMN, end_of_line, split_rows, start_of_row
from ..cells.location import MEGABYTE, FileError, Source, as_path, check_size, read_bytes, read_head
from ..cells.numerals import Notation, check_decimal
from ..cells.rows import Row, texts
from ..cells.workbook import Workbook, is_workbook
from . import coda, stan
from .table_layout import Header, Layout, column_names, find_header, lay_out
from .values import draws_of_plain_file, values_of_rows, values_of_text

MAX_BYTES = 1000 * MEGABYTE
HEAD_BYTES = MEGABYTE

_ROWS_SEARCHED = 200
_DRAWS_SEARCHED = 20
_NO_HEADER = (
    "found no row of names with rows of numbers below it, in columns separated by commas, "
    "semicolons or tabs; if the names are there, give their row with header_row="
)

_Chain = tuple[Source, pd.DataFrame]


def read_draws(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    columns: str | Iterable[str] | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read draws into a DataFrame of floats, one column for each parameter, ready for `Empirical`.

    Reads CSV and TSV (R's `write.csv` included), Stan's CSV, the CODA files of BUGS and JAGS, and
    xlsx. Row labels, chain and iteration counters, and Stan's sampler columns and warm-up draws
    are left out.

    Args:
        path: A file, or a list of files whose draws are stacked, of at most 1,000 MB in all.
            A CODA index alone brings in every chain beside it.
        columns: The parameters to keep, in this order. Other columns may then hold anything.
        sheet: The sheet with the draws, if several could be.
        header_row: The row with the names, counted from 1, if several could be.
        decimal: `"."` or `","`, if the numbers do not show which is the decimal mark.
        encoding: The code page of a text file that is neither Unicode nor Western European.

    Raises:
        ValueError: The message names the file, the row, the column and the cause.
        FileNotFoundError: There is no such file.
    """
    check_decimal(decimal)
    paths = [as_path(each) for each in ([path] if hasattr(path, "read") else listed(path))]
    if not paths:
        raise ValueError("path is empty: give at least one file")
    check_size(paths, MAX_BYTES)
    reader = _DrawReader(
        None if columns is None else distinct_names(columns, "columns"),
        sheet,
        None if header_row is None else whole(header_row, "header_row", minimum=1),
        decimal,
        encoding,
    )
    return _stack(list(reader.chains(paths)))


def _stack(chains: list[_Chain]) -> pd.DataFrame:
    first_source, first = chains[0]
    for source, draws in chains:
        if draws.empty:
            raise source.error("there are no draws in it")
        if unshared := sorted(set(draws.columns) ^ set(first.columns)):
            raise source.error(
                f"{unshared[0]!r} is not in both this file and {first_source.path}; "
                "choose the shared parameters with columns="
            )
    if len(chains) == 1:
        return first
    return pd.concat([draws[first.columns] for _, draws in chains], ignore_index=True)


@dataclass(frozen=True)
class _DrawReader:
    columns: list[str] | None
    sheet: str | None
    header_row: int | None
    decimal: str | None
    encoding: str | None

    def chains(self, paths: list[Path]) -> Iterator[_Chain]:
        coda_index: Path | None = None
        coda_chains: list[Path] = []
        for path in paths:
            if (draws := self._from_large_plain_file(path)) is not None:
                yield Source(path), draws
                continue
            content = read_bytes(path, MAX_BYTES)
            if is_workbook(content):
                yield self._from_workbook(Workbook(content, path))
                continue
            content, source = decode(content, path, self.encoding)
            if self.sheet is not None:
                raise source.error("sheet= was given, but this is not a workbook")
            if self.header_row is None and coda.is_chain(content):
                coda_chains.append(path)
            elif self.header_row is None and coda.is_index(content):
                if coda_index is not None:
                    raise source.error(f"{coda_index} is a CODA index too; give only one")
                coda_index = path
            else:
                yield source, self._from_text(source, content)
        if coda_index is not None and not coda_chains:
            coda_chains = coda.chains_beside(coda_index)
            check_size(coda_chains, MAX_BYTES)
        for path in coda_chains:
            index = coda.read_index(
                *self._text(coda_index or coda.index_beside(path)), self.columns
            )
            source, content = self._text(path)
            yield source, coda.read_chain(source, content, index, self.columns)

    def _text(self, path: Path) -> tuple[Source, bytes]:
        content, source = decode(read_bytes(path, MAX_BYTES), path, self.encoding)
        return source, content

    def _from_large_plain_file(self, path: Path) -> pd.DataFrame | None:
        """Return the draws of a file that pandas can take as it is, or else None."""
        head = read_head(path, HEAD_BYTES)
        if not head or self.sheet is not None or is_workbook(head) or b"\0" in head:
            return None
        try:
            text, source = decode(head, path, self.encoding)
            if text != head.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n"):
                return None
            if coda.is_chain(text) or coda.is_index(text):
                return None
            delimiter, header = self._text_header(source, text)
            start = start_of_row(text, header.first_draw.number)
            run = stan.settings(text[:start])
            if run is not None and not stan.holds_only_draws(run):
                return None
            layout = self._layout(source, header, from_stan=run is not None)
        except FileError:
            return None
        return draws_of_plain_file(source, text, start, delimiter, layout, self.decimal)

    def _from_text(self, source: Source, content: bytes) -> pd.DataFrame:
        delimiter, header = self._text_header(source, content)
        start, surplus = start_of_row(content, header.first_draw.number), 0
        run = stan.settings(content[:start])
        if run is not None:
            below_header = start_of_row(content, header.row.number + 1)
            start, surplus = stan.skip_to_draws(source, content, below_header, run)
        layout = self._layout(source, header, from_stan=run is not None)
        values = values_of_text(source, content, start, delimiter, layout, self.decimal)
        return pd.DataFrame(values[surplus:], columns=list(layout.parameters), copy=False)

    def _layout(self, source: Source, header: Header, from_stan: bool) -> Layout:
        names = column_names(source, header)
        if from_stan or names.get(0) == "lp__":
            names = {position: stan.bracketed(name) for position, name in names.items()}
        return lay_out(source, header, names, self.columns)

    def _text_header(self, source: Source, content: bytes) -> tuple[str, Header]:
        end = 0
        for _ in range(_ROWS_SEARCHED + (self.header_row or 0)):
            if (end := end_of_line(content, end)) == len(content):
                break
        head = content[:end]
        if not head.strip():
            raise source.error("there is nothing in it")
        doubt: FileError | None = None
        for delimiter in (each for each in DELIMITERS if each.encode() in head):
            top = _top_rows(split_rows(head, source, delimiter, strict=False), self.header_row)
            if sum(len(row.cells) > 1 for row in top[-3:]) < min(2, len(top)):
                continue
            try:
                header = find_header(source, top, self.header_row)
            except FileError as error:
                doubt = doubt or error
                continue
            if header is not None and header.width > 1:
                return delimiter, header
        if doubt is not None:
            raise doubt
        top = _top_rows(split_rows(head, source, ONE_COLUMN, strict=False), self.header_row)
        header = find_header(source, top, self.header_row)
        if header is None:
            raise source.error(_NO_HEADER)
        return ONE_COLUMN, header

    def _from_workbook(self, workbook: Workbook) -> _Chain:
        title = self._choose_sheet(workbook) if self.sheet is None else workbook.require(self.sheet)
        source, rows = workbook.source(title), workbook.rows(title)
        header = find_header(source, _top_rows(rows, self.header_row), self.header_row)
        if header is None:
            raise source.error(_NO_HEADER)
        # A column of numbers beyond the last name must be noticed, like any other without one.
        spare = len(header.first_draw.cells) - header.width
        header.row.cells.extend([""] * spare)
        layout = self._layout(source, header, from_stan=False)
        rows = [row for row in rows if row.number >= header.first_draw.number]
        notation = Notation(texts(rows, layout.parameters.values()), self.decimal, None)
        values = values_of_rows(source, rows, layout, notation)
        return source, pd.DataFrame(values, columns=list(layout.parameters))

    def _choose_sheet(self, workbook: Workbook) -> str:
        def holds_draws(title: str) -> bool:
            top = _top_rows(workbook.rows(title, _ROWS_SEARCHED), self.header_row)
            try:
                return find_header(workbook.source(title), top, self.header_row) is not None
            except FileError:
                return True

        titles = workbook.visible
        if len(titles) > 1:
            titles = list(filter(holds_draws, titles))
        if not titles:
            raise Source(workbook.path).error(_NO_HEADER)
        if len(titles) > 1:
            raise Source(workbook.path).error(
                f"the sheets {', '.join(map(repr, titles))} all hold numbers; "
                "choose one with sheet="
            )
        return titles[0]


def _top_rows(rows: Iterable[Row], header_row: int | None) -> list[Row]:
    """Return enough rows to find the header by: comments and titles, and the first draws."""
    top: list[Row] = []
    widths: list[int] = []
    for row in itertools.islice(rows, _ROWS_SEARCHED + (header_row or 0)):
        if row.is_comment() and widths:
            continue
        top.append(row)
        if not row.is_comment() and row.number > (header_row or 0):
            widths.append(len(row.filled()))
        if sum(widths) > 1000 and len(widths) >= _DRAWS_SEARCHED:
            break
    return top
