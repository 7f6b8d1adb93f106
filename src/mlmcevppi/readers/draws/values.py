"""The numbers below the header of a table of draws.

There are three ways to them, each tried only if the one before cannot vouch for its result:
pandas on the file itself, which it may read with several threads; pandas on blocks of the decoded
text; and cell by cell, which understands more forms and can say where a fault is.
"""

from __future__ import annotations

import bisect
import functools
import io
import re
import warnings
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..cells.delimited import ONE_COLUMN, check_width, end_of_line, split_rows
from ..cells.location import FileError, Source
from ..cells.numerals import Notation
from ..cells.rows import Row, has_no_value, is_number, read_number, texts
from .computed_rows import Floats, computed_rows, outlying_rows
from .summaries import Labelled, has_label, labels_of, without_summaries
from .table_layout import Layout

BLOCK_BYTES = 1 << 22

_SMALL_BLOCK_BYTES = 1 << 18
_COMMENT_LINE = re.compile(rb"\n#(?: [^\r\n]*)?(?=[\r\n]|\Z)")
_LOGICAL = {"TRUE": 1.0, "True": 1.0, "true": 1.0, "FALSE": 0.0, "False": 0.0, "false": 0.0}
_FILLED_LATE = "this column is empty in the first draws; fill it, or choose others with columns="


def draws_of_rows(
    source: Source, rows: list[Row], layout: Layout, decimal: str | None, notes: list[str]
) -> Floats:
    """Return the draws in the rows of a workbook."""
    rows = [row for row in rows if not row.is_comment()]
    notation = Notation(texts(rows, layout.parameters.values()), decimal, None)
    labelled: list[Labelled] = []
    values = values_of_rows(source, rows, layout, notation, labelled, 0)
    return without_summaries(
        source, values, labelled, layout.counters, lambda at: rows[at].number, notes
    )


def values_of_rows(
    source: Source,
    rows: Iterable[Row],
    layout: Layout,
    notation: Notation,
    labelled: list[Labelled],
    first_position: int,
) -> Floats:
    """Return a row of floats for each row of cells, and add those with labels to `labelled`."""
    values = array("d")
    for position, row in enumerate(rows, first_position):
        labels = dict(labels_of(row, layout.counters, layout.sparse).items() - layout.categories)
        fault = None
        try:
            values.extend(_numbers_of_row(source, row, layout, notation))
        except FileError as error:
            if not labels:
                raise
            fault = error  # a summary may have gaps
            values.extend([np.nan] * len(layout.parameters))
        if labels:
            labelled.append(Labelled(position, labels, fault))
    return np.frombuffer(values).reshape(-1, len(layout.parameters))


def draws_of_text(
    source: Source,
    content: bytes,
    start: int,
    layout: Layout,
    decimal: str | None,
    notes: list[str],
) -> Floats:
    """Return the draws in `content` from the offset `start` on."""
    blocks = list(_blocks(content, start, len(content), BLOCK_BYTES))
    notation = _notation(source, content, start, layout, decimal)
    parts = [np.empty((0, len(layout.parameters)))]
    labelled: list[Labelled] = []
    places: list[tuple[int, int, int]] = []
    first_positions = [0]
    counted_to, line = 0, 1

    def rows_of(begin: int, end: int, line: int) -> Iterator[Row]:
        rows = split_rows(content[begin:end], source, _delimiter(layout), line)
        return (row for row in rows if not row.is_comment())

    while blocks:
        begin, end = blocks.pop(0)
        counted_to, line = begin, line + content.count(b"\n", counted_to, begin)
        values = _plain_values(content[begin:end], layout, notation.mark)
        if values is None:
            smaller = list(_blocks(content, begin, end, _SMALL_BLOCK_BYTES))
            if len(smaller) > 1:  # so that one odd cell does not slow all its neighbours
                blocks[:0] = smaller
                continue
            rows = rows_of(begin, end, line)
            values = values_of_rows(source, rows, layout, notation, labelled, first_positions[-1])
        parts.append(values)
        places.append((begin, end, line))
        first_positions.append(first_positions[-1] + len(values))

    numbers_in = functools.cache(lambda block: [row.number for row in rows_of(*places[block])])

    def row_number(position: int) -> int:
        block = bisect.bisect(first_positions, position) - 1
        return numbers_in(block)[position - first_positions[block]]

    values = np.concatenate([part.T for part in parts], axis=1).T
    return without_summaries(source, values, labelled, layout.counters, row_number, notes)


def draws_of_plain_file(
    source: Source, head: bytes, start: int, layout: Layout, decimal: str | None
) -> pd.DataFrame | None:
    """Return the draws of a UTF-8 file that begins with `head`, or None if any are not plain."""
    preamble = head[:start].splitlines()
    if any(line.count(b'"') % 2 for line in preamble):  # pandas would count its rows otherwise
        return None
    mark = _notation(source, head, start, layout, decimal).mark
    if mark is None or mark == layout.header.delimiter:
        return None
    has_comments = False
    for block in _lines_of_file(source.path, skip=len(preamble)):
        if b"\0" in block:  # left by an interrupted write; pandas may end a number there
            return None
        if b"#" in block:
            has_comments = True
            if b"#" in _without_comments(block):
                return None
    draws = _plain_draws(source.path, layout, len(preamble), mark, has_comments)
    columns = [] if draws is None else [draws[name].to_numpy() for name in draws]
    if computed_rows(columns) or outlying_rows(columns):
        return None  # only the text tells in which rows the summaries are
    return draws


