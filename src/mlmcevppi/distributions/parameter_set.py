"""Parameters together with what a table says about their dependence."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any


class ParameterSet(dict[str, Any]):
    """A mapping of names to distributions, from which `Model` also takes the dependence.

    Attributes:
        joint: Blocks, such as `Dirichlet`, whose parameters are not keys of the mapping.
        correlation: `(name, name, rho)` triples.
        groups: Labels mapped to names, ready for `evppi_table`.
    """

    def __init__(
        self,
        marginals: Mapping[str, Any],
        *,
        joint: Iterable[Any] = (),
        correlation: Iterable[tuple[str, str, float]] = (),
        groups: Mapping[str, list[str]] | None = None,
    ) -> None:
        super().__init__(marginals)
        self.joint = list(joint)
        self.correlation = list(correlation)
        self.groups = dict(groups or {})
