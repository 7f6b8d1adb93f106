"""Runs jobs on any `concurrent.futures.Executor`. Tasks return statistics, not draws."""

from __future__ import annotations

import functools
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import cloudpickle
from threadpoolctl import ThreadpoolController

from .._arrays import Floats
from .budget import Budget, BudgetError
from .jobs import Job, Output
from .journal import Journal, Journals, Span
from .runners import GRACE_SECONDS, Pace, Poll, evaluate_tolerantly
from .threads import ONE_BLAS_THREAD

# Tasks grow with the run, so that a round has hundreds of them and no scheduler is swamped.
_LEAST_SECONDS, _MOST_SECONDS, _SHARE_OF_RUN = 0.25, 5.0, 0.001
_POLL_SECONDS = 0.05
_MAX_TASKS = 1024
_MOST_CLOCK_ERROR = 60


class Sendable(Protocol):
    """What every task needs, such as a `Program`."""

    @property
    def calls_python(self) -> bool: ...


class _Task(NamedTuple):
    """`known` is its journal. At `stop`, by the wall clock, a worker hands back the calls made."""

    run: Callable[..., Any]
    item: Any
    known: list[Floats]
    stop: float


class _Reply(NamedTuple):
    result: Any  # None if the task was stopped
    calls: list[Floats]
    seconds: float


class ExecutorRunner:
    """Keeps many tasks in flight and reads them in order. The executor does the scheduling."""

    least_blocks = 1
    grace_seconds = GRACE_SECONDS

    def __init__(self, program: Sendable, executor: Executor, journals: Journals) -> None:
        self.executor, self.journals = executor, journals
        self.hands_back_calls = program.calls_python
        self.pace = Pace()
        try:
            self.payload = cloudpickle.dumps(program)
        except Exception as error:
            raise TypeError(
                f"the model cannot be sent to workers ({error}). Keep open files, locks and R "
                "functions out of it, or leave out executor."
            ) from error

    def job_size(self, seconds_left: float) -> int:
        seconds = min(max(_SHARE_OF_RUN * self.pace.seconds, _LEAST_SECONDS), _MOST_SECONDS)
        return self.pace.evaluations_in(min(seconds, max(seconds_left, 0)))

    def run(self, jobs: Iterable[Job], poll: Poll, budget: Budget) -> Iterator[tuple[Job, Output]]:
        placed = ((job.span, job) for job in jobs)
        for job, reply in self._map(Job.run, placed, poll, budget):
            if reply.seconds:
                self.pace.add(reply.seconds, job.most_evaluations)
            yield job, reply.result

    def evaluate(
        self, batches: Iterable[tuple[Span, Floats]], poll: Poll, budget: Budget
    ) -> Iterator[Floats]:
        return self.apply(evaluate_tolerantly, batches, poll, budget)

    def apply(
        self,
        run: Callable[[Floats, Any], Floats],
        batches: Iterable[tuple[Span, Floats]],
        poll: Poll,
        budget: Budget,
    ) -> Iterator[Floats]:
        """Yield `run(batch, program)` for each batch."""
        return (reply.result for _, reply in self._map(run, batches, poll, budget))

    def _map(
        self, run: Callable[..., Any], items: Iterable[tuple[Span, Any]], poll: Poll, budget: Budget
    ) -> Iterator[tuple[Any, _Reply]]:
        pending: deque[tuple[Span, Any, Future[_Reply]]] = deque()
        # Tasks that are sized before any has been timed are tiny, so few are sent at first.
        window, stop = 16, time.time() + budget.seconds_left
        items = iter(items)
        try:
            while True:
                while len(pending) < (_MAX_TASKS if self.pace.seconds else window):
                    if pending and (pending[0][2].done() or budget.seconds_left < 0):
                        break
                    poll()
                    if (placed := next(items, None)) is None:
                        break
                    budget.check_time()
                    task = _Task(run, placed[1], self.journals.of(placed[0]), stop)
                    pending.append((*placed, self.executor.submit(_on_worker, task, self.payload)))
                if not pending:
                    return
                if (reply := _wait(pending[0][2], poll)).result is None:
                    raise BudgetError("max_seconds")
                span, item, _ = pending.popleft()
                self.journals.close(span, [])
                window = _MAX_TASKS
                yield item, reply
                if pending and not pending[0][2].done():
                    budget.check_time()
        except BudgetError:
            wait([future for *_, future in pending], GRACE_SECONDS * self.hands_back_calls)
            raise
        finally:
            for span, _, future in pending:
                if not future.cancel() and future.done() and not future.exception():
                    self.journals.keep(span, future.result().calls or self.journals.of(span))


def _wait(future: Future[_Reply], poll: Poll) -> _Reply:
    while not future.done():
        poll()
        wait([future], _POLL_SECONDS)
    return future.result()


@functools.lru_cache(maxsize=2)
def _unpack(payload: bytes) -> tuple[Sendable, Any]:
    return cloudpickle.loads(payload), ThreadpoolController()


def _on_worker(task: _Task, payload: bytes) -> _Reply:
    """Run a task on one core: the executor decides how many run at once."""
    program, thread_pools = _unpack(payload)
    start = last = time.time()
    # So late a start means that this machine's clock is wrong.
    is_timed = program.calls_python and start - _MOST_CLOCK_ERROR < task.stop < math.inf

    def poll() -> None:
        nonlocal last
        last, call = time.time(), time.time() - last
        if is_timed and len(journal.parts) > len(task.known) and last + call > task.stop:
            raise BudgetError("max_seconds")

    journal, result = Journal([*task.known], poll, takes_any_batch=False), None
    with ONE_BLAS_THREAD.held(thread_pools), suppress(BudgetError), journal.kept():
        result = task.run(task.item, program)
    seconds = 0 if journal.has_replayed else max(time.time() - start, 1e-9)
    return _Reply(result, journal.parts if is_timed and journal.is_small else [], seconds)
