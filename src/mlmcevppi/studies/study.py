"""A study of one size, under one prior."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection
from typing import Any

from ..compiler.graph import Graph
from ..distributions.joint_law import Law, group_label
from ..model.arguments import Arguments
from ..model.calls import Function
from .consistency import check_custom
from .design import Design, PriorDraws
from .guide import Plan
from .proposal import Proposal, Weighted
from .tuning import Tuning, tune

_MUCH_WASTE, _FEW_ROWS = 8, 100


class Study:
    """It is checked as it is made, and tuned when it is first needed.

    Attributes:
        names: The uncertain parameters on which its data depend.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        arguments: Arguments,
        n: float,
        law: Law,
        prior: PriorDraws | None,
    ) -> None:
        """There is no `prior` if the function takes no uncertain parameter."""
        self.function, self.n, self.law = function, n, law
        if prior:
            self.design = Design(Function(functools.partial(function, n), arguments), prior)
        self.names = self.design.names if prior else ()
        if not self.names:
            raise ValueError(
                f"the data of the study at n={n:,.10g} depend on no uncertain parameter, so they "
                "could tell nothing. Give it arguments with the parameters' names."
            )
        if self.design.has_custom:
            check_custom(self.design)

    @functools.cached_property
    def _tuning(self) -> Tuning:
        return tune(self.design, self.law)

    @property
    def proposal(self) -> Proposal:
        return self._tuning.proposal

    @property
    def plan(self) -> Plan:
        return self._tuning.plan

    def record(self, graph: Graph, law: Law, used: Collection[str]) -> Weighted:
        """`law` is the study's own, with the model's noise if it has any."""
        return self.proposal.record(graph, self.plan, law, used)

    def facts(self) -> list[Any]:
        """Return what must be the same for saved levels to belong to it, ready for JSON."""
        return [self.n, self.design.digest(), repr(tuple(self.plan))]

    @property
    def caveats(self) -> list[str]:
        notes = []
        for block, rows in self._tuning.rows.items():
            others = [name for name in block.names if name not in self.names]
            if others and rows < min(_FEW_ROWS, len(block) / 4):
                notes.append(
                    f"The study singles out about {rows:,.0f} of the {len(block):,} draws of an "
                    f"Empirical block, and so seems to reveal {group_label(others)} too. The value "
                    "is exact for these draws, but may be too high for the distribution that they "
                    "stand for: give more draws."
                )
        if self._tuning.waste > _MUCH_WASTE:
            notes.append(
                "Few of the inner draws land where the posterior is. The error allows for this, "
                "but accuracy costs more."
            )
        return notes
