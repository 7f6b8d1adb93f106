"""Quasi-random points, as tails, on which the emulator is averaged."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping

import numpy as np

from .._arrays import Floats, Integers
from .._core.streams import random_tails
from ..distributions.quantile_tables import SMALLEST_TAIL
from ..sampling.nets import sobol_columns

REPLICATES = 8
MOST_BITS = 18

# In few dimensions the points crowd into the tails, where rare and large outcomes are.
_CROWDING = {1: 3.0, 2: 2.0, 3: 1.5}
_MOST_VALUES, _MOST_POINTS = 2**22, 2**15


def cloud(
    dimensions: int, size: int, key: int, *, may_crowd: bool
) -> Iterator[tuple[Floats, Floats]]:
    """Yield `REPLICATES` shifted Sobol' nets of `size` points each, in pieces.

    A piece has a row of tails for each dimension, and the weights: an equal stretch of each net.
    """
    shifts = _random_words(key, (dimensions, REPLICATES))
    step = 1 << min(_MOST_VALUES // (dimensions + 1), _MOST_POINTS).bit_length() - 1
    each = min(max(step // REPLICATES, 1), size)
    power = _CROWDING.get(dimensions, 1.0) if may_crowd else 1.0
    for start in range(0, size, each):
        # Each such stretch of a net is its first stretch, shifted.
        words = _net(dimensions, each)[:, None] ^ (shifts ^ _point(dimensions, start))[..., None]
        tails = _as_tails(words.reshape(dimensions, REPLICATES * each))
        weights = np.ones(tails.shape[1])
        if power > 1:
            ratios = np.abs(2 * tails) ** (power - 1)
            weights = np.prod(power * ratios, axis=0)
            tails = np.copysign(np.maximum(np.abs(tails) * ratios, SMALLEST_TAIL), tails)
        yield tails, weights


def inner_nets(
    dimensions: int, size: int, count: int, key: int, starts: Mapping[int, Floats] | None = None
) -> Floats:
    """Return `count` shifted nets side by side. Half of each mirrors the other half.

    `starts` gives the first point of each net, in some dimensions.
    """
    shifts = _random_words(key, (dimensions, count))
    for dimension, tails in (starts or {}).items():
        shifts[dimension] = np.floor(tails * 2**32)
    words = _net(dimensions, size // 2)[:, None] ^ shifts[..., None]
    return _as_tails(np.concatenate([words, ~words], axis=2).reshape(dimensions, count * size))


def _as_tails(words: Integers) -> Floats:
    return np.asarray((words + 0.5) * 2.0**-32)


def _random_words(key: int, shape: tuple[int, int]) -> Integers:
    return (random_tails(key, shape[0] * shape[1]) * 2**32).astype(np.int32).reshape(shape)


def _point(dimensions: int, place: int) -> Integers:
    columns = _columns(dimensions)
    bits = [bit for bit in range(place.bit_length()) if place >> bit & 1]
    return np.asarray(np.bitwise_xor.reduce(columns[:, bits], axis=1)[:, None])


@functools.lru_cache(maxsize=16)
def _net(dimensions: int, size: int) -> Integers:
    points = np.zeros((dimensions, 1), dtype=np.int32)
    for column in _columns(dimensions).T[: size.bit_length() - 1]:
        points = np.hstack([points, points ^ column[:, None]])
    return points


@functools.lru_cache(maxsize=16)
def _columns(dimensions: int) -> Integers:
    return sobol_columns(range(dimensions), MOST_BITS).view(np.int32)
