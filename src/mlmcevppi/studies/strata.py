"""Joint draws in nested strata, so that the rows near a study's data can be found by search.

The axes are uncorrelated mixtures of the studied columns. One uniform draw picks a slab of rows
along the first, the next a slab of those along the second, and the last a single row. Every row is
as likely as any other. A position is a row's place in that order, as a share.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from ..compiler.symbol import Symbol
from ..distributions.marginals import Column

_LEAST_SLABS, _LEAST_SHARPNESS, _LEAST_NEW = 3, 1, 1e-6
# The score of a slab at either end is unbounded. It counts up to this share of it from the end.
_END_SHARE = 0.15
_LINKS: dict[str, Any] = {
    "identity": (lambda x: x, lambda x: x),
    "log": (np.log, np.exp),
    "logit": (lambda x: np.log(x / (1 - x)), lambda x: 1 / (1 + np.exp(-x))),
}


class _Axis(NamedTuple):
    """By row, in the order that sorts each stratum along this axis.

    Attributes:
        keys: Where the stratum starts, plus the squashed midpoint to the next row.
        lows, highs: The normal scores, within the stratum, between which the row's slab is picked.
    """

    starts: Column
    sizes: Column
    places: Column
    keys: tuple[float, ...]
    lows: Column
    highs: Column


class Strata:
    """`precision` is about the posterior's, on the axes that are made without it.

    The axes then turn to where the data say most, and those of which they say little are dropped.

    Attributes:
        depth: How many axes there are.
    """

    def __init__(
        self, values: Mapping[str, Floats], studied: Sequence[str], precision: Floats | None = None
    ) -> None:
        self._count = count = len(values[studied[0]])
        self._links = {name: _least_skewed(values[name]) for name in studied}
        self._ranges = {n: (float(values[n].min()), float(values[n].max())) for n in studied}
        linked = np.array([_LINKS[link][0](values[name]) for name, link in self._links.items()])
        self._means, axes = linked.mean(axis=1), _uncorrelated(linked)
        slabs = np.ones(len(axes), dtype=int)
        if precision is not None:
            sharpness, turned = np.linalg.eigh(precision)
            turned *= np.sign(turned[np.abs(turned).argmax(axis=0), range(len(turned))])
            slabs = _slabs(np.sqrt(np.maximum(sharpness[::-1] - 1, 1e-9)), count)
            axes = turned.T[::-1][: len(slabs)] @ axes
        self._slopes, self.depth, self._axes = linked @ axes.T / count, len(axes), list[_Axis]()
        order = np.arange(count, dtype=np.int64)  # its products below reach count**2
        strata = [order * math.prod(slabs[:depth]) // count for depth in range(len(axes))] + [order]
        for depth, axis in enumerate(axes):
            order = order[np.lexsort((axis[order], strata[depth]))]
            self._axes.append(_axis(axis[order], strata[depth], strata[depth + 1]))
        self._names = tuple(values)
        self._column = functools.cache(lambda name: Column(values[name][order]))
        self._places = [Column(axis[order]) for axis in axes]

    def row_at(self, tails: Sequence[Symbol], used: Collection[str]) -> dict[str, Symbol]:
        """Return the row that a draw for each axis picks."""
        position = self.descend(0, None, tails[0])
        for depth, tail in enumerate(tails[1:], start=1):
            position = self.descend(depth, position, tail)
        return {n: position.then("lookup", self._column(n)) for n in self._names if n in used}

    def descend(self, depth: int, position: Symbol | None, tail: Symbol) -> Symbol:
        """Return the position that a draw picks within the stratum of the last."""
        axis, share = self._axes[depth], tail.then("tail_to_uniform")
        if position is None:
            return share
        start, size = (position.then("lookup", column) for column in (axis.starts, axis.sizes))
        found: Symbol = (start + share * size) / self._count
        return found

    def scores_over(self, depth: int, position: Symbol | None, low: Any, high: Any) -> list[Symbol]:
        """Return the normal scores between which the next draw covers this range of its axis."""
        axis, scores = self._axes[depth], []
        start = 0.0 if position is None else position.then("lookup", axis.starts)
        for end, column in ((low, axis.lows), (high, axis.highs)):
            nearest = (start + _squashed(end)).then("search", (axis.keys, False))
            scores.append(((nearest + 0.5) / self._count).then("lookup", column))
        return scores

    def place_near(self, depth: int, position: Symbol) -> Symbol:
        """Return a place on this axis within the slab that has just been picked."""
        return position.then("lookup", self._axes[depth].places)

    def place_of(self, depth: int, position: Symbol) -> Symbol:
        """Return that of the row itself, once the last draw has picked it."""
        return position.then("lookup", self._places[depth])

    def values_at(self, places: Sequence[Symbol]) -> dict[str, Any]:
        """Return the studied columns at any point of the axes, whether or not a row is there."""
        values = {}
        for name, mean, slopes in zip(self._links, self._means, self._slopes, strict=True):
            linked = sum(place * slope for place, slope in zip(places, slopes, strict=True)) + mean
            values[name] = np.clip(_LINKS[self._links[name]][1](linked), *self._ranges[name])
        return values


def _uncorrelated(rows: Floats) -> Floats:
    """Return what is new in each row, standardised. There is at least one."""
    axes: list[Floats] = []
    for row in rows:
        left = row - row.mean()
        for axis in axes:
            left = left - np.mean(left * axis) * axis
        if left.std() > _LEAST_NEW * row.std():
            axes.append(left / left.std())
    return np.array(axes or [0 * rows[0]])


def _slabs(sharpness: Floats, count: int) -> Integers:
    """Return how many each axis that is worth cutting gets, for cells of the posterior's shape."""
    while True:
        slabs = sharpness * np.exp((math.log(count) - np.log(sharpness).sum()) / len(sharpness))
        if len(slabs) == 1 or (slabs[-1] >= _LEAST_SLABS and sharpness[-1] >= _LEAST_SHARPNESS):
            return np.array(np.rint(slabs), dtype=int)
        sharpness = sharpness[:-1]


