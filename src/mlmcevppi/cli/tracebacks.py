"""Finds the line of the user's own code that an exception came from."""

from __future__ import annotations

import ast
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path

_FRAME = re.compile(r'^ *File "(.+)", line (\d+), in (.+)$', re.MULTILINE)


class UsersCodeError(Exception):
    """An exception in the user's code, as one line that starts with its place."""


def as_users_error(error: Exception, sources: Sequence[Path]) -> UsersCodeError | None:
    """`sources` are the files whose functions may have been sent to workers."""
    for name, line, function in reversed(list(_frames(error))):
        if name.startswith("<"):  # cloudpickle drops the file's name from the code that it sends
            path = next((s for s in sources if _has_function_at(s, function, line)), None)
        else:
            path = Path(name) if _is_users(Path(name)) else None
        if path is not None:
            shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
            problem = error.msg if isinstance(error, SyntaxError) else str(error)
            notes = "".join(f" ({note})" for note in getattr(error, "__notes__", ()))
            summary = f"{type(error).__name__}: {problem}".removesuffix(": ")
            return UsersCodeError(f"{shown}, line {line}: {summary}{notes}")
    return None


def _frames(error: Exception) -> Iterator[tuple[str, int, str]]:
    """Yield the file, line and function of each frame, the innermost last."""
    for frame in traceback.extract_tb(error.__traceback__):
        yield frame.filename, frame.lineno or 0, frame.name
    # A process pool hands over a worker's traceback only as the text of the cause.
    if type(error.__cause__).__name__ == "_RemoteTraceback":
        for name, line, function in _FRAME.findall(str(error.__cause__)):
            yield name, int(line), function
    if isinstance(error, SyntaxError) and error.filename:
        yield error.filename, error.lineno or 1, "<module>"


def _is_users(path: Path) -> bool:
    installed = (f for f in sys.path if Path(f).name in ("site-packages", "dist-packages"))
    libraries = [str(Path(__file__).parents[1]), sysconfig.get_path("stdlib"), *installed]
    return path.is_absolute() and path.is_file() and not any(map(path.is_relative_to, libraries))


def _has_function_at(source: Path, function: str, line: int) -> bool:
    try:
        tree = ast.parse(source.read_bytes())
    except (OSError, SyntaxError, ValueError):  # edited since it was loaded
        return False
    return any(
        getattr(node, "name", "<lambda>") == function
        and node.lineno <= line <= (node.end_lineno or 0)
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
    )
