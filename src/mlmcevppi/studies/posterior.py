"""The posterior, as a density on the standard normal scores from which the parameters are drawn.

Every prior is standard normal there, so no prior's own density is ever needed.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from ..compiler.graph import Graph
from ..compiler.subroutine import Subroutine, new_symbols
from ..compiler.symbol import Symbol, node_of
from ..distributions.blocks import Custom
from ..distributions.empirical import Empirical
from ..distributions.joint_law import Law
from ..distributions.marginals import Discrete
from .design import Design
from .strata import Strata

# A guided draw may go far further out than any of the prior's, where the model need not work. So
# parameters stop at this score, which moves a billionth of the prior on each side.
_FARTHEST = 6.0


class Table(NamedTuple):
    """`places` has, for each axis, the place in a point of the score that picks along it."""

    block: Empirical
    strata: Strata
    places: list[int]


class Posterior:
    """A point has a score for each of `identities`. Subroutines take one, and what is given.

    That is the values of `sampled`, and then the data.

    Attributes:
        sampled: The studied parameters of `Custom` blocks, which follow no score.
        blocks: Those blocks.
        tables: The studied `Empirical` blocks. The subroutines take a place on each of their axes
            in place of its score, and so are smooth.
        objective: The logarithm of the density, less a constant.
        shape: The log-likelihood of the `Custom` data, and each pull's link.
        forces: Each pull's aim, and then each one's weight.
    """

    def __init__(
        self, design: Design, law: Law, precisions: Mapping[Empirical, Floats] | None = None
    ) -> None:
        """`precisions` are for the blocks' `Strata`."""
        self.design, self.law, names = design, law, design.names
        studied = {
            block: own for block in law.blocks if (own := [n for n in names if n in block.names])
        }
        self.blocks = [block for block in studied if isinstance(block, Custom)]
        self.sampled = [name for block in self.blocks for name in studied[block]]
        self.usual = [float(np.median(design.draws[names.index(name)])) for name in self.sampled]
        strata = {
            block: Strata(block._values, own, (precisions or {}).get(block))
            for block, own in studied.items()
            if isinstance(block, Empirical)
        }
        self._in_tables = {name for block in strata for name in block.names}
        graph, others = Graph(), {*names} - {*self.sampled} - self._in_tables
        drawn = law.draw_for_study(graph, names, others, {})
        order = graph.ancestors([node_of(graph, drawn[name]) for name in others])
        self.identities = sorted(graph.payload(n).identity for n in graph.among(order, "input"))
        self.tables = []
        for block, cut in strata.items():
            # Scores are drawn from the last place to the first.
            self.tables.append(Table(block, cut, [*range(self.size, self.size + cut.depth)][::-1]))
            self.identities += law.identities(block.names[: cut.depth])[::-1]
        steps = {
            n: m.steps[0] for n, m in law.marginals_behind(names).items() if isinstance(m, Discrete)
        }
        grains = dict(zip(law.identities(steps), map(_grain, steps.values()), strict=True))
        self._grains = {place: grains[i] for place, i in enumerate(self.identities) if i in grains}

        graph = Graph()
        point, given = new_symbols(graph, self.size), new_symbols(graph, self.given_size)
        drawn = self.draw(graph, law, names, point) | dict(zip(self.sampled, given, strict=False))
        for table in self.tables:
            drawn |= table.strata.values_at([point[place] for place in table.places])
        fit = design.fit(graph, [drawn[name] for name in names], given[len(self.sampled) :])
        links, aims, weights = zip(*fit.pulls, strict=True) if fit.pulls else ((), (), ())
        prior = -0.5 * sum(score * score for score in point)
        self.objective = Subroutine(graph, point + given, [fit.log_likelihood + prior])
        self.shape = Subroutine(graph, point + given, [fit.custom, *links])
        self.forces = Subroutine(graph, point + given, [*aims, *weights])

    @property
    def size(self) -> int:
        return len(self.identities)

    @property
    def given_size(self) -> int:
        return len(self.sampled) + self.design.data_size

    def draw(
        self,
        graph: Graph,
        law: Law,
        used: Collection[str],
        point: Sequence[Any],
        seeds: Mapping[int, Symbol] | None = None,
    ) -> dict[str, Any]:
        """Return the parameters at a point. Whatever that leaves open has inner coordinates."""
        held = (np.minimum(np.maximum(score, -_FARTHEST), _FARTHEST) for score in point)
        tails = {i: z.then("normal_to_tail") for i, z in zip(self.identities, held, strict=True)}
        names, given = self.design.names, {**tails, **(seeds or {})}
        values = law.draw_for_study(graph, names, {*names, *used} - self._in_tables, given)
        for _, strata, places in self.tables:
            values |= strata.row_at([tails[self.identities[p]] for p in places], {*names, *used})
        return values

    @property
    def smooth(self) -> list[int]:
        """The places of the scores that move their parameters without a step."""
        rough = {*self._grains, *(place for table in self.tables for place in table.places)}
        return [place for place in range(self.size) if place not in rough]

    def grain(self, place: int) -> float:
        """Return about how far a score must move to change a discrete parameter, up to 1."""
        return self._grains.get(place, 0.0)


def _grain(masses: Floats) -> float:
    return min(math.sqrt(math.tau) * float(masses.max()), 1.0)
