"""Keeps a slow function's outcomes until their job is done, so that a stop loses no call."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from .._arrays import Floats
from ..model.calls import Caller, NotFiniteError, Reading, relayed

_POLL_SECONDS = 0.02
_MOST_VALUES = 2**21


class Journal:
    """A job makes the same calls in the same order, so a job that starts again reads these first.

    `parts` holds outcomes, a column for each draw, and grows as calls are made. With
    `takes_any_batch`, a batch may be cut short, as the function only loops over it.
    """

    def __init__(
        self, parts: list[Floats], poll: Callable[[], None], *, takes_any_batch: bool
    ) -> None:
        self.parts, self.poll, self.takes_any_batch = parts, poll, takes_any_batch
        self.unread = [np.hstack(parts)] if parts else []
        self.has_replayed = bool(parts)
        self.values = sum(part.size for part in parts)
        self.batch = 1

    @contextmanager
    def kept(self) -> Iterator[None]:
        try:
            with relayed(self.outcomes):
                yield
        except NotFiniteError:
            self.parts.clear()  # or the fault would outlive its mending
            raise

    def outcomes(self, caller: Caller, draws: Floats) -> Floats:
        found, count = [], draws.shape[1]
        if self.unread:
            known, rest = np.hsplit(self.unread.pop(), [count])
            self.unread = [rest] if rest.size else []
            found, draws = [known], draws[:, known.shape[1] :]
        while draws.shape[1]:
            self.poll()
            found.append(part := self.some_outcomes(caller, draws))
            self.values += part.size
            if self.values <= _MOST_VALUES:
                self.parts.append(part)
            draws = draws[:, part.shape[1] :]
        return np.hstack(found)

    def some_outcomes(self, caller: Caller, draws: Floats) -> Floats:
        """Return those of as many of the first draws as are made before it is time to poll."""
        due = time.monotonic() + _POLL_SECONDS
        if caller.reading is not Reading.BATCHES:
            rows = []
            for row in caller.one_by_one(draws):
                rows.append(row)
                if time.monotonic() > due:
                    break
            return np.array(rows, dtype=float).T
        if not self.takes_any_batch:
            return caller.unchecked(draws)
        outcomes = caller.unchecked(draws[:, : self.batch])
        self.batch = 4 * outcomes.shape[1] if time.monotonic() < due else -(-self.batch // 2)
        return outcomes
