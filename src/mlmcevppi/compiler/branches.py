"""Follows every way through the branches that depend on parameters, and keeps the checks.

The rewritten function runs each statement that may branch as a *region*. When a region asks
whether a symbol is true, it is run once for each answer, from the same state, and the states that
result are merged into one. So a hundred `if`s in a row cost two hundred short runs.

A region whose ways cannot be merged exactly is marked unfit, and the trace starts again: the
region around it then takes its decisions. The last resort is the whole function, whose outcomes
always merge. A way that ends in `raise` becomes a check on every draw.
"""

from __future__ import annotations

import contextlib
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

from .aliases import AliasWatch, Suspects
from .arrays import SymbolArray
from .containers import contents
from .graph import UntraceableError
from .merging import Merger, UnmergeableError, changeable, restore
from .model_errors import as_the_models, is_deliberate, may_be_caught
from .ownership import users_place
from .symbol import Symbol, cast, choose, record, truth

# One region may meet this many conditions, and have this many ways beyond two for each.
MAX_CONDITIONS, SPARE_WAYS = 1000, 64

WHOLE_FUNCTION, _LOOK_UP = "the whole function", "a look-up"


class Restart(BaseException):
    """The trace has learned something, and must begin again."""


@dataclass
class Lessons:
    """What earlier attempts found out.

    Attributes:
        branching: The regions that take decisions. Others do not pay for saving the state.
        changed: By id, the globals and the like that the function changes in place.
        rounds_of_change: How many attempts have added to those.
        class_values: What stands for the attributes of each class that the function sets.
        needs_windows: Whether slices such as `table[k : k + 10]` must keep their full length.
        boxes_whole_numbers: Whether arrays of whole numbers and truths must take symbols too.
        avoids_categories: Whether text that a branch chose must be followed option by option.
    """

    branching: set[str] = field(default_factory=set)
    unfit: set[str] = field(default_factory=set)
    changed: dict[int, Any] = field(default_factory=dict)
    rounds_of_change: int = 0
    class_values: dict[type, Any] = field(default_factory=dict)
    needs_windows: bool = False
    boxes_whole_numbers: bool = False
    avoids_categories: bool = False


@dataclass
class _Ending:
    """How one or more ways through a region end. `failure` is where a check fails."""

    value: Any
    state: list[Any]
    failure: Any
    text_place: str
    error: BaseException | None = None


@dataclass
class _Region:
    """`forks` holds, by node, each open condition and the ending of its true way, once known."""

    site: str
    is_saved: bool
    forks: dict[int, tuple[Symbol, _Ending | None]] = field(default_factory=dict)
    conditions: set[int] = field(default_factory=set)
    ways: int = 1


