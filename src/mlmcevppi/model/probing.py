"""Tries a function on a few real draws: what it takes, what it returns, and whether it repeats."""

from __future__ import annotations

import contextlib
import re
from typing import NamedTuple, NoReturn

import numpy as np

from .._arrays import Floats
from ..compiler.reachable import random_states
from ..distributions.joint_law import Law
from .audit import agree, first_difference, strained_draws
from .calls import Caller, Function, Reading, tolerating_failures
from .outcomes import AmbiguousShapeError, Layout, OutcomeError, find_layout

# The same draws for every seed, so that they also identify a model. The count is an unlikely
# number of decisions or states, so that a wrong broadcast fails.
_KEY, PROBE_DRAWS = 0x9B0BE, 17
_EXTREME_TAILS = np.array([2.0**-30, -(2.0**-30)])
_STRAINED_DRAWS = 56

_RANDOM = (
    "the function draws its own random numbers or keeps state, so the same parameters give "
    "different outcomes. Only method='emulated', and 'auto' by way of it, can take such noise. "
    "For anything else, make each random input a parameter. For a microsimulation, add one such "
    "as seed=scipy.stats.randint(0, 2**31), name it in chance=, make "
    "np.random.default_rng(int(seed)) from it, and pass vectorized=False."
)


class NotRepeatableError(ValueError):
    def __init__(self, message: str = _RANDOM) -> None:
        super().__init__(message)


class Batches(NamedTuple):
    """A function that takes batches, and what it gave for the probe draws."""

    caller: Caller
    outcomes: Floats
    mixes_draws: bool


class Probe:
    """Attributes:
    evaluations: How many draws the function has been given.
    """

    def __init__(self, function: Function, law: Law, decisions: tuple[str, ...] | None) -> None:
        self.function, self.law, self.decisions = function, law, decisions
        self.draws = law.sample(function.names, PROBE_DRAWS, _KEY)
        self.evaluations = 0
        self._errors: dict[Reading, Exception] = {}

    def call(self, caller: Caller, draws: Floats) -> Floats:
        self.evaluations += draws.shape[1]
        return caller(draws)

    def repeated(self, caller: Caller, count: int = PROBE_DRAWS) -> Floats:
        """Return the outcomes of the first draws, having checked that they repeat."""
        states, outcomes = [random_states(self.function.call)], []
        for _ in range(2):
            outcomes.append(self.call(caller, self.draws[:, :count]))
            states.append(random_states(self.function.call))
        # Seeding from a parameter leaves the same state each time; drawing freely does not.
        if not agree(*outcomes) or states[0] != states[1] != states[2]:
            raise NotRepeatableError
        return outcomes[0]

    def caller(self, reading: Reading) -> Caller:
        return Caller(self.function, self._layout(reading), reading)

    def attempt(self, reading: Reading) -> Caller | None:
        """Return a caller if the function can be read so."""
        try:
            return self.caller(reading)
        except Exception as error:
            self._errors[reading] = error
            return None

    def attempt_singly(self) -> Caller | None:
        """Return a caller that passes Python's floats, or else NumPy's."""
        if (caller := self.attempt(Reading.FLOATS)) or not (caller := self.attempt(Reading.NUMPY)):
            return caller
        error = self._errors[Reading.FLOATS]
        # The fault of this one draw: a division by zero, or a negative number's root.
        if isinstance(error, ArithmeticError) or re.search(r"complex|\dj\b", str(error)):
            return Caller(self.function, caller.layout, Reading.FLOATS)
        return caller

    def attempt_batches(self, insist: bool) -> Batches | None:
        try:
            caller = self.caller(Reading.BATCHES)
            outcomes = self.repeated(caller)
            return Batches(caller, outcomes, not self._keeps_draws_apart(caller, outcomes))
        except Exception as error:
            if insist or isinstance(error, NotRepeatableError):
                raise
            self._errors[Reading.BATCHES] = error
            return None

    def fail(self) -> NoReturn:
        """Raise the error from the kind of call that the function seems to be written for."""
        batched = self._errors[Reading.BATCHES]
        singly = next(error for r, error in self._errors.items() if r is not Reading.BATCHES)
        needs_arrays = isinstance(singly, TypeError | IndexError | AttributeError | OutcomeError)
        needs_scalars = any(words in str(batched) for words in ("truth value", "Python scalar"))
        same = isinstance(singly, OutcomeError) and isinstance(batched, OutcomeError)
        needs_scalars |= "arrives as a float" in str(singly)
        raise batched if needs_arrays and not needs_scalars and not same else singly

    def difference(self, meant: Caller, other: Caller, usual: Floats) -> str | None:
        """Describe a draw on which two readings differ, if one is found far out in the tails."""
        draws = strained_draws(self.law, self.function.names, _STRAINED_DRAWS)
        found, spent = first_difference(meant, other, draws, usual)
        self.evaluations += spent
        return found

    def depends_on_position(self, caller: Caller) -> bool:
        with tolerating_failures():
            outcomes = self.call(caller, self.draws[:, :1].repeat(PROBE_DRAWS, axis=1))
        return not agree(outcomes, outcomes[:, :1])

    def _layout(self, reading: Reading) -> Layout:
        if reading is not Reading.BATCHES:
            self.evaluations += 1
            draw = self.draws[:, 0]
            try:
                returned = self.function(draw if reading is Reading.NUMPY else draw.tolist())
            except Exception as error:
                self.function.annotate(error, draw)
                raise
            return find_layout(returned, None, self.decisions)
        with contextlib.suppress(AmbiguousShapeError):
            return self._batch_layout(PROBE_DRAWS)
        return self._batch_layout(PROBE_DRAWS - 1)

    def _batch_layout(self, count: int) -> Layout:
        self.evaluations += count
        return find_layout(self.function(self.draws[:, :count].copy()), count, self.decisions)

    def _keeps_draws_apart(self, caller: Caller, outcomes: Floats) -> bool:
        """Whether the probe draws give the same outcomes in other company and another order."""
        some = np.arange(PROBE_DRAWS - 1, 0, -3)
        few, again = self.draws[:, some], outcomes.copy()
        again[:, some] = self.call(caller, few)
        if not agree(outcomes, again):
            return False
        if not self.law.is_monotone:
            return True
        # Extreme neighbours set off tests such as `if np.any(x > 3)`.
        extreme = self.law.sample(self.function.names, 2, _KEY, lambda t: 0 * t + _EXTREME_TAILS)
        with tolerating_failures():
            again[:, some] = self.call(caller, np.hstack([few, extreme]))[:, : some.size]
        return bool(np.isnan(again[:, some]).all()) or agree(outcomes, again)
