"""Fits the outcomes to the learned inputs, where the law of the rest given those is not known.

A first guess takes the dependence to be a Gaussian copula, and so has little noise. A fit to what
it leaves of the real outcomes then mends it. The guess stands unless the runs contradict it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from ..distributions.effective_draws import normal_scores, standardised
from ..emulator.cross_fit import MOST_FITTED_RUNS, Runs
from ..emulator.emulator import Emulator
from ..emulator.factors import most_normal_score
from ..emulator.fitting import fit
from ..emulator.integration import Population
from .bounds import Bounds

# A fit of k terms to n runs may miss as much as this many times k / n of their noise.
_MISSED = 3
_CONTRADICTING_SIGMAS = 2.5
_NEARLY_NORMAL = 0.994
_GUESSING_RUNS, _GUESSING_ERROR = 2**12, 0.03
_MOST_PAIRS, _MOST_REDRAWN, _MOST_REDRAWN_VALUES = 8, 32, 2**20


def under_a_copula(
    runs: Runs,
    emulators: Sequence[Emulator],
    rows: Sequence[int],
    learned: Floats,
    population: Population,
) -> Floats | None:
    """Return the emulators' means given `learned`, whose first rows are these of the inputs.

    The other inputs' scores are redrawn about their linear fit. None if they are too many.
    """
    used = sorted({row for emulator in emulators for row in emulator.parameters})
    rest = [row for row in used if row not in rows]
    if not 0 < len(rest) <= _MOST_REDRAWN:
        return None
    known = standardised(np.column_stack([_scores(values)[0] for values in learned]))
    own_scores, undoings = zip(*(_scores(runs.inputs[row]) for row in rest), strict=True)
    scores = np.column_stack(own_scores)
    expected = np.zeros_like(scores) + scores.mean(axis=0)
    for part in population.parts:
        if own := [place for place, row in enumerate(rest) if row in part]:
            tells = [place >= len(rows) or rows[place] in part for place in range(len(learned))]
            slopes = np.linalg.lstsq(known[:, tells], scores[:, own], rcond=1e-6)[0]
            expected[:, own] += known[:, tells] @ slopes
    inputs, rng = np.empty_like(runs.inputs), np.random.default_rng(population.key)
    inputs[used] = runs.inputs[used]
    pairs = min(max(_MOST_REDRAWN_VALUES // scores.size, 1), _MOST_PAIRS)
    total = np.zeros_like(runs.channels)
    for _ in range(pairs):
        shock = rng.permutation(scores - expected)
        for drawn in (expected + shock, expected - shock):
            inputs[rest] = [undo(row) for undo, row in zip(undoings, drawn.T, strict=True)]
            total += runs.by_fold(emulators, inputs)
    return total / (2 * pairs)


def _scores(values: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Return normal scores, and the way back. Ranks are noisy in the tails, so they come last."""
    if np.ptp(values):
        shape, straightness = most_normal_score(values)
        if straightness > _NEARLY_NORMAL:
            return shape.unbounded(values), shape.value_at
    scores = normal_scores(values[:, None])[:, 0]
    table = np.sort(scores), np.sort(values)
    return scores, lambda drawn: np.interp(drawn, *table)


def first_guesses(runs: Runs, learned: Floats, smoothed: Floats) -> list[Emulator]:
    enough = _GUESSING_ERROR**2 * float((runs.mixing @ smoothed).var(axis=1).sum())
    others = (runs.outside(fold, _GUESSING_RUNS) for fold in runs.folds)
    return [fit(learned[:, o], smoothed[:, o], runs.mixing, enough) for o in others]


def mended(
    runs: Runs, learned: Floats, channels: Floats, guesses: Sequence[Emulator], enough: float
) -> tuple[list[Emulator], float]:
    """Return each fold's fit, and how much of the noise's size a pattern could have, unseen."""
    fits, share = [], 0.0
    for place, fold in enumerate(runs.folds):
        others = runs.outside(fold, MOST_FITTED_RUNS)
        left = channels[:, others] - (guesses[place](learned[:, others]) if guesses else 0)
        mend = fit(learned[:, others], left, runs.mixing, enough**2)
        fits.append(guesses[place] + mend if guesses else mend)
        share = max(share, _MISSED * (len(mend.terms) + len(learned)) / len(others))
    return fits, math.sqrt(min(share, 1))


def leaning_on(guessed: Bounds, bounds: Bounds) -> Bounds:
    """Take the guess's value where it may be right. The error and the interval assume nothing."""
    move = guessed.value - bounds.value
    move *= np.abs(move) <= _CONTRADICTING_SIGMAS * bounds.std_error
    return replace(
        bounds,
        value=bounds.value + move,
        below=np.maximum(bounds.below + move, 0),
        above=np.maximum(bounds.above - move, 0),
    )
