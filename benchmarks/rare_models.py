"""Generated models with a rare outcome, whose EVPPI and EVPI are exact sums over normals."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from known_models import NORMAL, Known, normal_gain
from scipy import stats

import mlmcevppi as mv

# Some runs have the default eps, which may be far off. Stopped here, they must still be honest.
BUDGET = 3 * 10**6


@dataclass(frozen=True)
class Condition:
    """Something of a known probability that depends on its own parameters alone."""

    kind: str
    probability: float
    parameters: dict[str, Any]
    holds: Callable[[dict[str, Any]], Any]


def condition(rng: np.random.Generator, name: str, probability: float) -> Condition:
    kind = str(rng.choice(["coin", "tail", "band", "sum", "gap"]))
    count = {"sum": rng.integers(3, 13), "gap": 2}.get(kind, 1)
    names = [f"{name}{index}" for index in range(count)]
    start = rng.uniform(0.1, 0.8) * (1 - probability)
    low, high = NORMAL.ppf([start, start + probability])
    edge = NORMAL.isf(probability)

    def holds(p: dict[str, Any]) -> Any:
        score = sum(p[name] for name in names) / math.sqrt(count)
        if kind in ("band", "gap"):
            return 1.0 * (score > low) * (score < high)
        return score if kind == "coin" else 1.0 * (score > edge)

    law = stats.bernoulli(probability) if kind == "coin" else NORMAL
    return Condition(kind, probability, dict.fromkeys(names, law), holds)


def conjunction(rng: np.random.Generator, name: str, probability: float) -> list[Condition]:
    powers = rng.dirichlet(np.full(rng.integers(1, 4), 3))
    return [condition(rng, f"{name}{i}_", probability**power) for i, power in enumerate(powers)]


def rare_model(seed: int) -> Known:
    """Return a normal advantage with one or two rare jumps, each of several conditions at once.

    Any of the conditions may be learned. A jump may be a loss, a windfall or a gamble.
    """
    rng = np.random.default_rng([seed, 1])
    rarest = 1e-3 if rng.random() < 0.25 else 1e-5
    # A quarter are at the very limit of what is promised.
    probability = max(10 ** rng.uniform(4 / 3 * math.log10(rarest) + 2 / 3, -2), rarest)
    events = [conjunction(rng, name, probability) for name in "ab"[: 1 + (rng.random() < 0.25)]]
    known = [[rng.random() < 0.4 for _ in event] for event in events]
    mean, noise = rng.uniform(-1.5, 1.5), 10 ** rng.uniform(-1, 0.5) * (rng.random() < 0.8)
    stake = 10 ** rng.uniform(-2, 0.3)
    jump, is_gamble = stake / probability * rng.choice([-1, 1]), rng.random() < 0.15

    def advantage(**p: Any) -> list[Any]:
        jumps = sum(math.prod(part.holds(p) for part in event) for event in events)
        return [0.0, mean + p["x"] + noise * p["y"] + jump * jumps * (p["z"] if is_gamble else 1)]

    parts = [part for event in events for part in event]
    parameters = dict.fromkeys("xyz"[: 2 + is_gamble], NORMAL)
    parameters |= {name: law for part in parts for name, law in part.parameters.items()}
    is_known = [flag for flags in known for flag in flags]
    learned = ["x", *(n for part in itertools.compress(parts, is_known) for n in part.parameters)]

    def value(flags: list[list[bool]], *, of_all: bool) -> float:
        chances = [
            math.prod(part.probability for part in itertools.compress(event, own))
            for event, own in zip(events, flags, strict=True)
        ]
        total = 0.0
        for happen in itertools.product([0, 1], repeat=len(events)):
            weight = math.prod(c if h else 1 - c for c, h in zip(chances, happen, strict=True))
            size = jump * sum(h * probability / c for c, h in zip(chances, happen, strict=True))
            centre = mean + size * (not is_gamble)
            sd = math.hypot(1, noise, size * is_gamble) if of_all else 1
            total += weight * (max(centre, 0) + normal_gain(centre, sd))
        return total - max(mean + len(events) * jump * probability * (not is_gamble), 0)

    # Missing the jump would cost from two to many eps; about so many draws meet the target.
    eps = stake / 10 ** rng.uniform(0.3, math.log10(math.sqrt(10**6 * probability)))
    options: dict[str, Any] = {"rarest": rarest} if rarest > 1e-5 else {}
    if is_stopped := rng.random() < 0.2:
        options["max_evaluations"] = BUDGET
    roles = zip(parts, is_known, strict=True)
    return Known(
        lambda: mv.Model(advantage, parameters),
        learned,
        value(known, of_all=False),
        None if is_stopped else max(eps, 1e-3),
        evpi=value([[True] * len(event) for event in events], of_all=True),
        options=options,
        about=f"{probability:.0e}, "
        + ("gamble" if is_gamble else "windfall" if jump > 0 else "loss")
        + f"{' twice' * (len(events) > 1)}: "
        + " ".join(part.kind.upper() if flag else part.kind for part, flag in roles),
    )
