"""Runs jobs on any `concurrent.futures.Executor`. Tasks return statistics, never draws."""

from __future__ import annotations

import functools
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from typing import Any

import cloudpickle
from threadpoolctl import ThreadpoolController

from .._arrays import Floats
from .jobs import Job, Output
from .program import Program
from .runners import GRACE_SECONDS, Pace, Poll, evaluate_tolerantly

# Tasks grow with the run, so that a round has hundreds of them and no scheduler is swamped.
_LEAST_SECONDS, _MOST_SECONDS, _SHARE_OF_RUN = 0.25, 5.0, 0.001
_POLL_SECONDS = 0.05
_MAX_TASKS = 1024


class ExecutorRunner:
    """Keeps many tasks in flight and reads them in order. The executor does the scheduling."""

    least_blocks = 1
    grace_seconds = GRACE_SECONDS

    def __init__(self, program: Program, executor: Executor) -> None:
        self.executor = executor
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
        return self.pace.evaluations_in(min(seconds, seconds_left))

    def run(self, jobs: Iterable[Job], poll: Poll) -> Iterator[tuple[Job, Output]]:
        for job, (output, seconds) in self._map(Job.run, jobs, poll):
            self.pace.add(seconds, job.most_evaluations)
            yield job, output

    def evaluate(self, batches: Iterable[Floats], first: int, poll: Poll) -> Iterator[Floats]:
        return (output for _, (output, _) in self._map(evaluate_tolerantly, batches, poll))

    def _map(self, task: Callable[..., Any], items: Iterable[Any], poll: Poll) -> Iterator[Any]:
        pending: deque[tuple[Any, Future[Any]]] = deque()
        # Tasks that are sized before any has been timed are tiny, so few are sent at first.
        window = 16
        items = iter(items)
        try:
            while True:
                while len(pending) < (_MAX_TASKS if self.pace.seconds else window):
                    poll()
                    if (item := next(items, None)) is None:
                        break
                    pending.append(
                        (item, self.executor.submit(_on_worker, task, item, self.payload))
                    )
                if not pending:
                    return
                result = _wait(pending[0][1], poll)
                window = _MAX_TASKS
                yield pending.popleft()[0], result
        finally:
            for _, future in pending:
                future.cancel()


def _wait(future: Future[Any], poll: Poll) -> Any:
    while not future.done():
        poll()
        wait([future], _POLL_SECONDS)
    return future.result()


@functools.lru_cache(maxsize=2)
def _unpack(payload: bytes) -> tuple[Program, Any]:
    return cloudpickle.loads(payload), ThreadpoolController()


def _on_worker(task: Callable[..., Any], item: Any, payload: bytes) -> tuple[Any, float]:
    """Run a task on one core: the executor decides how many run at once."""
    program, thread_pools = _unpack(payload)
    start = time.perf_counter()
    with _ONE_THREAD.held(thread_pools):
        result = task(item, program)
    return result, time.perf_counter() - start


class _OneThread:
    """Limits BLAS to one thread while any task of this process runs; the limit is global."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.tasks = 0
        self.limits: Any = None

    @contextmanager
    def held(self, thread_pools: Any) -> Iterator[None]:
        with self.lock:
            if not self.tasks:
                self.limits = thread_pools.limit(limits=1)
            self.tasks += 1
        try:
            yield
        finally:
            with self.lock:
                self.tasks -= 1
                if not self.tasks:
                    self.limits.restore_original_limits()


_ONE_THREAD = _OneThread()
