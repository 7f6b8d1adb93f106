"""What a table of parameters says beyond their distributions, kept for the report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class TableFacts:
    """Attributes:
    descriptions: By name, the words for a parameter.
    groups: By label, the parameters that would be learned together.
    notes: What was assumed or left out in reading the table.
    """

    descriptions: Mapping[str, str] = field(default_factory=dict)
    groups: Mapping[str, list[str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
