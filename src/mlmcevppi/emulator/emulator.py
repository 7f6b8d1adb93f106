"""The emulator: a sum of products of functions of one parameter each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul
from typing import Any

import numpy as np

from .._arrays import Floats
from .._core.tape import Tape
from ..compiler.graph import Graph
from ..compiler.lowering import lower, run_tape
from ..compiler.symbol import Symbol, node_of, record_call
from .factors import Factor, Shape

# Factors of different arguments, in the order of their parameters.
Product = tuple[Factor, ...]


@dataclass(frozen=True, eq=False)
class Emulator:
    """`coefficients` has a row for each term, and a column for each outcome."""

    terms: tuple[Product, ...]
    coefficients: Floats

    @classmethod
    def of(
        cls, factors: Sequence[Factor], terms: Iterable[Iterable[int]], coefficients: Floats
    ) -> Emulator:
        return cls(tuple(tuple(sorted(factors[n] for n in term)) for term in terms), coefficients)

    @cached_property
    def parameters(self) -> list[int]:
        return parameters_of(self.terms)

    def __call__(self, inputs: Floats) -> Floats:
        """Return a row for each outcome, given a row of runs for each parameter."""
        return evaluate(self._tape, inputs, self.parameters)

    def __add__(self, other: Emulator) -> Emulator:
        sums = dict(zip(self.terms, self.coefficients, strict=True))
        for term, coefficients in zip(other.terms, other.coefficients, strict=True):
            sums[term] = sums.get(term, 0) + coefficients
        return Emulator(tuple(sums), np.array([*sums.values()]))

    def __neg__(self) -> Emulator:
        return Emulator(self.terms, -self.coefficients)

    @cached_property
    def _tape(self) -> Tape:
        graph = Graph()
        values = new_inputs(graph, self.parameters)
        return tape_of(graph, values.values(), self.record(graph, values))

    def record(self, graph: Graph, values: Mapping[int, Symbol]) -> list[Any]:
        """Return each outcome as a symbol, or as a number if nothing varies."""
        products = record_products(self.terms, values)
        varies = np.array([bool(term) for term in self.terms])
        constants = self.coefficients[~varies].sum(axis=0).tolist()
        if not varies.any():
            return list(constants)
        operands = [product for product in products if isinstance(product, Symbol)]
        return [
            record_call(graph, "correlate", (constant, tuple(weights)), operands, 0)[0]
            for constant, weights in zip(
                constants, self.coefficients[varies].T.tolist(), strict=True
            )
        ]

    def to_lists(self) -> list[Any]:
        """Return it in a form that JSON keeps exactly."""
        return [self.terms, self.coefficients.tolist()]

    @classmethod
    def from_lists(cls, lists: list[Any]) -> Emulator:
        terms = (
            tuple(Factor(p, Shape(*s), tuple(c), *rest) for p, s, c, *rest in term)
            for term in lists[0]
        )
        return cls(tuple(terms), np.array(lists[1], dtype=float))


def parameters_of(products: Iterable[Product]) -> list[int]:
    return sorted({row for product in products for factor in product for row in factor.parameters})


def record_products(products: Sequence[Product], values: Mapping[int, Any]) -> list[Any]:
    """Return the products as symbols or as arrays, whichever the values are."""
    factors = dict.fromkeys(factor for product in products for factor in product)
    bare = {factor: factor._replace(coefficients=()) for factor in factors}
    shaped = {each: each.shape(each.argument(values)) for each in dict.fromkeys(bare.values())}
    found = {factor: factor.of_shape(shaped[bare[factor]]) for factor in factors}
    return [reduce(mul, map(found.__getitem__, p)) if p else 1.0 for p in products]


def new_inputs(graph: Graph, parameters: Iterable[int]) -> dict[int, Symbol]:
    return {p: Symbol(graph, graph.add("parameter", (), p)) for p in parameters}


def tape_of(graph: Graph, inputs: Iterable[Symbol], outputs: Iterable[Any]) -> Tape:
    return lower(graph, [s.node for s in inputs], [node_of(graph, output) for output in outputs])


def evaluate(tape: Tape, inputs: Floats, rows: Sequence[int]) -> Floats:
    """Run a tape on some rows of the inputs, a stretch at a time so that little is copied."""
    step = max(2**21 // (len(rows) + 1), 1024)
    starts = range(0, max(inputs.shape[1], 1), step)
    return np.hstack([run_tape(tape, inputs[list(rows), start : start + step]) for start in starts])
