"""Watches merged containers, which are right only while nothing changes them in place.

After `chosen = first if x > 0 else second`, the trace holds a new array. A later `chosen[0] = 1`
would have to reach `first` or `second`, and a change to either would have to reach `chosen`.
"""

from __future__ import annotations

import functools
import weakref
from collections import Counter
from collections.abc import Callable, Container
from typing import Any

import numpy as np

from .containers import are_same, contents, memory_of
from .merging import Merger

# By id, merged containers, each with ways to get those that it stands for, by their ids, if they
# still exist.
Suspects = dict[int, tuple[Any, dict[int, Callable[[], Any]]]]


class AliasWatch:
    """`constant` holds the ids of what was there before the trace began."""

    def __init__(self, constant: Container[int]) -> None:
        self.constant = constant
        self._watched: list[tuple[str, Any, Any]] = []
        self._watched_ids: set[int] = set()

    def note(self, suspects: Suspects, merger: Merger, objects: list[Any]) -> None:
        """A container made within the region, and merged only once, has no other name."""
        older = set(map(id, objects)) if merger.made else set()
        uses = Counter(id(memory_of(each)) for _, *pair in merger.made.values() for each in pair)
        for merged, *pair in merger.made.values():
            getters: dict[int, Callable[[], Any]] = {}
            for memory in map(memory_of, pair):
                key = id(memory)
                is_older = key in older or key in self.constant
                if key in suspects:  # it stands for others itself
                    getters |= suspects[key][1]
                if is_older and uses[key] == 1 and isinstance(memory, np.ndarray):
                    getters.setdefault(key, weakref.ref(memory))
                elif is_older or uses[key] > 1 or key in self._watched_ids:
                    getters[key] = functools.partial(lambda kept: kept, memory)
            suspects[id(memory_of(merged))] = (merged, getters)
        for key in uses:
            suspects.pop(key, None)

    def settle(self, site: str, suspects: Suspects) -> None:
        """Call once the saved states have gone, as they keep every array alive."""
        claims = Counter(key for _, sources in suspects.values() for key in sources)
        for merged, sources in suspects.values():
            alive = [source for get in sources.values() if (source := get()) is not None]
            # Two that stand for one are each other's aliases, even once it has gone.
            if alive or any(claims[key] > 1 for key in sources):
                self.watch(site, [merged, *alive])

    def watch(self, site: str, values: list[Any]) -> None:
        distinct = {id(memory): memory for memory in map(memory_of, values)}
        self._watched_ids.update(distinct)
        self._watched += ((site, memory, contents(memory)) for memory in distinct.values())

    def first_broken(self) -> str | None:
        """Return the site of a merger that a later change has made wrong, if there is one."""
        changed = (
            site for site, value, held in self._watched if not are_same(contents(value), held)
        )
        return next(changed, None)
