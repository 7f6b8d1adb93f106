"""Tests whether a `Custom` likelihood is that of its simulator.

Take two draws of the parameters, and simulate from one of them, chosen by a coin. The likelihood
then says how probable it is that each made the data, and those forecasts must be calibrated.
"""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from .design import CHECK_KEY, Design

_TRIAL_PAIRS, _PAIRS, _FAR_PAIRS = 32, 4096, 512
# A right likelihood is refused by one statistic about once in 25 million times.
_SIGMAS = 5.5
# The test is sharpest where the log-likelihoods differ by about this much.
_TELLING = 1.5
_LEAST_DISTANCE = 1e-9


def check_custom(design: Design) -> None:
    pairs = _Pairs(design)
    distance = 1.0
    while distance > _LEAST_DISTANCE:
        if np.median(np.abs(pairs.play(_TRIAL_PAIRS, distance)[0])) < _TELLING:
            break
        distance /= 2
    for count, apart in ((_PAIRS, distance), (_FAR_PAIRS, 1.0)):
        excess, true, other = pairs.play(count, apart)
        sides = np.tanh((true - other) / (np.abs(true - other).mean(axis=1)[:, None] + 1e-300))
        is_high = np.sign(true + other - np.median(true + other, axis=1)[:, None])
        sharpness, *slants = _scores(
            excess, np.vstack([np.tanh(excess / 2), sides, sides * is_high])
        )
        worst = int(np.abs(slants).argmax())
        if abs(sharpness) > _SIGMAS:
            fault = f"it is {'less' if sharpness > 0 else 'more'} certain than the data allow"
        elif abs(slants[worst]) > _SIGMAS:
            fault = f"it favours the wrong values of {design.names[worst % len(true)]!r}"
        else:
            continue
        raise ValueError(
            f"the likelihood of data.Custom disagrees with its simulator: {fault}. Check that both "
            "use the same n, scale and distribution, and that no term with a parameter in it is "
            "left out."
        )


class _Pairs:
    def __init__(self, design: Design) -> None:
        self._design, self._rng = design, np.random.default_rng(CHECK_KEY)
        self._simulate = design.simulator().evaluate
        self._likelihood = design.likelihood(only_custom=True).evaluate
        self._is_discrete = [
            len(np.unique(row)) < 100 or (row % 1 == 0).all() for row in design.draws
        ]

    def play(self, count: int, distance: float) -> tuple[Floats, Floats, Floats]:
        """Return by how much the true draw is the likelier, it, and the other."""
        design, rng = self._design, self._rng
        first, far = (design.draws[:, rng.choice(design.draws.shape[1], count)] for _ in range(2))
        # Between two values of a discrete parameter, the study need not mean anything.
        shares = np.where(self._is_discrete, distance == 1, distance)[:, None]
        second, coin = (1 - shares) * first + shares * far, rng.random(count) < 0.5
        true, other = np.where(coin, first, second), np.where(coin, second, first)
        data = self._simulate(np.vstack([true, rng.random((design.noises, count)) - 0.5]))
        own, rival = (self._likelihood(np.vstack([each, data]))[0] for each in (true, other))
        design.check(np.vstack([own, true]))
        return own - np.where(np.isnan(rival), -np.inf, rival), true, other


def _scores(excess: Floats, features: Floats) -> Floats:
    """Return, in standard errors, how each feature goes with the forecasts' mistakes."""
    mistakes = (1 - np.tanh(excess / 2)) / 2
    variances = np.maximum(features**2 @ (mistakes * (1 - mistakes)), features**2 @ mistakes**2)
    return np.asarray(features @ mistakes / np.sqrt(variances + 1))
