"""Proposes terms that might explain what the fit so far leaves: an old term times one factor."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from .._arrays import Floats, Integers
from .factors import Factor, smooth_factors, standardised
from .knots import LEAST_RUNS, best_knots

# The numbers of its factors, in rising order. No two are of one parameter.
Term = tuple[int, ...]

_PARENTS, _LONE_PARENTS, _CURVED_PARAMETERS = 96, 32, 32
_MOST_FACTORS = 6
_DIRECTIONS = 3
_KNOT_SEARCHES = 3
# A search that has been made is made again once what is left has shrunk so many times.
_SEARCH_AGAIN = 3


class Candidates:
    """Only the first `count` runs guide it; the rest are held out."""

    def __init__(self, inputs: Floats, count: int) -> None:
        self._inputs, self._count = inputs, count
        self.factors: list[Factor] = []
        self._exact: dict[int, Floats] = {}
        self._orders: dict[int, Integers] = {}
        self._searched: dict[tuple[Term, int], float] = {}
        # Single precision is enough to rank by, in half the time.
        self._rough: list[Floats] = []
        self._values: list[int] = []
        # Steps with so few runs on one side that they may not be multiplied.
        self._thin: set[int] = set()
        for parameter, values in enumerate(inputs[:, :count]):
            if smooth := smooth_factors(parameter, values):
                self._values.append(len(self.factors))
                self.factors += smooth
                score = smooth[-1].shape(values)
                rows = [smooth[0](values), *(factor.of_shape(score) for factor in smooth[1:])]
                self._rough += list(np.array(rows, dtype=np.float32))
        self._smooth = np.array(self._rough).reshape(-1, count)
        self._rough = list(self._smooth)

    def column(self, term: Term) -> Floats:
        """Return a term at every run."""
        for number in term:
            if number not in self._exact:
                factor = self.factors[number]
                self._exact[number] = factor(self._inputs[factor.parameter])
        if not term:
            return np.ones(self._inputs.shape[1])
        return reduce(np.multiply, map(self._exact.__getitem__, term))

    def propose(self, worth: Mapping[Term, float], residuals: Floats, most: int) -> list[Term]:
        """Return new terms, given what each old one explains."""
        if not self.factors:
            return []
        directions = _leading_directions(residuals)
        owners = np.array([factor.parameter for factor in self.factors])
        alone = np.square(self._smooth @ directions.T).sum(axis=1) / self._count
        parents = self._parents(worth, directions)
        chosen = self._worth_multiplying(worth, owners)
        scores = self._scores(parents, chosen, directions)
        for row, parent in enumerate(parents):
            for number in parent:
                scores[row, owners[chosen] == owners[number]] = 0

        ranked: list[tuple[float, Term, int]] = [(alone[n], (), n) for n in _greatest(alone, most)]
        for row, place in zip(*np.divmod(_greatest(scores, 3 * most), len(chosen)), strict=True):
            ranked.append((scores[row, place], parents[row], chosen[place]))
        ranked.sort(key=lambda entry: -entry[0])
        terms = dict.fromkeys(tuple(sorted((*p, int(n)))) for score, p, n in ranked if score > 0)
        left = float(np.square(residuals).sum())
        bends = [(p, int(n), left * score) for score, p, n in ranked[:most] if score > 0]
        bends += [(_without(t, n), n, gain) for t, gain in worth.items() for n in t]
        knotted = self._knotted(bends, worth, directions[0], left)
        return [*[term for term in terms if term not in worth][:most], *knotted]

    def _parents(self, worth: Mapping[Term, float], directions: Floats) -> list[Term]:
        promise: dict[Term, float] = {}
        for term, gain in worth.items():
            for parent in (term, *(_without(term, number) for number in term)):
                if 0 < len(parent) < _MOST_FACTORS and self._thin.isdisjoint(parent):
                    promise[parent] = promise.get(parent, 0) + gain
        parents = sorted(promise, key=promise.__getitem__, reverse=True)[:_PARENTS]
        # A product of centred parameters shows in no mean, only in the spread.
        spread = np.square(directions).sum(axis=0)
        signs = np.abs(self._smooth[self._values]) @ (spread - spread.mean())
        lone = [(self._values[place],) for place in _greatest(signs, _LONE_PARENTS)]
        return list(dict.fromkeys([*parents, *lone]))

    def _worth_multiplying(self, worth: Mapping[Term, float], owners: Integers) -> Integers:
        """Return every parameter's value, and all the factors of those that matter most."""
        influence = np.zeros(len(self._inputs))
        for term, gain in worth.items():
            influence[owners[list(term)]] += gain
        is_chosen = np.isin(owners, _greatest(influence, _CURVED_PARAMETERS))
        is_chosen[len(self._smooth) :] = False
        is_chosen[[*self._values, *(number for term in worth for number in term)]] = True
        is_chosen[list(self._thin)] = False
        return np.flatnonzero(is_chosen)

    def _scores(self, parents: Sequence[Term], chosen: Integers, directions: Floats) -> Floats:
        """Return what each parent times each factor would explain, if it overlapped no other."""
        rows = np.array([reduce(np.multiply, [self._rough[n] for n in p]) for p in parents])
        factors = np.array([self._rough[number] for number in chosen]).T
        explained = sum(np.square((rows * direction) @ factors) for direction in directions)
        return np.asarray(explained / (np.square(rows) @ np.square(factors) + 1e-6))

    def _knotted(
        self,
        bends: list[tuple[Term, int, float]],
        worth: Mapping[Term, float],
        target: Floats,
        left: float,
    ) -> list[Term]:
        """Where powers of a score are called for, a kink or a step may be the reason."""
        promise: dict[tuple[Term, int], float] = {}
        for parent, number, gain in bends:
            pair = parent, self.factors[number].parameter
            is_due = self._searched.get(pair, math.inf) > _SEARCH_AGAIN * left
            if self.factors[number].is_curved and is_due:
                promise[pair] = promise.get(pair, 0) + gain
        terms = []
        for pair in sorted(promise, key=promise.__getitem__, reverse=True)[:_KNOT_SEARCHES]:
            self._searched[pair] = left
            terms += self._search(*pair, worth, target)
        return terms

    def _search(
        self, parent: Term, parameter: int, worth: Mapping[Term, float], target: Floats
    ) -> list[Term]:
        values = self._inputs[parameter, : self._count]
        if parameter not in self._orders:
            self._orders[parameter] = np.argsort(values, kind="stable")
        order = self._orders[parameter]
        own = [n for n, factor in enumerate(self.factors) if factor.parameter == parameter]
        straight, *others = (tuple(sorted((*parent, number))) for number in own)
        related = [parent, straight, *(term for term in others if term in worth)]
        known = np.array([self.column(term)[order] for term in related])
        terms = [term for term in related[:2] if term not in worth]
        for shape in best_knots(values[order], known[0], known, target[order].astype(float)):
            if (factor := standardised(parameter, shape, values)) not in self.factors:
                if not LEAST_RUNS <= (values > shape.centre).sum() <= len(values) - LEAST_RUNS:
                    self._thin.add(len(self.factors))
                self.factors.append(factor)
                self._rough.append(factor(values).astype(np.float32))
            terms.append(tuple(sorted((*parent, self.factors.index(factor)))))
        return [term for term in terms if term not in worth]

    def reconsider(self, term: Term) -> None:
        """A knot that was worth having may have a neighbour, as the far side of a band is."""
        for number in term:
            if number >= len(self._smooth):
                self._searched.pop((_without(term, number), self.factors[number].parameter), None)


def _without(term: Term, number: int) -> Term:
    return tuple(other for other in term if other != number)


def _greatest(scores: Floats, most: int) -> Integers:
    return np.argsort(-scores, axis=None, kind="stable")[:most]


def _leading_directions(residuals: Floats) -> Floats:
    """Return the few mixtures of the rows that hold most of them, as shares of their norm."""
    sizes, axes = np.linalg.eigh(residuals @ residuals.T)
    leading = np.flatnonzero(sizes > 0.05 * sizes[-1])[::-1][:_DIRECTIONS]
    return np.asarray(axes[:, leading].T @ residuals / np.sqrt(sizes.sum()), dtype=np.float32)
