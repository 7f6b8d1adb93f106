"""The numbers below the header of a table of draws.

There are three ways to them, each tried only if the one before cannot vouch for its result:
pandas on the file itself, which it may read with several threads; pandas on blocks of the decoded
text; and cell by cell, which understands more forms and can say where a fault is.
"""

from __future__ import annotations

import io
import re
import warnings
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.delimited import check_width, end_of_line, split_rows
from ..cells.location import Source
from ..cells.numerals import Notation
from ..cells.rows import Row, is_number, keyword, read_number, texts
from .table_layout import Layout

BLOCK_BYTES = 1 << 22

_SMALL_BLOCK_BYTES = 1 << 18
_COMMENT_LINE = re.compile(rb"\n#(?: [^\r\n]*)?(?=[\r\n]|\Z)")
_LOGICAL = {"TRUE": 1.0, "True": 1.0, "true": 1.0, "FALSE": 0.0, "False": 0.0, "false": 0.0}
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average", "median", "sd"}


def values_of_rows(
    source: Source, rows: Iterable[Row], layout: Layout, notation: Notation
) -> NDArray[np.float64]:
    """Return a row of floats for each row of cells."""
    values = array("d")
    for row in rows:
        if row.is_comment():
            continue
        _check_stray_cells(source, row, layout)
        for name, column in layout.parameters.items():
            cell = row.cell(column)
            if isinstance(cell, float):
                values.append(cell)
            elif isinstance(cell, str) and cell in _LOGICAL:
                values.append(_LOGICAL[cell])
            else:
                values.append(read_number(source, row, column, name, notation).value)
    return np.frombuffer(values).reshape(-1, len(layout.parameters))


def values_of_text(
    source: Source, content: bytes, start: int, delimiter: str, layout: Layout, decimal: str | None
) -> NDArray[np.float64]:
    """Return the draws in `content` from the offset `start` on."""
    blocks = list(_blocks(content, start, len(content), BLOCK_BYTES))
    notation = _notation(source, content, start, delimiter, layout, decimal)
    parts = [np.empty((0, len(layout.parameters)))]
    counted_to, line = 0, 1
    while blocks:
        begin, end = blocks.pop(0)
        values = _plain_values(content[begin:end], delimiter, layout, notation.mark)
        if values is None:
            smaller = list(_blocks(content, begin, end, _SMALL_BLOCK_BYTES))
            if len(smaller) > 1:  # so that one odd cell does not slow all its neighbours
                blocks[:0] = smaller
                continue
            counted_to, line = begin, line + content.count(b"\n", counted_to, begin)
            rows = split_rows(content[begin:end], source, delimiter, line)
            values = values_of_rows(source, _unshifted(source, rows, layout), layout, notation)
        parts.append(values)
    return np.concatenate([part.T for part in parts], axis=1).T


def draws_of_plain_file(
    source: Source, head: bytes, start: int, delimiter: str, layout: Layout, decimal: str | None
) -> pd.DataFrame | None:
    """Return the draws of a UTF-8 file that begins with `head`, or None if any are not plain."""
    preamble = head[:start].splitlines()
    if any(line.count(b'"') % 2 for line in preamble):  # pandas would count its rows otherwise
        return None
    mark = _notation(source, head, start, delimiter, layout, decimal).mark
    if mark is None or mark == delimiter:
        return None
    has_comments = False
    for block in _lines_of_file(source.path, skip=len(preamble)):
        if b"\0" in block:  # left by an interrupted write; pandas may end a number there
            return None
        if b"#" in block:
            has_comments = True
            if b"#" in _without_comments(block):
                return None
    return _plain_draws(source.path, delimiter, layout, len(preamble), mark, has_comments)


def _notation(
    source: Source, content: bytes, start: int, delimiter: str, layout: Layout, decimal: str | None
) -> Notation:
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


def _plain_values(
    block: bytes, delimiter: str, layout: Layout, mark: str | None
) -> NDArray[np.float64] | None:
    """Return the block's draws, or None unless `values_of_rows` would surely give the same."""
    if b"#" in block:
        block = _without_comments(block)
    if b"\0" in block or b"#" in block:
        return None
    if mark != ".":
        if b"." in block or (mark == "," and delimiter == ","):
            return None
        if mark == ",":
            block = block.replace(b",", b".")
    draws = _plain_draws(io.BytesIO(block), delimiter, layout)
    return None if draws is None else draws.to_numpy()


def _plain_draws(
    file: Path | io.BytesIO,
    delimiter: str,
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
                sep=delimiter,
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
    blank = [at for at in layout.unnamed if at < len(kinds)]
    blank += range(layout.header.width, len(kinds))
    if layout.last_named >= len(kinds) or frame[layout.last_named].hasnans:  # a short row
        return None
    if any(kinds[at] not in "fiub" for at in wanted):
        return None
    if blank and frame[blank].notna().any(axis=None):
        return None
    if (labels := layout.row_labels) is not None and kinds[labels] not in "fiu":
        words = set(frame[labels].astype(str).str.casefold().str.strip(" :"))
        # A line end in a label means that an unclosed quote has swallowed a row.
        if layout.numbered or words & _SUMMARIES or any("\n" in str(word) for word in words):
            return None
    if labels is not None and frame[labels].hasnans:
        return None
    columns = {name: frame[at].astype(float) for name, at in layout.parameters.items()}
    if not all(np.isfinite(column.to_numpy()).all() for column in columns.values()):
        return None
    return pd.DataFrame(columns, copy=False)


def _unshifted(source: Source, rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    for row in rows:
        if not row.is_comment():
            check_width(source, row, layout.header.width)
            if len(row.cells) <= layout.last_named:
                raise source.error(
                    f"the row has {len(row.cells)} cells, but the header has "
                    f"{layout.last_named + 1}",
                    row.number,
                    str(layout.header.row.cells[len(row.cells)]) or len(row.cells) + 1,
                )
        yield row


def _check_stray_cells(source: Source, row: Row, layout: Layout) -> None:
    for column in layout.unnamed:
        if row.cell(column) != "":
            raise source.error(
                f"this column has no name in row {layout.header.row.number}", row.number, column + 1
            )
    if layout.row_labels is not None:
        label = row.cell(layout.row_labels)
        if keyword(label) in _SUMMARIES or (layout.numbered and not is_number(label)):
            raise source.error(
                "this row is not labelled like the draws; remove it if it is a summary",
                row.number,
                layout.row_labels + 1,
            )
