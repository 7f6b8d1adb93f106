"""Keeps a slow function's outcomes until their job is done, so that a stop loses no call."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..model.calls import Caller, NotFiniteError, Reading, relayed

_POLL_SECONDS = 0.02
_MOST_VALUES, _FEW_VALUES = 2**21, 2**16


class Span(NamedTuple):
    """A job's place: its level's name, "pilot" or "runs", and a range of draws."""

    name: str
    start: int
    stop: int


class Journals:
    """The outcomes of jobs that were broken off, by where each starts."""

    def __init__(self) -> None:
        self.parts: dict[tuple[str, int], list[Floats]] = {}

    def of(self, span: Span) -> list[Floats]:
        return self.parts.get((span.name, span.start), [])

    def keep(self, span: Span, parts: list[Floats]) -> list[Floats]:
        self.parts[span.name, span.start] = parts
        return parts

    @contextmanager
    def resumed(
        self, span: Span, poll: Callable[[], None], *, takes_any_batch: bool
    ) -> Iterator[Journal]:
        """Keep the calls of a job that runs in this process."""
        journal = Journal(self.keep(span, self.of(span)), poll, takes_any_batch=takes_any_batch)
        with journal.kept():
            yield journal
        self.close(span, journal.unread)

    def close(self, span: Span, unread: list[Floats]) -> None:
        """Forget a finished job's. What it left unread belongs to the next."""
        for name, start in [*self.parts]:
            if name == span.name and start < span.stop:
                del self.parts[name, start]
        if unread:
            self.parts[span.name, span.stop] = unread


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

    @property
    def is_small(self) -> bool:
        """Whether it is worth sending from a worker: many outcomes mean a quick function."""
        return self.values <= _FEW_VALUES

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
