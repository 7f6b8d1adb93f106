"""The terms of a multilevel sum, each with an error that allows for what has not been seen."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from .._arrays import Floats, Integers
from .._core.sampler import REPLICATES
from .._core.screening import LEAST_KEPT_IN
from ..sampling.levels import Level
from ..sampling.sampler import Sampler
from ..sampling.statistics import Moments, Statistics
from ..sampling.survey import RING_PROBABILITIES

# Single pseudo-random draws: they give EVPI, and show how rare a change of decision is.
SCOUT = Level(1)
# An event has been seen often enough to trust the sample once so many are expected.
ENOUGH_EVENTS = 32
# No net's variance falls faster than this power of its size.
BEST_NET_RATE = 3

_CONTENDER_SIGMAS = 3

Role = Literal["base", "correction", "closing"]
_T = TypeVar("_T")


@dataclass(frozen=True)
class Term:
    """One mean of the sum. Arrays have an entry for each threshold.

    Attributes:
        variance: The variance of `mean`, with every allowance.
        draw_variance: The plain sample variance of one draw.
        events: How many outer draws gave anything but zero.
    """

    level: Level
    role: Role
    count: int
    evaluations: int
    mean: Floats
    variance: Floats
    draw_variance: Floats
    kurtosis: Floats
    events: Floats

    @property
    def cost_per_draw(self) -> float:
        return self.evaluations / self.count


@dataclass(frozen=True)
class Base(Term):
    """The least mean regret: a nested estimate of EVPPI, which the corrections then reduce.

    Attributes:
        best: The decision with the least regret.
        ties: How many different decisions may be the best.
        tie_share: The share of `variance` that is the squared bias of choosing among them.
    """

    best: Integers
    ties: Integers
    tie_share: Floats
    evpi: Floats
    evpi_variance: Floats


def _remembered(derive: Callable[[Sampler, Level], _T]) -> Callable[[Sampler, Level], _T]:
    """Most levels do not change in a round, and a quick run would be spent deriving them anew."""

    @functools.wraps(derive)
    def remembering(sampler: Sampler, level: Level) -> _T:
        derived, key = sampler.levels[level].derived, (derive, sampler.count(SCOUT))
        if key not in derived:
            derived[key] = derive(sampler, level)
        found: _T = derived[key]
        return found

    return remembering


def _error_variance(
    sampler: Sampler, level: Level, column: Callable[[Statistics], Moments], spread: Floats
) -> Floats:
    """Return the variance of a column's mean. `spread` is how large an unseen value may be."""
    moments = column(sampler.levels[level])
    count = moments.count
    # A few small values, or none, do not show that large ones never come: allow for three (the
    # rule of three) until enough have been seen to speak for themselves.
    unseen: Floats = (3 * spread / count / (1 + 2 * moments.nonzero / ENOUGH_EVENTS)) ** 2
    variance = moments.variance / count
    if level.is_quasi:
        # Replicates may agree by luck, as when a step falls alike in each. No net errs by less
        # than one draw can move it, nor gains faster than its best rate.
        variance = np.maximum(moments.replicate_variance, (moments.typical_jump / count) ** 2)
        for earlier in map(column, sampler.earlier(level)[-1:]):
            floor = earlier.replicate_variance * (earlier.count / count) ** BEST_NET_RATE
            variance = np.maximum(variance, floor)
    # The relative standard error of a sample variance.
    doubt = np.sqrt(np.clip((moments.kurtosis - 1) / count, 0, 1))
    return np.asarray(variance * (1 + doubt) + unseen)


def hidden_variance(sampler: Sampler, level: Level, *, outer: bool) -> Floats:
    """Return the variance that rare events, known from the pilots, add until they are sampled."""

    def from_events(probability: Floats, square: Floats, draws: int) -> Floats:
        unseen = probability * draws < ENOUGH_EVENTS
        return unseen * square * probability * np.minimum(1 / draws, probability)

    count, survey = sampler.count(level), sampler.survey
    # A screen misses a rare outcome too, and may then keep only the least share of the draws.
    evaluations = count * level.inner_draws // (LEAST_KEPT_IN if level.adaptive else 1)
    variance = from_events(RING_PROBABILITIES, survey.inner_jumps, evaluations).sum(axis=1)
    if outer:
        variance += from_events(RING_PROBABILITIES, survey.outer_jumps, count).sum(axis=1)
    if level != SCOUT and sampler.count(SCOUT):
        regret = sampler.levels[SCOUT].regret
        usual = regret.nonzero.argmin(axis=1)
        events = _pick(regret.nonzero, usual)
        square = _pick(regret.variance, usual) * regret.count / np.maximum(events, 1)
        is_rare = events < regret.count * RING_PROBABILITIES[1]
        variance += is_rare * from_events(
            events / regret.count, square, count if outer else evaluations
        )
    hidden: Floats = variance
    return hidden