def _delimiter(layout: Layout) -> str:
    return layout.header.delimiter or ONE_COLUMN


def _notation(
    source: Source, content: bytes, start: int, layout: Layout, decimal: str | None
) -> Notation:
    delimiter = _delimiter(layout)
    rows = (
        row
        for begin, end in _blocks(content, start, len(content), _SMALL_BLOCK_BYTES)
        for row in split_rows(content[begin:end], source, delimiter, strict=False)
        if not row.is_comment()
    )
    return Notation(texts(rows, layout.parameters.values()), decimal, delimiter)


def _lines_of_file(path: Path, skip: int) -> Iterator[bytes]:
    """Yield whole lines, many at a time."""
    with path.open("rb") as file:
        for _ in range(skip):
            file.readline()
        while block := file.read(1 << 16):
            yield block + file.readline()


def _without_comments(block: bytes) -> bytes:
    return _COMMENT_LINE.sub(b"", b"\n" + block)


def _blocks(content: bytes, start: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    """Yield ranges of about `size` bytes that end at the end of a row."""
    while start < stop:
        end = min(end_of_line(content, start + size), stop)
        if content.find(b'"', start, end) >= 0:
            quotes = np.count_nonzero(np.frombuffer(content, np.uint8, end - start, start) == 34)
            while quotes % 2 and end < stop:  # the line ended inside a quoted cell
                further = min(end_of_line(content, end), stop)
                quotes, end = quotes + content.count(b'"', end, further), further
        yield start, end
        start = end


def _plain_values(block: bytes, layout: Layout, mark: str | None) -> Floats | None:
    """Return the block's draws, or None unless `values_of_rows` would surely give the same."""
    if b"#" in block:
        block = _without_comments(block)
    if b"\0" in block or b"#" in block:
        return None
    if mark != ".":
        if b"." in block or (mark == "," and layout.header.delimiter == ","):
            return None
        if mark == ",":
            block = block.replace(b",", b".")
    draws = _plain_draws(io.BytesIO(block), layout)
    return None if draws is None else draws.to_numpy()


def _plain_draws(
    file: Path | io.BytesIO,
    layout: Layout,
    skiprows: int = 0,
    decimal: str = ".",
    has_comments: bool = False,
) -> pd.DataFrame | None:
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            # Not usecols=, with which pandas overlooks rows that are too long.
            frame = pd.read_csv(
                file,
                sep=_delimiter(layout),
                header=None,
                skiprows=skiprows,
                decimal=decimal,
                skipinitialspace=True,
                comment="#" if has_comments else None,
                compression=None,
            )
    except ValueError:
        return None
    wanted = list(layout.parameters.values())
    kinds = [dtype.kind for dtype in frame.dtypes]
    blank = [at for at in layout.empty if at < len(kinds)]
    blank += range(layout.header.width, len(kinds))
    if max(*wanted, layout.least_cells - 1) >= len(kinds) or frame[layout.last_filled].hasnans:
        return None  # a short row
    if any(kinds[at] not in "fiub" for at in wanted):
        return None
    if blank and frame[blank].notna().any(axis=None):
        return None
    if any(kinds[at] not in "fiu" or frame[at].hasnans for at in layout.counters):
        return None
    for at in (at for at, kind in enumerate(kinds) if kind not in "fiub"):
        words = [word for word in frame[at].unique().tolist() if isinstance(word, str)]
        if has_label([word for word in words if (at, word) not in layout.categories]):
            return None
        # A stray quote may have swallowed rows.
        if any("\n" in word and _delimiter(layout) in word for word in words):
            return None
    columns = {name: frame[at].astype(float) for name, at in layout.parameters.items()}
    if not all(np.isfinite(column.to_numpy()).all() for column in columns.values()):
        return None
    return pd.DataFrame(columns, copy=False)


def _numbers_of_row(source: Source, row: Row, layout: Layout, notation: Notation) -> list[float]:
    header = layout.header
    if header.delimiter is not None:
        check_width(source, row, header.width)
        if len(row.cells) < layout.least_cells:
            raise source.error(
                f"the row has {len(row.cells)} cells, but the table has {layout.least_cells}",
                row.number,
                str(header.row.cell(len(row.cells))) or len(row.cells) + 1,
            )
    elif not header.row.number and row.filled()[-1] >= header.width:
        raise source.error(_FILLED_LATE, row.number, row.filled()[-1] + 1)
    for column, name in layout.empty.items():
        cell = row.cell(column)
        if is_number(cell) or cell in _LOGICAL or not (name or has_no_value(cell)):
            unnamed = f"this column has no name in row {header.row.number}"
            problem = _FILLED_LATE if name or not header.row.number else unnamed
            raise source.error(problem, row.number, name or column + 1)
    numbers = []
    for name, column in layout.parameters.items():
        cell = row.cell(column)
        if isinstance(cell, float):
            numbers.append(cell)
        elif isinstance(cell, str) and cell in _LOGICAL:
            numbers.append(_LOGICAL[cell])
        else:
            numbers.append(read_number(source, row, column, name, notation).value)
    return numbers
