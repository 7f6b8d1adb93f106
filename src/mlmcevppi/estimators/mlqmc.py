"""The default estimator: any base level, corrections up to a top level, and a closing bracket.

    EVPPI = base(b) - Z(b + 1) - ... - Z(L) - closing(L),  give or take half the bracket.

The closing term draws two independent sets of 2**L inner points. It steps from the nested
estimate of level L to the middle of an interval that must hold the truth, so the bias has a
bound that assumes no rate of convergence. That matters for nets, whose two halves can share an
error that no correction shows.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from .._arrays import Floats
from .._core.allocation import best_counts
from .._core.errors import BEST_NET_RATE
from ..sampling.levels import MAX_LEVEL, MAX_NET_DRAWS, Level
from ..sampling.sampler import Requests, Sampler
from .method import STRIDE, Estimate, Method, grown, screened, total_variance
from .rates import decay_rate
from .terms import Base, Term

_BIAS_FRACTION = 0.6  # of eps
_FIRST_DRAWS = 64
# Within this many times eps the levels are settled first, as they decide where draws should go.
_NEAR_THE_END = 16
_EVPI_ACCURACY, _EVPI_EFFORT = 0.0005, 0.5

_level = cache(Level)


@dataclass(frozen=True)
class _Plan:
    terms: list[Term]
    counts: Floats
    cost: float
    variance: Floats


class Mlqmc(Method):
    """With `quasi=False` the same scheme runs on pseudo-random draws."""

    def __init__(self, sampler: Sampler, *, quasi: bool, adaptive: bool) -> None:
        super().__init__(sampler)
        self.quasi, self.adaptive = quasi, adaptive
        self.name = "mlqmc" if quasi else "mlmc"
        self.rate = 1.5 if quasi else 1.0
        self._top = 0
        self._has_sharpened = False
        self._rates: dict[tuple[Level, int, int], float] = {}

    def level(self, index: int) -> Level:
        return _level(2**index, "net" if self.quasi else "random")

    def closing_level(self, index: int) -> Level:
        return _level(2 ** (index + 1), "two nets" if self.quasi else "random")

    def start(self) -> Requests:
        return self.opening(0)

    def opening(self, index: int) -> Requests:
        levels = [self.level(index), *[self.closing_level(index)] * self.sampler.has_inner]
        return dict.fromkeys(levels, _FIRST_DRAWS)

    def top(self) -> int:
        while all(map(self.sampler.count, self.opening(self._top + 1))):
            self._top += 1
        return self._top

    def in_use(self, level: Level) -> Level:
        """Return the screened twin once it has overtaken the plain level."""
        twin = screened(level)
        return twin if self.sampler.count(twin) >= self.sampler.count(level) else level

    def closing(self, index: int) -> tuple[Term, Term]:
        return self.terms.closing(self.in_use(self.closing_level(index)))

    def bracket(self, index: int) -> Term:
        return self.terms.measured(self.in_use(self.closing_level(index)), "bracket")

    def assess(self, eps: float) -> Estimate:
        if not self.sampler.has_inner:
            only = self.terms.base(self.level(0))
            self._plan = self.plan([only], np.full_like(only.mean, eps**2))
            return Estimate.of(only, [], 0 * only.mean)
        top = self.top()
        sums, bias = self.sums(top)
        budget = self.variance_budget(bias, eps)
        self.rate = self.fitted_rate(max((terms[0] for terms in sums), key=_evaluations))
        plans = [self.plan(terms, budget) for terms in sums]
        self._plan = min(plans, key=lambda plan: (plan.cost, not plan.cost and plan.variance.max()))
        return self.estimate(self._plan.terms, bias, top)

    def salvage(self, eps: float) -> Estimate:
        """A level that has just been opened is too noisy to use, so try the sums below it too."""
        if not self.sampler.has_inner:
            return self.assess(eps)
        estimates = []
        for top in range(self.top() + 1):
            sums, bias = self.sums(top)
            estimates += [self.estimate(terms, bias, top) for terms in sums]
        return min(estimates, key=lambda estimate: estimate.rmse.max())

    def sums(self, top: int) -> tuple[list[list[Term]], Floats]:
        """Return the terms from each base level up to `top`, and the bias that they all leave."""
        closing, bracket = self.closing(top)
        corrections = [
            self.terms.correction(self.in_use(self.level(index))) for index in range(1, top + 1)
        ]
        sums = [
            [self.terms.base(self.level(index)), *corrections[index:], closing]
            for index in range(top + 1)
        ]
        return sums, (bracket.mean + np.sqrt(bracket.variance)) / 2

    def estimate(self, terms: list[Term], bias: Floats, top: int) -> Estimate:
        base, *rest = terms
        assert isinstance(base, Base)
        return Estimate.of(base, rest, bias, self.doubts(top))

    def variance_budget(self, bias: Floats, eps: float) -> Floats:
        budget: Floats = eps**2 - np.minimum(bias, _BIAS_FRACTION * eps) ** 2
        return budget

    def fitted_rate(self, base: Term) -> float:
        """Return how fast the best-sampled base's variance has fallen with its draws."""
        threshold = int(base.variance.argmax())
        if (key := (base.level, base.count, threshold)) not in self._rates:
            self._rates[key] = self._fit_rate(base, threshold)
        return self._rates[key]

    def _fit_rate(self, base: Term, threshold: int) -> float:
        history = [*self.sampler.earlier(base.level), self.sampler.levels[base.level]]
        if not self.quasi or len(history) < 3:
            return 1.5 if self.quasi else 1.0
        decision = history[-1].regret.mean[threshold].argmin()
        variances = np.array([s.regret.replicate_variance[threshold, decision] for s in history])
        rate = decay_rate([s.count.bit_length() for s in history], variances)
        return float(np.clip(np.nan_to_num(rate, nan=2), 1, 2))

    def plan(self, terms: list[Term], budget: Floats) -> _Plan:
        counts, variance = np.array([float(term.count) for term in terms]), total_variance(terms)
        if (variance <= budget).all():
            return _Plan(terms, counts, 0.0, variance)
        costs = np.array([term.cost_per_draw for term in terms])
        variances = np.array([term.variance for term in terms])
        wanted = best_counts(variances, counts, costs, budget, self.rate)
        return _Plan(terms, wanted, float((wanted - counts) @ costs), variance)

    def refine(self, estimate: Estimate, eps: float) -> Requests:
        against_variance = self.reduce_variance(estimate, eps)
        against_bias = self.reduce_bias(estimate, eps) if self.sampler.has_inner else None
        # Far from the end the larger error goes first, as the run may be stopped at any time.
        is_bias_larger = (estimate.level_bias**2 > estimate.variance).any()
        is_near = (estimate.variance <= (_NEAR_THE_END * eps) ** 2).all()
        if against_bias is not None and (is_near or is_bias_larger or not against_variance):
            return against_bias
        return against_variance

    def reduce_variance(self, estimate: Estimate, eps: float) -> Requests:
        budget = self.variance_budget(estimate.level_bias, eps)
        if (estimate.variance <= budget).all():
            return {}
        next_budget = np.maximum(budget, estimate.variance / STRIDE**2)
        if self.quasi:
            requests = {
                t.level: self.next_size(t, budget) for t in self.furthest_short(next_budget)
            }
        else:
            requests = grown(estimate.terms, next_budget)
        terms = {term.level: term for term in estimate.terms}
        return {self.to_sample(terms[level]): count for level, count in requests.items()}

    def reduce_bias(self, estimate: Estimate, eps: float) -> Requests | None:
        too_wide = estimate.level_bias > _BIAS_FRACTION * eps
        if not too_wide.any():
            return None
        top = self.top()
        bracket = self.bracket(top)
        if (too_wide & (bracket.mean**2 > bracket.variance)).any():
            return self.opening(top + 1) if top < MAX_LEVEL - 1 else {}
        # The bound is mostly uncertainty, which more draws remove sooner than a finer level.
        return {self.to_sample(bracket): 2 * bracket.count} if bracket.count < MAX_NET_DRAWS else {}

    def furthest_short(self, budget: Floats) -> list[Term]:
        """Return the nets to enlarge; none if one of them cannot grow."""
        plan = self.plan(self._plan.terms, budget)
        growth = plan.counts / [term.count for term in plan.terms]
        chosen = [t for t, g in zip(plan.terms, growth, strict=True) if g >= min(2, growth.max())]
        return [] if any(term.count >= MAX_NET_DRAWS for term in chosen) else chosen

    def next_size(self, term: Term, budget: Floats) -> int:
        """Double a net, which is balanced only at powers of two.

        Each round has a fixed cost, so a small net skips the sizes that cannot be enough even at
        the best rate that a net has.
        """
        size, excess = 1 << term.count.bit_length(), (term.variance / budget).max()
        most = min(self.sampler.evaluations / 2 / term.cost_per_draw, MAX_NET_DRAWS)
        while (size / term.count) ** BEST_NET_RATE < excess and 2 * size <= most:
            size *= 2
        return size

    def to_sample(self, term: Term) -> Level:
        return screened(term.level) if self.adaptive and term.role != "base" else term.level

    @property
    def single_draws(self) -> Level:
        return self.level(0)

    def sharpen_evpi(self, estimate: Estimate, eps: float) -> Requests:
        """A small EVPPI takes few draws; spend a little more so that its EVPI is good too."""
        problem = self.sampler.problem
        is_of_use = self.sampler.has_inner and not problem.law.chance and not problem.control
        if self._has_sharpened or not is_of_use:
            return {}
        self._has_sharpened = True
        own, best = self.terms.base(self.single_draws), self.evpi(estimate).variance.max()
        wanted = max(eps, _EVPI_ACCURACY * own.mean.max()) ** 2
        count, variance = own.count, own.variance.max()
        while (
            variance > wanted and 2 * count - own.count <= _EVPI_EFFORT * self.sampler.evaluations
        ):
            count, variance = 2 * count, variance / 4
        return {own.level: count} if wanted < best and variance < best else {}

    def doubts(self, top: int) -> list[str]:
        if top < 6:
            return []
        indices = list(range(top - 4, top + 1))
        brackets = [self.bracket(index) for index in indices]
        rate = decay_rate(indices, np.array([b.mean * (b.events >= 16) for b in brackets]))
        if not (rate < 0.7).any():
            return []
        return [
            f"The bias falls slowly with the inner draws (alpha {np.nanmin(rate):.2f}, where the "
            "paper's assumptions give at least 1): the best decisions stay close over a range of "
            "the learned values. The error allows for this, but accuracy costs more."
        ]


def _evaluations(term: Term) -> int:
    return term.evaluations
