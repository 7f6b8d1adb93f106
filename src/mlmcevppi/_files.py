"""Files that are written whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

_Found = TypeVar("_Found")

# On Windows, a virus scanner or a backup often holds a file open for a moment.
_RETRY_SECONDS = (0.02, 0.08, 0.25)


class SaveError(OSError):
    """A file could not be written, and is as it was."""


def patiently(action: Callable[[], _Found]) -> _Found:
    for seconds in _RETRY_SECONDS:
        try:
            return action()
        except (FileNotFoundError, NotADirectoryError):
            raise
        except OSError:
            time.sleep(seconds)
    return action()


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:64]}.{os.urandom(4).hex()}.tmp")


def check_writable(path: Path) -> None:
    """Raise ValueError now if `save(path)` would fail later."""
    path = path.resolve()
    try:
        if path.exists():
            if not path.is_file():
                raise ValueError(f"cannot write {path}: it is not a regular file")
            patiently(lambda: path.open("ab").close())
        scratch = _scratch_beside(path)
        scratch.open("xb").close()
        patiently(scratch.unlink)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from error


def check_outputs(outputs: Mapping[str, Path | None]) -> dict[str, Path]:
    """Return the paths that were given, by option, having checked that each can be written."""
    paths = {option: path for option, path in outputs.items() if path is not None}
    taken: dict[Path, str] = {}
    for option, path in paths.items():
        check_writable(path)
        if (other := taken.setdefault(path.resolve(), option)) != option:
            raise ValueError(f"{other} and {option} both name {path}: give each its own file")
    return paths


def write_each(writers: Iterable[Callable[[], object]], tell: Callable[[Exception], None]) -> None:
    """Try them all, as each may be a long run's only record. Raise one error, and tell the rest."""
    errors = []
    for write in writers:
        try:
            write()
        except Exception as error:
            errors.append(error)
    for later in errors[1:]:
        tell(later)
    if errors:
        raise errors[0]


def save(path: Path, content: bytes, *, is_patient: bool = True, keeps_a_copy: bool = True) -> None:
    """Put the content in the place of `path`; failing that, in the folder for temporary files."""
    try:
        if is_patient:
            patiently(lambda: _replace(path.resolve(), content))
        else:
            _replace(path.resolve(), content)
    except OSError as error:
        copy = _spare_copy(path, content) if keeps_a_copy else None
        instead = f". What it should hold is in {copy}" if copy else ""
        raise SaveError(f"cannot write {path}: {error.strerror or error}{instead}") from error


def _replace(path: Path, content: bytes) -> None:
    scratch = _scratch_beside(path)
    try:
        with scratch.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _spare_copy(path: Path, content: bytes) -> Path | None:
    name = None
    try:
        handle, name = tempfile.mkstemp(path.suffix[:16], f"{path.stem[:64]}.")
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        return Path(name)
    except OSError:
        with suppress(OSError):
            if name:
                Path(name).unlink()
        return None
