"""Where a table came from, so that a message can point at the cell."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MEGABYTE = 10**6

_MOST_FAULTS = 200


class FileError(ValueError):
    """A file that cannot be read as it stands. The message has a line for each fault."""


class Faults:
    """Those of one table, to be reported all at once."""

    def __init__(self) -> None:
        self._found: list[tuple[int, str]] = []

    def add(self, row: int, error: FileError) -> None:
        self._found.append((row, str(error)))

    @contextmanager
    def gathered(self, row: int) -> Iterator[None]:
        try:
            yield
        except FileError as error:
            self.add(row, error)

    def raise_any(self, source: Source, advice: str = "") -> None:
        lines = [*dict.fromkeys(text for _, text in sorted(self._found, key=lambda f: f[0]))]
        if len(lines) == 1:
            raise FileError(f"{lines[0].rstrip('.')}. {advice}" if advice else lines[0])
        if lines:
            place = str(source.error("")).removesuffix(": ")
            shown = [line.removeprefix(f"{place}, ") for line in lines[:_MOST_FAULTS]]
            shown += [f"and {len(lines) - _MOST_FAULTS:,} more"] * (len(lines) > _MOST_FAULTS)
            head = f"{place} has {len(lines):,} faults:"
            raise FileError("\n  ".join([head, *shown, *[advice] * bool(advice)]))


@dataclass(frozen=True)
class Source:
    """A file, or one sheet of a workbook.

    Attributes:
        likely_encoding: What to suggest if a cell that is needed could not be decoded.
    """

    path: Path
    sheet: str | None = None
    likely_encoding: str | None = None

    def error(
        self, problem: str, row: int | None = None, column: str | int | None = None
    ) -> FileError:
        """Return the error for `problem`. Rows and unnamed columns are counted from one."""
        place = [str(self.path)]
        if self.sheet is not None:
            place.append(f"sheet {self.sheet!r}")
        if row is not None:
            place.append(f"row {row}")
        if column is not None:
            place.append(f"column {column!r}")
        return FileError(" ".join(f"{', '.join(place)}: {problem}".splitlines()))


def quoted(text: str) -> str:
    """Return the text of a cell as a message shows it."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def as_path(value: Any, name: str = "path") -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be the name of a file, not {type(value).__name__}")
    return Path(os.path.expanduser(value))  # noqa: PTH111 (Path.expanduser raises on "~$a.xlsx")


def check_size(paths: list[Path], limit: int) -> None:
    """Refuse, before reading them, files that are missing or together exceed `limit` bytes."""
    total = 0
    for path in paths:
        try:
            status = path.stat()
        except (FileNotFoundError, NotADirectoryError):
            raise FileNotFoundError(errno.ENOENT, "No such file", str(path)) from None
        except OSError as error:
            raise Source(path).error(f"cannot be opened: {error.strerror}") from None
        if not stat.S_ISREG(status.st_mode):
            raise Source(path).error("is a folder or a device; give the name of a file")
        total += status.st_size
        if total > limit:
            raise Source(path).error(
                f"{total / MEGABYTE:,.1f} MB to read is over the limit of "
                f"{limit // MEGABYTE:,} MB; save fewer rows or columns"
            )


def read_head(path: Path, size: int) -> bytes | None:
    """Return the whole lines within the first `size` bytes, or None if the file is no longer."""
    try:
        with path.open("rb") as file:
            head = file.read(size)
            return head[: head.rfind(b"\n") + 1] if file.read(1) else None
    except OSError as error:
        raise Source(path).error(f"cannot be opened: {error.strerror}") from None


def read_bytes(path: Path, limit: int) -> bytes:
    check_size([path], limit)
    try:
        return path.read_bytes()
    except OSError as error:
        raise Source(path).error(f"cannot be opened: {error.strerror}") from None
