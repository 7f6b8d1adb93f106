"""The CODA files of BUGS and JAGS.

An index has a line `name first last` for each parameter. Those are line numbers in the file of
each chain, whose lines are `iteration value`.
"""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.decoding import UNDECODED
from ..cells.location import Source, quoted
from ..cells.numerals import read_figure
from ..cells.rows import Row, read_label, tidy
from .table_layout import check_present

Index = dict[str, range]

_INDEX_START = re.compile(
    rb"\s*[^\s\d#,;][^\n]{0,200}?[ \t]1[ \t]+\d+[ \t]*"
    rb"(\s*\Z|\n\s*\S[^\n]{0,200}?[ \t]\d+[ \t]+\d+[ \t]*(\n|\Z))"
)
_INDEX_LINE = re.compile(r'"?(\S.*?)"? (\d{1,12}) (\d{1,12})')
_CHAIN_START = re.compile(rb"\s*\d+[ \t]+[-+]?[\d.][\d.,eE+-]*[ \t]*(\n|\Z)")


def is_index(content: bytes) -> bool:
    return _INDEX_START.match(content) is not None


def is_chain(content: bytes) -> bool:
    return _CHAIN_START.match(content) is not None


def chains_beside(index: Path) -> list[Path]:
    """Return, in order, the chain files that the samplers would save with this index."""
    numbered = [
        (int(parts[1] or 0), path)
        for path in index.parent.iterdir()
        if (parts := _chain_name(index, path))
    ]
    if not numbered:
        raise Source(index).error(
            "this is a CODA index, but no chain is beside it; give a list of the index and chains"
        )
    return [path for _, path in sorted(numbered)]


def index_beside(chain: Path, content: bytes) -> Path | None:
    """Return the index of a chain, or None if the file is only a table of two columns."""
    indexes = [path for path in chain.parent.iterdir() if _chain_name(path, chain)]
    if indexes:
        return max(indexes, key=lambda path: len(path.name))
    lines = _plain_lines(content)
    steps = np.diff(lines[:, 0]) if lines is not None else np.empty(0)
    if (steps < 0).any() and steps[0] > 0 and np.mean(steps == steps[0]) > 0.5:
        raise Source(chain).error(
            "the iterations start again as in a CODA chain, but no index is beside it; give a "
            "list of the index and chains, or names= if it is a table of two columns"
        )
    return None


def read_index(source: Source, content: bytes, wanted: list[str] | None) -> Index:
    """Return the rows of a chain, counted from zero, that belong to each parameter."""
    index: Index = {}
    end = 0
    names = {parts[1] for _, line in _lines(content) if (parts := _INDEX_LINE.fullmatch(line))}
    for number, line in _lines(content):
        parts = _INDEX_LINE.fullmatch(line)
        if parts is None:
            raise source.error(f"{quoted(line)} is not a name, a first and a last line", number)
        name = parts[1]
        if wanted is None or not set(wanted) <= names:
            read_label(source, Row(number, [name]), 0)
        first, last = int(parts[2]), int(parts[3])
        if name in index and UNDECODED not in name:
            raise source.error(f"{name!r} is listed twice", number, 1)
        if not end < first <= last:
            raise source.error(f"lines {first} to {last} do not follow line {end}", number, 2)
        index[name], end = range(first - 1, last), last
    check_present(source, wanted or [], index)
    return index


def read_chain(
    source: Source, content: bytes, index: Index, wanted: list[str] | None
) -> pd.DataFrame:
    lines = _plain_lines(content)
    if lines is None:
        lines = _checked_lines(source, content, index, wanted)
    expected = max(rows.stop for rows in index.values())
    if len(lines) != expected:
        raise source.error(
            f"the chain has {len(lines):,} lines but its index describes {expected:,}; "
            "one is cut short or from another run"
        )
    parts = {name: lines[index[name].start : index[name].stop] for name in wanted or index}
    first_name, first = next(iter(parts.items()))
    for name, part in parts.items():
        if not np.array_equal(part[:, 0], first[:, 0]):
            raise source.error(
                f"{name!r} was not monitored at the same iterations as {first_name!r}; "
                "choose parameters that were with columns=",
                index[name].start + 1,
            )
    return pd.DataFrame({name: part[:, 1] for name, part in parts.items()})


def _chain_name(index: Path, chain: Path) -> re.Match[str] | None:
    """Match CODAindex.txt to CODAchain1.txt, codaIndex.txt to coda1.txt and a.ind to a.out."""
    name = index.name.casefold()
    if name.endswith(".ind"):
        pattern = rf"{re.escape(name.removesuffix('.ind'))}[-_]?(\d*)\.out"
    elif "index" in name:
        before, _, after = name.rpartition("index")
        # JAGS saves what it pools over the chains, such as pD, as chain 0 with an index of its own.
        if after.startswith("0."):
            number, after = "0", after[1:]
        elif index.with_stem(f"{index.stem}0").exists():
            number = r"(?!0\.)\d+"
        else:
            number = r"\d+"
        pattern = rf"{re.escape(before)}(?:chain[-_ ]?)?({number}){re.escape(after)}"
    else:
        return None
    return re.fullmatch(pattern, chain.name.casefold())


def _lines(content: bytes) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(io.BytesIO(content), start=1):
        if text := tidy(line.decode()):
            yield number, text


def _plain_lines(content: bytes) -> NDArray[np.float64] | None:
    if b"\0" in content:
        return None
    try:
        lines = pd.read_csv(io.BytesIO(content), sep=r"\s+", header=None, dtype=float).to_numpy()
    except ValueError:
        return None
    return lines if lines.shape[1] == 2 and np.isfinite(lines).all() else None


def _checked_lines(
    source: Source, content: bytes, index: Index, wanted: list[str] | None
) -> NDArray[np.float64]:
    lines = np.empty((content.count(b"\n") + 1, 2))
    count = 0
    for count, (number, line) in enumerate(_lines(content), start=1):
        iteration, _, value = line.partition(" ")
        # Samplers write no thousands separators, so a comma can only be a decimal mark.
        figure = None if " " in value else read_figure(value.replace(",", "."), ".")
        if figure is not None and iteration.isdecimal():
            lines[count - 1] = float(iteration), figure.value
            continue
        name = next((name for name, rows in index.items() if count - 1 in rows), None)
        if wanted is None or name in wanted:
            raise source.error(
                f"{quoted(line)} is not an iteration and a finite number", number, name
            )
        lines[count - 1] = math.nan
    return lines[:count]
