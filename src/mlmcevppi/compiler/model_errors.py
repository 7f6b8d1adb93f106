"""Tells the errors that a function would raise on real numbers from those that tracing causes."""

from __future__ import annotations

import dis
import re
from typing import TypeVar

from .graph import UntraceableError
from .ownership import is_users_file

_Error = TypeVar("_Error", bound=BaseException)

_ORDINARY = (LookupError, ArithmeticError, StopIteration, ImportError)
_AS_FOR_A_NUMBER = re.compile(r"'Symbol' (has no len|object is not (iterable|subscriptable))")


def as_the_models(error: _Error) -> _Error:
    """Mark an error as one that real numbers would raise too."""
    error.is_the_models = True  # type: ignore[attr-defined]
    return error


def may_be_caught(error: BaseException) -> bool:
    """Whether a function may catch this in earnest. Any other may have come from a symbol."""
    is_ordinary = isinstance(error, _ORDINARY) or _AS_FOR_A_NUMBER.search(str(error))
    return bool(is_ordinary) or is_deliberate(error)


def is_deliberate(error: BaseException) -> bool:
    """Whether the model's own `raise` or `assert` made this, and not some use of a symbol."""
    if hasattr(error, "is_the_models") or isinstance(error, SystemExit):
        return True
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    if last is None or isinstance(error, UntraceableError):
        return False
    frame = last.tb_frame
    is_raise = dis.opname[frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    return is_raise and (
        is_users_file(frame.f_code.co_filename) or "_mv_region" in frame.f_builtins
    )
