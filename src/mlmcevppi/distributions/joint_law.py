"""The joint distribution of all of a model's parameters."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import distinct_names, listed, suggestion
from .._core.streams import random_tails, subkey
from .._core.tape import Tape
from ..compiler.graph import Graph
from ..compiler.lowering import lower, run_tape
from ..compiler.symbol import Symbol, node_of
from .blocks import Block, Custom, MultivariateNormal
from .coordinates import Coordinates, identity_of
from .copula import Copula, read_pairs, split_into_copulas
from .empirical import Empirical
from .marginals import Marginal, Normal, as_marginal
from .table_facts import TableFacts
from .vectors import find_vectors, is_array, spread_out

MAX_PARAMETERS = 5000
# The hidden parameter that stands for a function's own random numbers.
NOISE = "(own random numbers)"


def group_label(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 6 else [*names[:3], "...", names[-1]])


class Law:
    """Independent parts, each of which can draw its parameters given any that are learned.

    Attributes:
        given: Each distribution or constant that is not in a block, an array's one by one.
        vectors: The arrays that the parameters with indexed names make up.
        chance: The parameters that no study could reveal.
    """

    table_facts = TableFacts()

    def __init__(
        self, parameters: Mapping[str, Any], correlation: Any, blocks: list[Any], chance: Any = None
    ) -> None:
        for block in blocks:
            if not isinstance(block, Block):
                raise TypeError(
                    "joint must be a list of MultivariateNormal, Dirichlet, Empirical and Custom "
                    f"blocks, not {type(block).__name__}"
                )
        self.blocks: list[Block] = blocks
        in_blocks = [name for block in blocks for name in block.names]
        distinct_names([*parameters, *in_blocks], "the model's parameters")
        spread = spread_out(parameters)
        self.given = dict(spread)
        self.given_as_arrays = parameters.keys() - self.given.keys()
        listed_names = [*(name for name, _ in spread), *in_blocks]
        self.names = tuple(distinct_names(listed_names, "the model's parameters"))
        self.vectors = find_vectors(self.names)
        if len(self.names) > MAX_PARAMETERS:
            raise ValueError(
                f"a model may have {MAX_PARAMETERS:,} parameters, not {len(self.names):,}. "
                "Leave out those that the function does not use."
            )
        self._positions = {name: position for position, name in enumerate(self.names)}
        given = {name: v if is_array(v) else as_marginal(name, v) for name, v in spread}
        marginals = {name: m for name, m in given.items() if isinstance(m, Marginal)}
        self.constants = {name: c for name, c in given.items() if not isinstance(c, Marginal)}
        self.uncertain = tuple(name for name in self.names if name not in self.constants)
        self.pairs = read_pairs(correlation, self._positions)
        for name in (name for pair in self.pairs for name in pair if name not in marginals):
            kind = "a constant" if name in self.constants else "part of a joint block"
            raise ValueError(f"correlation names {name!r}, which is {kind}: remove that pair")
        self._copulas = split_into_copulas(marginals, self.pairs)
        self._last_tape: tuple[tuple[str, ...], Tape, list[int]] | None = None
        self.chance: tuple[str, ...] = ()
        if chance is not None and listed(chance):
            self.chance = self._named(chance, "chance")
            self._check_chance()

    def _check_chance(self) -> None:
        if constants := [name for name in self.chance if name in self.constants]:
            raise ValueError(f"chance names {constants[0]!r}, which is a constant")
        if not self.learnable:
            raise ValueError("chance names every uncertain parameter, which leaves none to learn")
        try:
            self.select(self.learnable)
        except ValueError as error:
            raise ValueError(f"EVPI learns all but the parameters in chance, and {error}") from None

    def with_noise(self) -> Law:
        """Return this law with one more parameter, `NOISE`, which is left to chance."""
        law = copy.copy(self)
        law.names, law.uncertain = (*self.names, NOISE), (*self.uncertain, NOISE)
        law.chance, law._positions = (
            (*self.chance, NOISE),
            self._positions | {NOISE: len(self.names)},
        )
        law._copulas = [*self._copulas, Copula({NOISE: Normal(0, 1)}, np.ones((1, 1)))]
        return law

    @property
    def parts(self) -> list[tuple[str, ...]]:
        """The uncertain parameters, in sets that are independent of each other."""
        parts = [copula.names for copula in self._copulas]
        return parts + [part for block in self.blocks for part in block._independent_parts()]

    @property
    def marginals(self) -> dict[str, Marginal]:
        """Those of the parameters that have one: all but some blocks' members."""
        normal = [block._copula for block in self.blocks if isinstance(block, MultivariateNormal)]
        return {n: m for copula in [*self._copulas, *normal] for n, m in copula.marginals.items()}

    @property
    def learnable(self) -> tuple[str, ...]:
        return tuple(name for name in self.uncertain if name not in self.chance)

    @property
    def is_monotone(self) -> bool:
        """Whether each draw is a function of its own uniforms, as quasi-Monte Carlo needs."""
        return not any(isinstance(block, Custom) for block in self.blocks)

    def _named(self, names: Any, what: str) -> tuple[str, ...]:
        """Return the parameters that are named, alone or by their array, in the model's order."""
        found: set[str] = set()
        for name in distinct_names(names, what):
            if name not in self._positions and name not in self.vectors:
                hint = suggestion(name, [*self.vectors, *self.names])
                raise ValueError(f"unknown parameter {name!r}. {hint}")
            found.update(self.vectors[name].members if name in self.vectors else [name])
        return tuple(sorted(found, key=self._positions.__getitem__))

    def learnable_named(self, names: Any) -> tuple[str, ...]:
        """Check the names of parameters to learn, and return them in the model's order."""
        chosen = self._named(names, "the parameters to learn")
        if hidden := [name for name in chosen if name in self.chance]:
            raise ValueError(
                f"cannot learn {hidden[0]!r}: the model names it in chance, as something that no "
                "study could reveal"
            )
        return chosen

    def select(self, names: Any, used: Collection[str] = ()) -> tuple[str, ...]:
        """As `learnable_named`; but each part refuses if it cannot draw the `used` given these."""
        chosen = self.learnable_named(names)
        for copula in self._copulas:
            copula.learned_discrete(chosen)
        for block in self.blocks:
            if isinstance(block, Custom):
                block._draw(Coordinates(Graph(), self._positions, used), chosen)
            elif not block._can_split:
                block._draw(Coordinates(Graph(), self._positions, ()), chosen)
        for fitted in self.fitted(chosen):
            fitted._check_enough_draws(chosen)
        return chosen

    def can_condition_on(self, learned: Sequence[str], used: Collection[str]) -> bool:
        """Whether the rest of those used can be drawn exactly, given these."""
        try:
            return not learned or not self.fitted(self.select(learned, used))
        except ValueError:
            return False

    def smallest_groups(self) -> dict[str, tuple[str, ...]]:
        """Return each learnable parameter alone, or with its block where that cannot be split."""
        whole = {name: b.names for b in self.blocks if not b._can_split for name in b.names}
        groups = dict.fromkeys(whole.get(name, (name,)) for name in self.learnable)
        return {group_label(names): names for names in groups}

    def digest(self) -> str:
        """Return a hash of the exact figures that a few draws might not reveal."""
        constants = [np.asarray(c, dtype=float).tolist() for c in self.constants.values()]
        figures: list[Any] = [constants, sorted(self.pairs.items()), *self.chance]
        figures += [part._figures() for part in self.blocks]
        figures += [m.figures() for copula in self._copulas for m in copula.marginals.values()]
        return hashlib.sha256(repr(figures).encode()).hexdigest()

    def marginals_behind(self, used: Collection[str]) -> dict[str, Marginal]:
        """Return those of the parameters that are used, or correlated with one that is."""
        copulas = [copula for copula in self._copulas if not set(copula.names).isdisjoint(used)]
        return {name: m for copula in copulas for name, m in copula.marginals.items()}

    def without_influence(self, used: Collection[str]) -> list[str]:
        """Return the parameters that are neither among those used, nor tell of any that is."""
        linked = {name for part in self.parts if not set(part).isdisjoint(used) for name in part}
        return [name for name in self.names if name not in linked and name not in used]

    def caveats(self, learned: Collection[str]) -> list[str]:
        return list(dict.fromkeys(filter(None, (b._caveat(learned) for b in self.blocks))))

    def fitted(self, learned: Collection[str]) -> list[Empirical]:
        """Return the blocks that this selection draws from a fitted copula."""
        return [b for b in self.blocks if isinstance(b, Empirical) and b._is_split(learned)]

    def identities(self, names: Collection[str]) -> list[int]:
        """Return those of the coordinates from which these parameters are drawn."""
        return [identity_of(self._positions[name]) for name in names]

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

    def draw_for_study(
        self,
        graph: Graph,
        studied: Collection[str],
        used: Collection[str],
        tails: Mapping[int, Symbol],
    ) -> dict[str, Any]:
        """Record a joint draw, from these `tails` by identity and otherwise inner coordinates.

        The studied parameters follow as few coordinates as they can. Nothing is conditioned on
        them, so every law allows it.
        """
        coordinates, values = Coordinates(graph, self._positions, used, tails), {}
        for copula in self._copulas:
            if any(name in used for name in copula.names):
                values.update(copula.draw(coordinates, studied, hides_latents=False))
        for block in self.blocks:
            is_whole = isinstance(block, Custom | Empirical)
            values.update(block._draw(coordinates, () if is_whole else studied))
        return values

    def outer_tails(
        self, learned: Collection[str], values: Mapping[str, Floats]
    ) -> dict[int, Floats]:
        """Return, by identity, the outer coordinates from which `draw` makes these learned values.

        Given them, it draws the other parameters from their conditional law.
        """
        tails = {}
        for copula in self._copulas:
            if not values.keys().isdisjoint(copula.names):
                tails.update(copula.outer_tails(learned, values))
        for block in self.blocks:
            tails.update(block._outer_tails(learned, values))
        return dict(zip(self.identities(tails), tails.values(), strict=True))

    def sample(
        self,
        names: Sequence[str],
        count: int,
        key: int,
        distort: Callable[[Floats], Floats] = lambda tails: tails,
    ) -> Floats:
        """Return a row of draws for each name. `distort` changes the uniform draws, as tails."""
        tails = [random_tails(subkey(key, i), count) for i in self.coordinates_behind(names)]
        return self.draws_at(names, distort(np.reshape(tails, (-1, count))))

    def draws_at(self, names: Sequence[str], tails: Floats) -> Floats:
        """Return a row of draws for each name, given a row for each of `coordinates_behind`."""
        return run_tape(self._sampling_tape(tuple(names))[0], tails)

    def coordinates_behind(self, names: Sequence[str]) -> list[int]:
        """Return the identities of the coordinates that make joint draws of these parameters."""
        return self._sampling_tape(tuple(names))[1]

    def _sampling_tape(self, names: tuple[str, ...]) -> tuple[Tape, list[int]]:
        """The checks on a function ask for the same parameters several times."""
        last = self._last_tape
        if last is None or last[0] != names:
            graph = Graph()
            values = self.draw(graph, (), frozenset(names))
            outputs = [node_of(graph, values[name]) for name in names]
            inputs = graph.among(graph.ancestors(outputs), "input")
            identities = [graph.payload(node).identity for node in inputs]
            last = self._last_tape = names, lower(graph, inputs, outputs), identities
        return last[1:]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last_tape": None}
