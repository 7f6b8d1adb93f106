"""Finds the fastest way to run a function that gives what the function means.

It means what it gives on one draw of Python's floats. It is read by NumPy's rules only where it
is plainly written for arrays: it fails on floats, or it negates conditions with `~`.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._arrays import Floats
from .._warnings import warn
from ..compiler.lowering import run_tape
from ..compiler.recording import Obstacle
from ..distributions.joint_law import NOISE, Law
from .audit import agree, differing, first_difference, strained_draws, telling_draws
from .calls import Caller, Function, Reading, tolerating_failures
from .habits import Habits, habits_of
from .outcomes import Layout
from .probing import PROBE_DRAWS, Batches, Probe
from .tracing import Trace, trace

# A trace is checked on as many draws as take this many operations, within these bounds.
_CHECKED_OPERATIONS, _LEAST_CHECKS, _MOST_CHECKS = 2_000_000, 8, 40

_MIXING = (
    "the function mixes draws across a batch: one draw's outcomes depend on the others, as with "
    "a mean, sum, maximum or sort that has no axis, or on its place among them, as with random "
    "numbers."
)
_TWO_READINGS = (
    "the function gives one result for a single draw and another for a batch, at {}. They differ "
    "where it adds conditions or applies ~ to them, changes a number with += that has another "
    "name, takes np.all or np.sum of a list with no axis, or catches an error."
)
_SAY_WHICH = (
    "Write it so that they agree (np.logical_not, |, a = a + b), or pass vectorized=False to "
    "mean what it gives for single numbers."
)
_FAILS_RARELY = (
    "The function fails on some rare draws, and a run that meets one stops. Narrow the "
    "distributions, or make it valid for them all. For one, {}"
)
UNTRACED = Obstacle("the model has vectorized=False", "Leave it out to allow tracing.")
_UNLIKE_ITS_TRACE = Obstacle(
    "its trace does not give the outcomes that the function itself does",
    "The usual causes are an array of whole numbers or of single precision, a complex number or "
    "NaN on the way, and a step that loses most of its digits. Call the function on a few draws, "
    "and look at the values in between.",
)


@dataclass(frozen=True, eq=False)
class Engine:
    """A function that has been checked on real draws, and how it will be run.

    Attributes:
        evaluations: How many draws the checks gave to the function.
        meant: For the "numpy" engine, the reading of single draws that its batches stand for.
        repeats: Whether the same draw gives the same outcomes, which noise may prevent.
        rare_failure: The function's own error on a draw far out in the tails, if one is known.
    """

    name: Literal["compiled", "numpy", "python"]
    caller: Caller
    trace: Trace | None
    obstacle: Obstacle | None
    probe_draws: Floats
    probe_outcomes: Floats
    evaluations: int
    meant: Caller | None = None
    repeats: bool = True
    rare_failure: str | None = None

    @property
    def is_noisy(self) -> bool:
        """Whether the function draws its own random numbers. A draw then ends with their seed."""
        return NOISE in self.caller.function.names

    @property
    def layout(self) -> Layout:
        return self.caller.layout

    @property
    def caveats(self) -> list[str]:
        return [_FAILS_RARELY.format(self.rare_failure)] if self.rare_failure else []

    def evaluate(self, draws: Floats) -> Floats:
        if self.trace is None:
            return self.caller(draws)
        return self.mended(draws, run_tape(self.trace.tape, draws))

    def mended(self, draws: Floats, outcomes: Floats) -> Floats:
        """Where the tape gives no number, the function itself gives one or raises its error."""
        if (failed := ~np.isfinite(outcomes).all(axis=0)).any():
            outcomes[:, failed] = self.caller(draws[:, failed])
        return outcomes

    def audit(self, law: Law, start: int, stop: int, series: int) -> None:
        """Refuse if batches change what the function gives, on this range of a series of draws."""
        if self.meant is not None and start < stop:
            draws = strained_draws(law, self.caller.function.names, stop, 1 + series)[:, start:]
            if place := first_difference(self.meant, self.caller, draws, self.probe_outcomes)[0]:
                raise ValueError(f"{_TWO_READINGS.format(place)} {_SAY_WHICH}")


def choose_engine(
    function: Function,
    law: Law,
    decisions: tuple[str, ...] | None,
    vectorized: bool | None,
    obstacle: Obstacle | None = None,
) -> Engine:
    """With an `obstacle`, the function is not Python's: it is not traced, and has one reading."""
    probe = Probe(function, law, decisions)
    if vectorized is False:
        caller = probe.caller(Reading.FLOATS_ONLY)
        return _engine(probe, "python", caller, probe.repeated(caller), UNTRACED)

    batches = probe.attempt_batches(insist=bool(vectorized))
    singly = probe.attempt(Reading.FLOATS_ONLY) if obstacle else probe.attempt_singly()
    if singly and batches and singly.layout != batches.caller.layout:
        batches = None
    meant = singly or (batches or probe.fail()).caller
    if not batches:
        probe.repeated(meant, 1)
    found, habits = obstacle or trace(meant), Habits()
    if isinstance(found, Obstacle) and meant.reading is Reading.FLOATS:
        probe.evaluations += 1
        habits = habits_of(function, probe.draws[:, 0])
        if habits.inverts and _means_numpys_rules(probe, meant, habits, bool(batches)):
            singly = meant = replace(meant, reading=Reading.NUMPY)
            found = trace(meant)
    if batches and batches.mixes_draws:
        reduced = (found if isinstance(found, Obstacle) else found.graph).reduced_a_draw
        if vectorized or reduced or not singly or probe.depends_on_position(batches.caller):
            raise ValueError(
                f"{_MIXING} Compute each draw's outcomes from that draw alone; if the function "
                "is written for one draw at a time, pass vectorized=False."
            )
    if isinstance(found, Trace) and not _is_faithful(probe, found, meant):
        found = _UNLIKE_ITS_TRACE

    outcomes, place = None, None
    if singly and batches and (vectorized or isinstance(found, Obstacle)):
        outcomes, place = _compare_readings(probe, singly, batches, in_the_tails=not obstacle)
    if place and vectorized:
        raise ValueError(f"{_TWO_READINGS.format(place)} {_SAY_WHICH}")
    if isinstance(found, Trace):
        return compiled_engine(probe, meant, found)
    if not batches:
        return _engine(probe, "python", meant, probe.repeated(meant), found)
    if place or batches.mixes_draws:
        warn(
            f"{_MIXING if batches.mixes_draws else _TWO_READINGS.format(place)} It is called one "
            "draw at a time instead; pass vectorized=False if that is what you meant."
        )
    if outcomes is not None and (place or batches.mixes_draws or (habits.adds and not vectorized)):
        return _engine(probe, "python", meant, outcomes, found)
    engine = _engine(probe, "numpy", batches.caller, batches.outcomes, found)
    return engine if obstacle else replace(engine, meant=singly)


