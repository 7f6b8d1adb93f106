"""The paper's estimator, driven by Algorithm 1 of Giles (2015), Multilevel Monte Carlo methods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._arrays import Floats
from ..sampling.levels import MAX_LEVEL, Level
from ..sampling.sampler import Requests, Sampler
from .method import STRIDE, Estimate, Method, grown, screened
from .rates import fitted_rates, slow_rate_doubts
from .terms import Term

FIRST_DRAWS = 2048
_FIRST_LEVELS = 2
_NEW_LEVEL_DRAWS = 64


class Mlmc(Method):
    """EVPI less the antithetic corrections of levels 1 to L."""

    name = "mlmc"
    bias_share = 0.25  # of the mean square error, as in the authors' code

    def __init__(self, sampler: Sampler, *, adaptive: bool = False) -> None:
        super().__init__(sampler)
        self.adaptive = adaptive

    def level(self, index: int) -> Level:
        return screened(Level(2**index)) if self.adaptive else Level(2**index)

    def start(self) -> Requests:
        finest = _FIRST_LEVELS if self.sampler.has_inner else 0
        return {self.level(index): FIRST_DRAWS for index in range(finest + 1)}

    def corrections(self) -> list[Term]:
        """Return levels 1 to L, with variances of fine levels floored by the coarser ones."""
        terms: list[Term] = []
        while self.sampler.count(level := self.level(len(terms) + 1)):
            term = self.terms.correction(level)
            if len(terms) >= _FIRST_LEVELS:
                floor = terms[-1].draws.variance / 2**1.5 / 2 / term.count
                term = replace(term, variance=np.maximum(term.variance, floor))
            terms.append(term)
        return terms

    def remaining_bias(self, corrections: list[Term]) -> Floats:
        """Return the sum of the corrections beyond L, extrapolated from the last three."""
        if not corrections:
            return np.zeros(self.sampler.problem.shape[0])
        # The theory bounds the final rate, whatever the coarse levels suggest.
        alpha = np.clip(np.nan_to_num(fitted_rates(corrections)[0], nan=0.5), 0.5, 1)
        last = [term.mean / 2 ** (alpha * age) for age, term in enumerate(corrections[:-4:-1])]
        extrapolated = np.max(last, axis=0) / (2**alpha - 1)
        # A rare large inner outcome leaves the corrections small until nearly every outer draw
        # meets it, but it widens the bracket at once. Otherwise that is under 3 Z.
        finest = self.sampler.levels[corrections[-1].level]
        bias: Floats = np.maximum(extrapolated, finest.bracket.mean - 4 * finest.correction.mean)
        return bias

    def assess(self, eps: float) -> Estimate:
        corrections = self.corrections()
        return Estimate.of(
            self.terms.base(self.level(0)),
            corrections,
            self.remaining_bias(corrections),
            slow_rate_doubts(corrections),
        )

    def refine(self, estimate: Estimate, eps: float) -> Requests:
        budget = (1 - self.bias_share) * eps**2
        deviation = np.sqrt(estimate.variance)
        too_biased = estimate.level_bias > np.sqrt(self.bias_share) * eps
        # While the sampling error is the larger, the bias estimate is too noisy to act on.
        if (too_biased & ((estimate.variance <= budget) | (estimate.level_bias > deviation))).any():
            return self.deeper()
        if (estimate.variance <= budget).all():
            return {}
        return grown(estimate.terms, np.maximum(budget, estimate.variance / STRIDE**2))

    def deeper(self) -> Requests:
        corrections = self.corrections()
        if len(corrections) >= MAX_LEVEL:
            return {}
        draws = max(min(corrections[-1].count // 3, FIRST_DRAWS), _NEW_LEVEL_DRAWS)
        return {self.level(len(corrections) + 1): draws}
