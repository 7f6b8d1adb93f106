"""Tests whether stored draws could have come from a law, by comparing them with its own."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from .._arrays import Floats
from .dependence import Features, critical_score
from .joint_law import Law

_KEY = 0xA62EE
# The chance that draws from the law itself are refused.
_FALSE_ALARM = 1e-4
_MOST_DRAWS, _MOST_VALUES, _REFERENCE_TIMES = 50_000, 5 * 10**6, 3
_CUTS = np.r_[2.0 ** -np.arange(14, 2, -1), 0.2, 0.3, 0.4, 0.5]
_IMPOSSIBLE = 1e-15
_MOST_DOUBTFUL_PAIRS, _MOST_NAMED = 200, 8


def check_agreement(law: Law, columns: Mapping[str, Floats]) -> None:
    """Raise, naming the parameters, unless `columns` agree with the law's uncertain ones."""
    names = law.uncertain
    count = len(columns[names[0]])
    step = math.ceil(count / min(_MOST_DRAWS, _MOST_VALUES // len(names)))
    found = [columns[name][::step] for name in names]
    expected = law.sample(names, _REFERENCE_TIMES * max(len(found[0]), 4000), _KEY)
    resolutions = [
        _resolution(own, reference) for own, reference in zip(found, expected, strict=True)
    ]
    for reference, resolution in zip(expected, resolutions, strict=True):
        if resolution:
            reference[:] = np.rint(reference / resolution) * resolution

    features, marginals = Features(found), law.marginals
    limit = critical_score(_FALSE_ALARM, len(names) * (2 * len(_CUTS) + 2))
    faults = []
    for place, name in enumerate(names):
        own, reference = found[place], np.sort(expected[place])
        inflation = float(features.inflation(features.persistence[place], 1))
        if _mismatch(own, reference) > limit * math.sqrt(inflation):
            faults.append(f"{name!r} has {_summary(own)}, but should have {_summary(reference)}")
        elif name in marginals and np.ptp(reference):
            ends = np.array([columns[name].min(), columns[name].max()])
            slack = resolutions[place] + 1e-6 * reference.std()
            inside = ends + np.clip(np.median(reference) - ends, -slack, slack)
            if (is_out := np.abs(marginals[name].tail_of(inside)) < _IMPOSSIBLE).any():
                faults.append(f"{name!r} has the value {ends[is_out][0]:.6g}, which it cannot take")
    if faults:
        more = f"; and {len(faults) - _MOST_NAMED} more" * (len(faults) > _MOST_NAMED)
        raise ValueError(
            f"the draws do not follow the distributions given: {'; '.join(faults[:_MOST_NAMED])}"
            f"{more}. Correct the distributions, or leave them all out."
        )
    _check_dependence(names, features, Features(list(expected)))


def _resolution(values: Floats, reference: Floats) -> float:
    """Return the decimal place to which the values were rounded, if that hides little."""
    spread = float(np.subtract(*np.quantile(reference, [0.84, 0.16])))
    for place in range(math.floor(math.log10(spread / 2)), -300, -1)[:5] if spread else ():
        steps = values / 10.0**place
        if np.abs(steps - np.rint(steps)).max() < 1e-6:
            return float(10.0**place)
    return 0


def _mismatch(values: Floats, reference: Floats) -> float:
    """Return the greatest of several normal scores. `reference` is sorted."""
    from scipy.special import ndtri, xlogy

    sizes = np.array([len(values), len(reference)])
    places = (np.r_[_CUTS, 1 - _CUTS] * (len(reference) - 1)).astype(int)
    # The same figure may differ in its last digits, once it has been written and read.
    slack = 1e-7 * (np.ptp(reference[places]) or abs(reference[0]))
    cuts = np.r_[reference[places] - slack, reference[places] + slack]
    below = np.array(
        [np.searchsorted(each, cuts, "right") for each in (np.sort(values), reference)]
    )
    counts = np.array([below, sizes[:, None] - below])
    even = counts.sum(axis=1, keepdims=True) * sizes[:, None] / sizes.sum()
    # The likelihood ratio, unlike a normal approximation, holds for the few draws in a tail.
    scores = [
        math.sqrt(abs(2 * xlogy(counts, counts / np.maximum(even, 1e-9)).sum(axis=(0, 1)).max()))
    ]
    if len(np.unique(reference)) > len(reference) / 2:
        normal = ndtri((np.searchsorted(reference, values) + 0.5) / (len(reference) + 1))
        error = math.sqrt((1 / sizes).sum())
        scores += [
            abs(normal.mean()) / error,
            abs(math.log(np.mean(normal**2) + 1e-9)) / error / 1.5,
        ]
    return float(max(scores))


def _summary(values: Floats) -> str:
    low, high = np.quantile(values, [0.025, 0.975])
    spread = f"an sd of {values.std():.3g} (95% from {low:.4g} to {high:.4g})"
    return f"a mean of {values.mean():.4g} and {spread}"


def _check_dependence(names: tuple[str, ...], found: Features, expected: Features) -> None:
    width, apart = len(names), found.correlation - expected.correlation
    limit = critical_score(_FALSE_ALARM, 2 * width * (width - 1))
    least = np.minimum(1 - found.correlation**2, 1 - expected.correlation**2)
    pairs = found.strongest_pairs(apart * math.sqrt(found.count) / np.maximum(least, 1e-3), limit)
    for _, (a, b) in zip(range(_MOST_DOUBTFUL_PAIRS), pairs, strict=False):
        # If the law is right, the draws have its variance, which few of them may fail to show.
        of_law = expected.variance(a, b)
        variance = max(found.variance(a, b), of_law * expected.count / found.count) + of_law
        if apart[a, b] ** 2 > limit**2 * variance + 1e-5:
            a, b = a % width, b % width
            raise ValueError(
                f"{names[a]!r} and {names[b]!r} do not depend on each other in the draws as they "
                "do in the distributions given: their normal scores have a correlation of "
                f"{found.correlation[a, b]:.2f}, against {expected.correlation[a, b]:.2f}. "
                "Describe the dependence with correlation= or joint=, or leave the distributions "
                "out."
            )
