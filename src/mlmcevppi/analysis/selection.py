"""What is valued: some parameters learned exactly, all of them, or a study."""

from __future__ import annotations

from typing import Any, TypeAlias

from ..distributions.joint_law import Law, group_label
from ..studies.study import Study

# The empty tuple stands for EVPI.
Selection: TypeAlias = tuple[str, ...] | Study


class Inexact(tuple[str, ...]):
    """Parameters given which the rest cannot be drawn, for a `reason`, in a table that goes on.

    Attributes:
        is_regressed: Whether a regression values them. If not, only EVPI bounds their value.
    """

    reason: str
    is_regressed: bool

    @classmethod
    def because(cls, names: tuple[str, ...], reason: str, law: Law) -> Inexact:
        inexact = cls(names)
        # The runs would repeat an Empirical block's rows, which a fit could learn by heart.
        inexact.reason, inexact.is_regressed = reason, not law.fitted(names)
        return inexact


def regression_note(reason: str) -> str:
    return (
        f"This is a regression, whose bias has no bound: {reason.rstrip('.')}. The interval allows "
        "for the fit's noise, but not for a pattern that the fit has missed."
    )


def informed_by(selection: Selection) -> tuple[str, ...]:
    return selection.names if isinstance(selection, Study) else selection


def revealed_by(selection: Selection, law: Law) -> tuple[str, ...]:
    """Return the parameters on whose exact values the rest must be conditioned."""
    return () if isinstance(selection, Study | Inexact) else selection or law.learnable


def caveats_of(selection: Selection, law: Law) -> list[str]:
    if isinstance(selection, Inexact):
        return [regression_note(selection.reason)]
    own = selection.caveats if isinstance(selection, Study) else []
    return [*law.caveats(revealed_by(selection, law)), *own]


def fields_of(selection: Selection) -> dict[str, Any]:
    """Return what a `Result` says of it."""
    size = selection.n if isinstance(selection, Study) else None
    return {"parameters": tuple(informed_by(selection)), "n": size}


def label_of(parameters: tuple[str, ...], n: float | None) -> str:
    return (group_label(parameters) or "EVPI") if n is None else f"n = {n:,.10g}"
