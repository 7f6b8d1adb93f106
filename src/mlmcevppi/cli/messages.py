"""Exit codes, and errors and warnings as single lines on standard error."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, redirect_stdout
from enum import IntEnum
from typing import Any

from ..estimators.result import ConvergenceWarning
from ..model.calls import NotFiniteError
from ..report.wording import printable
from .tracebacks import UsersCodeError

_KEYWORD = re.compile(
    r"(?<![\w'/-])(sheet|decimal|encoding|columns|header_row|correlation|conditional|wtp|method"
    r"|costs|effects|net_benefits|ci_level|names|groups)="
    r"(?:'([^']*)'|(\w*))"
)
_TABLE_COLUMNS = re.compile(r'columns=\{(".*?["\d\]])\}')
_BUDGET = re.compile(r"(?<![\w'])max_(evaluations|seconds)\b")


class Exit(IntEnum):
    SUCCESS = 0
    FAILURE = 1
    BAD_INPUT = 2
    MISSED_TARGET = 3
    INTERRUPTED = 130


def tell(message: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"mlmcevppi: {printable(message)}", file=sys.stderr)  # above any progress bar


def with_flags(message: str) -> str:
    """Name the command line's options where a message names Python's keywords."""

    def flag(found: re.Match[str]) -> str:
        value = (found[2] or found[3] or "").replace("_000", "000")
        # Only double quotes work in every shell.
        value = f'"{value}"' if value in (".", ",") else value
        option = "parameters" if found[1] == "groups" else found[1].replace("_", "-")
        return f"--{option} {value}".rstrip()

    def table_flags(found: re.Match[str]) -> str:
        pairs = re.findall(r'"([^"]*)": \[?"?(.*?)"?\]?(?=, "[^"]*": |$)', found[1])
        typed = [f"{key}\0{each}" for key, headings in pairs for each in headings.split('", "')]
        return " ".join(f'--table-columns "{text}"' for text in typed)

    # The equals sign of KEY=HEADING goes in last, so that no key is taken for a keyword.
    message = _TABLE_COLUMNS.sub(table_flags, message).replace(
        "in columns=,", "in --table-columns,"
    )
    return _BUDGET.sub(r"--max-\1", _KEYWORD.sub(flag, message)).replace("\0", "=")


@contextmanager
def asides_on_stderr() -> Iterator[list[str]]:
    """Keep a model's printing out of the results. Show each warning once, and list it."""
    shown: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.append(str(message))
            tell(f"warning: {with_flags(str(message))}")

    with warnings.catch_warnings(), redirect_stdout(sys.stderr):
        warnings.simplefilter("always", ConvergenceWarning)
        warnings.showwarning = show
        yield shown


def explain(error: Exception) -> tuple[Exit, str]:
    """Return the exit code and the message for an error."""
    # The name=value pairs in these are the model's, not options.
    if isinstance(error, UsersCodeError | NotFiniteError):
        return Exit.BAD_INPUT, str(error)
    if isinstance(error, ValueError | TypeError):
        return Exit.BAD_INPUT, with_flags(str(error))
    if isinstance(error, OSError):
        unusable = isinstance(error, FileNotFoundError | IsADirectoryError | PermissionError)
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        return Exit.BAD_INPUT if unusable else Exit.FAILURE, message
    if isinstance(error, BrokenExecutor):
        return Exit.FAILURE, "a worker ended abruptly: it crashed, or ran out of memory"
    return Exit.FAILURE, f"{type(error).__name__}: {error}"
