"""Nested Monte Carlo: the baseline, with the same number of inner draws for every outer one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..sampling.levels import Level
from ..sampling.sampler import Requests, Sampler
from .method import Estimate, Method
from .mlmc import Mlmc
from .terms import Base


class Nested(Mlmc):
    """Sized for `eps`. The coarser levels serve only to find the bias of the finest."""

    name = "nested"
    bias_share = 0.5

    def assess(self, eps: float) -> Estimate:
        corrections = self.corrections()
        base = self.terms.base(self.level(len(corrections)))
        # The corrections are not in the sum, so their error counts through the bias alone.
        doubt = sum(np.sqrt(finest.variance) for finest in corrections[-1:])
        return Estimate.of(base, [], self.remaining_bias(corrections) + doubt)


class FixedNested(Method):
    """Exactly `outer` draws with `inner` each. The bias is a bound, not an extrapolation."""

    name = "nested"
    is_sized = False

    def __init__(self, sampler: Sampler, outer: int, inner: int) -> None:
        super().__init__(sampler)
        self.level = Level(inner, end=outer)

    def start(self) -> Requests:
        return {self.level: 1}

    def assess(self, eps: float) -> Estimate:
        base = self.terms.base(self.level)
        if not self.sampler.has_inner:
            return Estimate.of(base, [], 0 * base.mean)
        if self.level.inner_draws == 1:
            return Estimate.of(base, [], base.mean)  # this is EVPI, and EVPPI is at least zero
        closing, bracket = self.terms.closing(self.level)
        bound = bracket.mean + np.sqrt(np.maximum(bracket.variance, closing.variance))
        return Estimate.of(base, [], np.minimum(bound, base.mean))

    def refine(self, estimate: Estimate, eps: float) -> Requests:
        return {self.level: self.level.end} if estimate.base.count < self.level.end else {}

    def evpi(self, estimate: Estimate) -> Base:
        return self.terms.nested_evpi(estimate.base)

    def expected_evaluations(self, estimate: Estimate, eps: float) -> float:
        return self.level.end * self.level.inner_draws


def first_look(sampler: Sampler, evaluations: int, *, has_inner: bool) -> FixedNested:
    """Return the nested estimate that fits in a budget too small for any method's pilot."""
    inner = max(2, 2 ** int(np.log2(evaluations) / 3)) if has_inner else 1
    method = FixedNested(sampler, max(evaluations // inner // 16, 1) * 16, inner)
    method.level = replace(method.level, series=1)
    return method
