"""What every estimator is: a rule from the statistics so far to an estimate and a next step."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from .._arrays import Floats
from .._core.allocation import best_counts
from ..sampling.levels import Level
from ..sampling.sampler import Requests, Sampler
from .terms import Base, Term, Terms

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
        is_bound: Whether all that is known is that it lies between zero and EVPI.
    """

    value: Floats
    base: Base
    terms: Sequence[Term]
    level_bias: Floats
    doubts: Sequence[str] = ()
    is_bound: bool = False

    @classmethod
    def of(
        cls, base: Base, corrections: Sequence[Term], level_bias: Floats, doubts: Sequence[str] = ()
    ) -> Estimate:
        value = base.mean - sum(term.mean for term in corrections)
        return cls(value, base, [base, *corrections], level_bias, doubts)

    @cached_property
    def variance(self) -> Floats:
        return total_variance(self.terms)

    @cached_property
    def rmse(self) -> Floats:
        return np.sqrt(self.variance + self.level_bias**2)


def total_variance(terms: Sequence[Term]) -> Floats:
    return sum((term.variance for term in terms[1:]), terms[0].variance)


class Method(ABC):
    """Reads `sampler.levels`, which may hold less than was last asked for, and never samples.

    Attributes:
        name: What `Result.method` says.
        rate: The variance falls as the number of draws to this power.
        is_sized: Whether it chooses its own numbers of draws, to meet a target.
    """

    name: str
    rate = 1.0
    is_sized = True

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.terms = sampler, Terms(sampler)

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

    def evpi(self, estimate: Estimate) -> Base:
        """Return the most accurate figure for EVPI, as if every parameter could be learned."""
        if not self.sampler.has_inner:
            return estimate.base
        own = self.terms.base(self.single_draws)
        return min(own, self.terms.joint, key=lambda base: base.variance.max())

    @property
    def single_draws(self) -> Level:
        return Level(1)

    def sharpen_evpi(self, estimate: Estimate, eps: float) -> Requests:
        """Return sampling that only EVPI needs, once `eps` is met."""
        return {}

    def expected_evaluations(self, estimate: Estimate, eps: float) -> float:
        in_use = sum(term.evaluations for term in estimate.terms)
        growth = max(float(estimate.rmse.max()) / eps, 1) ** (2 / self.rate)
        return float(self.sampler.evaluations + in_use * (growth - 1))


@cache
def screened(level: Level) -> Level:
    """Return the adaptive twin of a level that is fine enough to have one."""
    return replace(level, adaptive=level.inner_draws >= 2**FIRST_ADAPTIVE_LEVEL)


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