def _least_skewed(values: Floats) -> str:
    def skewness(link: str) -> float:
        linked = _LINKS[link][0](values)
        return abs(float(np.mean(((linked - linked.mean()) / (linked.std() or 1)) ** 3)))

    return min([*_LINKS][: 1 + int(values.min() > 0) * (1 + int(values.max() < 1))], key=skewness)


def _squashed(place: Any) -> Any:
    return 0.5 + 0.49 * place / (1 + abs(place))


def _runs(labels: Integers) -> tuple[Integers, Integers]:
    """Return where each row's run of equal labels starts and stops."""
    return np.searchsorted(labels, labels, "left"), np.searchsorted(labels, labels, "right")


def _axis(places: Floats, strata: Integers, slabs: Integers) -> _Axis:
    from scipy.special import ndtri

    (starts, stops), is_last = _runs(strata), np.r_[np.diff(strata) > 0, True]
    keys = starts + np.where(is_last, 1, _squashed(places + np.diff(places, append=0) / 2))
    # A chain repeats rows, and those that tie may reach into the next slab.
    first, after = _runs(np.r_[0, np.cumsum((np.diff(places) != 0) | is_last[:-1])])
    ends = _runs(slabs)[0][first], _runs(slabs)[1][after - 1]
    low, high = ((end - starts) / (stops - starts) for end in ends)
    low, high = np.maximum(low, _END_SHARE * high), np.minimum(high, 1 - _END_SHARE * (1 - low))
    return _Axis(
        starts=Column(1.0 * starts),
        sizes=Column(1.0 * (stops - starts)),
        places=Column(places),
        keys=tuple(keys.tolist()),
        lows=Column(ndtri(low)),
        highs=Column(ndtri(high)),
    )
