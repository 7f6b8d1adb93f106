"""Two-sided bounds on EVPPI from held-out runs. docs/errors.md states their error.

For any emulator g, with residual r = f - g, conditional mean m = E[g | X] and policy c = argmax m,

    E m_c + E r_c   <=   E max E[f | X]   <=   E max (m + r).

The left side is what the policy is truly worth, and is the estimate. The gap bounds its bias.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from .._core.errors import MORE_MEETINGS, least_regret
from ..emulator.averaging import Averaged
from ..emulator.cross_fit import CrossFit, Runs

_RUNS_FOR_SLOPES = 2**11
_MANY_CHANGES = 16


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
    """By threshold and decision, the share of the policy's gain that is not averaged over runs.

    Attributes:
        gap: By threshold, any part of the gap that the runs do not show.
    """

    mean: Floats
    variance: Floats
    outer_draws: int = 0
    inner_draws: int = 1
    gap: Floats | float = 0.0


@dataclass(frozen=True)
class Bounds:
    """By threshold, in the frame's unit.

    Attributes:
        value: The lower side, of which `integral` is the emulator's share.
        noise: The variance that more runs would reduce.
        fixed: The variance that they would not, from integrating the emulator.
        tie_square: The squared bias of choosing among tied decisions.
        below, above: How far the interval must reach besides, to hold that of the value which
            assumes nothing of how the inputs depend on each other.
        doubt: The squared bias that this suggests, beyond what luck would.
        draw_sd, kurtosis: Of one run's share in it.
    """

    value: Floats
    noise: Floats
    fixed: Floats
    tie_square: Floats
    gap: Floats
    below: Floats
    above: Floats
    doubt: Floats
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
        return np.sqrt(self.gap**2 + self.tie_square + self.doubt)

    @cached_property
    def rmse(self) -> Floats:
        return np.hypot(self.std_error, self.bias)


class _AtThreshold(NamedTuple):
    """The first five have an entry for each decision."""

    mean: Floats
    noise: Floats
    of_means: Floats
    draw_sd: Floats
    kurtosis: Floats
    gap: Floats
    shift: Floats
    doubt: Floats
    plain_error: Floats


@dataclass(frozen=True)
class Judge:
    """Finds the bounds for any policy from one cross-fit.

    Attributes:
        in_tails: By threshold, what the pilot found that no run may have met. None without one.
        inflation: The number of runs over the number of independent ones that they are worth.
        doubts_independence: Whether that of the inputs rests only on a test.
    """

    fit: CrossFit
    in_tails: Floats | None = None
    inflation: float = 1
    doubts_independence: bool = False

    def bounds(
        self, policy: Policy, integral: Integral | None, averaged: Sequence[Averaged]
    ) -> Bounds:
        """`averaged` has each fold's emulator, if any of its means were used."""
        runs, plain = self.fit.runs, self.fit.runs.plain
        integral = integral or Integral(*np.zeros((2, *runs.frame.shape)))
        samples = []
        for each, fold in zip(averaged, runs.folds, strict=False):
            some = np.arange(runs.count)[fold][:_RUNS_FOR_SLOPES]
            samples.append(
                (each, some, None if each.is_exact else each.terms_at(runs.inputs[:, some]))
            )
        figures = [self._at(t, policy, integral.mean[t], samples) for t in runs.thresholds]
        found = _AtThreshold(*map(np.array, zip(*figures, strict=True)))

        noises = found.noise + (0 if self.in_tails is None else self.in_tails[:, None] ** 2)
        fixed = integral.variance + self.inflation * found.of_means**2
        best, value, ties, untied, variance = least_regret(
            found.mean + integral.mean, noises + fixed
        )
        at_best = np.arange(len(best)), best
        most = plain.evpi + 2 * plain.regret_sd * np.sqrt(self.inflation / runs.count)
        reach = np.abs(found.shift) + 2 * np.maximum(found.plain_error - np.sqrt(untied), 0)
        return Bounds(
            value=value,
            noise=np.maximum(untied - fixed[at_best], 0),
            fixed=fixed[at_best],
            tie_square=variance - untied,
            gap=np.minimum(found.gap + integral.gap, np.maximum(most - value, 0)),
            below=(found.shift < 0) * reach,
            above=(found.shift > 0) * reach,
            doubt=found.doubt,
            best=best,
            ties=ties,
            integral=integral._replace(
                mean=integral.mean[at_best], variance=integral.variance[at_best]
            ),
            draw_sd=found.draw_sd[at_best],
            kurtosis=found.kurtosis[at_best],
        )

    def _at(
        self,
        t: int,
        policy: Policy,
        integral: Floats,
        samples: Sequence[tuple[Averaged, Integers, Floats | None]],
    ) -> tuple[Any, ...]:
        fit, runs, frame = self.fit, self.fit.runs, self.fit.runs.frame
        count = runs.count / self.inflation
        choices = best_rows(frame.benefits(policy.chooser, t))
        gains = _gains(frame.benefits(policy.judge, t), choices)
        if policy.integrated is not None:
            known = frame.benefits(policy.integrated, t)
            gains -= _gains(known, best_rows(known) if policy.ceiling is None else choices)
        mean, sd, kurtosis = _moments(gains)
        best = int((mean + integral).argmin())

        noise = _measured(sd, kurtosis, count)
        sizes = np.maximum(sd * np.sqrt(kurtosis), MORE_MEETINGS * _least_size(runs, t))
        if policy.judge is not runs.channels or policy.integrated is not None:
            noise = noise + self.inflation * _discord(fit, t, choices, best)
            sizes = np.maximum(sizes, _unseen(fit, t, float(np.mean(choices != best))))
        if self.in_tails is None:
            # Nothing has checked the emulator beyond the runs, so it may miss a whole draw there.
            whole, whole_sd, whole_kurtosis = _moments(_gains(runs.benefits(t), choices)[[best]])
            sizes = np.maximum(sizes, whole_sd * np.sqrt(whole_kurtosis))
        of_means = np.zeros_like(mean)
        for each, some, terms in samples:
            if terms is not None:
                benefits = frame.benefits(each.whole.coefficients.T, t)
                of_means += each.deviation(benefits, terms, choices[some]) / len(samples)

        gap = shift = doubt = plain_error = 0.0
        if policy.ceiling is not None:
            ceiling = frame.benefits(policy.ceiling, t)
            width, *spread = _moments(ceiling.max(axis=0) - _chosen(ceiling, choices)[None])
            gap = (width + np.sqrt(_measured(spread[0], spread[1], count)))[0]
        if self.in_tails is None and self.doubts_independence:
            shift = whole[0] - mean[best] - integral[best]
            plain_error = whole_sd[0] / np.sqrt(count)
            doubt = max(shift**2 - max(plain_error**2 - sd[best] ** 2 / count, 0), 0)
        noise = noise + (sizes / count) ** 2
        return mean, noise, of_means, sd, kurtosis, gap, shift, doubt, plain_error


