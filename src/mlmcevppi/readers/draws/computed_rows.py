"""Recognising, by arithmetic alone, rows at either end of a table that summarise the others.

Each way to split the rows into draws and summaries is scored by its evidence: minus the logarithm
of the chance that real draws would come as close to the statistics of the rest.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MOST_ROWS = 16
_MOST_ROWS_AT_BOTH_ENDS = 4
_MOST_COLUMNS = 12
_LEAST_DRAWS = 3
_FEW_ROWS, _MANY_ROWS = 10, 50
_FAR = 30
_ROWS_FOR_CORRELATION = 500

_EVIDENCE_NEEDED = math.log(1e4)
# The more that is tried, the more matches come by luck, so each freedom has a price.
_PRICE_OF_ROW = math.log(2)
_PRICE_OF_MISS = math.log(100)
_PRICE_OF_TOTAL_OR_MEAN = math.log(3)
_PRICE_OF_OTHER_STATISTIC = math.log(100)
_LEVELS = np.array([0, 1, 2.5, 5, 10, 20, 25, 50, 75, 80, 90, 95, 97.5, 99, 100]) / 100


def computed_rows(columns: Sequence[Floats]) -> list[int]:
    """Return the positions of the rows above and below the draws that are statistics of those."""
    varying = [column for column in columns if len(column) > _LEAST_DRAWS and _varies(column)]
    if not varying:
        return []
    count = len(varying[0])
    splits = [
        [*range(above), *range(count - below, count)]
        for above, below in itertools.product(range(_MOST_ROWS + 1), repeat=2)
        if 0 < above + below <= count - _LEAST_DRAWS
        and (0 in (above, below) or max(above, below) <= _MOST_ROWS_AT_BOTH_ENDS)
    ]
    with np.errstate(all="ignore"):  # what overflows matches nothing
        table = _Table(np.array(varying[:: math.ceil(len(varying) / _MOST_COLUMNS)]))
        (evidence, matched), best = max((table.evidence(rows), rows) for rows in splits)
    if evidence <= _EVIDENCE_NEEDED:
        return []
    # Draws that were added after a formula's range was set lie between it and the rest.
    above = {row for place, row in enumerate(best) if row == place}
    return [
        row
        for row in best
        if any(
            (at in above) == (row in above) and (at >= row if row in above else at <= row)
            for at in matched
        )
    ]


def outlying_rows(columns: Sequence[Floats]) -> list[int]:
    """Return the rows that, in at least half of the columns, lie as far out as a total would."""
    varying = [column for column in columns if len(column) >= _MANY_ROWS and _varies(column)]
    varying = varying[:: math.ceil(len(varying) / _MOST_COLUMNS) or 1]
    far: Counter[int] = Counter()
    for column in varying:
        sample = column[:: math.ceil(len(column) / _ROWS_FOR_CORRELATION)]
        low, high = np.quantile(sample, [0.05, 0.95])
        if low < high:
            reach = _FAR * max(abs(float(low)), abs(float(high)))
            far.update(np.flatnonzero(np.abs(column) > reach).tolist())
    return sorted(row for row, times in far.items() if 2 * times >= len(varying) > 1)


def _varies(column: Floats) -> bool:
    """Tell a parameter from a constant, and from a column that counts every row."""
    step = float(column[1]) - float(column[0])
    return step not in (0, 1) or bool((np.diff(column) != step).any())


class _Table:
    """Columns, prepared so that trying a split takes a time that does not grow with the rows."""

    def __init__(self, columns: Floats) -> None:
        self.columns = columns
        self.count = count = columns.shape[1]
        self.ordered = np.sort(columns, axis=1)
        self.end_rows = np.unique(np.r_[:_MOST_ROWS, count - _MOST_ROWS : count].clip(0, count - 1))
        self.ends = columns[:, self.end_rows]
        self.ranks = np.array(list(map(np.searchsorted, self.ordered, self.ends)))
        self.centre = self.ordered[:, count // 2]
        middle = columns[:, _MOST_ROWS:-_MOST_ROWS] - self.centre[:, None]
        self.middle_sums = middle.sum(axis=1), np.einsum("ij,ij->i", middle, middle)

        self.written = written = np.vectorize(_rounding)(self.ends)
        self.column_rounding = np.median(written.clip(max=0.5), axis=1)
        # 100 may be 100.00 or 1.0e2, but hardly 1e2.
        self.rounding = np.minimum(written, 0.05 * np.abs(self.ends))
        self.density = np.array(list(map(_density, self.ordered, self.ends, self.column_rounding)))
        self.novelty = _novelty(columns)

    def evidence(self, rows: list[int]) -> tuple[float, list[int]]:
        """Return how strongly the numbers say that these rows summarise the rest, and which do."""
        chosen = np.searchsorted(self.end_rows, rows)
        statistics = self._statistics(chosen)
        # The axes are the statistic, the row and the column.
        gaps = np.abs(self.ends[:, chosen].T - statistics[:, None])
        # The statistics may have been taken before the draws were rounded.
        allowed = np.ones((len(statistics), 1, 1)) * self.column_rounding
        allowed[0] *= 3 * math.sqrt(self.count)
        matches = gaps <= allowed + self.rounding[:, chosen].T
        # Not every column need match: beside the means, an ICER is a ratio of means.
        is_candidate = 2 * matches.sum(axis=2) > len(self.columns)
        if not is_candidate.any():
            return 0.0, []
        finest = np.minimum(self.written[:, chosen].T, self.column_rounding)
        chance = 2 * np.maximum(gaps, finest) * self.density[:, chosen].T
        novelty = np.tile(self.novelty, (len(statistics), 1, 1))
        if (
            self.count < _FEW_ROWS
        ):  # columns rise together by chance, which must not hide the usual three
            novelty[:3] = 1
        surprise = -np.log((chance / novelty).clip(1e-30, 1)) * novelty
        scores = np.where(matches, surprise, -_PRICE_OF_MISS).sum(axis=2)
        scores[:2] -= _PRICE_OF_TOTAL_OR_MEAN
        scores[2:] -= _PRICE_OF_OTHER_STATISTIC
        scores = np.where(is_candidate & (scores > 0), scores, 0)
        by_statistic, matched = np.zeros(len(statistics)), []
        for at in np.flatnonzero(scores.any(axis=0)):
            best = scores[:, at].argmax()
            if not self._repeats_a_draw(rows[at], rows, matches[best, at]):
                by_statistic[best] = max(by_statistic[best], scores[best, at])
                matched.append(rows[at])
        return float(by_statistic.sum()) - _PRICE_OF_ROW * len(rows), matched

    def _repeats_a_draw(self, row: int, left_out: list[int], matched: NDArray[np.bool_]) -> bool:
        """A chain that stays put, or a resample, may well repeat its median or its maximum."""
        first, *others = (self.columns[at] for at in np.flatnonzero(matched))
        twins = np.flatnonzero(first == first[row])
        for column in others:
            twins = twins[column[twins] == column[row]]
        return not set(left_out).issuperset(twins.tolist())

    def _statistics(self, left_out: NDArray[np.intp]) -> Floats:
        """Return a row for each statistic of the other rows, the total, mean and SD first."""
        count = self.count - len(left_out)
        kept = np.delete(self.ends, left_out, axis=1) - self.centre[:, None]
        shift = (self.middle_sums[0] + kept.sum(axis=1)) / count
        mean = self.centre + shift
        variance = np.abs((self.middle_sums[1] + (kept**2).sum(axis=1)) / count - shift**2)
        unbiased = variance * count / (count - 1)
        sd, se = np.sqrt(unbiased), np.sqrt(unbiased / count)
        moments = [mean * count, mean, sd, se, unbiased, variance, np.sqrt(variance)]
        limits = [mean + sign * 1.96 * spread for sign in (-1, 1) for spread in (sd, se)]

        # Both of a spreadsheet's percentiles, of which the first is also R's and NumPy's.
        places = np.r_[_LEVELS * (count - 1), _LEVELS * (count + 1) - 1].clip(0, count - 1)
        gone = np.sort(self.ranks[:, left_out], axis=1) - np.arange(len(left_out))
        gone = np.maximum.accumulate(gone, axis=1)[:, None]
        ranks = np.r_[np.floor(places), np.ceil(places)].astype(int)
        shifted = ranks + (gone <= ranks[:, None]).sum(axis=2)
        low, high = np.split(np.take_along_axis(self.ordered, shifted, axis=1), 2, axis=1)
        percentiles = (low + (high - low) * (places % 1)).T
        return np.vstack([*moments, *limits, np.full_like(mean, count), percentiles])


def _rounding(value: float) -> float:
    """Return half a unit in the last place that is not zero, of the first twelve."""
    digits, exponent = f"{abs(value):.11e}".split("e")
    return math.inf if value == 0 else float(f"0.5e{int(exponent) + 2 - len(digits.rstrip('0'))}")


def _density(ordered: Floats, values: Floats, rounding: float) -> Floats:
    """Estimate the density of a column at some of its values, from their nearest neighbours."""
    count = len(ordered)
    neighbours = int(count ** (1 / 3))
    places = np.searchsorted(ordered, values)[:, None] + np.arange(-neighbours, neighbours + 1)
    distances = np.abs(ordered[places.clip(0, count - 1)] - values[:, None])
    distances[(places < 0) | (places >= count)] = np.inf
    reach = np.maximum(np.sort(distances, axis=1)[:, neighbours], rounding)
    within = np.searchsorted(ordered, values + reach, "right") - np.searchsorted(
        ordered, values - reach
    )
    # Far from all the others, it falls with the square of the distance, as Cauchy's does.
    spread = max(ordered[-2] - ordered[1], rounding)
    tail = np.minimum(spread / reach, 1)
    return np.asarray(np.maximum(within - 1, neighbours) / count / (2 * reach) * tail)


def _novelty(columns: Floats) -> Floats:
    """Return the share of each column's spread that the columns before it do not explain."""
    sample = columns[:, :: math.ceil(columns.shape[1] / _ROWS_FOR_CORRELATION)]
    ranks = np.array([np.searchsorted(np.sort(column), column) for column in sample], float)
    ranks -= ranks.mean(axis=1, keepdims=True)
    ranks /= np.linalg.norm(ranks, axis=1, keepdims=True).clip(min=1e-9)
    shares = np.abs(np.linalg.qr(ranks.T)[1].diagonal())
    return np.pad(shares, (0, len(columns) - len(shares))).clip(min=1e-9)
