"""Calls the user's function on real draws: a batch at a time, or one draw at a time."""

from __future__ import annotations

import enum
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .arguments import Arguments
from .outcomes import AmbiguousShapeError, Layout

_TOLERANT = ContextVar("tolerant", default=False)
_RELAY: ContextVar[Callable[[Caller, Floats], Floats] | None] = ContextVar("relay", default=None)
_NEEDS_WHOLE_NUMBER = re.compile(
    r"float(64)?' object cannot be interpreted as an integer|indices must be integers"
    r"|only integers, slices|multiply sequence by non-int"
)


class NotFiniteError(ValueError):
    """The function gave NaN or an infinity."""


@contextmanager
def tolerating_failures() -> Iterator[None]:
    """Let the function fail, giving NaN. For probing draws too extreme to occur in a run."""
    token = _TOLERANT.set(True)
    try:
        yield
    finally:
        _TOLERANT.reset(token)


@contextmanager
def relayed(relay: Callable[[Caller, Floats], Floats] | None) -> Iterator[None]:
    """Have `relay` find the outcomes that any caller is asked for."""
    token = _RELAY.set(relay)
    try:
        yield
    finally:
        _RELAY.reset(token)


class Reading(enum.Enum):
    """What the function is given."""

    FLOATS_ONLY = "Python's floats"
    FLOATS = "Python's floats, and NumPy's for a draw on which those fail, as in dividing by zero"
    NUMPY = "NumPy's floats"
    BATCHES = "arrays of draws"


def _as_it_is(array: Any) -> Any:
    return array


@dataclass(frozen=True, eq=False)
class Function:
    """The user's function, and what it takes. `wrap` is applied to each array of parameters."""

    call: Callable[..., Any]
    arguments: Arguments
    wrap: Callable[[Any], Any] = _as_it_is

    @property
    def names(self) -> tuple[str, ...]:
        return self.arguments.names

    def __call__(self, values: Any) -> Any:
        with np.errstate(all="ignore"):  # what matters is reported, with the draw that gave it
            return self.call(**self.arguments.keywords(values, self.wrap))

    def describe(self, draw: Any) -> str:
        return ", ".join(f"{n}={float(v)!r}" for n, v in zip(self.names, draw, strict=True))

    def annotate(self, error: Exception, draw: Any) -> None:
        """Add to the function's own error what the user needs in order to mend it."""
        error.add_note(f"The model was called with {self.describe(draw)}")
        if _NEEDS_WHOLE_NUMBER.search(str(error)):
            advice = (
                "Every parameter arrives as a float, even a discrete one: write range(int(n)), "
                "or table[int(k)]."
            )
            error.args = (f"{error}. {advice}",)


@dataclass(frozen=True, eq=False)
class Caller:
    """Maps a row of draws for each parameter to a row of values for each outcome."""

    function: Function
    layout: Layout
    reading: Reading

    def __call__(self, draws: Floats) -> Floats:
        relay = _RELAY.get()
        with relayed(None):  # the function may run a model of its own
            outcomes = relay(self, draws) if relay else self.unchecked(draws)
        if not _TOLERANT.get():
            self.check_finite(draws, outcomes)
        return outcomes

    def unchecked(self, draws: Floats) -> Floats:
        if self.reading is Reading.BATCHES:
            return self._batch(draws)
        outcomes = np.array([*self.one_by_one(draws)], dtype=float)
        return outcomes.reshape(-1, self.layout.width).T

    def one_by_one(self, draws: Floats) -> Iterator[list[float]]:
        rows = draws.T if self.reading is Reading.NUMPY else map(np.ndarray.tolist, draws.T)
        return map(self._single, rows)

    def check_finite(self, draws: Floats, outcomes: Floats) -> None:
        if not np.isfinite(outcomes).all():
            column, row = np.argwhere(~np.isfinite(outcomes.T))[0]
            raise NotFiniteError(
                f"{self.layout.label(row)} is {outcomes[row, column]} at "
                f"{self.function.describe(draws[:, column])}. Every outcome must be finite: "
                "check that the distributions stay within the range that the function allows."
            )

    def _batch(self, draws: Floats) -> Floats:
        try:
            return self.layout.read_batch(self.function(draws.copy()), draws.shape[1])
        except AmbiguousShapeError:
            if draws.shape[1] != len(self.layout.decisions):
                raise
            return self._batch(np.column_stack([draws, draws[:, 0]]))[:, :-1]
        except Exception:
            if not _TOLERANT.get():
                raise
            return np.full((self.layout.width, draws.shape[1]), np.nan)

    def _single(self, draw: Any) -> list[float]:
        try:
            return self.layout.read_draw(self.function(draw))
        except Exception as error:
            if self.reading is Reading.FLOATS:
                with suppress(Exception):
                    outcomes = self.layout.read_draw(self.function(np.array(draw)))
                    if np.isfinite(outcomes).all():
                        return outcomes
            if not _TOLERANT.get():
                self.function.annotate(error, draw)
                raise
            return [np.nan] * self.layout.width
