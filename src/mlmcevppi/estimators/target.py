"""The error that a run aims for."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from .._core.errors import MORE_MEETINGS
from ..distributions.quantile_tables import TOLERANCE
from .terms import Terms

# Shares of EVPI. The net gains of a study's sizes differ little near the best.
DEFAULT_ACCURACY, SIZING_ACCURACY = 0.005, 0.0015

_LEAST_LEARNABLE_SHARE = 0.05
# Where changes of decision are both so few and so rare, EVPI is too rough to aim by.
_ENOUGH_CHANGES, _RARE_SHARE = 32, 0.01
_TINY, _HUGE = 1e-30, 1e30


class Target:
    """All figures are in the problem's unit.

    With `follows`, the default is another run's, as a group's is that of EVPI under chance.

    Attributes:
        eps: What was asked; by default a share of EVPI, at the threshold where it is most.
        floor: The error that rounding and the tables of quantiles may cause.
        aim: The error left for the method once rounding and any fit have had their shares.
    """

    def __init__(
        self,
        requested: float | None,
        follows: Target | None = None,
        share: float = DEFAULT_ACCURACY,
    ) -> None:
        self.requested, self.follows, self._share = requested, follows, share
        self.eps = requested or 0.0

    def update(self, terms: Terms, evpi: float, most_learnable: float, fit_error: float) -> None:
        """Under chance, single draws overstate EVPI, and `most_learnable` is a better figure."""
        self.floor = terms.sampler.problem.resolution + TOLERANCE * terms.survey.spread
        floor = float(self.floor.max())
        if self.requested is None:
            joint = terms.joint
            missable = missable_value(joint.events, terms.spread, joint.count)
            default = default_eps(evpi, most_learnable, missable, floor, self._share)
            self.eps = math.hypot((self.follows and self.follows.eps) or default, fit_error)
        eps = min(max(self.eps, 2 * floor, _TINY), _HUGE)
        # No sampling removes a fit's error, and far below it more is wasted.
        least = eps**2 / 16 if self.requested else 0
        left = max(eps**2 - floor**2 - fit_error**2, least, floor**2, _TINY**2)
        self.aim = math.sqrt(left) * (1 - 1e-12)


def default_eps(
    evpi: float,
    most_learnable: float,
    missable: float,
    floor: float,
    share: float = DEFAULT_ACCURACY,
) -> float:
    evpi = min(max(most_learnable, _LEAST_LEARNABLE_SHARE * evpi), evpi)
    return max(share * evpi, missable, 4 * floor, _TINY)


def missable_value(changes: Floats, spread: Floats, draws: int) -> float:
    """Where the decision hardly ever changes, aim for what the joint draws could have missed."""
    if changes.max() >= min(_ENOUGH_CHANGES, _RARE_SHARE * draws):
        return 0
    return 4 * float(np.max(MORE_MEETINGS * spread / draws))
