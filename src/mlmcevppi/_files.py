"""Files that are written whole or not at all."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:64]}.{os.urandom(4).hex()}.tmp")


def check_writable(path: Path) -> None:
    """Raise ValueError now if `replacing(path)` would fail later."""
    path = path.resolve()
    try:
        if path.exists():
            if not path.is_file():
                raise ValueError(f"cannot write {path}: it is not a regular file")
            path.open("ab").close()
        scratch = _scratch_beside(path)
        scratch.open("xb").close()
        scratch.unlink()
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from error


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only once it is complete and on disk."""
    path = path.resolve()
    scratch = _scratch_beside(path)
    try:
        with scratch.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
