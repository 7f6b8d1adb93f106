"""The executors behind `--workers` and `--scheduler`."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from multiprocessing.process import BaseProcess
from typing import Any

from .._checks import whole
from ..sampling.threads import MAX_THREADS
from .messages import tell
from .pipes import forgiving

_CONNECT_SECONDS = 10
_MOST_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more


def executor_for(
    workers: int | None, scheduler: str | None
) -> AbstractContextManager[Executor | None]:
    if scheduler is not None:
        return _cluster(scheduler)
    check_workers(workers)
    return nullcontext() if workers is None else _processes(workers)


def check_workers(workers: int | None) -> None:
    if workers is None:
        return
    if sys.platform == "win32" and workers > _MOST_ON_WINDOWS:
        raise ValueError(
            f"--workers must be at most {_MOST_ON_WINDOWS} on Windows, not {workers:,}. Give "
            f"--workers {_MOST_ON_WINDOWS}, or start more workers with Dask and give --scheduler."
        )
    whole(workers, "--workers", 1, MAX_THREADS)


class _Pool(ProcessPoolExecutor):
    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Workers start here. They inherit a mask that hides Ctrl-C until they can ignore it."""
        if sys.platform == "win32":
            return super().submit(task, *args, **kwargs)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(task, *args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def abandon(self, workers: Iterable[BaseProcess]) -> None:
        """Kill the workers, and never wait for the thread that was feeding them: it can hang."""
        if (tasks := getattr(self, "_call_queue", None)) is not None:
            tasks.cancel_join_thread()
        for worker in workers:
            worker.kill()
        self.shutdown(cancel_futures=True)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    pool = _Pool(count, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        yield pool
    finally:
        # Nothing that is still running is wanted, and one task may take minutes.
        pool.abandon(set(multiprocessing.active_children()) - others)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr = forgiving(sys.stderr)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "--scheduler needs Dask: install mlmcevppi's `dask` extra, or run "
            "pip install 'dask[distributed]'"
        ) from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            tell(f"waiting for a worker to join {address}")
        yield client.get_executor(pure=False)
