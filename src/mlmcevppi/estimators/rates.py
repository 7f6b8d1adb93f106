"""The paper's rates of convergence, fitted by regression."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from .terms import Term

# The theory gives 1.5 where the assumptions hold and 1 where they fail; a fit needs a margin.
SLOW_BETA = 1.15
_LEAST_EVENTS = 16
# The first few levels fall slowly in many well-behaved models.
_LEVELS_TO_JUDGE = 7


def decay_rate(levels: Sequence[int], values: Floats, weights: Floats | float = 1.0) -> Floats:
    """Return minus the slope of log2(values), by level then threshold; NaN if under two are > 0."""
    usable = values > 0
    weight = usable * weights
    level = np.asarray(levels, dtype=float).reshape(-1, *[1] * (values.ndim - 1))
    with np.errstate(all="ignore"):
        centred = level - (weight * level).sum(axis=0) / weight.sum(axis=0)
        rise = (weight * centred * np.log2(np.where(usable, values, 1))).sum(axis=0)
        rate = -rise / (weight * centred**2).sum(axis=0)
    return np.where(np.count_nonzero(weight, axis=0) > 1, rate, np.nan)


def fitted_rates(corrections: Sequence[Term]) -> tuple[Floats, Floats]:
    """Return alpha and beta from the finer of levels 1, 2, ... that saw changes of decision."""
    seen = np.array([term.events >= _LEAST_EVENTS for term in corrections])
    levels = np.arange(1, len(corrections) + 1)
    finest = (seen * levels[:, None]).max(axis=0)
    used = seen & (levels[:, None] >= np.minimum(finest // 2, finest - 3))
    # A level counts by its precision, up to the point where the curve's own bend matters more.
    weights = used / np.array([term.draws.kurtosis / term.count + 0.01 for term in corrections])
    means = np.array([term.mean for term in corrections])
    variances = np.array([term.draws.variance for term in corrections])
    return decay_rate(levels.tolist(), means, weights), decay_rate(
        levels.tolist(), variances, weights
    )


def slow_rate_doubts(corrections: Sequence[Term]) -> list[str]:
    if len(corrections) < _LEVELS_TO_JUDGE:
        return []
    alpha, beta = fitted_rates(corrections)
    if not (beta < SLOW_BETA).any():
        return []
    worst = np.nanargmin(beta)
    return [
        f"The corrections fall slowly (alpha {alpha[worst]:.2f} and beta {beta[worst]:.2f}, where "
        "the paper's assumptions give 1 and 1.5): the best decisions stay close over a range of "
        "the learned values. The error allows for this, but accuracy costs more."
    ]
