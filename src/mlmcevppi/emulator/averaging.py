"""Averages the emulator over the parts of which nothing is learned."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from .._arrays import Booleans, Floats, Integers
from .emulator import Emulator, Product, record_products
from .integration import Population

_FIRST_SIZE, _LAST_SIZE = 2**10, 2**18
_MOST_PRODUCTS = 2**29


class Averages:
    """A term is a product of pieces, one in each part, so its mean is the product of theirs.

    Means that take sampling are refined until the emulator's own is good to `tolerance`, after
    `mixing` its outcomes.
    """

    def __init__(
        self, emulator: Emulator, population: Population, mixing: Floats, tolerance: float
    ) -> None:
        self.emulator = emulator
        part_of = {row: place for place, part in enumerate(population.parts) for row in part}
        numbers: dict[Product, int] = {(): 0}
        slots = []
        for term in emulator.terms:
            parts = dict.fromkeys(part_of[factor.parameter] for factor in term)
            pieces = [tuple(f for f in term if part_of[f.parameter] == part) for part in parts]
            slots.append([numbers.setdefault(piece, len(numbers)) for piece in pieces])
        width = max(map(len, slots)) or 1
        self._slots = np.array([row + [0] * (width - len(row)) for row in slots])
        self._pieces = list(numbers)
        self._parts = np.array([part_of[p[0].parameter] if p else -1 for p in self._pieces])
        self._means, self._covariance = np.ones(len(numbers)), np.zeros((len(numbers),) * 2)
        # With one part there is seldom any averaging, and a sampler makes it slow.
        self._find_means = cache(partial(self._refine, population, mixing, tolerance))

    def _refine(self, population: Population, mixing: Floats, tolerance: float) -> None:
        size, waiting = _FIRST_SIZE, np.unique(self._parts[1:]).tolist()
        while waiting:
            for part in waiting:
                own = np.flatnonzero(self._parts == part)
                self._means[own], root = population.means([self._pieces[n] for n in own], size)
                self._covariance[np.ix_(own, own)] = root @ root.T
            slopes = mixing @ self.emulator.coefficients.T @ self._slopes(self._parts < 0)
            errors = np.bincount(self._parts + 1, (slopes @ self._covariance * slopes).sum(axis=0))
            size *= 4
            is_affordable = size <= _LAST_SIZE and 8 * size * len(self._pieces) <= _MOST_PRODUCTS
            is_wanted = errors.sum() > tolerance**2 and is_affordable
            waiting = [p for p in waiting if is_wanted and errors[p + 1] >= errors[1:].mean()]

    def keeping(self, parts: Collection[int]) -> Averaged:
        """Return the emulator's mean, given every parameter of these parts."""
        is_kept = np.isin(self._parts, [-1, *parts])
        if not is_kept.all():
            self._find_means()
        kept, which = np.unique(
            np.sort(self._slots * is_kept[self._slots], axis=1), axis=0, return_inverse=True
        )
        shares = np.where(is_kept, 1, self._means)[self._slots].prod(axis=1)
        coefficients = np.zeros((len(kept), self.emulator.coefficients.shape[1]))
        np.add.at(coefficients, which.ravel(), shares[:, None] * self.emulator.coefficients)
        terms = tuple(tuple(sorted(f for n in row for f in self._pieces[n])) for row in kept)
        is_uncertain = (self._covariance.diagonal() > 0) & ~is_kept
        return Averaged(
            Emulator(terms, coefficients),
            self.emulator,
            which.ravel(),
            self._slopes(is_kept)[:, is_uncertain],
            self._covariance[np.ix_(is_uncertain, is_uncertain)],
        )

    def _slopes(self, is_kept: Booleans) -> Floats:
        """Return how the product of each term's means changes with each piece's."""
        means = np.where(is_kept, 1, self._means)[self._slots]
        slopes = np.zeros((len(means), len(self._pieces)))
        for slot, pieces in enumerate(self._slots.T):
            slopes[np.arange(len(means)), pieces] = np.delete(means, slot, axis=1).prod(axis=1)
        return slopes


@dataclass(frozen=True)
class Averaged:
    """The `emulator` that is left of the `whole`, and how the errors of the means reach it."""

    emulator: Emulator
    whole: Emulator
    _which: Integers
    _slopes: Floats
    _covariance: Floats

    @property
    def is_exact(self) -> bool:
        return not self._covariance.size

    def terms_at(self, inputs: Floats) -> Floats:
        found = record_products(self.emulator.terms, dict(enumerate(inputs)))
        return np.array(np.broadcast_arrays(inputs[0], *found)[1:])

    def deviation(self, benefits: Floats, terms: Floats, choices: Integers) -> Floats:
        """Return the error that the means cause in what a policy gains over each decision.

        `benefits` are the whole's coefficients by decision. The policy makes these `choices` at the
        runs for which `terms_at` gave `terms`.
        """
        chosen = (np.eye(len(benefits))[choices].T @ terms.T / len(choices))[:, self._which]
        weights = (benefits * chosen).sum(axis=0) - benefits * chosen.sum(axis=0)
        slopes = weights @ self._slopes
        return np.asarray(np.sqrt(np.abs((slopes @ self._covariance * slopes).sum(axis=1))))
