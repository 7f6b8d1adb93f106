"""Models whose EVPPI is known without this package: in closed form, or from published figures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from published_models import sick_sicker
from scipy import integrate, stats

import mlmcevppi as mv

NORMAL = stats.norm()


@dataclass(frozen=True)
class Known:
    model: Callable[[], mv.Model]
    learned: list[str]
    value: float
    eps: float | None
    wtp: float | None = None
    evpi: float | None = None
    options: dict[str, Any] = field(default_factory=dict)
    about: str = ""


def normal_gain(mean: float, sd: float) -> float:
    """Return the value of learning a normal advantage: E max(X, 0) - max(E X, 0)."""
    z = abs(mean) / sd
    return float(sd * (NORMAL.pdf(z) - z * NORMAL.sf(z)))


def against_nothing(advantage: Callable[..., Any], **parameters: Any) -> Callable[[], mv.Model]:
    return lambda: mv.Model(lambda **values: [0.0, advantage(**values)], parameters)


def normals(prefix: str, count: int) -> dict[str, Any]:
    return {f"{prefix}{i}": NORMAL for i in range(count)}


def five_tied() -> mv.Model:
    return mv.Model(
        lambda **p: [p[f"x{i}"] + p[f"y{i}"] for i in range(5)], normals("x", 5) | normals("y", 5)
    )


def with_twins() -> mv.Model:
    return mv.Model(lambda x, y: [y, y, x + 0.5, x + 0.5], {"x": NORMAL, "y": NORMAL})


def all_identical() -> mv.Model:
    return mv.Model(lambda x, y: [x * y, x * y], {"x": NORMAL, "y": NORMAL})


def large_offset() -> mv.Model:
    return mv.Model(lambda x, y: [1e12, 1e12 + x + y + 0.3], {"x": NORMAL, "y": NORMAL})


def unsafe_hedge() -> mv.Model:
    """Half of the gamble and a premium is best, but for a ruin that comes once in 1,000 draws."""

    def benefits(x: Any, y: Any, z: Any) -> list[Any]:
        return [0.0, x + 0.1, (x + 0.1) / 2 + 0.15 - 300 * (y + z > 2**0.5 * NORMAL.isf(1e-3))]

    return mv.Model(benefits, dict.fromkeys("xyz", NORMAL))


def _evpi_of_unsafe_hedge() -> float:
    if_safe = (0.4 + normal_gain(0.4, 1) + normal_gain(0.2, 1)) / 2 - 0.1
    return 0.999 * if_safe + 0.001 * normal_gain(0.1, 1)


def own_sampler() -> mv.Model:
    def sample(n: int, rng: np.random.Generator, given: dict[str, Any]) -> dict[str, Any]:
        x = given["x"] if "x" in given else rng.standard_normal(n)
        return {"x": x, "y": 0.5 * x + 2 * rng.standard_normal(n)}

    return mv.Model(lambda y: [0.0, y - 0.2], joint=[mv.Custom(["x", "y"], sample)])


def _mean_of_maximum(count: int) -> float:
    return float(
        integrate.quad(lambda z: z * count * NORMAL.pdf(z) * NORMAL.cdf(z) ** (count - 1), -9, 9)[0]
    )


def _lognormal_gain(sdlog: float, price: float) -> float:
    mean, z = math.exp(sdlog**2 / 2), math.log(price) / sdlog
    return float(mean * NORMAL.sf(z - sdlog) - price * NORMAL.sf(z) - max(mean - price, 0))


ONE_IN_10000 = float(NORMAL.isf(1e-4))
RARE, THREE = stats.bernoulli(1e-4), stats.bernoulli(0.03)

MODELS = {
    "simple 1": Known(lambda: mv.examples.simple(1), ["x"], 0.3989423, 0.005, evpi=0.5641896),
    "simple 2": Known(lambda: mv.examples.simple(2), ["x"], 0.7978846, 0.02, evpi=1.0176272),
    "simple 3": Known(lambda: mv.examples.simple(3), ["x"], 0.0833155, 0.01, evpi=0.4255618),
    "medical, x5 and x14": Known(mv.examples.bkoc, ["x5", "x14"], 247.912, 8, evpi=1047.04),
    "medical, x7": Known(mv.examples.bkoc, ["x7"], 11.997, 6),
    "medical, x1 (EVPPI zero)": Known(mv.examples.bkoc, ["x1"], 0, 8),
    "depression, CBT": Known(
        mv.examples.depression, ["lor_rec_cbt", "lor_rel_cbt"], 6.44, 3, wtp=20_000, evpi=575.01
    ),
    "chemotherapy, utilities": Known(
        mv.examples.chemotherapy, ["u_well", "u_home", "u_hosp"], 104.06, 4, wtp=20_000, evpi=364.94
    ),
    # The best two differ by 337, with a spread of 19,000. The values are from the cohort written
    # anew in NumPy, on a million Sobol' points: EVPPI to 0.02, and EVPI to 0.2.
    "Sick-Sicker, near tie": Known(
        sick_sicker, ["u_S1", "u_A"], 6083.75, None, wtp=100_000, evpi=7669.7
    ),
    "Sick-Sicker, a price": Known(sick_sicker, ["c_A"], 4177.24, None, wtp=100_000),
    "a loss from two events of 3%": Known(
        against_nothing(
            lambda x, a, b: 200 + 1000 * x - 800 / 0.03**2 * a * b, x=NORMAL, a=THREE, b=THREE
        ),
        ["x"],
        normal_gain(600, 1000),
        40,
        evpi=(1 - 0.03**2) * (200 + normal_gain(200, 1000)),
    ),
    "a hedge that seems safe": Known(
        unsafe_hedge, ["x"], normal_gain(0.1, 1), 0.04, evpi=_evpi_of_unsafe_hedge()
    ),
    "change once in 10,000": Known(
        against_nothing(lambda x, y: x - ONE_IN_10000 + 0.2 * y, x=NORMAL, y=NORMAL),
        ["x"],
        normal_gain(ONE_IN_10000, 1),
        5e-6,
    ),
    "rare windfall, learned": Known(
        against_nothing(lambda x, y: 5000 * x - 1 + y, x=RARE, y=NORMAL), ["x"], 0.4999, 0.1
    ),
    "rare windfall, not learned": Known(
        against_nothing(lambda x, y: x - 1 + 10_000 * y, x=NORMAL, y=RARE),
        ["x"],
        normal_gain(0, 1),
        0.15,
    ),
    "two rare events at once": Known(
        against_nothing(
            lambda a, b, y: 5000 * a * b - 1 + y,
            a=stats.bernoulli(0.01),
            b=stats.bernoulli(0.01),
            y=stats.uniform(-0.5, 1),
        ),
        ["a", "b"],
        0.4999,
        0.1,
    ),
    "noise 30 times the signal": Known(
        against_nothing(lambda x, y: x + 30 * (y - 1), x=NORMAL, y=stats.expon()),
        ["x"],
        normal_gain(0, 1),
        0.1,
    ),
    "five tied decisions": Known(
        five_tied,
        list(normals("x", 5)),
        _mean_of_maximum(5),
        0.01,
        evpi=2**0.5 * _mean_of_maximum(5),
    ),
    "twin decisions": Known(with_twins, ["x"], normal_gain(0.5, 1), 0.005),
    "identical decisions": Known(all_identical, ["x"], 0, 0.01),
    "one decision dominates": Known(
        against_nothing(lambda x, y: 1 + x * y, x=stats.uniform(), y=stats.expon()), ["x"], 0, 1e-3
    ),
    "lognormal tail, learned": Known(
        against_nothing(lambda x, y: x - 6 + y, x=stats.lognorm(1.5), y=NORMAL),
        ["x"],
        _lognormal_gain(1.5, 6),
        0.03,
    ),
    "Student tails, not learned": Known(
        against_nothing(lambda x, y: x + 0.3 + y, x=NORMAL, y=stats.t(2.5)),
        ["x"],
        normal_gain(0.3, 1),
        0.01,
    ),
    "scale 1e150": Known(
        against_nothing(lambda x, y: 1e150 * (x + y * y - 1.5), x=NORMAL, y=NORMAL),
        ["x"],
        1e150 * normal_gain(0.5, 1),
        1e148,
    ),
    "scale 1e-150": Known(
        against_nothing(lambda x, y: 1e-150 * (x + y * y - 1.5), x=NORMAL, y=NORMAL),
        ["x"],
        1e-150 * normal_gain(0.5, 1),
        1e-152,
    ),
    "offset 1e12": Known(large_offset, ["x"], normal_gain(0.3, 1), 0.005),
    "a coin, learned": Known(
        against_nothing(lambda x, y: 3 * x - 1 + y, x=stats.bernoulli(0.3), y=NORMAL),
        ["x"],
        0.6,
        0.005,
    ),
    "30 interacting unknowns": Known(
        against_nothing(
            lambda x, **y: x + 0.2 + sum(y[f"y{i}"] * y[f"y{i + 1}"] for i in range(29)) / 3,
            x=NORMAL,
            **normals("y", 30),
        ),
        ["x"],
        normal_gain(0.2, 1),
        0.015,
    ),
    "rough unknowns": Known(
        against_nothing(
            lambda x, y, z: x - 0.4 + np.where(np.sin(300 * y * z) > 0, 2, -2),
            x=NORMAL,
            y=NORMAL,
            z=NORMAL,
        ),
        ["x"],
        normal_gain(0.4, 1),
        0.01,
    ),
    "own sampler": Known(own_sampler, ["x"], normal_gain(0.2, 0.5), 0.015),
}


def random_model(seed: int) -> Known:
    """Return a model that nothing was tuned to: a normal signal, plus random noise of mean zero."""
    rng = np.random.default_rng(seed)
    families = [
        stats.norm(),
        stats.gamma(rng.uniform(0.3, 3)),
        stats.beta(*rng.uniform(0.3, 4, 2)),
        stats.lognorm(rng.uniform(0.3, 1.2)),
        stats.bernoulli(10 ** rng.uniform(-3, -0.3)),
        stats.poisson(rng.uniform(0.1, 5)),
        stats.t(rng.uniform(3, 8)),
    ]
    unknowns = {f"y{i}": families[rng.integers(len(families))] for i in range(rng.integers(1, 9))}
    figures = {name: (d.mean(), d.std()) for name, d in unknowns.items()}
    signals = {f"x{i}": weight for i, weight in enumerate(rng.normal(size=rng.integers(1, 6)))}
    sd = math.hypot(*signals.values())
    mean, noise = sd * rng.uniform(-2.5, 2.5), sd * 10 ** rng.uniform(-0.7, 0.7)
    # Each product holds an unknown once, so it has mean zero whatever is learned.
    products = [
        (noise * rng.normal() / 2, {name, *rng.choice([*unknowns, *signals], rng.integers(0, 2))})
        for name in unknowns
    ]

    def advantage(**p: Any) -> Any:
        p |= {name: (p[name] - centre) / spread for name, (centre, spread) in figures.items()}
        signal = mean + sum(weight * p[name] for name, weight in signals.items())
        return signal + sum(w * math.prod(p[n] for n in sorted(names)) for w, names in products)

    value = normal_gain(mean, sd)
    eps = max(value * 10 ** rng.uniform(-1.7, -0.7), noise / 150)
    model = against_nothing(advantage, **dict.fromkeys(signals, NORMAL), **unknowns)
    return Known(model, list(signals), value, eps)
