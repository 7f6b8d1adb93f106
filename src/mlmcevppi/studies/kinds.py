"""Each kind of observation: how its data are simulated, and their likelihood.

Figures are what the parameters set, such as a probability. Figures and data are symbols.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..compiler.symbol import Symbol, record, where

_TINY = 1e-300
# Nobody survives so many mean lifetimes.
_LIFETIMES = 40
_DIGITS = 8


class Pull(NamedTuple):
    """The log-likelihood is about -weight (link - aim)^2 / 2, and has just that slope."""

    link: Any
    aim: Any
    weight: Any


class Kind:
    """Attributes:
    noises: How many standard normal draws it takes to simulate. The first matter most.
    """

    figures = data = noises = 1

    def simulate(self, figures: Sequence[Any], noises: Sequence[Symbol]) -> list[Any]:
        raise NotImplementedError

    def log_likelihood(self, figures: Sequence[Any], data: Sequence[Symbol]) -> Any:
        """Terms in the data alone may be left out."""
        raise NotImplementedError

    def pulls(self, figures: Sequence[Any], data: Sequence[Symbol]) -> list[Pull]:
        raise NotImplementedError


@dataclass(frozen=True)
class Normal(Kind):
    figures = 2

    def simulate(self, figures: Sequence[Any], noises: Sequence[Symbol]) -> list[Any]:
        return [figures[0] + figures[1] * noises[0]]

    def log_likelihood(self, figures: Sequence[Any], data: Sequence[Symbol]) -> Any:
        score = (data[0] - figures[0]) / figures[1]
        return -0.5 * (score * score) - np.log(figures[1])

    def pulls(self, figures: Sequence[Any], data: Sequence[Symbol]) -> list[Pull]:
        return [Pull(figures[0], data[0], 1 / (figures[1] * figures[1]))]


class _Counts(Kind):
    """Whatever else is fixed, the likelihood is that of independent Poisson counts."""

    def means(self, figures: Sequence[Any], data: Sequence[Symbol]) -> list[Any]:
        """Return those of the first data."""
        raise NotImplementedError

    def log_likelihood(self, figures: Sequence[Any], data: Sequence[Symbol]) -> Any:
        pairs = zip(data, self.means(figures, data), strict=False)
        return sum(where(count == 0, 0.0, count * np.log(mean)) - mean for count, mean in pairs)

    def pulls(self, figures: Sequence[Any], data: Sequence[Symbol]) -> list[Pull]:
        # The weight is a secant's, so that a step from far away does not overshoot.
        pairs = zip(map(np.sqrt, self.means(figures, data)), map(np.sqrt, data), strict=False)
        return [Pull(root, aim, 2 + 2 * aim / (root + _TINY)) for root, aim in pairs]


def _count(noise: Symbol, mean: Any, trials: Any = math.inf) -> Symbol:
    return record("count", noise, mean, trials)


@dataclass(frozen=True)
class Poisson(_Counts):
    def simulate(self, figures: Sequence[Any], noises: Sequence[Symbol]) -> list[Any]:
        return [_count(noises[0], figures[0])]

    def means(self, figures: Sequence[Any], data: Sequence[Symbol]) -> list[Any]:
        return [figures[0]]


@dataclass(frozen=True)
class Multinomial(_Counts):
    trials: int
    figures: int
    data: int
    noises: int

    @classmethod
    def of(cls, trials: int, cells: int) -> Multinomial:
        return cls(trials, cells, cells, cells - 1)

    def simulate(self, figures: Sequence[Any], noises: Sequence[Symbol]) -> list[Any]:
        rests = [figures[-1]]
        for probability in figures[-2::-1]:
            rests.insert(0, probability + rests[0])
        counts: list[Any] = []
        left: Any = float(self.trials)
        for probability, rest, noise in zip(figures, rests, noises, strict=False):
            counts.append(_count(noise, left * (probability / np.maximum(rest, _TINY)), left))
            left = left - counts[-1]
        return [*counts, left]

    def means(self, figures: Sequence[Any], data: Sequence[Symbol]) -> list[Any]:
        return [self.trials * probability for probability in figures]


@dataclass(frozen=True)
class Survival(_Counts):
    """The data are the events, and the total time at risk."""

    patients: int
    follow_up: float
    data, noises = 2, 2 + _DIGITS

    def simulate(self, figures: Sequence[Any], noises: Sequence[Symbol]) -> list[Any]:
        """The binary digits of an exponential time are independent, so each one's sum is binomial.

        That takes no longer for a million patients than for ten.
        """
        rate = figures[0]
        width = np.minimum(self.follow_up, _LIFETIMES / np.maximum(rate, _TINY))
        events = _count(noises[0], -self.patients * np.expm1(-rate * width), self.patients)
        time = (self.patients - events) * width
        for noise in noises[1:-1]:
            width = width / 2
            time = time + width * _count(noise, events / (1 + np.exp(rate * width)), events)
        # The later digits hold under 0.3% of the variance, and are given the right mean and spread.
        spread = np.sqrt(events * (1 - (rate * width) ** 2 / 20)) * (noises[-1].then("ndtr") - 0.5)
        rest = events * (0.5 - rate * width / 12 + (rate * width) ** 3 / 720) + spread
        return [events, time + width * where(rest < 0, _TINY, rest)]

    def means(self, figures: Sequence[Any], data: Sequence[Symbol]) -> list[Any]:
        return [figures[0] * data[1]]
