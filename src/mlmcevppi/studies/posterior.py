"""The posterior, as a density on the standard normal scores from which the parameters are drawn.

Every prior is standard normal there, so no prior's own density is ever needed.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..compiler.graph import Graph
from ..compiler.subroutine import Subroutine, new_symbols
from ..compiler.symbol import Symbol, node_of
from ..distributions.blocks import Custom
from ..distributions.joint_law import Law
from .design import Design


class Posterior:
    """A point has a score for each of `identities`. Subroutines take one, and what is given.

    That is the values of `sampled`, and then the data.

    Attributes:
        sampled: The studied parameters of `Custom` blocks, which follow no score.
        blocks: Those blocks.
        steps: By place in a point, into about how many values its score falls, if not infinitely
            many.
        objective: The logarithm of the density, less a constant.
        shape: The log-likelihood of the `Custom` data, and each pull's link.
        forces: Each pull's aim, and then each one's weight.
    """

    def __init__(self, design: Design, law: Law) -> None:
        self.design, self.law, names = design, law, design.names
        self.blocks = [b for b in law.blocks if isinstance(b, Custom) and {*b.names} & {*names}]
        self.sampled = [name for name in names if any(name in b.names for b in self.blocks)]
        graph = Graph()
        drawn = law.draw_for_study(graph, names, names, {})
        order = graph.ancestors([node_of(graph, drawn[n]) for n in names if n not in self.sampled])
        self.identities = sorted(graph.payload(n).identity for n in graph.among(order, "input"))
        steps = law.steps_for_study(names)
        self.steps = {j: steps[i] for j, i in enumerate(self.identities) if i in steps}
        self.usual = [float(np.median(design.draws[names.index(name)])) for name in self.sampled]

        graph = Graph()
        point, given = new_symbols(graph, self.size), new_symbols(graph, self.given_size)
        drawn = self.draw(graph, law, names, point) | dict(zip(self.sampled, given, strict=False))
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
        point: Sequence[Symbol],
        seeds: Mapping[int, Symbol] | None = None,
    ) -> dict[str, Any]:
        """Return the parameters at a point. Whatever that leaves open has inner coordinates."""
        tails = {i: z.then("normal_to_tail") for i, z in zip(self.identities, point, strict=True)}
        names = self.design.names
        return law.draw_for_study(graph, names, {*names, *used}, {**tails, **(seeds or {})})

    def grain(self, place: int, score: Any) -> Any:
        """Return about how far a score must move to change a parameter, up to 1."""
        if place not in self.steps:
            return 0.0
        rarity = np.exp(0.5 * np.minimum(score * score, 100.0))
        return np.minimum(math.sqrt(math.tau) / self.steps[place] * rarity, 1.0)
