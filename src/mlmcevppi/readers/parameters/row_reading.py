"""What comes of reading one row."""

from __future__ import annotations

from typing import Any, NamedTuple

from .row_figures import Given


class Note(NamedTuple):
    """Rows whose notes have the same `text` are listed together, each with its `detail`."""

    text: str
    detail: str = ""


class FigureError(ValueError):
    """Figures that define no distribution. `heading` is that of the one at fault, if one is."""

    def __init__(self, problem: str, heading: str | None = None) -> None:
        super().__init__(problem)
        self.heading = heading


class Reading(NamedTuple):
    """`misfits` are the spare figures that disagree, as a range for sensitivity analysis may."""

    distribution: Any
    used: dict[str, Given]
    spare: list[Given]
    misfits: list[Given]
    notes: tuple[Note, ...]