class Brancher:
    """The state of one attempt at a trace.

    Attributes:
        failure: Whether a check has failed on the way so far: False, or a symbol.
        text_place: Where a symbol was first formatted, other than for a message.
        leaves_draws: Whether a check may fail where the function itself does not.
        catches_anything: Whether there are handlers whose reach cannot be seen.
        without_source: The code that runs as it is, so that its branches cannot be merged.
        constant: The ids of the objects that are taken never to change, and so are not saved.
        changing: The objects outside the function that must be saved.
        twin_of: Returns a library's Python function, rewritten as the user's own are.
    """

    twin_of: Callable[[Any], Callable[..., Any]]

    def __init__(self, lessons: Lessons) -> None:
        self.lessons = lessons
        self.failure: Any = False
        self.text_place = ""
        self.leaves_draws = False
        self.catches_anything = self.has_forked = self.has_categories = self.is_void = False
        self.without_source: set[Any] = set()
        self.constant: set[int] = set()
        self.changing: list[Any] = []
        self._open: list[_Region] = []
        self._handlers: list[Any] = []
        self._checked: set[int] = set()
        self._dropped: dict[str, dict[str, None]] = {}
        self._aliases = AliasWatch(self.constant)

    def region(self, site: str, block: Callable[[Any], Any], test: Any = None) -> Any:
        """Return `block(test)`, merged over every way through it."""
        if site in self.lessons.unfit:
            return block(test)
        is_saved = isinstance(test, Symbol | SymbolArray) or site in self.lessons.branching
        self._open.append(region := _Region(site, is_saved))
        try:
            if not is_saved:
                return block(test)
            value, suspects = self._explore(region, block, test)
        except UnmergeableError:
            self._widen(site)
        finally:
            self._open.pop()
        self._aliases.settle(site, suspects)
        return value

    def decide(self, condition: Symbol) -> bool:
        """Answer a condition, for the way that is being followed."""
        for region in self._open:
            if condition.node in region.forks:
                return region.forks[condition.node][1] is None
        region = self._open[-1]
        if not region.is_saved:
            self.lessons.branching.add(region.site)
            self.restart()
        self.has_forked = True
        region.forks[condition.node] = (condition, None)
        region.conditions.add(condition.node)
        region.ways += 1
        if len(region.conditions) > MAX_CONDITIONS:
            raise UntraceableError(
                "it loops or recurses for as long as a parameter decides",
                "Give the loop a fixed greatest length, as in `for step in range(50)`.",
            )
        if region.ways > SPARE_WAYS + 2 * len(region.conditions):
            raise UntraceableError(
                "it has too many ways through branches that do more than choose between numbers",
                "Let each `if` on a parameter set only numbers, or arrays of a fixed shape: not "
                "text, nor the length of a list. In a comprehension, write `x if wanted else 0`.",
            )
        return True

    def fail_if(self, condition: Any, error: Exception) -> None:
        """Check every draw: the function raises this error where the condition holds."""
        if not isinstance(condition, Symbol) or self.catches(type(error)):
            if condition:
                raise as_the_models(error)
        else:
            self._check(condition)

    def stop_if(self, condition: Symbol) -> None:
        """Leave the draws on which the condition holds to the function itself."""
        self.leaves_draws = True
        self._check(condition)

    def _check(self, condition: Symbol) -> None:
        if condition.node not in self._checked:
            self._checked.add(condition.node)
            self.failure = _either(self.failure, truth(condition))

    def pick(self, position: Symbol, values: Sequence[Any]) -> Any:
        """Return `values[position]`, where they are more than numbers."""
        with contextlib.suppress(UnmergeableError):
            if _LOOK_UP not in self.lessons.unfit:
                picked, involved = values[-1], list[Any]()
                for index, value in enumerate(values[:-1]):
                    merger = Merger(position == index)
                    picked = merger.values(value, picked)
                    involved += (each for made in merger.made.values() for each in made)
                self._aliases.watch(_LOOK_UP, involved)
                return picked
        return next((v for i, v in enumerate(values[:-1]) if position == i), values[-1])

    def try_category(self) -> bool:
        """Whether two texts may be merged, which is tried first."""
        self.has_categories = not self.lessons.avoids_categories
        return self.has_categories

    def note_text(self) -> None:
        self.text_place = self.text_place or users_place(traceback.extract_stack()) or "a library"

    def catches(self, error: type[BaseException]) -> bool:
        return self.catches_anything or any(issubclass(error, kinds) for kinds in self._handlers)

    @contextlib.contextmanager
    def catching(self, kinds: tuple[Any, ...]) -> Iterator[None]:
        """Surrounds the body of a `try`."""
        self._handlers.append(kinds)
        try:
            yield
        finally:
            self._handlers.pop()

    def caught(self) -> None:
        """Begins each `except`, to keep the function from hiding an error that tracing caused."""
        error = sys.exception()
        assert error is not None
        self.restart_if_it_helps(error)
        if not may_be_caught(error):
            raise error

    def restart_if_it_helps(self, error: BaseException) -> None:
        """A variable that was dropped is needed after all, so merge further out."""
        if isinstance(error, NameError) and (name := re.search(r"'(\w+)'", str(error))):
            for site in self._dropped.get(name[1], ()):
                self._widen(site)

    def check_aliases(self) -> None:
        """Restart if a merged container, or one that it stands for, was changed afterwards."""
        if site := self._aliases.first_broken():
            self._widen(site)

    def restart(self) -> NoReturn:
        self.is_void = True
        raise Restart

    def _widen(self, site: str) -> NoReturn:
        if site == WHOLE_FUNCTION:
            raise UntraceableError(
                "a branch on a parameter changes something outside the function",
                "Make that table or generator inside the function.",
            )
        self.lessons.unfit.add(site)
        self.restart()

    def _explore(self, region: _Region, block: Any, test: Any) -> tuple[Any, Suspects]:
        """Return the merged value, and the merged containers that may have had other names."""
        objects = changeable([block, *self.changing], self.constant)
        start = list(map(contents, objects))
        before = (self.failure, self.text_place, self._checked)
        suspects: Suspects = {}
        while True:
            ending = self._follow(region, block, test, objects)
            while region.forks and next(reversed(region.forks.values()))[1] is not None:
                condition, if_true = region.forks.popitem()[1]
                assert if_true is not None
                merger = Merger(condition)
                ending = self._merge(region.site, merger, objects, if_true, ending)
                self._note_drops(region.site, block, merger)
                self._aliases.note(suspects, merger, objects)
            if not region.forks:
                break
            node, (condition, _) = region.forks.popitem()
            region.forks[node] = (condition, ending)
            restore(objects, start)
        self.failure = _either(before[0], ending.failure)
        self.text_place, self._checked = before[1] or ending.text_place, before[2]
        if ending.error is not None:
            raise ending.error
        return ending.value, suspects

    def _follow(self, region: _Region, block: Any, test: Any, objects: list[Any]) -> _Ending:
        self.failure, self.text_place, self._checked = False, "", set()
        try:
            value = block(test)
        except (Exception, SystemExit) as error:
            self.restart_if_it_helps(error)
            is_caught = region.site != WHOLE_FUNCTION and self.catches(type(error))
            if region.forks and is_caught and not isinstance(error, UntraceableError):
                raise UnmergeableError from None
            if region.forks and not is_deliberate(error):
                raise
            return _Ending(None, [], self.failure, text_place="", error=error)
        if isinstance(value, Symbol) and value.is_boolean and value.node in region.forks:
            value = cast(self.decide(value), type(value))  # so `x > 0 and False` is plain False
        return _Ending(value, list(map(contents, objects)), self.failure, self.text_place)

    def _merge(
        self, site: str, merger: Merger, objects: list[Any], yes: _Ending, no: _Ending
    ) -> _Ending:
        failures = (end.error is not None or end.failure for end in (yes, no))
        failure = _where(merger.condition, *failures)
        if yes.error is not None or no.error is not None:
            survivor = yes if no.error is not None else no
            if survivor.error is None:
                restore(objects, survivor.state)
            return _Ending(
                survivor.value, survivor.state, failure, survivor.text_place, survivor.error
            )
        if site != WHOLE_FUNCTION:  # after which nothing is read
            merger.states(objects, yes.state, no.state)
        value = merger.values(yes.value, no.value)
        text_place = yes.text_place or no.text_place
        return _Ending(value, list(map(contents, objects)), failure, text_place)

    def _note_drops(self, site: str, block: Any, merger: Merger) -> None:
        names = dict(zip(map(id, block.__closure__ or ()), block.__code__.co_freevars, strict=True))
        for cell in merger.dropped:
            if id(cell) not in names:  # it is another function's, under a name that is not known
                raise UnmergeableError
            self._dropped.setdefault(names[id(cell)], {})[site] = None


def _either(a: Any, b: Any) -> Any:
    if not isinstance(a, Symbol):
        return a or b
    # One running maximum serves every check, so that a long loop holds no more values.
    return record("maximum", a, b) if isinstance(b, Symbol) else b or a


def _where(condition: Symbol, yes: Any, no: Any) -> Any:
    if isinstance(yes, Symbol) or isinstance(no, Symbol) or yes == no:
        return choose(condition, yes, no) if yes is not no else yes
    return condition if yes else condition == 0
