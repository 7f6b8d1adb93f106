"""Numba loops on NumPy's SFC64 generator, with fast maths and no allocation."""

# ruff: noqa: ANN001, ANN202

from __future__ import annotations

import math
from collections.abc import Callable

import numba
import numpy as np

from . import figures, formulas
from .figures import BETAS, FREE_MEAN, FREE_SD, LINKED_FACTOR, LINKED_MEAN, LOGNORMALS, WTP

compiled = numba.njit(fastmath=True, error_model="numpy", inline="always")
_medical_formula = compiled(formulas.medical)
_depression_formula = compiled(formulas.depression)
_chemotherapy_formula = compiled(formulas.chemotherapy)


def peer(draw_outer, net_benefits, decisions: int) -> Callable[[int, int, int], np.ndarray]:
    draw_outer, net_benefits = compiled(draw_outer), compiled(net_benefits)

    @compiled
    def loop(inner, samples, rng):
        corrections, sums = np.empty(samples), np.empty((2, decisions))
        for sample in range(samples):
            outer = draw_outer(rng)
            sums[:] = 0
            for draw in range(inner):
                outcomes = net_benefits(outer, rng)
                for decision in range(decisions):
                    sums[draw & 1, decision] += outcomes[decision]
            first = second = both = -1e300
            for decision in range(decisions):
                first, second = max(first, sums[0, decision]), max(second, sums[1, decision])
                both = max(both, sums[0, decision] + sums[1, decision])
            corrections[sample] = (first + second - both) / inner
        return corrections

    return lambda level, samples, seed: loop(
        2**level, samples, np.random.Generator(np.random.SFC64(seed))
    )


def _medical_outer(rng):
    a, b = rng.standard_normal(), rng.standard_normal()
    return (
        LINKED_MEAN[0] + LINKED_FACTOR[0, 0] * a,
        LINKED_MEAN[1] + LINKED_FACTOR[1, 0] * a + LINKED_FACTOR[1, 1] * b,
        LINKED_MEAN[2] + LINKED_FACTOR[2, 0] * a + LINKED_FACTOR[2, 1] * b,
        LINKED_MEAN[3] + LINKED_FACTOR[3, 0] * a + LINKED_FACTOR[3, 1] * b,
    )


@compiled
def _free(index, rng):
    return FREE_MEAN[index] + FREE_SD[index] * rng.standard_normal()


def _medical(outer, rng):
    c, d = rng.standard_normal(), rng.standard_normal()
    return _medical_formula(
        outer[0], outer[1], outer[2] + LINKED_FACTOR[2, 2] * c,
        outer[3] + LINKED_FACTOR[3, 2] * c + LINKED_FACTOR[3, 3] * d,
        _free(0, rng), _free(1, rng), _free(2, rng), _free(3, rng), _free(4, rng),
        _free(5, rng), _free(6, rng), _free(7, rng), _free(8, rng), _free(9, rng),
        _free(10, rng), _free(11, rng), _free(12, rng), _free(13, rng), _free(14, rng),
    )  # fmt: skip


def _depression_outer(rng):
    recovery = figures.CBT_RECOVERY[1] * rng.standard_normal()
    relapse = figures.CBT_RELAPSE[1] * rng.standard_normal()
    return (
        math.exp(figures.CBT_RECOVERY[0] + recovery),
        math.exp(figures.CBT_RELAPSE[0] + relapse),
        figures.DRUG_RECOVERY[0] + figures.DRUG_RECOVERY[1] * recovery,
        figures.DRUG_RELAPSE[0] + figures.DRUG_RELAPSE[1] * relapse,
    )


def _depression(outer, rng):
    return _depression_formula(
        rng.beta(6.0, 200.0),
        rng.beta(2.0, 100.0),
        outer[0],
        outer[1],
        math.exp(rng.normal(outer[2], figures.DRUG_RECOVERY[2])),
        math.exp(rng.normal(outer[3], figures.DRUG_RELAPSE[2])),
        WTP * rng.normal(26.0, 2.0) - rng.normal(1000.0, 50.0),
        WTP * rng.normal(23.0, 3.0) - rng.normal(2000.0, 100.0),
        WTP * rng.normal(20.0, 4.0) - rng.normal(2500.0, 125.0),
    )


def _chemotherapy_outer(rng):
    return rng.lognormal(figures.LOG_OR[0], figures.LOG_OR[1])


@compiled
def _beta(index, rng):
    return rng.beta(BETAS[index][0], BETAS[index][1])


@compiled
def _cost(index, rng):
    return rng.lognormal(LOGNORMALS[index][0], LOGNORMALS[index][1])


def _chemotherapy(odds_ratio, rng):
    rate = rng.gamma(figures.RATE[0], figures.RATE[1])
    return _chemotherapy_formula(
        odds_ratio, _beta(0, rng), _beta(1, rng), _beta(2, rng), _beta(3, rng), _beta(4, rng),
        _beta(5, rng), _beta(6, rng), _beta(7, rng), _cost(0, rng), _cost(1, rng), _cost(2, rng),
        rate, math.exp(-rate / 52),
    )  # fmt: skip


medical = peer(_medical_outer, _medical, 2)
depression = peer(_depression_outer, _depression, 3)
chemotherapy = peer(_chemotherapy_outer, _chemotherapy, 2)
