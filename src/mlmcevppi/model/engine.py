"""Finds the fastest way to run a function that gives the same answers as the function itself."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._arrays import Floats
from .._warnings import warn
from ..compiler.lowering import run_tape
from ..compiler.reachable import random_states
from ..distributions.joint_law import Law
from .calls import Caller, Function, tolerating_failures
from .outcomes import AmbiguousShapeError, Layout, OutcomeError, find_layout
from .tracing import Obstacle, Trace, trace

# The same draws for every seed, so that they also identify a model. The count is an unlikely
# number of decisions or states, so that a wrong broadcast fails.
_PROBE_KEY, _PROBE_DRAWS = 0x9B0BE, 17
_EXTREME_TAILS = (2.0**-30, -(2.0**-30))

_RANDOM = (
    "the function draws its own random numbers or keeps state, so the same parameters give "
    "different outcomes. Make each random input a parameter. For a microsimulation, add a "
    "parameter such as seed=scipy.stats.randint(0, 2**31), make np.random.default_rng(int(seed)) "
    "from it, and pass vectorized=False."
)
_MIXING = (
    "the function mixes draws across a batch: one draw's outcomes depend on the others, as with "
    "a mean, sum, maximum or sort that has no axis, or on its place among them, as with random "
    "numbers."
)


@dataclass(frozen=True, eq=False)
class Engine:
    """A function that has been checked on real draws, and how it will be run.

    Attributes:
        evaluations: How many draws the checks gave to the function.
    """

    name: Literal["compiled", "numpy", "python"]
    caller: Caller
    trace: Trace | None
    obstacle: Obstacle | None
    probe_draws: Floats
    probe_outcomes: Floats
    evaluations: int

    @property
    def layout(self) -> Layout:
        return self.caller.layout

    def evaluate(self, draws: Floats) -> Floats:
        if self.trace is None:
            return self.caller(draws)
        outcomes: Floats = run_tape(self.trace.tape, draws)
        self.explain_failure(draws, outcomes)
        return outcomes

    def explain_failure(self, draws: Floats, outcomes: Floats) -> None:
        """If the tape gave a value that is not finite, raise what the function itself would."""
        if (bad := np.flatnonzero(~np.isfinite(outcomes).all(axis=0))).size:
            self.caller(draws[:, bad[:1]])
            self.caller.check_finite(draws, outcomes)


def agree(first: Floats, second: Floats) -> bool:
    """Whether two sets of outcomes differ by no more than rounding."""
    size = np.abs(first).max(axis=1, keepdims=True)
    tolerance = 1e-11 * size + 1e-7 * np.ptp(first, axis=1, keepdims=True)
    return bool((np.abs(first - second) <= tolerance).all())


def choose_engine(
    function: Function, law: Law, decisions: tuple[str, ...] | None, vectorized: bool | None
) -> Engine:
    probe = _Probe(function, law, decisions)
    if vectorized is False:
        caller, outcomes = probe.run(in_batches=False, numpy_scalars=False)
        obstacle = Obstacle("the model has vectorized=False", "Leave it out to allow tracing.")
        return probe.engine("python", caller, outcomes, obstacle)

    singly, batched = probe.try_both(vectorized)
    caller, outcomes = singly or batched or probe.fail()
    traced, calls = trace(function, caller.layout)
    probe.evaluations += calls
    if isinstance(traced, Trace) and not agree(outcomes, run_tape(traced.tape, probe.draws)):
        traced = Obstacle(
            "its trace does not give the outcomes that the function itself does",
            "Do not test the type or shape of a parameter.",
        )

    mixes = batched is not None and not probe.keeps_draws_apart(batched, outcomes)
    if mixes and batched is not None:
        reduced = isinstance(traced, Obstacle) and traced.reduced_a_draw
        if vectorized or reduced or not singly or probe.depends_on_position(batched[0]):
            raise ValueError(
                f"{_MIXING} Compute each draw's outcomes from that draw alone; if the function "
                "is written for one draw at a time, pass vectorized=False."
            )
    if isinstance(traced, Trace):
        return probe.engine("compiled", caller, outcomes, traced)
    if batched and not mixes:
        return probe.engine("numpy", *batched, traced)
    if mixes:
        warn(
            f"{_MIXING} It is called one draw at a time instead; pass vectorized=False if that "
            "is what you meant."
        )
    # The run passes Python's floats, whose rules for conditions differ from NumPy's.
    return probe.engine("python", replace(caller, numpy_scalars=False), outcomes, traced)


_Attempt = tuple[Caller, Floats]


class _Probe:
    """Tries a function on a few real draws, and counts them."""

    def __init__(self, function: Function, law: Law, decisions: tuple[str, ...] | None) -> None:
        self.function, self.law, self.decisions = function, law, decisions
        self.draws = law.sample(function.names, _PROBE_DRAWS, _PROBE_KEY)
        self.evaluations = 0
        self.errors: list[Exception] = []

    def engine(
        self, name: Any, caller: Caller, outcomes: Floats, found: Trace | Obstacle
    ) -> Engine:
        traced, obstacle = (found, None) if isinstance(found, Trace) else (None, found)
        return Engine(name, caller, traced, obstacle, self.draws, outcomes, self.evaluations)

    def call(self, caller: Caller, draws: Floats) -> Floats:
        self.evaluations += draws.shape[1]
        return caller(draws)

    def run(
        self, *, in_batches: bool, numpy_scalars: bool = True, known: _Attempt | None = None
    ) -> _Attempt:
        """Return a caller and its outcomes, having checked that they repeat, or match `known`."""
        layout = self.find_layout(in_batches, numpy_scalars)
        caller = Caller(self.function, layout, in_batches, numpy_scalars)
        states = [random_states(self.function.call)]
        outcomes = []
        for _ in range(2):
            outcomes.append(self.call(caller, self.draws))
            states.append(random_states(self.function.call))
            is_known = known and known[0].layout == layout and agree(known[1], outcomes[0])
            if is_known and states[0] == states[1]:
                return caller, outcomes[0]
        # Seeding from a parameter leaves the same state each time; drawing freely does not.
        if not agree(*outcomes) or states[0] != states[1] != states[2]:
            raise _NotRepeatableError(_RANDOM)
        return caller, outcomes[0]

    def find_layout(self, in_batches: bool, numpy_scalars: bool) -> Layout:
        if not in_batches:
            self.evaluations += 1
            draw = self.draws[:, 0]
            return find_layout(
                self.function(draw if numpy_scalars else draw.tolist()), None, self.decisions
            )
        for count in (_PROBE_DRAWS, _PROBE_DRAWS - 1):
            self.evaluations += count
            try:
                return find_layout(
                    self.function(self.draws[:, :count].copy()), count, self.decisions
                )
            except AmbiguousShapeError as error:
                ambiguity = error
        raise ambiguity

    def try_both(self, vectorized: bool | None) -> tuple[_Attempt | None, _Attempt | None]:
        def attempt(*, in_batches: bool, known: _Attempt | None = None) -> _Attempt | None:
            try:
                return self.run(in_batches=in_batches, known=known)
            except Exception as error:
                if isinstance(error, _NotRepeatableError) or (in_batches and vectorized):
                    raise
                self.errors.append(error)
                return None

        batched = attempt(in_batches=True)
        singly = attempt(in_batches=False, known=batched)
        if singly and batched and singly[0].layout != batched[0].layout:
            batched = None
        return singly, batched

    def fail(self) -> _Attempt:
        """Raise the error from the kind of call that the function seems to be written for."""
        batched, singly = self.errors
        needs_arrays = isinstance(singly, TypeError | IndexError | AttributeError | OutcomeError)
        needs_scalars = any(words in str(batched) for words in ("truth value", "Python scalar"))
        same = isinstance(singly, OutcomeError) and isinstance(batched, OutcomeError)
        raise batched if needs_arrays and not needs_scalars and not same else singly

    def keeps_draws_apart(self, batched: _Attempt, expected: Floats) -> bool:
        """Whether the probe draws give the same outcomes in other company and another order."""
        caller, outcomes = batched
        some = np.arange(_PROBE_DRAWS - 1, 0, -3)
        if not agree(expected, outcomes):
            return False
        few = self.draws[:, some]
        if not agree(outcomes, self.replaced(outcomes, some, self.call(caller, few))):
            return False
        if not self.law.is_monotone:
            return True
        # Extreme neighbours set off tests such as `if np.any(x > 3)`.
        extreme = self.law.sample(self.function.names, 2, _PROBE_KEY, _EXTREME_TAILS)
        with tolerating_failures():
            found = self.call(caller, np.hstack([few, extreme]))[:, : some.size]
        return bool(np.isnan(found).all()) or agree(outcomes, self.replaced(outcomes, some, found))

    @staticmethod
    def replaced(outcomes: Floats, columns: Any, values: Floats) -> Floats:
        changed = outcomes.copy()
        changed[:, columns] = values
        return changed

    def depends_on_position(self, caller: Caller) -> bool:
        with tolerating_failures():
            outcomes = self.call(caller, self.draws[:, :1].repeat(_PROBE_DRAWS, axis=1))
        return not agree(outcomes, outcomes[:, :1])


class _NotRepeatableError(ValueError):
    pass
