"""The distribution of a family that has a given central interval."""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from .._checks import listed, positive, real

_SUPPORTS = {"beta": (0, 1), "gamma": (0, math.inf), "lognormal": (0, math.inf)}


def through(family: str, ci: Any, level: float, *bounds: float) -> Any:
    """`bounds` are those of a truncated normal."""
    from scipy import stats

    low, high = checked_interval(family, ci, *bounds or _SUPPORTS.get(family, ()))
    tail = round((1 - level) / 2, 12)
    if family == "beta":
        return stats.beta(*_beta_through(low, high, tail))
    if family == "gamma":
        shape, scale = _gamma_through(low, high, tail)
        return stats.gamma(shape, scale=positive(scale, "gamma: scale"))
    if family == "lognormal":
        meanlog, sdlog = normal_through(math.log(low), math.log(high), tail)
        return stats.lognorm(positive(sdlog, "lognormal: sdlog"), scale=math.exp(meanlog))
    if family == "uniform":
        return stats.uniform(low - tail * (high - low) / level, (high - low) / level)
    if bounds:
        return truncated_normal(*_truncated_through(low, high, tail, *bounds), *bounds)
    return stats.norm(*normal_through(low, high, tail))


def about_mode(
    build: Callable[[float, float, float], Any], mode: float, ci: tuple[float, float], level: float
) -> Any:
    """Return the distribution with this interval, of those that `build(min, mode, max)` gives."""
    from scipy.optimize import brentq

    def ends(place: float) -> Any:
        return np.array(build(0, place, 1).interval(level))

    def excess(place: float) -> float:
        low, high = ends(place)
        return float((place - low) / (high - low) - (mode - ci[0]) / (ci[1] - ci[0]))

    place = brentq(excess, 0, 1)
    width = (ci[1] - ci[0]) / np.ptp(ends(place))
    return build(mode - place * width, mode, mode + (1 - place) * width)


def truncated_normal(mean: float, sd: float, least: float, greatest: float) -> Any:
    """`mean` and `sd` are those of the normal before it is cut."""
    from scipy import stats

    sd = positive(sd, "truncated normal: sd")
    if least >= greatest:
        raise ValueError(f"truncated normal: min, {least:g}, must be below max, {greatest:g}")
    return stats.truncnorm((least - mean) / sd, (greatest - mean) / sd, loc=mean, scale=sd)


def checked_interval(
    family: str, ci: Any, above: float = -math.inf, below: float = math.inf
) -> tuple[float, float]:
    ends = listed(ci)
    if len(ends) != 2:
        raise ValueError(f"{family}: ci must be a pair (low, high), not {ci!r}")
    low, high = (real(end, f"{family}: each end of ci") for end in ends)
    if low >= high:
        raise ValueError(
            f"{family}: the interval's lower end, {low:g}, must be below its upper end, {high:g}"
        )
    if low <= above or high >= below:
        support = f"above {above:g}" + (f" and below {below:g}" if below < math.inf else "")
        raise ValueError(f"{family}: the interval, {low:g} to {high:g}, must lie {support}")
    return low, high


def normal_through(low: float, high: float, tail: float = 0.025) -> tuple[float, float]:
    return low / 2 + high / 2, (high / 2 - low / 2) / NormalDist().inv_cdf(1 - tail)


def _truncated_through(
    low: float, high: float, tail: float, least: float, greatest: float
) -> tuple[float, float]:
    """Return the mean and sd of the normal that has these limits once it is cut."""
    from scipy.optimize import least_squares
    from scipy.special import log_ndtr

    centre, spread = normal_through(low, high, tail)
    points = (np.array([least, low, high, greatest]) - centre) / spread
    # In whichever tail is nearer, as only there are the probabilities accurate.
    side = -1 if centre - least < greatest - centre else 1

    def misses(figures: Any) -> Any:
        logs = log_ndtr(side * (points[::side] - figures[0]) / math.exp(figures[1]))
        below = np.exp(logs - logs[-1])
        return (below[1:3] - below[0]) / (1 - below[0]) - [tail, 1 - tail]

    found = least_squares(misses, [0, 0], bounds=([-1e4, -5], [1e4, 4]), xtol=1e-14, gtol=1e-14)
    if np.abs(found.fun).max() > tail / 100:
        raise ValueError(
            f"truncated normal: none has {low:g} and {high:g} as its limits, which are too near "
            f"its ends; write {'gamma' if greatest == math.inf else 'beta'} as the distribution"
        )
    return centre + spread * float(found.x[0]), spread * math.exp(found.x[1])


def _gamma_through(low: float, high: float, tail: float) -> tuple[float, float]:
    """Return the shape and scale that leave `tail` beyond each of these limits."""
    from scipy.special import gammainc, gammaincinv

    def scale_through_high(shape: float) -> float:
        return high / float(gammaincinv(shape, 1 - tail))

    def shortfall_below_low(log_shape: float) -> float:
        shape = math.exp(log_shape)
        return tail - float(gammainc(shape, low / scale_through_high(shape)))

    shape = math.exp(_root_of_increasing(shortfall_below_low, "gamma"))
    return shape, scale_through_high(shape)


def _beta_through(low: float, high: float, tail: float) -> tuple[float, float]:
    """Return the alpha and beta that leave `tail` beyond each of these limits.

    Each alpha has one beta that fits the lower end, and the upper end then falls as alpha grows.
    """
    from scipy.special import betainc

    def beta_through_low(alpha: float) -> float:
        return math.exp(
            _root_of_increasing(
                lambda log_beta: float(betainc(alpha, math.exp(log_beta), low)) - tail, "beta"
            )
        )

    def excess_below_high(log_alpha: float) -> float:
        alpha = math.exp(log_alpha)
        return float(betainc(alpha, beta_through_low(alpha), high)) - (1 - tail)

    alpha = math.exp(_root_of_increasing(excess_below_high, "beta"))
    return alpha, beta_through_low(alpha)


def _root_of_increasing(function: Callable[[float], float], family: str) -> float:
    """Step out from zero until the sign changes, then refine."""
    from scipy.optimize import brentq

    direction = 1 if function(0) < 0 else -1
    for distance in range(1, 60):
        if direction * function(direction * distance) >= 0:
            return float(brentq(function, direction * (distance - 1), direction * distance))
    raise ValueError(f"{family}: the interval is too extreme to fit; give mean and sd instead")
