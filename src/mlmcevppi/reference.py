"""The paper's estimator in plain Python, to read beside it. It shares no code with the rest.

It is the tests' oracle and the benchmarks' baseline, and far too slow for real work. A problem
is two functions: `draw_outer(rng)` returns X, and `net_benefits(x, rng)` draws Y given X and
returns f_d(X, Y) for each decision d.

For a study it is the weighted estimator of Hironaka, Giles, Goda and Thom, with the draw that made
the data among the inner draws. These come from the prior, so a precise study needs many.
"""

from __future__ import annotations

import functools
import math
import random
import statistics
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

DrawOuter = Callable[[random.Random], Any]
NetBenefits = Callable[[Any, random.Random], Sequence[float]]
SampleLevel = Callable[[int, int, random.Random], list["Draw"]]


class Draw(NamedTuple):
    """The paper's Z and P for one outer draw, and what each decision loses against the best."""

    correction: float
    difference: float
    regrets: list[float]


def antithetic(outcomes: Sequence[Sequence[float]], weights: Sequence[float] = ()) -> Draw:
    """Reduce the net benefits of one outer draw, given as a row for each inner draw.

    With `weights`, each half counts by its share of them.
    """
    total: float = len(outcomes)
    if weights:
        outcomes = [[w * f for f in row] for w, row in zip(weights, outcomes, strict=True)]
        total = sum(weights)

    def shares(rows: Sequence[Sequence[float]]) -> list[float]:
        return [sum(column) / total for column in zip(*rows, strict=True)]

    half, overall = len(outcomes) // 2, shares(outcomes)
    best = max(overall)
    halves = max(shares(outcomes[:half])) + max(shares(outcomes[half:])) if half else best
    difference = sum(map(max, outcomes)) / total - best
    return Draw(halves - best, difference, [best - mean for mean in overall])


def sample_level(
    draw_outer: DrawOuter, net_benefits: NetBenefits, level: int, samples: int, rng: random.Random
) -> list[Draw]:
    """Return `samples` outer draws, each with `2**level` inner ones."""
    draws = []
    for _ in range(samples):
        x = draw_outer(rng)
        draws.append(antithetic([net_benefits(x, rng) for _ in range(2**level)]))
    return draws


class Study(NamedTuple):
    """`draw(rng)` returns all the parameters, and the others take them first."""

    draw: Callable[[random.Random], Any]
    net_benefits: Callable[[Any], Sequence[float]]
    simulate: Callable[[Any, random.Random], Any]
    log_likelihood: Callable[[Any, Any], float]


def sample_study_level(study: Study, level: int, samples: int, rng: random.Random) -> list[Draw]:
    """Return `samples` simulated data sets, each with `2**level` inner draws.

    The first of those made the data. Were that forgotten, each would be the one with a chance in
    proportion to its weight, so the weighted mean is exact given the data and the set of draws.
    """
    draws = []
    for _ in range(samples):
        inner = [study.draw(rng) for _ in range(2**level)]
        data = study.simulate(inner[0], rng)
        logarithms = [study.log_likelihood(parameters, data) for parameters in inner]
        greatest = max(logarithms)
        weights = [math.exp(logarithm - greatest) for logarithm in logarithms]
        draws.append(antithetic([*map(study.net_benefits, inner)], weights))
    return draws


def evsi(study: Study, eps: float, seed: int) -> float:
    """Return EVPI less the weighted corrections."""
    return _multilevel(functools.partial(sample_study_level, study), eps, seed)


def evppi(draw_outer: DrawOuter, net_benefits: NetBenefits, eps: float, seed: int) -> float:
    """Return EVPI less the corrections."""
    return _multilevel(functools.partial(sample_level, draw_outer, net_benefits), eps, seed)


def _multilevel(sample: SampleLevel, eps: float, seed: int) -> float:
    """Algorithm 1 of Giles (2015)."""
    rng = random.Random(seed)
    levels: list[list[Draw]] = [[], [], []]
    wanted = [1000, 1000, 1000]
    while True:
        for level, draws in enumerate(levels):
            draws += sample(level, wanted[level] - len(draws), rng)
        regrets = min(zip(*(draw.regrets for draw in levels[0]), strict=True), key=sum)
        terms = [regrets, *([draw.correction for draw in draws] for draws in levels[1:])]
        means = [statistics.fmean(term) for term in terms]
        deviations = [statistics.stdev(term) for term in terms]

        # N_l is proportional to sqrt(V_l / C_l), for a variance of three quarters of eps**2.
        total = sum(sd * 2 ** (level / 2) for level, sd in enumerate(deviations))
        wanted = [
            math.ceil(total * sd / 2 ** (level / 2) / (0.75 * eps**2))
            for level, sd in enumerate(deviations)
        ]
        if any(count > 1.01 * len(draws) for count, draws in zip(wanted, levels, strict=True)):
            continue
        alpha = _decay_rate(means[1:])
        if max(means[-1], means[-2] / 2**alpha) / (2**alpha - 1) <= eps / 2:
            return means[0] - sum(means[1:])
        levels.append([])
        wanted.append(100)


def _decay_rate(means: list[float]) -> float:
    points = [(level, math.log2(mean)) for level, mean in enumerate(means) if mean > 0]
    if len(points) < 2:
        return 0.5
    levels, logarithms = zip(*points, strict=True)
    return max(-statistics.linear_regression(levels, logarithms).slope, 0.5)
