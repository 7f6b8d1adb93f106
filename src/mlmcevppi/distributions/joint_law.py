"""The joint distribution of all of a model's parameters."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import distinct_names, suggestion
from .._core.streams import random_tails, subkey
from ..compiler.graph import Graph
from ..compiler.lowering import lower, run_tape
from ..compiler.symbol import node_of
from .blocks import Block, Custom
from .coordinates import Coordinates
from .copula import read_pairs, split_into_copulas
from .marginals import Marginal, as_marginal

MAX_PARAMETERS = 5000


def group_label(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 6 else [*names[:3], "...", names[-1]])


class Law:
    """Independent parts, each of which can draw its parameters given any that are learned."""

    def __init__(self, parameters: Mapping[str, Any], correlation: Any, blocks: list[Any]) -> None:
        for block in blocks:
            if not isinstance(block, Block):
                raise TypeError(
                    "joint must be a list of MultivariateNormal, Dirichlet, Empirical and Custom "
                    f"blocks, not {type(block).__name__}"
                )
        self.blocks: list[Block] = blocks
        in_blocks = [name for block in blocks for name in block.names]
        self.names = tuple(distinct_names([*parameters, *in_blocks], "the model's parameters"))
        if len(self.names) > MAX_PARAMETERS:
            raise ValueError(
                f"a model may have {MAX_PARAMETERS:,} parameters, not {len(self.names):,}. "
                "Leave out those that the function does not use."
            )
        self._positions = {name: position for position, name in enumerate(self.names)}
        given = {name: as_marginal(name, value) for name, value in parameters.items()}
        marginals = {name: m for name, m in given.items() if isinstance(m, Marginal)}
        self.constants = {name: c for name, c in given.items() if not isinstance(c, Marginal)}
        self.uncertain = tuple(name for name in self.names if name not in self.constants)
        self.pairs = read_pairs(correlation, self._positions)
        for name in (name for pair in self.pairs for name in pair if name not in marginals):
            kind = "a constant" if name in self.constants else "part of a joint block"
            raise ValueError(f"correlation names {name!r}, which is {kind}: remove that pair")
        self._copulas = split_into_copulas(marginals, self.pairs)

    @property
    def is_monotone(self) -> bool:
        """Whether each draw is a function of its own uniforms, as quasi-Monte Carlo needs."""
        return not any(isinstance(block, Custom) for block in self.blocks)

    def select(self, names: Any) -> tuple[str, ...]:
        """Check the names of parameters to learn, and return them in the model's order."""
        chosen = distinct_names(names, "the parameters to learn")
        for name in chosen:
            if name not in self._positions:
                raise ValueError(f"unknown parameter {name!r}. {suggestion(name, self.names)}")
        # Each part refuses here, before any long work, if it cannot condition on these.
        for copula in self._copulas:
            copula.learned_discrete(chosen)
        for block in self.blocks:
            if not block._can_split:
                block._draw(Coordinates(Graph(), self._positions, ()), chosen)
        return tuple(sorted(chosen, key=self._positions.__getitem__))

    def smallest_groups(self) -> dict[str, tuple[str, ...]]:
        """Return each uncertain parameter alone, or with its block where that cannot be split."""
        whole = {name: b.names for b in self.blocks if not b._can_split for name in b.names}
        groups = dict.fromkeys(whole.get(name, (name,)) for name in self.uncertain)
        return {group_label(names): names for names in groups}

    def digest(self) -> str:
        """Return a hash of the exact figures that a few draws might not reveal."""
        figures: list[Any] = [[*map(float, self.constants.values())], sorted(self.pairs.items())]
        figures += [part._figures() for part in self.blocks]
        figures += [m.figures() for copula in self._copulas for m in copula.marginals.values()]
        return hashlib.sha256(repr(figures).encode()).hexdigest()

    def caveats(self, learned: Collection[str]) -> list[str]:
        return list(dict.fromkeys(filter(None, (b._caveat(learned) for b in self.blocks))))

    def draw(self, graph: Graph, learned: Collection[str], used: Collection[str]) -> dict[str, Any]:
        """Record how the `used` parameters follow from outer and inner coordinates."""
        coordinates = Coordinates(graph, self._positions, used)
        values = {}
        for copula in self._copulas:
            if any(name in used for name in copula.names):
                values.update(copula.draw(coordinates, learned))
        for block in self.blocks:
            values.update(block._draw(coordinates, learned))
        return values

    def sample(
        self, names: Sequence[str], count: int, key: int, fixed: Sequence[float] | None = None
    ) -> Floats:
        """Return a row of draws for each name. `fixed` gives each draw one tail throughout."""
        graph = Graph()
        values = self.draw(graph, (), frozenset(names))
        outputs = [node_of(graph, values[name]) for name in names]
        order = graph.ancestors(outputs)
        inputs = [number for number in order if graph.nodes[number].operation == "input"]
        steps = [number for number in order if graph.nodes[number].operation != "input"]
        tape = lower(graph, steps, {number: i for i, number in enumerate(inputs)}, outputs)
        tails = np.full((len(inputs), count), fixed, dtype=float)
        for row, number in enumerate(inputs if fixed is None else ()):
            tails[row] = random_tails(subkey(key, graph.nodes[number].payload.identity), count)
        draws: Floats = run_tape(tape, tails)
        return draws
