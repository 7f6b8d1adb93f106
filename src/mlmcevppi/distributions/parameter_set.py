"""Parameters together with what a table says about their dependence."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from .._checks import listed
from .joint_law import Law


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


def law_of(parameters: Any, correlation: Any, joint: Any, chance: Any) -> Law:
    """Return the law that these arguments of `Model` describe."""
    if parameters is not None and not isinstance(parameters, Mapping) and parameters != []:
        raise TypeError(
            f"parameters must map names to distributions, not be {type(parameters).__name__}"
        )
    blocks = [] if joint is None else listed(joint)
    if isinstance(parameters, ParameterSet):
        blocks += [block for block in parameters.joint if block not in blocks]
        correlation = parameters.correlation if correlation is None else correlation
    return Law(dict(parameters or {}), correlation, blocks, chance)
