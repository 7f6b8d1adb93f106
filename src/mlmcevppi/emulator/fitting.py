"""Fits the emulator: terms are added greedily, and held-out runs say when to stop.

One set of terms serves every outcome, and each cost and effect has its own coefficients.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg

from .._arrays import Floats
from .candidates import Candidates, Term
from .emulator import Emulator
from .factors import close_pairs

_HELD_OUT_ONE_IN = 8
_MOST_TERMS, _RUNS_PER_TERM = 500, 4
# A term must explain so many times what one run's noise would, to join and to stay.
_TO_JOIN, _TO_STAY = 9, 6
_LEAST_BATCH, _MOST_BATCH, _GROWTH, _PROPOSED_PER_PLACE = 12, 128, 0.4, 3
_PATIENCE, _PROGRESS, _AS_GOOD = 3, 0.97, 1.01
# What a term adds in fewer runs than this is discounted: it may do anything elsewhere.
_FEW_RUNS = 3
_DEPENDENT, _EXACT = 1e-7, 1e-20


def fit(
    inputs: Floats,
    outcomes: Floats,
    mixing: Floats,
    enough: float,
    may_go_on: Callable[[], bool] = lambda: True,
    parts: Sequence[Sequence[int]] = (),
) -> Emulator:
    """Each has a column for each run. What counts is the error in `mixing @ outcomes`.

    It stops when the mean square of that is under `enough`, or when it may not go on. Only
    rows of the inputs that share one of the `parts` may meet in one factor.
    """
    count = inputs.shape[1] - inputs.shape[1] // _HELD_OUT_ONE_IN
    pairs = close_pairs(inputs, parts)
    departures = [inputs[own] - slope * inputs[other] for own, other, slope in pairs]
    candidates = Candidates(np.vstack([inputs, *departures]) if pairs else inputs, count)
    model = _LeastSquares(mixing @ (outcomes - outcomes.mean(axis=1, keepdims=True)), count)
    most = min(_MOST_TERMS + len(inputs), count // _RUNS_PER_TERM)
    enough = max(enough, _EXACT * model.training_error)
    best, least, idle = model.terms, model.held_out_error, 0
    while idle < _PATIENCE and len(model.terms) < most and may_go_on():
        if model.training_error <= enough:
            break
        batch = min(max(int(_GROWTH * len(model.terms)), _LEAST_BATCH), _MOST_BATCH)
        places = min(batch, most - len(model.terms))
        residuals, before = model.residuals[:, :count], model.training_error
        proposed = candidates.propose(model.worth, residuals, _PROPOSED_PER_PLACE * places)
        proposed = list(dict.fromkeys(proposed))
        joined = model.grow(proposed, np.array([*map(candidates.column, proposed)]), places)
        if not joined:
            break
        for term in joined:
            candidates.reconsider(term)
        error = model.held_out_error
        idle = 0 if error < _PROGRESS * least or model.training_error < before / 2 else idle + 1
        if error <= _AS_GOOD * least + enough:
            best, least = model.terms, min(error, least)
    columns = np.array([*map(candidates.column, best)])
    factors = candidates.factors
    for place, factor in enumerate(factors):
        if factor.parameter >= len(inputs):
            own, other, slope = pairs[factor.parameter - len(inputs)]
            factors[place] = factor._replace(parameter=own, partner=other, slope=slope)
    return Emulator.of(factors, best, _solve(columns, outcomes))


def _solve(columns: Floats, outcomes: Floats) -> Floats:
    gram = columns @ columns.T
    factor = linalg.cho_factor(gram + np.diag(1e-12 * gram.diagonal()))
    coefficients = linalg.cho_solve(factor, columns @ outcomes.T)
    # A second pass takes back what the ridge and rounding have lost.
    left = outcomes - coefficients.T @ columns
    return np.asarray(coefficients + linalg.cho_solve(factor, columns @ left.T))


class _LeastSquares:
    """A fit to the first `count` runs, which starts from the constant alone.

    Attributes:
        worth: How much the sum of squares would grow without each term.
    """

    def __init__(self, targets: Floats, count: int) -> None:
        self._targets, self._count = targets, count
        self.terms: list[Term] = [()]
        self._columns = np.ones((1, targets.shape[1]))
        self._gram = np.full((1, 1), float(count))
        self._refit()

    @property
    def training_error(self) -> float:
        return float(np.square(self.residuals[:, : self._count]).sum() / self._count)

    @property
    def held_out_error(self) -> float:
        """Half way to the mean absolute error, so that one wild run does not settle the size."""
        squares = np.square(self.residuals[:, self._count :]).sum(axis=0)
        return float(np.sqrt(squares.mean()) * np.sqrt(squares).mean())

    def grow(self, proposed: list[Term], columns: Floats, places: int) -> list[Term]:
        """Take the best of the proposed terms, drop those that they make idle, and list the new."""
        if not proposed:
            return []
        new = columns[:, : self._count]
        across, within = self._columns[:, : self._count] @ new.T, new @ new.T
        taken = self._forward(new, across, within, places)
        if taken:
            self.terms = [*self.terms, *(proposed[place] for place in taken)]
            self._columns = np.vstack([self._columns, columns[taken]])
            corner = within[np.ix_(taken, taken)]
            self._gram = np.block([[self._gram, across[:, taken]], [across[:, taken].T, corner]])
            self._refit()
        return [proposed[place] for place in taken if proposed[place] in self.worth]

    def _forward(self, new: Floats, across: Floats, within: Floats, places: int) -> list[int]:
        """Choose one at a time, each for what it adds to all before: a pivoted Cholesky."""
        overlap = linalg.solve_triangular(self._root, across, lower=True, check_finite=False)
        apart = within - overlap.T @ overlap
        sizes, least = apart.diagonal().copy(), _DEPENDENT * within.diagonal() + 1e-300
        products = new @ self.residuals[:, : self._count].T
        left, steps = self.training_error * self._count, np.zeros((places, len(new)))
        floor, taken = 1e-9 * left, []
        for place in range(places):
            gains = np.square(products).sum(axis=1) / np.where(
                sizes > least, sizes + _FEW_RUNS, np.inf
            )
            best = int(gains.argmax())
            if gains[best] <= max(_TO_JOIN * left / (self._count - len(self.terms)), floor):
                break
            root = np.sqrt(sizes[best])
            steps[place] = step = (apart[best] - steps[:place, best] @ steps[:place]) / root
            products -= np.outer(step, products[best] / root)
            sizes -= step**2
            sizes[best], left = 0, left - gains[best]
            taken.append(best)
        return taken

    def _refit(self) -> None:
        inverse, coefficients = self._solved()
        noise = self.training_error * self._count / (self._count - len(self.terms))
        bar = max(_TO_STAY * noise, _EXACT * np.square(self._targets).sum())
        is_kept = np.ones(len(self.terms), dtype=bool)
        while True:
            losses = np.square(coefficients).sum(axis=1) / np.where(is_kept, inverse.diagonal(), 1)
            losses[0], losses[~is_kept] = np.inf, np.inf
            if losses[idlest := int(losses.argmin())] >= bar:
                break
            shares = inverse[idlest] / inverse[idlest, idlest]
            coefficients -= np.outer(shares, coefficients[idlest])
            inverse -= np.outer(shares, inverse[idlest])
            is_kept[idlest] = False
        if not is_kept.all():
            self.terms = [term for term, kept in zip(self.terms, is_kept, strict=True) if kept]
            self._columns, self._gram = self._columns[is_kept], self._gram[np.ix_(is_kept, is_kept)]
            self._solved()
        self.worth = dict(zip(self.terms, [0.0, *losses[is_kept][1:].tolist()], strict=True))

    def _solved(self) -> tuple[Floats, Floats]:
        """Update the residuals. Return the Gram matrix's inverse, and the coefficients."""
        gram = self._gram + np.diag(1e-13 * self._gram.diagonal())
        self._root = linalg.cholesky(gram, lower=True, check_finite=False)
        lower = np.tril(linalg.lapack.dpotri(self._root, lower=True)[0])
        products = self._columns[:, : self._count] @ self._targets[:, : self._count].T
        coefficients = linalg.cho_solve((self._root, True), products, check_finite=False)
        self.residuals: Floats = self._targets - coefficients.T @ self._columns
        return lower + np.tril(lower, -1).T, coefficients
