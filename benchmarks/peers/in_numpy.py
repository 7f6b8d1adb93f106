"""NumPy on its fastest generator, in batches that stay in the cache."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from . import figures, formulas

BATCH = 4096  # evaluations

Shape = tuple[int, int]
NetBenefits = Callable[[np.random.Generator, Shape], Sequence[np.ndarray]]


def _peer(net_benefits: NetBenefits) -> Callable[[int, int, int], np.ndarray]:
    def sample(level: int, samples: int, seed: int) -> np.ndarray:
        rng, inner = np.random.Generator(np.random.SFC64(seed)), 2**level
        step, corrections = max(BATCH // inner, 1), []
        for start in range(0, samples, step):
            outer = min(step, samples - start)
            outcomes = np.array(net_benefits(rng, (inner, outer)))
            halves = outcomes.reshape(len(outcomes), 2, inner // 2, outer).sum(axis=2)
            best_apart, best_together = halves.max(axis=0).sum(axis=0), halves.sum(axis=1).max(0)
            corrections.append((best_apart - best_together) / inner)
        return np.concatenate(corrections)

    return sample


@_peer
def medical(rng: np.random.Generator, shape: Shape) -> Sequence[np.ndarray]:
    factor = figures.LINKED_FACTOR
    given = figures.LINKED_MEAN[:, None] + factor[:, :2] @ rng.standard_normal((2, shape[1]))
    c, d = rng.standard_normal((2, *shape))
    free = rng.standard_normal((len(figures.FREE_SD), *shape))
    free *= figures.FREE_SD[:, None, None]
    free += figures.FREE_MEAN[:, None, None]
    x7, x16 = given[2] + factor[2, 2] * c, given[3] + factor[3, 2] * c + factor[3, 3] * d
    return formulas.medical(given[0], given[1], x7, x16, *free)


@_peer
def depression(rng: np.random.Generator, shape: Shape) -> Sequence[np.ndarray]:
    cbt, drug = [], []
    for (mean, sd), (drug_mean, slope, rest) in (
        (figures.CBT_RECOVERY, figures.DRUG_RECOVERY),
        (figures.CBT_RELAPSE, figures.DRUG_RELAPSE),
    ):
        shift = rng.normal(0, sd, shape[1])
        cbt.append(np.exp(mean + shift))
        drug.append(np.exp(drug_mean + slope * shift + rest * rng.standard_normal(shape)))
    z = rng.standard_normal((6, *shape))
    wtp = figures.WTP
    return formulas.depression(
        rng.beta(6, 200, shape),
        rng.beta(2, 100, shape),
        *cbt,
        *drug,
        (26 * wtp - 1000) + 2 * wtp * z[0] - 50 * z[1],
        (23 * wtp - 2000) + 3 * wtp * z[2] - 100 * z[3],
        (20 * wtp - 2500) + 4 * wtp * z[4] - 125 * z[5],
    )


@_peer
def chemotherapy(rng: np.random.Generator, shape: Shape) -> Sequence[np.ndarray]:
    odds_ratio = rng.lognormal(*figures.LOG_OR, shape[1])
    betas = [rng.beta(*shapes, shape) for shapes in figures.BETAS]
    costs = [rng.lognormal(*logs, shape) for logs in figures.LOGNORMALS]
    rate = rng.gamma(*figures.RATE, shape)
    return formulas.chemotherapy(odds_ratio, *betas, *costs, rate, np.exp(-rate / 52))