def best_rows(benefits: Floats) -> Integers:
    """Return `benefits.argmax(axis=0)`, in far less time where there are few rows."""
    best, choices = benefits[0].copy(), np.zeros(benefits.shape[1], dtype=np.int16)
    for place, row in enumerate(benefits[1:], start=1):
        np.maximum(choices, (row > best) * np.int16(place), out=choices)
        np.maximum(best, row, out=best)
    return choices


def _chosen(benefits: Floats, choices: Integers) -> Floats:
    # Before NumPy 2, a wide scalar does not widen the narrow array that it multiplies.
    starts = np.multiply(choices, len(choices), dtype=np.intp)
    return np.asarray(benefits.take(starts + np.arange(len(choices))))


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


def _measured(sd: Floats, kurtosis: Floats, count: float) -> Floats:
    """A sample variance is raised by its own standard error."""
    return np.asarray(sd**2 / count * (1 + np.sqrt(np.clip((kurtosis - 1) / count, 0, 1))))


def _discord(fit: CrossFit, threshold: int, choices: Integers, best: int) -> float:
    """Return the variance that the two emulators' errors add, where the decision changes."""
    changed = np.flatnonzero(choices != best)
    residuals = fit.runs.frame.benefits(fit.residuals[:, changed], threshold)
    there = np.square(_chosen(residuals, choices[changed]) - residuals[best]).sum()
    share = max(len(changed), min(there / (fit.left[threshold] or np.inf), len(choices)))
    return float(fit.discord[threshold] * share / len(choices) ** 2)


def _least_size(runs: Runs, threshold: int) -> float:
    """While few runs change the decision, theirs is no guide to the size of one more."""
    plain = runs.plain
    return float(
        max(
            plain.regret_sd[threshold],
            plain.spread[threshold] / (1 + plain.changes[threshold] / _MANY_CHANGES),
        )
    )


def _unseen(fit: CrossFit, threshold: int, share: float) -> float:
    """Return the size of the runs that may be missing from this share of the draws.

    The k widest misses anywhere would be expected there `share` times k over, give or take.
    """
    misses = fit.misses[threshold]
    expected = np.minimum(share * (np.arange(1, len(misses) + 1) + MORE_MEETINGS), MORE_MEETINGS)
    return float(max((misses * expected).max(), MORE_MEETINGS * fit.step[threshold]))
