"""Two-sided bounds on EVPPI from held-out runs. docs/errors.md states their error.

For any emulator g, with residual r = f - g, conditional mean m = E[g | X] and policy c = argmax m,

    E m_c + E r_c   <=   E max E[f | X]   <=   E max (m + r).

The left side is what the policy is truly worth, and is the estimate. The gap bounds its bias.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from .._core.errors import MORE_MEETINGS, least_regret
from ..emulator.averaging import Averaged
from ..emulator.cross_fit import CrossFit

_RUNS_FOR_SLOPES = 2**11


class Policy(NamedTuple):
    """Each has the channels at every run.

    Attributes:
        chooser: The decision that is best by this is taken.
        judge: It has the model's conditional means, and little else: m + r.
        integrated: The part of `judge` whose mean is found without the runs, if any is.
        ceiling: Its maximum gives the upper side. None if `chooser` is known to be the best.
    """

    chooser: Floats
    judge: Floats
    integrated: Floats | None
    ceiling: Floats | None


class Integral(NamedTuple):
    """By threshold and decision, the share of the policy's gain that is not averaged over runs."""

    mean: Floats
    variance: Floats
    outer_draws: int = 0
    inner_draws: int = 1


@dataclass(frozen=True)
class Bounds:
    """By threshold, in the frame's unit.

    Attributes:
        value: The lower side, of which `integral` is the emulator's share.
        noise: The variance that more runs would reduce.
        fixed: The variance that they would not, from integrating the emulator.
        tie_square: The squared bias of choosing among tied decisions.
        below, above: How far the interval must reach besides, to hold the values that assume
            nothing of how the inputs depend on each other.
        draw_sd, kurtosis: Of one run's share in it.
    """

    value: Floats
    noise: Floats
    fixed: Floats
    tie_square: Floats
    gap: Floats
    below: Floats
    above: Floats
    best: Integers
    ties: Integers
    integral: Integral
    draw_sd: Floats
    kurtosis: Floats
    is_regression: bool = False

    @cached_property
    def std_error(self) -> Floats:
        return np.sqrt(self.noise + self.fixed)

    @cached_property
    def bias(self) -> Floats:
        return np.sqrt(self.gap**2 + self.tie_square)

    @cached_property
    def rmse(self) -> Floats:
        return np.hypot(self.std_error, self.bias)


def bounds_of(
    fit: CrossFit,
    policy: Policy,
    integral: Integral | None,
    averaged: Sequence[Averaged],
    *,
    in_tails: Floats | float = 0,
    inflation: float = 1,
    doubts_independence: bool = False,
) -> Bounds:
    """`averaged` has each fold's emulator, and `in_tails` is what no run may have met.

    `inflation` is the number of runs over the number of independent ones that they are worth.
    """
    runs, frame = fit.runs, fit.runs.frame
    integral = integral or Integral(*np.zeros((2, *frame.shape)))
    samples = [
        (part, some, part.terms_at(runs.inputs[:, some]))
        for part, fold in zip(averaged, runs.folds, strict=False)
        if not part.is_exact
        for some in [np.arange(runs.count)[fold][:_RUNS_FOR_SLOPES]]
    ]
    means, noises, of_means, sds, kurtoses = np.zeros((5, *frame.shape))
    gap, shift = np.zeros((2, frame.shape[0]))
    for t in runs.thresholds:
        choices = best_rows(frame.benefits(policy.chooser, t))
        gains = _gains(frame.benefits(policy.judge, t), choices)
        if policy.integrated is not None:
            known = frame.benefits(policy.integrated, t)
            gains -= _gains(known, best_rows(known) if policy.ceiling is None else choices)
        means[t], sds[t], kurtoses[t] = _moments(gains)
        best = int((means[t] + integral.mean[t]).argmin())
        noises[t] = _measured(sds[t], kurtoses[t], runs.count)
        sizes = np.maximum(sds[t] * np.sqrt(kurtoses[t]), MORE_MEETINGS * runs.plain.regret_sd[t])
        if policy.judge is not runs.channels or policy.integrated is not None:
            noises[t] += _discord(fit, t, choices, best)
            sizes = np.maximum(sizes, _unseen(fit, t, float(np.mean(choices != best))))
        noises[t] = inflation * noises[t] + (inflation * sizes / runs.count) ** 2
        for part, some, terms in samples:
            benefits = frame.benefits(part.whole.coefficients.T, t)
            of_means[t] += part.deviation(benefits, terms, choices[some]) / len(averaged)
        if policy.ceiling is not None:
            ceiling = frame.benefits(policy.ceiling, t)
            mean, sd, kurtosis = _moments(ceiling.max(axis=0) - _chosen(ceiling, choices)[None])
            gap[t] = (mean + np.sqrt(inflation * _measured(sd, kurtosis, runs.count)))[0]
        if doubts_independence:
            plain = runs.benefits(t)
            gain = (_chosen(plain, choices) - plain[best]).mean()
            shift[t] = gain - means[t, best] - integral.mean[t, best]

    noises += np.reshape(in_tails, (-1, 1)) ** 2
    fixed = integral.variance + inflation * of_means**2
    best, value, ties, untied, variance = least_regret(means + integral.mean, noises + fixed)
    at_best = np.arange(len(best)), best
    plain = runs.plain
    most = plain.evpi + 2 * plain.regret_sd * np.sqrt(inflation / runs.count)
    return Bounds(
        value,
        np.maximum(untied - fixed[at_best], 0),
        fixed[at_best],
        variance - untied,
        np.minimum(gap, np.maximum(most - value, 0)),
        np.maximum(-shift, 0),
        np.maximum(shift, 0),
        best,
        ties,
        integral._replace(mean=integral.mean[at_best], variance=integral.variance[at_best]),
        sds[at_best],
        kurtoses[at_best],
    )


