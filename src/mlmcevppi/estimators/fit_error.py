"""The error of a copula that was fitted to finitely many draws. docs/errors.md derives it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..distributions.joint_law import Law
from .terms import Terms

# The pilot's shares of the variance come from few draws.
_SHARE_MARGIN = 2


class FitError(NamedTuple):
    """By threshold: how much of the value may be the fit's noise, and its sampling variance."""

    noise: Floats
    variance: Floats

    @property
    def rmse(self) -> Floats:
        return np.sqrt(self.noise**2 + self.variance)


def fit_error(law: Law, learned: Sequence[str], terms: Terms, value: Floats) -> FitError:
    value, evpi = np.maximum(value, 0), terms.joint
    noise_square, variance = np.zeros((2, len(value)))
    for block in law.fitted(learned):
        known, draws = len({*learned} & {*block.names}), block._effective_draws(learned)
        share = _share_of_variance(law.identities(block.names), terms)
        # Chance correlations with k columns explain k / (n - k) of what is left, as in an adjusted
        # R squared. That is a chi-squared figure, and this is two standard errors above its mean.
        explained = (known + 2 * math.sqrt(2 * known)) / (draws - known)
        noise_square += explained * np.clip(evpi.mean**2 - value**2, 0, share * evpi.mean**2)
        variance += share * (evpi.draws.variance + evpi.mean**2) / draws
    return FitError(value - np.sqrt(np.maximum(value**2 - noise_square, 0)), variance)


def _share_of_variance(identities: Sequence[int], terms: Terms) -> Floats:
    """Return the block's; what the pilot did not find elsewhere may be the block's too."""
    survey = terms.survey
    own = survey.effects[:, np.isin(survey.identities, identities)].sum(axis=1)
    others = survey.spread**2 - own
    with np.errstate(all="ignore"):
        by_pilot = _SHARE_MARGIN * own / survey.spread**2
        by_joint_draws = 1 - _SHARE_MARGIN * others / terms.spread**2
    return np.asarray(np.nan_to_num(np.fmax(by_pilot, by_joint_draws), nan=1).clip(0, 1))
