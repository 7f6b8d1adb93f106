"""`read_draws`: MCMC output, or any table with one row for each draw."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..._checks import distinct_names, listed, whole
from ..._warnings import warn
from ..cells.decoding import decode
from ..cells.delimited import ONE_COLUMN, check_quotes, start_of_row
from ..cells.location import MEGABYTE, FileError, Source, as_path, check_size, read_bytes, read_head
from ..cells.numerals import check_decimal
from ..cells.workbook import Workbook, is_workbook
from . import coda, stan
from .header import (
    NO_TABLE,
    ROWS_SEARCHED,
    Header,
    check_numeric_names,
    find_header,
    header_of_text,
)
from .table_layout import Layout, filled_columns, holds_remarks, lay_out, own_names
from .values import draws_of_plain_file, draws_of_rows, draws_of_text

MAX_BYTES = 1000 * MEGABYTE
HEAD_BYTES = MEGABYTE

_Chain = tuple[Source, pd.DataFrame]


def read_draws(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    columns: str | Iterable[str] | None = None,
    names: str | Iterable[str] | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read draws into a DataFrame of floats, one column for each parameter, ready for `Empirical`.

    Reads CSV and TSV (R's `write.csv` included), Stan's CSV, the CODA files of BUGS and JAGS, and
    xlsx. Row labels, chain and iteration counters, and Stan's sampler columns and warm-up draws
    are left out. So are totals and other summaries, and empty columns, with a warning.

    Args:
        path: A file, or a list of files whose draws are stacked, of at most 1,000 MB in all.
            A CODA index alone brings in every chain beside it.
        columns: The parameters to keep, in this order. Other columns may then hold anything.
        names: A name for each column of a file that has none. By default `V1`, `V2` and so on.
        sheet: The sheet with the draws, if several could be.
        header_row: The row with the names, counted from 1, if several could be.
        decimal: `"."` or `","`, if the numbers do not show which is the decimal mark.
        encoding: The code page of a text file that is neither Unicode nor Western European.

    Raises:
        ValueError: The message names the file, the row, the column and the cause.
        FileNotFoundError: There is no such file.
    """
    return DrawReader(
        None if columns is None else distinct_names(columns, "columns"),
        None if names is None else distinct_names(names, "names"),
        sheet,
        None if header_row is None else whole(header_row, "header_row", minimum=1),
        decimal,
        encoding,
    ).read(path)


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
class DrawReader:
    """The options of `read_draws`, and the notes on what it has read so far.

    Attributes:
        of_decisions: Whether columns without names are decisions, not parameters.
    """

    columns: list[str] | None = None
    names: list[str] | None = None
    sheet: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    encoding: str | None = None
    of_decisions: bool = False
    notes: list[str] = field(default_factory=list)

    def read(self, path: Any) -> pd.DataFrame:
        check_decimal(self.decimal)
        paths = [as_path(each) for each in ([path] if hasattr(path, "read") else listed(path))]
        if not paths:
            raise ValueError("path is empty: give at least one file")
        check_size(paths, MAX_BYTES)
        draws = _stack(list(self._chains(paths)))
        for note in self.notes:
            warn(note)
        return draws

    def _chains(self, paths: list[Path]) -> Iterator[_Chain]:
        coda_index: Path | None = None
        coda_chains: list[Path] = []
        may_be_coda = self.header_row is None and self.names is None
        for path in paths:
            noted = len(self.notes)
            if (draws := self._from_large_plain_file(path)) is not None:
                yield Source(path), draws
                continue
            del self.notes[noted:]  # they would be given twice
            content = read_bytes(path, MAX_BYTES)
            if is_workbook(content):
                yield self._from_workbook(Workbook(content, path))
                continue
            content, source = decode(content, path, self.encoding)
            if self.sheet is not None:
                raise source.error("sheet= was given, but this is not a workbook")
            if may_be_coda and coda.is_chain(content):
                coda_chains.append(path)
            elif self.header_row is None and coda.is_index(content):
                if coda_index is not None:
                    raise source.error(f"{coda_index} is a CODA index too; give only one")
                if self.names is not None:
                    raise source.error("a CODA index names the parameters; leave out names=")
                coda_index = path
            else:
                yield source, self._from_text(source, content)
        if coda_index is not None and not coda_chains:
            coda_chains = coda.chains_beside(coda_index)
            check_size(coda_chains, MAX_BYTES)
        for path in coda_chains:
            source, content = self._text(path)
            if index_path := coda_index or coda.index_beside(path, content):
                index = coda.read_index(*self._text(index_path), self.columns)
                yield source, coda.read_chain(source, content, index, self.columns)
            else:
                yield source, self._from_text(source, content)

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
            run = stan.settings(text)
            if run is not None and not (stan.holds_only_draws(run) and _ends_a_line(path)):
                return None
            layout, start = self._text_layout(source, text, run)
        except FileError:
            return None
        if len(layout.header.below) < 2:  # too few to tell what the columns hold
            return None
        draws = draws_of_plain_file(source, text, start, layout, self.decimal)
        if draws is not None and run is not None:
            stan.check_count(source, len(draws), run, self.notes)
        return draws

    def _from_text(self, source: Source, content: bytes) -> pd.DataFrame:
        if (run := stan.settings(content)) is not None:
            stan.check_method(source, run)
            content = stan.whole_lines(source, content, self.notes)
        layout, start = self._text_layout(source, content, run)
        values = draws_of_text(source, content, start, layout, self.decimal, self.notes)
        if run is not None:
            stan.check_count(source, len(values), run, self.notes)
        return pd.DataFrame(values, columns=list(layout.parameters), copy=False)

    def _text_layout(
        self, source: Source, content: bytes, run: stan.Settings | None
    ) -> tuple[Layout, int]:
        """Return the layout, and the offset at which the draws start."""
        by_names = self.names and ("," if len(self.names) == 1 else ".")
        header = header_of_text(source, content, self.header_row, self.decimal or by_names or None)
        start = start_of_row(content, header.below[0].number)
        top = content[: start_of_row(content, header.below[-1].number + 1)]
        check_quotes(top, source, header.delimiter or ONE_COLUMN)
        layout = self._layout(source, header, run)
        if run is not None:
            stan.check_method(source, run)
            below_header = start_of_row(content, header.row.number + 1)
            start = stan.skip_to_draws(source, content, below_header, run)
        return layout, start

    def _layout(self, source: Source, header: Header, run: stan.Settings | None) -> Layout:
        check_numeric_names(source, header, self.names is not None, self.notes)
        names = own_names(header)
        if run is not None or names.get(0) == "lp__":
            stan.check_columns(source, header.row.number, [*names.values()], run is not None)
            names = {position: stan.bracketed(name) for position, name in names.items()}
        if self.names is not None and self.names != [*names.values()]:
            names = self._given_names(source, header, self.names)
        elif not header.row.number:
            names = self._default_names(source, header)
        layout = lay_out(source, header, names, self.columns)
        if empty := [repr(name) for name in layout.empty.values() if name]:
            self._note(source, f"these columns are empty, and left out: {_some(empty)}")
        return layout

    def _given_names(self, source: Source, header: Header, names: list[str]) -> dict[int, str]:
        if header.row.number and self.header_row is None:
            raise source.error(
                "this row has names already; leave out names=, or replace them by also giving "
                f"header_row={header.row.number}",
                header.row.number,
            )
        filled = filled_columns(header, skip_counter=False)
        for columns in (filled, range(header.width), filled_columns(header, skip_counter=True)):
            if len(columns) == len(names):
                return dict(zip(columns, names, strict=True))
        raise source.error(
            f"there are {len(filled)} columns but {len(names)} in names=; give one name for each",
            header.below[0].number,
        )

    def _default_names(self, source: Source, header: Header) -> dict[int, str]:
        columns = filled_columns(header, skip_counter=self.of_decisions)
        columns = [at for at in columns if not holds_remarks(header, at)]
        stem, mend = ("decision ", "add a row") if self.of_decisions else ("V", "give names=")
        names = {at: f"{stem}{number}" for number, at in enumerate(columns, start=1)}
        called = _some([repr(name) for name in names.values()])
        self._note(
            source, f"there is no row of names, so the columns are {called}; to name them, {mend}"
        )
        return names

    def _note(self, source: Source, problem: str) -> None:
        self.notes.append(str(source.error(problem)))

    def _from_workbook(self, workbook: Workbook) -> _Chain:
        title = self._choose_sheet(workbook) if self.sheet is None else workbook.require(self.sheet)
        source, rows = workbook.source(title), workbook.rows(title)
        header = find_header(source, rows, self.header_row)
        if header is None:
            raise source.error(NO_TABLE)
        layout = self._layout(source, header, None)
        rows = [row for row in rows if row.number >= header.below[0].number]
        values = draws_of_rows(source, rows, layout, self.decimal, self.notes)
        return source, pd.DataFrame(values, columns=list(layout.parameters))

    def _choose_sheet(self, workbook: Workbook) -> str:
        def fitness(title: str) -> int:
            """Return 2 for draws with names, 1 for bare numbers and 0 for anything else."""
            rows = workbook.rows(title, ROWS_SEARCHED)
            try:
                header = find_header(workbook.source(title), rows, self.header_row)
            except FileError:
                return 2
            return 0 if header is None else 2 if header.row.number or self.names else 1

        titles = workbook.visible
        if len(titles) > 1:
            fits = {title: fitness(title) for title in titles}
            titles = [title for title in titles if fits[title] == max(1, *fits.values())]
        if not titles:
            raise Source(workbook.path).error(NO_TABLE)
        if len(titles) > 1:
            raise Source(workbook.path).error(
                f"the sheets {', '.join(map(repr, titles))} all hold numbers; "
                "choose one with sheet="
            )
        return titles[0]


def _some(names: list[str]) -> str:
    return ", ".join(names if len(names) <= 10 else [*names[:9], "...", names[-1]])


def _ends_a_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read(1) == b"\n"
