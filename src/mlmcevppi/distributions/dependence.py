"""Finds which columns of a table of draws depend on each other."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._arrays import Floats

# The chance that any of a table's independent columns are taken for dependent ones.
_FALSE_ALARM = 0.005
_MOST_DOUBTFUL_PAIRS = 1000
_ORDINARY_KURTOSIS = 5


def critical_score(false_alarm: float, tests: float) -> float:
    """Return Bonferroni's two-sided limit."""
    from scipy.special import ndtri

    return float(-ndtri(false_alarm / 2 / max(tests, 1)))


def find_twins(columns: Sequence[Floats]) -> dict[int, int]:
    """Map each column that ranks the draws as an earlier one does, or in reverse, to that one."""
    first: dict[bytes, int] = {}
    twins = {}
    for place, column in enumerate(columns):
        ranks = np.unique(column, return_inverse=True)[1]
        key = min(hashlib.sha256(each.tobytes()).digest() for each in (ranks, ranks.max() - ranks))
        if first.setdefault(key, place) != place:
            twins[place] = first[key]
    return twins


class Features:
    """Each column's normal score, then how far out it is: enough to show most dependence.

    Attributes:
        rows: Standardised, two for each column: all the scores come first.
        persistence: Each row's correlation with itself one draw later, as in MCMC output.
    """

    def __init__(self, columns: Sequence[Floats]) -> None:
        from scipy.special import ndtri
        from scipy.stats import rankdata

        self.width, self.count = len(columns), len(columns[0])
        self.rows = np.empty((2 * self.width, self.count), dtype=np.float32)
        for place, column in enumerate(columns):
            shares = rankdata(column) / (self.count + 1)
            for row, feature in ((0, ndtri(shares)), (self.width, np.square(shares - 0.5))):
                spread = feature.std()
                self.rows[place + row] = (feature - feature.mean()) / (
                    spread if spread > 1e-9 else math.inf
                )
        self.correlation = (self.rows @ self.rows.T).astype(float) / self.count
        lagged = np.einsum("fn,fn->f", self.rows[:, 1:], self.rows[:, :-1]) / self.count
        self.persistence = np.clip(lagged.astype(float), 0, 0.99)

    def inflation(self, first: Floats | float, second: Floats | float) -> Floats:
        """Return Bartlett's factor for the variance of a correlation, given each persistence."""
        both = np.multiply(first, second)
        return np.asarray((1 + both) / (1 - both))

    def variance(self, first: int, second: int) -> float:
        """Return that of two rows' correlation. It assumes no normality: rare values are not."""
        a, b, rho = self.rows[first], self.rows[second], self.correlation[first, second]
        found = max(float(np.var(a * b - rho * (a * a + b * b) / 2)), (1 - rho**2) ** 2)
        return found * float(self.inflation(*self.persistence[[first, second]])) / self.count

    def strongest_pairs(self, scores: Floats, limit: float) -> Iterator[tuple[int, int]]:
        """Yield the pairs of rows, of different columns, whose scores pass the limit."""
        first, second = np.nonzero(np.triu(np.abs(scores) > limit, 1))
        for place in np.argsort(-np.abs(scores[first, second]), kind="stable"):
            if (second[place] - first[place]) % self.width:
                yield int(first[place]), int(second[place])


def independent_parts(columns: Sequence[Floats]) -> list[tuple[int, ...]]:
    """Return the columns in sets, between which no dependence can be found."""
    if len(columns) < 2:
        return [(place,) for place in range(len(columns))]
    features, part_of = Features(columns), np.arange(len(columns))
    width, count = features.width, features.count
    limit = critical_score(_FALSE_ALARM, 2.5 * width * (width - 1))
    inflation = features.inflation(features.persistence[:, None], features.persistence)
    doubtful = 0
    for a, b in features.strongest_pairs(features.correlation * np.sqrt(count / inflation), limit):
        if part_of[a % width] != part_of[b % width] and doubtful < _MOST_DOUBTFUL_PAIRS:
            if features.correlation[a, b] ** 2 > limit**2 * features.variance(a, b):
                part_of[part_of == part_of[a % width]] = part_of[b % width]
            else:
                doubtful += 1

    # A total of many columns is hardly correlated with any one, but is once the rest are known.
    is_ordinary = np.array([np.mean(row**4) < _ORDINARY_KURTOSIS for row in features.rows[:width]])
    if count > 2 * width:
        inverse = np.linalg.inv(features.correlation[:width, :width] + 1e-4 * np.eye(width))
        partial = inverse / np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal()))
        scores = partial * np.sqrt((count - width) / inflation[:width, :width])
        for a, b in features.strongest_pairs(scores * np.outer(is_ordinary, is_ordinary), limit):
            part_of[part_of == part_of[a]] = part_of[b]
    return [tuple(np.flatnonzero(part_of == part).tolist()) for part in dict.fromkeys(part_of)]