def _pick(by_decision: Floats, decision: Integers) -> Floats:
    return by_decision[np.arange(len(decision)), decision]


@_remembered
def base_term(sampler: Sampler, level: Level) -> Base:
    statistics = sampler.levels[level]
    regret = statistics.regret
    ranking = regret.mean.argsort(axis=1, kind="stable")
    best = ranking[:, 0]
    mean = _pick(regret.mean, best)
    gap = regret.mean - mean[:, None]
    # Decisions that are the same in every draw count as one.
    rival = np.where(gap > 0, gap, np.inf).argmin(axis=1)
    spread = np.sqrt(_pick(regret.variance, rival))
    variances = _error_variance(sampler, level, lambda s: s.regret, spread[:, None])

    # Any decision that might be the best could have given the minimum, with its own error.
    contends = gap <= _CONTENDER_SIGMAS * np.sqrt(variances + _pick(variances, best)[:, None])
    rises = np.diff(np.take_along_axis(gap, ranking, axis=1), axis=1) > 1e-9 * mean[:, None]
    ties = 1 + (rises & np.take_along_axis(contends, ranking, axis=1)[:, 1:]).sum(axis=1)
    inflation = np.array([_mean_square_of_minimum(int(count)) for count in ties])
    variance = np.where(contends, variances, 0).max(axis=1)
    variance = np.maximum(variance, hidden_variance(sampler, level, outer=True)) * inflation

    difference = statistics.difference
    totals = _pick(regret.replicate_means, best) + difference.replicate_means
    return Base(
        level,
        "base",
        statistics.count,
        statistics.evaluations,
        mean,
        variance,
        _pick(regret.variance, best),
        _pick(regret.kurtosis, best),
        regret.nonzero.min(axis=1),  # not the best's, which one rare windfall may decide
        best,
        ties,
        1 - 1 / inflation,
        mean + difference.mean,
        _evpi_variance(statistics, level, totals, variance),
    )


def _evpi_variance(statistics: Statistics, level: Level, totals: Floats, least: Floats) -> Floats:
    if level.is_quasi:
        return np.asarray(np.maximum(totals.var(axis=1, ddof=1) / REPLICATES, least))
    of_difference = statistics.difference.variance / statistics.count
    return np.asarray(np.square(np.sqrt(least) + np.sqrt(of_difference)))


@functools.cache
def _mean_square_of_minimum(count: int) -> float:
    """Return the mean square of the least of `count` standard normals; for two it is still 1."""
    if count <= 2:
        return 1.0
    from scipy.special import ndtr

    z = np.linspace(-8, 8, 801)
    density = np.exp(-z * z / 2) * ndtr(z) ** (count - 1)
    return float((z * z * density).sum() / density.sum())


def _term(sampler: Sampler, level: Level, column: Callable[[Statistics], Moments]) -> Term:
    statistics = sampler.levels[level]
    moments = column(statistics)
    noise = sampler.survey.inner_spread / np.sqrt(level.inner_draws)
    return Term(
        level,
        "correction",
        statistics.count,
        statistics.evaluations,
        moments.mean,
        _error_variance(sampler, level, column, noise),
        moments.variance,
        moments.kurtosis,
        moments.nonzero,
    )


@_remembered
def correction_term(sampler: Sampler, level: Level) -> Term:
    """The paper's Z: what doubling the inner draws takes off the nested estimate."""
    return _term(sampler, level, lambda statistics: statistics.correction)


@_remembered
def bracket_term(sampler: Sampler, level: Level) -> Term:
    """The width of an interval that holds the truth, if the level's halves are independent.

    Choosing and judging a decision on the same inner draws can only overstate its value.
    Choosing on one half and judging on the other can only understate it.
    """
    return _term(sampler, level, lambda statistics: statistics.bracket)


@_remembered
def closing_terms(sampler: Sampler, level: Level) -> tuple[Term, Term]:
    """Return the step from the level below to the middle of the bracket, and the bracket."""
    correction, bracket = correction_term(sampler, level), bracket_term(sampler, level)
    hidden = hidden_variance(sampler, level, outer=False)
    bracket = replace(bracket, variance=np.maximum(bracket.variance, hidden))
    # The two move together, so their standard errors add.
    variance = (np.sqrt(correction.variance) + np.sqrt(bracket.variance) / 2) ** 2
    mean = correction.mean + bracket.mean / 2
    return replace(bracket, role="closing", mean=mean, variance=variance), bracket
