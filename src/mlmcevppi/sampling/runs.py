"""Runs of the model that are kept one by one, for the emulator: joint draws, and a few tails."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Floats
from .._core.streams import subkey
from ..compiler.lowering import run_tape
from ..distributions.blocks import Custom
from ..distributions.empirical import Empirical
from ..distributions.joint_law import NOISE
from ..model.calls import Caller, tolerating_failures
from .budget import Budget, BudgetError
from .journal import Span
from .ledger import Ledger
from .problem import Problem
from .runners import GRACE_SECONDS

# Each coordinate in turn is taken out to these probabilities, on either side.
TAIL_DEPTHS = 2.0 ** -np.arange(12, 33, 5)
LEAST_BATCH = 32

_RUNS, _TAILS = 2**32, 2**32 + 1  # of the root key's children; no level has so many inner draws
_STRETCH, _MOST_BATCH = 1024, 2**14


def recorded_names(problem: Problem) -> tuple[str, ...]:
    """Return the function's and any study's parameters, and those that may tell of them."""
    law, engine = problem.law, problem.engine
    used = problem.recorded.union(
        engine.trace.parameters if engine.trace else engine.caller.function.names
    )
    # Nothing vouches for the conditional law of such a block's other columns.
    sampled = {name for b in law.blocks if isinstance(b, Empirical | Custom) for name in b.names}
    unrelated = {*law.without_influence(used), *(sampled - used), NOISE}
    return tuple(name for name in law.uncertain if name not in unrelated)


@dataclass(frozen=True)
class _Calls:
    """What a worker needs."""

    caller: Caller
    is_tolerant: bool
    calls_python = True


def _call(draws: Floats, calls: _Calls) -> Floats:
    with tolerating_failures() if calls.is_tolerant else nullcontext():
        return calls.caller(draws)


class RunMaker:
    """A run's draw depends on the seed and its place alone, so only outcomes are stored.

    Attributes:
        names: The parameters of each row of `inputs`.
        on_progress: Called often while the model runs.
    """

    def __init__(self, problem: Problem, runs: Ledger, tails: Ledger) -> None:
        self.problem, self.ledger, self._tail_ledger = problem, runs, tails
        self.names = recorded_names(problem)
        taken = problem.engine.caller.function.names
        self._drawn = tuple(dict.fromkeys([*self.names, *taken]))
        self._taken = [self._drawn.index(name) for name in taken]
        self._draws: Floats = np.zeros((len(self._drawn), 0))
        self.count, self.tail_count = (
            sum(part.shape[1] for part in ledger.outputs) for ledger in (runs, tails)
        )
        self.on_progress: Callable[[], None] = lambda: None

    @property
    def evaluations(self) -> int:
        return self.count + self.tail_count

    def inputs(self, count: int) -> Floats:
        return self._joint_draws(count)[: len(self.names), :count]

    def outcomes(self, count: int) -> Floats:
        return np.hstack(self.ledger.outputs)[:, :count]

    @property
    def has_tails(self) -> bool:
        return self.tail_count == len(self._tail_draws.T)

    @property
    def tails(self) -> tuple[Floats, Floats] | None:
        """The inputs and outcomes in the tails, by coordinate, side and depth, if all are in."""
        if not self.tail_count or not self.has_tails:
            return None
        return self._tail_draws[: len(self.names)], np.hstack(self._tail_ledger.outputs)

    def round_up(self, count: int) -> int:
        return count + -count % self._batch_at(count)

    def extend(self, count: int, budget: Budget) -> None:
        """Make the runs up to a count from `round_up`. A stop loses none that were made."""
        if self.count >= count:
            return
        budget.check_time()
        affordable = int(min(count, self.count + max(budget.evaluations, 0)))
        affordable -= affordable % self._batch_at(affordable)

        def batches(start: int) -> Iterator[tuple[Span, Floats]]:
            draws = self._joint_draws(affordable)
            while start < affordable:
                stop = start + self._batch_at(start)
                yield Span("runs", start, stop), draws[self._taken, start:stop]
                start = stop

        for outcomes in self._evaluate(batches(self.count), self.ledger, budget):
            self.ledger.outputs.append(outcomes)
            self.count += outcomes.shape[1]
        if self.count < count:
            raise BudgetError("max_evaluations")

    def run_tails(self, budget: Budget) -> None:
        """Look where no joint draw is likely to. The function may fail there."""
        draws = self._tail_draws[self._taken]
        if self.has_tails:
            return
        budget.check_time()
        if draws.shape[1] - self.tail_count > budget.evaluations:
            raise BudgetError("max_evaluations")
        step = 2 * len(TAIL_DEPTHS)
        batches = (
            (Span("pilot", start, start + step), draws[:, start : start + step])
            for start in range(self.tail_count, draws.shape[1], step)
        )
        for outcomes in self._evaluate(batches, self._tail_ledger, budget, is_tolerant=True):
            self._tail_ledger.outputs.append(outcomes)
            self.tail_count += outcomes.shape[1]

    def _batch_at(self, place: int) -> int:
        if self.problem.engine.name == "python":
            return LEAST_BATCH
        return min(max((1 << place.bit_length()) // 16, LEAST_BATCH), _MOST_BATCH)

    def _joint_draws(self, count: int) -> Floats:
        law, key = self.problem.law, subkey(self.problem.key, _RUNS)
        parts, made = [self._draws], self._draws.shape[1]
        while made < count:
            size = min(max(made // 4, _STRETCH), _MOST_BATCH)
            parts.append(law.sample(self._drawn, size, subkey(key, made)))
            made += size
        self._draws = np.hstack(parts) if len(parts) > 1 else self._draws
        return self._draws

    @cached_property
    def _tail_draws(self) -> Floats:
        law, key, depths = self.problem.law, subkey(self.problem.key, _TAILS), len(TAIL_DEPTHS)
        count = len(law.coordinates_behind(self._drawn))

        def distort(tails: Floats) -> Floats:
            # The others stay as they are from one depth to the next, so that growth can be seen.
            tails = tails[:, ::depths].repeat(depths, axis=1)
            for coordinate, own in enumerate(np.split(tails, count, axis=1)):
                own[coordinate] = np.r_[TAIL_DEPTHS, -TAIL_DEPTHS]
            return tails

        if not count:
            return self._draws[:, :0]
        return law.sample(self._drawn, 2 * depths * count, key, distort)

    def _evaluate(
        self,
        batches: Iterable[tuple[Span, Floats]],
        ledger: Ledger,
        budget: Budget,
        *,
        is_tolerant: bool = False,
    ) -> Iterator[Floats]:
        engine, executor = self.problem.engine, self.problem.executor
        calls = _Calls(engine.caller, is_tolerant)

        def poll() -> None:
            self.on_progress()
            budget.check_deadline(GRACE_SECONDS if executor or engine.trace else 0)

        if engine.trace:
            yield from self._compiled(batches, ledger, poll, is_tolerant=is_tolerant)
        elif executor:
            from .executors import ExecutorRunner

            runner = ExecutorRunner(calls, executor, ledger.journals)
            yield from runner.apply(_call, batches, poll, budget)
        else:
            for span, draws in batches:
                poll()
                with ledger.journals.resumed(span, poll, takes_any_batch=engine.name == "python"):
                    outcomes = _call(draws, calls)
                yield outcomes

    def _compiled(
        self,
        batches: Iterable[tuple[Span, Floats]],
        ledger: Ledger,
        poll: Callable[[], None],
        *,
        is_tolerant: bool,
    ) -> Iterator[Floats]:
        """So few runs of a tape are not worth sending to workers."""
        engine, threads = self.problem.engine, self.problem.threads
        assert engine.trace is not None
        tape = engine.trace.tape
        with ThreadPoolExecutor(threads) as pool:
            for _, draws in batches:
                poll()
                shares = np.array_split(draws, min(threads, draws.shape[1] // 16 or 1), axis=1)
                run = pool.map if len(shares) > 1 else map
                outcomes = np.hstack([*run(lambda share: run_tape(tape, share), shares)])
                if not is_tolerant and not np.isfinite(outcomes).all():
                    outcomes, ledger.was_mended = engine.mended(draws, outcomes), True
                yield outcomes
