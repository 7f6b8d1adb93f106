"""The models for `mlmcevppi.reference`, on the standard library's generator."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Sequence

import numpy as np

from mlmcevppi import reference

from . import figures, formulas

_MEAN, _FACTOR = figures.LINKED_MEAN.tolist(), figures.LINKED_FACTOR.tolist()
_FREE = list(zip(figures.FREE_MEAN.tolist(), figures.FREE_SD.tolist(), strict=True))
Values = Sequence[float]


def _peer(
    draw_outer: reference.DrawOuter, net_benefits: reference.NetBenefits
) -> Callable[[int, int, int], np.ndarray]:
    def sample(level: int, samples: int, seed: int) -> np.ndarray:
        rng = random.Random(seed)
        draws = reference.sample_level(draw_outer, net_benefits, level, samples, rng)
        return np.array([draw.correction for draw in draws])

    return sample


def _medical_outer(rng: random.Random) -> Values:
    a, b = rng.gauss(), rng.gauss()
    return [mean + row[0] * a + row[1] * b for mean, row in zip(_MEAN, _FACTOR, strict=True)]


def _medical(outer: Values, rng: random.Random) -> Values:
    c, d = rng.gauss(), rng.gauss()
    x7 = outer[2] + _FACTOR[2][2] * c
    x16 = outer[3] + _FACTOR[3][2] * c + _FACTOR[3][3] * d
    return formulas.medical(outer[0], outer[1], x7, x16, *[rng.gauss(*free) for free in _FREE])


def _depression_outer(rng: random.Random) -> Values:
    outer = []
    for (mean, sd), (drug_mean, slope, _) in (
        (figures.CBT_RECOVERY, figures.DRUG_RECOVERY),
        (figures.CBT_RELAPSE, figures.DRUG_RELAPSE),
    ):
        shift = rng.gauss(0, sd)
        outer += [math.exp(mean + shift), drug_mean + slope * shift]
    return outer


def _depression(outer: Values, rng: random.Random) -> Values:
    return formulas.depression(
        rng.betavariate(6, 200),
        rng.betavariate(2, 100),
        outer[0],
        outer[2],
        math.exp(rng.gauss(outer[1], figures.DRUG_RECOVERY[2])),
        math.exp(rng.gauss(outer[3], figures.DRUG_RELAPSE[2])),
        figures.WTP * rng.gauss(26, 2) - rng.gauss(1000, 50),
        figures.WTP * rng.gauss(23, 3) - rng.gauss(2000, 100),
        figures.WTP * rng.gauss(20, 4) - rng.gauss(2500, 125),
    )


def _chemotherapy(odds_ratio: float, rng: random.Random) -> Values:
    betas = [rng.betavariate(*shapes) for shapes in figures.BETAS]
    costs = [math.exp(rng.gauss(*logs)) for logs in figures.LOGNORMALS]
    rate = rng.gammavariate(*figures.RATE)
    return formulas.chemotherapy(odds_ratio, *betas, *costs, rate, math.exp(-rate / 52))


medical = _peer(_medical_outer, _medical)
depression = _peer(_depression_outer, _depression)
chemotherapy = _peer(lambda rng: math.exp(rng.gauss(*figures.LOG_OR)), _chemotherapy)
