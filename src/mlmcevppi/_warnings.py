"""Warnings that point at the user's line, however deep they arise."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parent)
# A warning that ends so must be seen at once.
GOES_ON = "The run goes on until it is stopped."


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """List the warnings as they are shown, without holding any back."""
    seen: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def show_and_keep(message: Warning | str, *place: Any, **more: Any) -> None:
            seen.append(str(message))
            show(message, *place, **more)

        warnings.showwarning = show_and_keep
        yield seen
