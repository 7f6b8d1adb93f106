"""What can be sampled, and how it is cut into blocks."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._arrays import Integers
from .._core.sampler import REPLICATES
from .._core.streams import subkey

Points = Literal["random", "net", "two nets"]
_POINTS: tuple[Points, ...] = ("random", "net", "two nets")

MAX_LEVEL = 30
MAX_NET_DRAWS = REPLICATES * 2**30

_FIRST_BLOCK, _LAST_BLOCK, _SLOW_BLOCK = 2**10, 2**14, 2**7  # evaluations
_BLOCKS_PER_DOUBLING = 8
_SCREENED_DRAWS = 256


@dataclass(frozen=True)
class Level:
    """An endless sequence of outer draws, each with `inner_draws` inner ones.

    Attributes:
        points: "random" is pseudo-random. With "net", outer draws come from 16 scrambled Sobol'
            sequences in turn, and each shifts one inner net. With "two nets", the halves of the
            inner draws are shifted independently.
        adaptive: Whether outer draws far from a change of decision are mostly skipped. Only the
            correction and the bracket are then available.
        series: Tells apart sequences that must be independent.
        end: If not zero, the sequence stops after exactly this many outer draws.
    """

    inner_draws: int
    points: Points = "random"
    adaptive: bool = False
    series: int = 0
    end: int = 0

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def is_quasi(self) -> bool:
        return self.points != "random"

    @property
    def shift_sets(self) -> int:
        return _POINTS.index(self.points)

    @functools.cached_property
    def name(self) -> str:
        return f"{self.inner_draws}/{self.points}/{self.adaptive}/{self.series}/{self.end}"

    def key(self, root: int) -> int:
        path = (self.inner_draws, self.shift_sets, self.adaptive, self.series)
        return functools.reduce(subkey, path, root)


@dataclass(frozen=True)
class Blocks:
    """Where a level's blocks begin, which depends on nothing but the level and the engine.

    Blocks start small, so that little is sampled beyond need, and grow, so that they cost little
    to start. Every power of two above the first block's size is a boundary, as nets require.
    """

    first: int
    last: int
    end: int

    @classmethod
    @functools.lru_cache(maxsize=256)
    def of(cls, level: Level, one_draw_at_a_time: bool) -> Blocks:
        least = _SCREENED_DRAWS if level.adaptive else REPLICATES
        sizes = (_SLOW_BLOCK, _SLOW_BLOCK) if one_draw_at_a_time else (_FIRST_BLOCK, _LAST_BLOCK)
        first, last = (max(size >> (level.inner_draws - 1).bit_length(), least) for size in sizes)
        return cls(first, last, level.end)

    def size_at(self, position: int) -> int:
        doubling = 1 << max(position.bit_length() - 1, 0)
        return min(max(doubling // _BLOCKS_PER_DOUBLING, self.first), self.last)

    def round_up(self, count: int) -> int:
        size = self.size_at(count)
        return min(-(-count // size) * size, self.end or 2**62)

    def round_down(self, count: int) -> int:
        return self.end if 0 < self.end <= count else count - count % self.size_at(count)

    def bounds(self, start: int, stop: int, most: int) -> Integers:
        """Return the boundaries of at most `most` blocks from `start` towards `stop`."""
        bounds = [start]
        while (last := bounds[-1]) < stop and len(bounds) <= most:
            size = self.size_at(last)
            # The size holds until the next power of two at least.
            end = stop if size == self.last else min(stop, 1 << last.bit_length())
            bounds += range(last + size, end + size, size)[: most + 1 - len(bounds)]
        bounds[-1] = min(bounds[-1], stop)
        return np.array(bounds, dtype=np.int64)