def best_rows(benefits: Floats) -> Integers:
    """Return `benefits.argmax(axis=0)`, in far less time where there are few rows."""
    best, choices = benefits[0].copy(), np.zeros(benefits.shape[1], dtype=np.int16)
    for place, row in enumerate(benefits[1:], start=1):
        np.maximum(choices, (row > best) * np.int16(place), out=choices)
        np.maximum(best, row, out=best)
    return choices


def _chosen(benefits: Floats, choices: Integers) -> Floats:
    return np.asarray(benefits.take(choices * np.intp(len(choices)) + np.arange(len(choices))))


def _gains(benefits: Floats, choices: Integers) -> Floats:
    return np.subtract(_chosen(benefits, choices), benefits, out=benefits)


def gains_over_each(chooser: Floats, judge: Floats) -> Floats:
    """Return what choosing by one set of net benefits gains by another, which is overwritten."""
    return _gains(judge, best_rows(chooser))


def _moments(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each row's mean, standard deviation and kurtosis. The rows are overwritten."""
    means = rows.mean(axis=1)
    rows -= means[:, None]
    second = np.square(rows, out=rows).mean(axis=1)
    fourth = np.einsum("dn,dn->d", rows, rows) / rows.shape[1]
    return means, np.sqrt(second), fourth / np.where(second > 1e-150, second**2, np.inf)


def _measured(sd: Floats, kurtosis: Floats, count: int) -> Floats:
    """A sample variance is raised by its own standard error."""
    return np.asarray(sd**2 / count * (1 + np.sqrt(np.clip((kurtosis - 1) / count, 0, 1))))


def _discord(fit: CrossFit, threshold: int, choices: Integers, best: int) -> float:
    """Return the variance that the two emulators' errors add, where the decision changes."""
    changed = np.flatnonzero(choices != best)
    residuals = fit.runs.frame.benefits(fit.residuals[:, changed], threshold)
    there = np.square(_chosen(residuals, choices[changed]) - residuals[best]).sum()
    share = max(len(changed), min(there / (fit.left[threshold] or np.inf), len(choices)))
    return float(fit.discord[threshold] * share / len(choices) ** 2)


def _unseen(fit: CrossFit, threshold: int, share: float) -> float:
    """Return the size of the runs that may be missing from this share of the draws.

    The k widest misses anywhere would be expected there `share` times k over, give or take.
    """
    misses = fit.misses[threshold]
    expected = np.minimum(share * (np.arange(1, len(misses) + 1) + MORE_MEETINGS), MORE_MEETINGS)
    return float(max((misses * expected).max(), MORE_MEETINGS * fit.step[threshold]))