def _compare_readings(
    probe: Probe, singly: Caller, batches: Batches, *, in_the_tails: bool
) -> tuple[Floats, str | None]:
    """Return the outcomes of single calls, and a draw on which batches differ, if one is found."""
    outcomes = probe.call(singly, probe.draws)
    if not agree(outcomes, batches.outcomes):
        worst = np.abs(outcomes - batches.outcomes).max(axis=0).argmax()
        return outcomes, probe.function.describe(probe.draws[:, worst])
    if in_the_tails and not batches.mixes_draws:
        return outcomes, probe.difference(singly, batches.caller, outcomes)
    return outcomes, None


def _engine(
    probe: Probe,
    name: Literal["compiled", "numpy", "python"],
    caller: Caller,
    outcomes: Floats,
    found: Trace | Obstacle,
) -> Engine:
    traced, obstacle = (found, None) if isinstance(found, Trace) else (None, found)
    return Engine(name, caller, traced, obstacle, probe.draws, outcomes, probe.evaluations)


def compiled_engine(probe: Probe, caller: Caller, found: Trace) -> Engine:
    engine = _engine(probe, "compiled", caller, run_tape(found.tape, probe.draws), found)
    return replace(engine, probe_outcomes=engine.mended(probe.draws, engine.probe_outcomes))


def _means_numpys_rules(probe: Probe, singly: Caller, habits: Habits, takes_batches: bool) -> bool:
    """Nobody means -2 by `~True`; but an `if`, or a sum of conditions, suggests Python's."""
    if takes_batches and not habits.adds:
        return True
    by_numpy = replace(singly, reading=Reading.NUMPY)
    if place := probe.difference(singly, by_numpy, probe.call(singly, probe.draws)):
        raise ValueError(
            f"the function applies ~ to a condition, and at {place} it gives one result by "
            "Python's rules, where ~True is -2 and True + True is 2, and another by NumPy's. "
            "Write `not` or np.logical_not in place of ~."
        )
    return not habits.adds


def check_count(found: Trace) -> int:
    return min(max(_CHECKED_OPERATIONS // (found.graph.work + 1), _LEAST_CHECKS), _MOST_CHECKS)


def _is_faithful(probe: Probe, found: Trace, caller: Caller) -> bool:
    """Whether the tape gives what the function does, on ordinary draws and on each rare branch."""
    count = check_count(found)
    ordinary = probe.draws[:, : min(PROBE_DRAWS, count // 2)]
    usual = probe.call(caller, ordinary)
    if not agree(usual, run_tape(found.tape, ordinary)):
        return False
    draws = telling_draws(found, probe.law, probe.function.names, count - ordinary.shape[1])
    taped = run_tape(found.tape, draws)
    with tolerating_failures(), warnings.catch_warnings(action="ignore"):
        differs = differing(probe.call(caller, draws), taped, usual)
    return not (differs & np.isfinite(taped).all(axis=0)).any()  # the rest are mended in a run
