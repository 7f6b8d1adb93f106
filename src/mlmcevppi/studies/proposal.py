"""Records inner draws from near the posterior, with their exact weights. docs/methods.md says why.

Where the draws are anchored, the first of them is the very draw that made the data.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..compiler.graph import Graph
from ..compiler.subroutine import new_symbols
from ..compiler.symbol import Symbol, where
from ..distributions.coordinates import Coordinate
from ..distributions.joint_law import MAX_PARAMETERS, Law
from ..distributions.marginals import standard_normal
from .guide import Guide, Plan
from .laplace import Newton
from .posterior import Posterior

# Identities that no parameter has: the coin of a mixture, and around it the outer coordinates.
_COIN = 4 * MAX_PARAMETERS
_IMPOSSIBLE = -1e300


class Weighted(NamedTuple):
    """Attributes:
    log_weight: Relative to the anchor's, if there is one.
    witness: What `Design.check` takes.
    anchors: By the identity of an inner coordinate, the node of the anchor's tail there.
    marks: The node of the input that says which draw is the anchor, if any is.
    surprise: The logarithm of the prior's density over the proposal's, at the anchor.
    """

    values: dict[str, Any]
    log_weight: Any
    witness: list[Any]
    anchors: dict[int, int]
    marks: list[int]
    surprise: Any = 0.0


class Truth(NamedTuple):
    """A draw from the prior, and data that are simulated from it."""

    point: list[Symbol]
    values: dict[str, Any]
    data: list[Any]


class Proposal:
    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.design = posterior, posterior.design
        self.newton = functools.cache(functools.partial(Newton, posterior))

    def truth(self, graph: Graph, given: Sequence[Symbol] = ()) -> Truth:
        """Record it from outer coordinates, or from the studied parameters' values if `given`."""
        posterior, names, size = self.posterior, self.design.names, self.posterior.size
        count = size + self.design.noises + len(posterior.blocks)
        tails = [_coordinate(graph, _COIN + 1 + place, is_outer=True) for place in range(count)]
        point, values = [*map(standard_normal, tails[:size])], dict(zip(names, given, strict=False))
        if not given:
            identities = posterior.law.identities([block.names[0] for block in posterior.blocks])
            seeds = dict(zip(identities, tails[size + self.design.noises :], strict=True))
            values = posterior.draw(graph, posterior.law, (), point, seeds)
        noises = tails[size : size + self.design.noises]
        return Truth(point, values, self.design.simulate(graph, [values[n] for n in names], noises))

    def record(
        self,
        graph: Graph,
        plan: Plan,
        law: Law,
        used: Collection[str],
        given: Sequence[Symbol] = (),
    ) -> Weighted:
        """Record an inner draw of the `used` parameters. With `given` values, none is an anchor."""
        posterior, names, truth = self.posterior, self.design.names, self.truth(graph, given)
        studied = [truth.values[name] for name in names]
        witness = [self.design.fit(graph, studied, truth.data).log_likelihood, *studied]
        guide = Guide(posterior, self.newton, graph, plan, truth.data)
        scores = [standard_normal(_coordinate(graph, i)) for i in posterior.identities]
        whole = posterior.draw(graph, law, (), scores) if posterior.blocks else {}
        sampled = {name: whole[name] for block in posterior.blocks for name in block.names}
        coin, anchors, marks, surprise = _coordinate(graph, _COIN), {}, [], 0.0
        if not given:
            (mark,) = new_symbols(graph, 1)
            own_scores, own_coin, surprise = _leading_to(truth, graph, guide, plan)
            tails = [*(score.then("normal_to_tail") for score in own_scores), own_coin]
            anchors = {
                i: t.node for i, t in zip([*posterior.identities, _COIN], tails, strict=True)
            }
            scores = [where(mark, *pair) for pair in zip(own_scores, scores, strict=True)]
            sampled = {name: where(mark, truth.values[name], x) for name, x in sampled.items()}
            coin, marks = where(mark, own_coin, coin), [mark.node]

        point, log_ratio = guide.forward(scores, sampled)
        if plan.is_mixed:
            point = [where(coin > 0, *pair) for pair in zip(scores, point, strict=True)]
            log_ratio = _mixed(guide.backward(point, sampled)[1])
        values = posterior.draw(graph, law, used, point) | sampled
        fit = self.design.fit(graph, [values[name] for name in names], truth.data)
        log_weight = fit.log_likelihood + log_ratio
        log_weight = where(log_weight > _IMPOSSIBLE, log_weight, _IMPOSSIBLE)
        if not given:
            log_weight = log_weight - (witness[0] + surprise)
        return Weighted(values, log_weight, witness, anchors, marks, surprise)


def _leading_to(truth: Truth, graph: Graph, guide: Guide, plan: Plan) -> tuple[list[Any], Any, Any]:
    """Return the scores and the coin that make an inner draw the truth, and its surprise."""
    scores, surprise = guide.backward(truth.point, truth.values)
    if not plan.is_mixed:
        return scores, Symbol(graph, graph.constant(0)), surprise
    surprise = _mixed(surprise)
    coin = _side_given(np.exp(surprise) / 2, _coordinate(graph, _COIN - 1, is_outer=True))
    return (
        [where(coin > 0, *pair) for pair in zip(truth.point, scores, strict=True)],
        coin,
        surprise,
    )


def _coordinate(graph: Graph, identity: int, *, is_outer: bool = False) -> Symbol:
    return Symbol(graph, graph.add("input", (), Coordinate(identity, is_outer)))


def _mixed(log_ratio: Any) -> Any:
    """Return that of the prior to an even mixture of itself and the proposal."""
    return math.log(2) - np.logaddexp(0.0, -log_ratio)


def _side_given(chance: Any, toss: Symbol) -> Any:
    """Return a tail that is positive with this chance, and otherwise uniform."""
    uniform = toss.then("tail_to_uniform")
    shifted = where(uniform < chance, uniform / chance, 1 + (uniform - chance) / (1 - chance))
    return (shifted / 2).then("uniform_to_tail")
