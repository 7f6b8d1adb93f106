"""The randomised level of Rhee and Glynn (2015), in its independent-sum form.

Level l enters the sum with probability p_l and is then divided by p_l, so the expectation is
the whole infinite sum. Coarse levels have p_l = 1 and their usual number of draws.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._core.sampler import REPLICATES
from .._core.streams import random_tails, subkey
from ..sampling.levels import MAX_LEVEL, Level
from ..sampling.sampler import Requests, Sampler
from .method import STRIDE, Estimate, Method
from .mlmc import FIRST_DRAWS
from .rates import SLOW_BETA, fitted_rates
from .terms import Base, Term

_FIRST_LEVELS = 5
_LEVELS = np.arange(1, MAX_LEVEL + 1)
# Draws must fall faster than their cost doubles, or the expected cost is infinite.
_LEAST_DECAY = 1.1
# Levels less likely than this are counted by their mean: their variance may have no finite sum.
_UNLIKELY = 0.02
# The note that begins so is also raised as a warning.
SLOW_BETA_NOTE = "The fitted beta"


class Unbiased(Method):
    """With `of_evpi`, nothing is learned, and the corrections themselves sum to EVPI."""

    name = "unbiased"

    def __init__(self, sampler: Sampler, *, of_evpi: bool) -> None:
        super().__init__(sampler)
        self.of_evpi = of_evpi
        # Fixed for the run, so that a level stays in as its probability rises.
        self.lottery = 2 * np.abs(
            random_tails(subkey(subkey(sampler.problem.key, 0), 2**31), MAX_LEVEL)
        )

    def start(self) -> Requests:
        has_inner = self.sampler.has_inner
        self.probability = self.proposed = 1.0 * (_LEVELS <= _FIRST_LEVELS) * has_inner
        self.is_randomised = not has_inner
        return {Level(1): FIRST_DRAWS} | dict.fromkeys(self.drawn(self.proposed), FIRST_DRAWS)

    def drawn(self, probability: Floats) -> dict[Level, float]:
        included = np.flatnonzero(self.lottery < probability)
        return {Level(2 ** int(i + 1)): float(probability[i]) for i in included}

    def certain(self) -> list[Term]:
        levels = [level for level, p in self.drawn(self.probability).items() if p == 1]
        return [self.terms.correction(level) for level in levels]

    def extrapolated(self, certain: list[Term]) -> tuple[Floats, Floats, Floats]:
        """Return beta, and the mean and the variance of one draw at each further level."""
        beta = np.clip(np.nan_to_num(fitted_rates(certain)[1], nan=1.5), 1, 1.5)
        alpha = beta - 0.5
        last = list(enumerate(certain[:-4:-1]))
        mean = np.mean([term.mean / 2 ** (alpha * age) for age, term in last], axis=0)
        variance = np.mean([t.variance * t.count / 2 ** (beta * age) for age, t in last], axis=0)
        steps = _LEVELS[: MAX_LEVEL - len(certain), None]
        return beta, mean / 2 ** (alpha * steps), variance / 2 ** (beta * steps)

    def assess(self, eps: float) -> Estimate:
        if all(map(self.sampler.count, self.drawn(self.proposed))):
            self.probability = self.proposed
        base = self.terms.base(Level(1))
        if not self.sampler.has_inner:
            return Estimate.of(base, [], 0 * base.mean)
        terms = certain = self.certain()
        _, means, variances = self.extrapolated(certain)
        chance = self.probability[len(certain) :, None]
        likely = chance >= _UNLIKELY
        mean_squares = (variances / REPLICATES + means**2) / np.maximum(chance, _UNLIKELY)
        beyond = (likely * mean_squares).sum(0)
        # A rare large inner outcome widens the bracket long before it shows in the corrections.
        finest = self.sampler.levels[certain[-1].level]
        missed = np.maximum(
            (~likely * means).sum(0),
            finest.bracket.mean - 4 * finest.correction.mean - (likely * means).sum(0) * 4,
        )
        beyond += missed**2
        terms = [*certain[:-1], replace(certain[-1], variance=certain[-1].variance + beyond)]
        for level, probability in self.drawn(self.probability).items():
            if probability < 1:
                term = self.terms.measured(level, "correction")
                mean = term.mean / probability
                terms.append(replace(term, mean=mean, variance=mean**2 * (probability < _UNLIKELY)))
        estimate = Estimate.of(base, terms, 0 * base.mean, self.doubts(certain))
        if not self.of_evpi:
            return estimate
        total = base.mean - estimate.value
        base = replace(base, variance=0 * total, untied_variance=0 * total)
        return replace(estimate, value=total, base=base, terms=terms)

    def evpi(self, estimate: Estimate) -> Base:
        if not self.of_evpi:
            return super().evpi(estimate)
        return replace(estimate.base, mean=estimate.value, variance=estimate.variance)

    def doubts(self, certain: list[Term]) -> list[str]:
        beta = fitted_rates(certain)[1]
        if not (beta < SLOW_BETA).any():
            return []
        return [
            f"{SLOW_BETA_NOTE}, {np.nanmin(beta):.2f}, does not clearly exceed gamma, 1, so the "
            "unbiased estimator may have infinite variance and its error is doubtful. Use "
            "method='auto'."
        ]

    def refine(self, estimate: Estimate, eps: float) -> Requests:
        excess = float((estimate.variance / eps**2).max())
        if excess <= 1 and self.is_randomised:
            return {}
        self.is_randomised = True
        worst = estimate.variance.argmax()
        certain = self.certain()
        terms = certain if self.of_evpi else [estimate.base, *certain]
        shares = np.array([np.sqrt(t.variance[worst] * t.count / t.cost_per_draw) for t in terms])
        spent = sum(term.evaluations for term in terms)
        work = spent * np.clip(1.05 * excess, 1.2, STRIDE**2)
        scale = work / (shares @ [term.cost_per_draw for term in terms] or 1)
        requests = {t.level: int(scale * share) + 1 for t, share in zip(terms, shares, strict=True)}
        if certain:
            beta, _, variances = self.extrapolated(certain)
            decay = max((beta[worst] + 1) / 2, _LEAST_DECAY)
            first = np.sqrt(variances[:1, worst] / 2 ** (len(certain) + 1)).sum()
            # Whatever the variances say, the next level must become certain in the end.
            next_draws = max(scale * first, certain[-1].count / 4)
            draws = next_draws / 2 ** (decay * np.arange(len(variances)))
            chance = np.r_[np.ones(len(certain)), np.minimum(draws / REPLICATES, 1)]
            self.proposed = np.maximum(self.probability, chance)
            for level in list(self.drawn(self.proposed))[len(certain) :]:
                requests[level] = int(draws[level.inner_draws.bit_length() - 2 - len(certain)]) + 1
        if not self.sampler.cost(requests):
            requests = {term.level: term.count + 1 for term in terms}
        return requests
