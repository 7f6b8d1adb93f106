"""Models that an emulator finds hard, with answers by quadrature of their conditional means."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from known_models import MODELS as KNOWN
from known_models import NORMAL, Known, against_nothing, normal_gain
from scipy import stats

import mlmcevppi as mv

XYZ = dict.fromkeys("xyz", NORMAL)
_GRID = (np.arange(400_000) + 0.5) / 20_000 - 10


def gain(advantage: Any, weights: Any) -> float:
    """Return the value of learning an advantage that takes these values with these weights."""
    return float(np.maximum(advantage, 0) @ weights - max(advantage @ weights, 0))


def of_normal(mean: Callable[[Any], Any]) -> float:
    """Return the value of learning a standard normal, given the advantage's conditional mean."""
    return gain(mean(_GRID), NORMAL.pdf(_GRID) / 20_000)


def with_own_noise() -> mv.Model:
    rng = np.random.default_rng()

    def benefits(x: Any, y: Any) -> list[Any]:
        return [0.0, x * y + 0.3 + rng.normal(0, 0.7, np.shape(x)) * (1 + x * x) / 2]

    return mv.Model(benefits, {"x": NORMAL, "y": stats.gamma(4, scale=0.25)})


def left_to_chance() -> mv.Model:
    parameters = {"x": NORMAL, "y": NORMAL, "luck": stats.uniform()}
    return mv.Model(
        lambda x, y, luck: [0.0, x + y + 0.3 + np.sin(5000 * luck * np.pi)],
        parameters,
        chance="luck",
    )


def correlated(rho: float, weight: float) -> Callable[[], mv.Model]:
    return lambda: mv.Model(
        lambda x, y, z: [0.0, x + weight * y * (1 + z / 2) - weight],
        {"x": NORMAL, "y": stats.lognorm(0.5), "z": NORMAL},
        correlation=[("x", "y", rho)],
    )


def _of_correlated(rho: float, weight: float) -> float:
    return of_normal(lambda x: x + weight * np.exp(rho * x / 2 + (1 - rho**2) / 8) - weight)


def curved_dependence() -> mv.Model:
    def sample(n: int, rng: np.random.Generator, given: dict[str, Any]) -> dict[str, Any]:
        x = given["x"] if "x" in given else rng.standard_normal(n)
        return {"x": x, "y": x * x + rng.standard_normal(n)}

    return mv.Model(
        lambda y, z: [0.0, y + z - 1.3], {"z": NORMAL}, joint=[mv.Custom(["x", "y"], sample)]
    )


def shares() -> mv.Model:
    block = mv.Dirichlet({"a": 2, "b": 3, "c": 5})
    return mv.Model(
        lambda a, b, z: [0.0, a + 4 * b * b + z / 5 - 0.7], {"z": NORMAL}, joint=[block]
    )


def _of_shares() -> float:
    a = (np.arange(10**5) + 0.5) / 10**5
    return gain(a + 4 * (1 - a) ** 2 * (3 * 4) / (8 * 9) - 0.7, stats.beta(2, 8).pdf(a) / 10**5)


def correlated_coin() -> mv.Model:
    parameters = {"x": stats.bernoulli(0.3), "y": NORMAL, "z": NORMAL}
    return mv.Model(lambda y, z: [0.0, y + z / 2 - 0.2], parameters, correlation=[("x", "y", 0.7)])


_COIN = 0.7 * NORMAL.pdf(NORMAL.ppf(0.7)) / np.array([0.3, -0.7])
_COUNTS = np.arange(60)

MODELS = {
    "kink, learned": Known(
        against_nothing(lambda x, y, z: 2 * np.maximum(x - 0.5, 0) * (1 + z / 3) - 0.6 + y, **XYZ),
        ["x"],
        of_normal(lambda x: 2 * np.maximum(x - 0.5, 0) - 0.6),
        None,
    ),
    "kink, not learned": Known(
        against_nothing(lambda x, y, z: x + np.maximum(y, z) - 0.8, **XYZ),
        ["x"],
        normal_gain(1 / math.sqrt(math.pi) - 0.8, 1),
        None,
    ),
    "kink, across both": Known(
        against_nothing(lambda x, y, z: np.maximum(x, y) - 0.7 + z / 2, **XYZ),
        ["x"],
        of_normal(lambda x: x * NORMAL.cdf(x) + NORMAL.pdf(x) - 0.7),
        None,
    ),
    "step, learned": Known(
        against_nothing(lambda x, y, z: (x > 0.8) * (2 + z) - 0.5 + y, **XYZ),
        ["x"],
        1.5 * NORMAL.sf(0.8),
        0.005,
    ),
    "step, across both": Known(
        against_nothing(lambda x, y, z: 2 * (x + y > 1) - 0.6 + z / 3, **XYZ),
        ["x"],
        of_normal(lambda x: 2 * NORMAL.cdf(x - 1) - 0.6),
        0.005,
    ),
    "narrow band, learned": Known(
        against_nothing(lambda x, y, z: 20 * (x > 0.5) * (x < 0.55) - 0.5 + y * z, **XYZ),
        ["x"],
        19.5 * (NORMAL.cdf(0.55) - NORMAL.cdf(0.5)),
        0.02,
    ),
    "counts and a coin": Known(
        against_nothing(
            lambda x, y, z: np.sqrt(x) * (1 + 2 * y) - 3 + z,
            x=stats.poisson(3),
            y=stats.bernoulli(0.4),
            z=NORMAL,
        ),
        ["x"],
        gain(1.8 * np.sqrt(_COUNTS) - 3, stats.poisson(3).pmf(_COUNTS)),
        None,
    ),
    "heavy tail, a product": Known(
        against_nothing(lambda x, y, z: np.exp(x + y) - 4 + z, **XYZ),
        ["x"],
        of_normal(lambda x: np.exp(x + 0.5) - 4),
        0.03,
    ),
    "heavy tail, capped": Known(
        against_nothing(lambda x, y: np.minimum(x, 40) - 6 + y, x=stats.lognorm(2), y=NORMAL),
        ["x"],
        of_normal(lambda x: np.minimum(np.exp(2 * x), 40) - 6),
        0.03,
    ),
    "exact tie, nothing to learn": Known(
        against_nothing(lambda x, y, z: np.tanh(x * y) + z, **XYZ), ["x"], 0, 0.01
    ),
    "own noise": Known(with_own_noise, ["x"], normal_gain(0.3, 1), 0.05),
    "rough chance": Known(left_to_chance, ["x"], normal_gain(0.3, 1), 0.02),
    "strong dependence": Known(correlated(0.7, 2), ["x"], _of_correlated(0.7, 2), None),
    "dependence too weak to detect": Known(
        correlated(0.08, 4), ["x"], _of_correlated(0.08, 4), None
    ),
    "curved dependence": Known(curved_dependence, ["x"], of_normal(lambda x: x * x - 1.3), 0.02),
    "Dirichlet": Known(shares, ["a"], _of_shares(), 0.001),
    "correlated coin": Known(correlated_coin, ["x"], gain(_COIN - 0.2, np.array([0.3, 0.7])), None),
}
MODELS |= {
    name: KNOWN[name]
    for name in (
        *("lognormal tail, learned", "Student tails, not learned"),
        *("five tied decisions", "twin decisions", "simple 3"),
    )
}
