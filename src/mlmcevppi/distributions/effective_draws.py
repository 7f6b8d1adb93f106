"""How many independent draws a table of MCMC output is worth, for fixing its correlations."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Booleans, Floats

_MOST_LAGS = 10_000


class EffectiveDraws:
    """`values` and their standardised `scores` have a column for each parameter."""

    def __init__(self, values: Floats, scores: Floats) -> None:
        self.count = len(values)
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

    def between(self, known: Booleans) -> float:
        """Return the lesser of Bartlett's figure for a chain, and Kish's for repeated rows."""
        inflation = 2 * (self.lags[:, known].mean(axis=1) @ self.lags[:, ~known]).max() - 1
        return float(min(self.count / max(inflation, 1), self.distinct))


def _autocorrelations(scores: Floats, most: int) -> Floats:
    """Return them by lag and parameter, each cut off where it first sinks into its own noise."""
    count, lags = len(scores), np.zeros((most, scores.shape[1]))
    for found, column in zip(lags.T, scores.T, strict=True):
        found[:] = np.fft.irfft(np.abs(np.fft.rfft(column, 2 * count)) ** 2)[:most] / count
        found[0] = 1
        found *= np.logical_and.accumulate(np.abs(found) > min(2 / math.sqrt(count), 0.5))
    return lags[: np.count_nonzero(lags.any(axis=1))].copy()
