"""What is valued: some parameters learned exactly, all of them, or a study."""

from __future__ import annotations

from typing import Any, TypeAlias

from ..distributions.joint_law import Law, group_label
from ..studies.study import Study

# The empty tuple stands for EVPI.
Selection: TypeAlias = tuple[str, ...] | Study


def informed_by(selection: Selection) -> tuple[str, ...]:
    return selection.names if isinstance(selection, Study) else selection


def revealed_by(selection: Selection, law: Law) -> tuple[str, ...]:
    """Return the parameters on whose exact values the rest must be conditioned."""
    return () if isinstance(selection, Study) else selection or law.learnable


def caveats_of(selection: Selection, law: Law) -> list[str]:
    own = selection.caveats if isinstance(selection, Study) else []
    return [*law.caveats(revealed_by(selection, law)), *own]


def fields_of(selection: Selection) -> dict[str, Any]:
    """Return what a `Result` says of it."""
    size = selection.n if isinstance(selection, Study) else None
    return {"parameters": informed_by(selection), "n": size}


def label_of(parameters: tuple[str, ...], n: float | None) -> str:
    return (group_label(parameters) or "EVPI") if n is None else f"n = {n:,.10g}"
