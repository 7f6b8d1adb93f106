"""How many independent draws a table of MCMC output is worth."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Booleans, Floats

_MOST_LAGS = 10_000


class EffectiveDraws:
    """`values` has a column for each parameter."""

    def __init__(self, values: Floats) -> None:
        self.count, scores = len(values), normal_scores(values)
        fractional = [column for column in values.T if (column % 1).any()]
        steps = map(np.diff, fractional)
        # The order of sorted draws says nothing of how they were made.
        is_sorted = any(step.any() and (step.min() >= 0 or step.max() <= 0) for step in steps)
        self.lags = _autocorrelations(scores, 1 if is_sorted else min(self.count // 2, _MOST_LAGS))

        rows = np.ascontiguousarray(values)
        repeats = np.unique(rows.view(f"V{rows[0].nbytes}"), return_counts=True)[1]
        # Discrete parameters repeat rows by chance. A fraction that tells the rows apart does not.
        are_copies = any(len(np.unique(column)) == len(repeats) for column in fractional)
        self.distinct = self.count**2 / np.square(repeats).sum() if are_copies else self.count

    def for_means(self) -> float:
        """Return the worth of the draws for the mean of the column that mixes most slowly."""
        return float(min(self.count / (2 * self.lags.sum(axis=0).max() - 1), self.distinct))

    def between(self, known: Booleans) -> float:
        """Return their worth for correlations: Bartlett's for a chain, or Kish's for repeats."""
        inflation = 2 * (self.lags[:, known].mean(axis=1) @ self.lags[:, ~known]).max() - 1
        return float(min(self.count / max(inflation, 1), self.distinct))


def standardised(table: Floats) -> Floats:
    spread = table.std(axis=0)
    standard: Floats = (table - table.mean(axis=0)) / np.where(spread > 0, spread, 1)
    return standard


def normal_scores(table: Floats) -> Floats:
    """Return each column's, standardised."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    return standardised(np.column_stack([ndtri(rankdata(c) / (len(c) + 1)) for c in table.T]))


def _autocorrelations(scores: Floats, most: int) -> Floats:
    """Return them by lag and parameter, each cut off where it first sinks into its own noise."""
    count, lags = len(scores), np.zeros((most, scores.shape[1]))
    for found, column in zip(lags.T, scores.T, strict=True):
        found[:] = np.fft.irfft(np.abs(np.fft.rfft(column, 2 * count)) ** 2)[:most] / count
        found[0] = 1
        found *= np.logical_and.accumulate(np.abs(found) > min(2 / math.sqrt(count), 0.5))
    return lags[: np.count_nonzero(lags.any(axis=1))].copy()
