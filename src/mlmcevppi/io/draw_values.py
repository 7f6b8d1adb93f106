"""The numbers below the header of a table of draws.

Text is read in blocks. pandas takes each block that holds only plain numbers; any other is read
cell by cell, which understands more forms and can say where a fault is.
"""

from __future__ import annotations

import io
import re
from array import array
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mlmcevppi.io.cells import Row, is_number, keyword, read_number, texts
from mlmcevppi.io.delimited import check_width, end_of_line, split_rows
from mlmcevppi.io.draw_layout import Layout
from mlmcevppi.io.numerals import Notation
from mlmcevppi.io.source import Source

BLOCK_BYTES = 1 << 24

_SMALL_BLOCK_BYTES = 1 << 18
_COMMENT_LINE = re.compile(rb"\n#(?: [^\n]*)?(?=\n|\Z)")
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
    sample = (
        row
        for begin, end in _blocks(content, start, len(content), _SMALL_BLOCK_BYTES)
        for row in split_rows(content[begin:end], source, delimiter, strict=False)
        if not row.is_comment()
    )
    notation = Notation(texts(sample, layout.parameters.values()), decimal, delimiter)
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
        block = _COMMENT_LINE.sub(b"", b"\n" + block)
    if b"\0" in block or b"#" in block:
        return None
    if mark != ".":
        if b"." in block or (mark == "," and delimiter == ","):
            return None
        if mark == ",":
            block = block.replace(b",", b".")
    try:
        # Not usecols=, with which pandas overlooks rows that are too long.
        frame = pd.read_csv(
            io.BytesIO(block), sep=delimiter, header=None, skipinitialspace=True, low_memory=False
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
        if layout.numbered or words & _SUMMARIES:
            return None
    if labels is not None and frame[labels].hasnans:
        return None
    values = frame[wanted].to_numpy(dtype=float)
    return values if np.isfinite(values).all() else None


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
