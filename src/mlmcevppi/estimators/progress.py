"""A progress bar on standard error, or in a notebook."""

from __future__ import annotations

import sys
import time
from typing import Any

_DELAY_SECONDS = 1.0


def is_watched() -> bool:
    """Whether a person is likely to be looking: at a terminal or a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())


class Progress:
    """With `wanted=None`, the bar appears only if someone is watching and the run is long."""

    def __init__(self, label: str, wanted: bool | None) -> None:
        self.label = label
        self.is_shown = is_watched() if wanted is None else wanted
        self.shown_from = time.monotonic() + (0 if wanted else _DELAY_SECONDS)
        self.bar: Any = None

    def show(self, evaluations: int, expected: float, status: str) -> None:
        if not self.is_shown or time.monotonic() < self.shown_from:
            return
        if self.bar is None:
            from tqdm.auto import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {n_fmt} evaluations{postfix}"
            self.bar = tqdm(
                desc=self.label,
                total=1,
                unit_scale=True,
                leave=False,
                miniters=0,
                bar_format=layout,
            )
        self.bar.total = max(expected, evaluations, 1)
        self.bar.set_postfix_str(status, refresh=False)
        self.bar.update(evaluations - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


def duration(seconds: float) -> str:
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds > 1000 * size
                else f"{seconds / size:.0f} {unit}"
            )
    return f"{seconds:.0f} s"
