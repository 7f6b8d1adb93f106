"""Compares two ways of running a function, on the draws that are most likely to tell them apart."""

from __future__ import annotations

import warnings

import numpy as np

from .._arrays import Booleans, Floats
from ..compiler.lowering import lower, run_tape
from ..compiler.recording import Recording
from ..distributions.joint_law import Law
from .calls import Caller, tolerating_failures
from .tracing import Trace

_KEY = 0xA0D17
_POOL_DRAWS, _MOST_CONDITIONS, _LEAST_STRAINED = 1024, 512, 8
_MOST_STRAIN = 2.0**-18


def agree(first: Floats, second: Floats) -> bool:
    """Whether two sets of outcomes differ by no more than rounding."""
    return bool((np.abs(first - second) <= _rounding(first)).all())


def _rounding(outcomes: Floats) -> Floats:
    size = np.abs(outcomes).max(axis=1, keepdims=True)
    return np.asarray(1e-11 * size + 1e-7 * np.ptp(outcomes, axis=1, keepdims=True))


def differing(expected: Floats, found: Floats, usual: Floats) -> Booleans:
    """Return which draws differ, of those where the function works. `usual` gives the scale."""
    with np.errstate(all="ignore"):
        tolerance = _rounding(usual) + 1e-7 * np.abs(expected - usual[:, :1])
        are_close = (np.abs(expected - found) <= tolerance).all(axis=0)
    return np.asarray(np.isfinite(expected).all(axis=0) & ~are_close)


def strained_draws(law: Law, names: tuple[str, ...], count: int, series: int = 0) -> Floats:
    """Return draws in most of which many parameters are far out at once, on either side.

    Each is beyond two standard deviations in six draws of ten. Every fourth draw is ordinary.
    """

    def strain(tails: Floats) -> Floats:
        powers = np.where(np.arange(count) % 4 == 3, 1, 6)
        return np.asarray(tails * np.maximum(np.abs(2 * tails) ** (powers - 1), _MOST_STRAIN))

    return law.sample(names, count, _KEY + series, strain)


def telling_draws(trace: Trace, law: Law, names: tuple[str, ...], most: int) -> Floats:
    """Return a few draws that between them make each of a trace's conditions true, and false."""
    conditions = conditions_of(trace)
    pool = strained_draws(law, names, _POOL_DRAWS if conditions else _LEAST_STRAINED)
    return pool[:, covering_draws(trace, conditions, pool, most)]


def covering_draws(
    trace: Trace | Recording, conditions: list[int], pool: Floats, most: int
) -> list[int]:
    """Return the places of such draws in a pool, and then those of its first few."""
    chosen: list[int] = []
    if conditions:
        conditions = conditions[:: 1 + len(conditions) // _MOST_CONDITIONS]
        found = run_tape(lower(trace.graph, trace.inputs, [*trace.outputs, *conditions]), pool)
        outcomes, truths = np.split(found, [len(trace.outputs)])
        # A draw that fails a check shows nothing else.
        chosen = fewest_covering(
            np.vstack([truths == 0, truths != 0]) & np.isfinite(outcomes).all(axis=0), most
        )
    return list(dict.fromkeys([*chosen, *range(_LEAST_STRAINED)]))[:most]


def fewest_covering(unseen: Booleans, most: int) -> list[int]:
    """Choose columns, greedily, until they hold a truth in every row that has one."""
    chosen: list[int] = []
    while unseen.any() and len(chosen) < most:
        chosen.append(int(unseen.sum(axis=0).argmax()))
        unseen = unseen[~unseen[:, chosen[-1]]]
    return chosen


def conditions_of(trace: Trace | Recording) -> list[int]:
    return trace.graph.among(trace.graph.ancestors(trace.outputs), "less", "less_equal", "equal")


def first_difference(
    meant: Caller, other: Caller, draws: Floats, usual: Floats
) -> tuple[str | None, int]:
    """Describe a draw on which two readings differ, if there is one, and count the evaluations."""
    with tolerating_failures(), warnings.catch_warnings(action="ignore"):
        expected = meant(draws)
        works = np.isfinite(expected).all(axis=0)  # one failure would spoil a whole batch
        draws, expected, spent = draws[:, works], expected[:, works], works.size + int(works.sum())
        if not works.any():
            return None, spent
        wrong = np.flatnonzero(differing(expected, other(draws), usual))
    return meant.function.describe(draws[:, wrong[0]]) if wrong.size else None, spent
