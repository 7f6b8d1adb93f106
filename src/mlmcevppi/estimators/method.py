"""What every estimator is: a rule from the statistics so far to an estimate and a next step."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from .._arrays import Floats
from ..sampling.levels import Level
from ..sampling.sampler import Requests, Sampler
from .terms import Base, Term

# A round aims to cut the error by at most this factor, so that a run may stop after any round.
STRIDE = 2
# Screening needs enough inner draws to judge by an eighth of them.
FIRST_ADAPTIVE_LEVEL = 5


@dataclass(frozen=True)
class Estimate:
    """EVPPI at each threshold, in the sampler's unit.

    Attributes:
        terms: The base, then what is subtracted from it.
        level_bias: The error from stopping at a finite number of inner draws.
        doubts: What the user should know about the rates of convergence.
    """

    value: Floats
    base: Base
    terms: Sequence[Term]
    level_bias: Floats
    doubts: Sequence[str] = ()

    @classmethod
    def of(
        cls, base: Base, corrections: Sequence[Term], level_bias: Floats, doubts: Sequence[str] = ()
    ) -> Estimate:
        value = base.mean - sum(term.mean for term in corrections)
        return cls(value, base, [base, *corrections], level_bias, doubts)

    @cached_property
    def variance(self) -> Floats:
        total: Floats = np.sum([term.variance for term in self.terms], axis=0)
        return total

    @cached_property
    def rmse(self) -> Floats:
        return np.sqrt(self.variance + self.level_bias**2)


class Method(ABC):
    """Reads `sampler.levels`, which may hold less than was last asked for, and never samples.

    Attributes:
        name: What `Result.method` says.
        rate: The variance falls as the number of draws to this power.
    """

    name: str
    rate = 1.0

    def __init__(self, sampler: Sampler) -> None:
        self.sampler = sampler

    @abstractmethod
    def start(self) -> Requests:
        """Return the least sampling that gives an estimate."""

    @abstractmethod
    def assess(self, eps: float) -> Estimate:
        """Return the estimate from the statistics so far."""

    @abstractmethod
    def refine(self, estimate: Estimate, eps: float) -> Requests:
        """Return the next sampling; none if `eps` is met or cannot be."""

    def salvage(self, eps: float) -> Estimate:
        """Return the most accurate estimate there is, when no more sampling will follow."""
        return self.assess(eps)


@cache
def screened(level: Level) -> Level:
    """Return the adaptive twin of a level that is fine enough to have one."""
    return replace(level, adaptive=level.inner_draws >= 2**FIRST_ADAPTIVE_LEVEL)


def best_counts(
    variances: Floats, counts: Floats, costs: Floats, budget: Floats, rate: float = 1.0
) -> Floats:
    """Return the cheapest counts, none below today's, that bring the variance within `budget`.

    `variances` is by term and threshold, and each falls as its count to the power `rate`. For a
    rate of one this is the paper's N_l, proportional to sqrt(V_l / C_l).
    """
    counts, costs = counts[:, None], costs[:, None]
    leverage = (variances / (counts * costs)) ** (1 / (rate + 1))
    growing = leverage > 0
    # A term that already has more than its share keeps it, and the others may then take less.
    for _ in range(len(counts)):
        left = np.maximum(budget - np.where(growing, 0, variances).sum(axis=0), 1e-6 * budget)
        weight = (growing * leverage * counts * costs).sum(axis=0)
        growth = leverage * (weight / left) ** (1 / rate)
        if not (growing & (growth < 1)).any():
            break
        growing &= growth >= 1
    wanted: Floats = (counts * np.where(growing, growth, 1)).max(axis=1)
    return wanted


def grown(terms: Sequence[Term], budget: Floats) -> dict[Level, int]:
    """Return the pseudo-random draws that bring the terms' variance within `budget`."""
    counts = np.array([term.count for term in terms], dtype=float)
    costs = np.array([term.cost_per_draw for term in terms])
    wanted = best_counts(np.array([term.variance for term in terms]), counts, costs, 0.98 * budget)
    return {
        term.level: int(min(count, STRIDE**2 * term.count)) + 1
        for term, count in zip(terms, wanted, strict=True)
        if count > term.count
    }
