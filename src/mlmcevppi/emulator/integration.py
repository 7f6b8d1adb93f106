"""The means of products of factors, each of which lies within one independent part."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

import numpy as np

from .._arrays import Floats
from .._core.errors import MORE_MEETINGS
from .._core.streams import subkey
from ..distributions.empirical import Empirical
from ..distributions.joint_law import Law
from ..distributions.quantile_tables import SMALLEST_TAIL
from .clouds import REPLICATES, cloud
from .emulator import Product, parameters_of, record_products

_STRETCH = 2**13
_SAMPLE_VALUES, _LEAST_SAMPLE, _MOST_SAMPLE = 2**22, 2**12, 2**15
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_PANELS = np.concatenate(
    [2.0**-octave * np.linspace(1, 2, 33 if octave < 10 else 3) for octave in range(2, 55)]
)


class Population(Protocol):
    """What is known of how the inputs are distributed.

    Attributes:
        parts: The rows of the inputs, in sets that are independent of each other.
    """

    parts: list[tuple[int, ...]]
    key: int

    def means(self, products: Sequence[Product], size: int) -> tuple[Floats, Floats]:
        """Return the means of one part's products, and a square root of their errors' covariance.

        That has a row for each product, and no column if they are exact. `size` is the effort.
        """

    def sample(self) -> Floats:
        """Return many draws of the inputs, at no cost in runs."""


class KnownLaw:
    """`names` are those of the rows of the inputs."""

    def __init__(self, law: Law, names: Sequence[str], key: int) -> None:
        self.law, self.names, self.key = law, tuple(names), key
        self.rows = {name: row for row, name in enumerate(names)}
        self._part_names = [part for part in law.parts if not self.rows.keys().isdisjoint(part)]
        self.parts = [tuple(self.rows[n] for n in p if n in self.rows) for p in self._part_names]
        marginals = law.marginals
        self._alone = {
            p[0]: marginals[p[0]] for p in law.parts if len(p) == 1 and p[0] in marginals
        }
        resampled = [block for block in law.blocks if isinstance(block, Empirical)]
        self._resampled = {n: values for block in resampled for n, values in block._values.items()}

    def parts_with(self, names: Collection[str]) -> list[int]:
        return [
            place for place, part in enumerate(self._part_names) if not {*part}.isdisjoint(names)
        ]

    def is_exact(self, row: int) -> bool:
        """Whether the means in this row's part have no error."""
        return self.names[row] in self._alone or self.names[row] in self._resampled

    def means(self, products: Sequence[Product], size: int) -> tuple[Floats, Floats]:
        rows, exact = parameters_of(products), np.zeros((len(products), 0))
        names = [self.names[row] for row in rows]
        if names[0] in self._resampled:
            return _row_means(
                products, {row: self._resampled[self.names[row]] for row in rows}
            ), exact
        if names[0] in self._alone:
            values, weights = self._quadrature(names[0], products)
            return np.array(record_products(products, {rows[0]: values})) @ weights, exact
        sums, dimensions = np.zeros((len(products), REPLICATES)), self.law.coordinates_behind(names)
        key, may_crowd = subkey(self.key, rows[0]), self.law.is_monotone
        for tails, weights in cloud(len(dimensions), size, key, may_crowd=may_crowd):
            draws = np.split(self.law.draws_at(names, tails), REPLICATES, axis=1)
            for replicate, own in enumerate(np.split(weights, REPLICATES)):
                drawn = dict(zip(rows, draws[replicate], strict=True))
                sums[:, replicate] += np.array(record_products(products, drawn)) @ own
        means = sums.mean(axis=1) / size
        return means, (sums / size - means[:, None]) / np.sqrt(REPLICATES * (REPLICATES - 3))

    def _quadrature(self, name: str, products: Sequence[Product]) -> tuple[Floats, Floats]:
        """Gauss's rule on panels of the tails, which end wherever anything is not smooth."""
        marginal = self._alone[name]
        knots = np.array([k for product in products for f in product for k in f.shape.breaks])
        breaks = np.r_[marginal.breaks, marginal.tail_of(knots)]
        tails, weights = [], []
        for side in (1, -1):
            edges = np.unique(np.clip(np.r_[_PANELS, side * breaks], SMALLEST_TAIL, 0.5))
            halves = np.diff(edges)[:, None] / 2
            tails.append(side * (edges[:-1, None] + halves * (1 + _NODES)).ravel())
            weights.append((halves * _WEIGHTS).ravel())
        inside = np.clip(np.concatenate(tails), SMALLEST_TAIL - 0.5, 0.5 - SMALLEST_TAIL)
        return self.law.draws_at([name], inside[None])[0], np.concatenate(weights)

    def sample(self) -> Floats:
        return self.law.sample(self.names, _sample_size(len(self.names)), self.key)


class StoredDraws:
    """Only the draws are known, so a mean is theirs, and has their sampling error."""

    def __init__(self, inputs: Floats, parts: list[tuple[int, ...]], key: int) -> None:
        self.inputs, self.parts, self.key = inputs, parts, key

    def means(self, products: Sequence[Product], size: int) -> tuple[Floats, Floats]:
        values, count = dict(enumerate(self.inputs)), self.inputs.shape[1]
        means = _row_means(products, values)
        some = {row: values[row][:_STRETCH] for row in parameters_of(products)}
        deviations = np.array(record_products(products, some)) - means[:, None]
        # A rare value may be commoner than these draws suggest.
        squares = np.square(deviations)
        sizes = np.sqrt(np.square(squares).sum(axis=1) / (squares.sum(axis=1) + 1e-300))
        unseen = np.diag(MORE_MEETINGS * sizes / count)
        return means, np.hstack([deviations / np.sqrt(count * deviations.shape[1]), unseen])

    def sample(self) -> Floats:
        rng, size = np.random.default_rng(self.key), _sample_size(len(self.inputs))
        found = np.empty((len(self.inputs), size))
        for part in self.parts:
            found[part, :] = self.inputs[
                np.ix_(np.array(part), rng.integers(self.inputs.shape[1], size=size))
            ]
        return found


def _sample_size(parameters: int) -> int:
    return min(max(_SAMPLE_VALUES // (parameters + 1), _LEAST_SAMPLE), _MOST_SAMPLE)


def _row_means(products: Sequence[Product], values: Mapping[int, Floats]) -> Floats:
    rows, sums = parameters_of(products), np.zeros(len(products))
    count = len(values[rows[0]])
    for start in range(0, count, _STRETCH):
        some = {row: values[row][start : start + _STRETCH] for row in rows}
        sums += np.sum(record_products(products, some), axis=1)
    return sums / count
