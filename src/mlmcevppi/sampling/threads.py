"""Runs a job on several threads, leaving the caller free to see Ctrl-C and the clock."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import whole
from .._core.sampler import HAS_OPENMP, LevelSampler
from .jobs import Job, Output

MAX_THREADS = 1024
_POLL_SECONDS = 0.05


def resolve_threads(threads: Any) -> int:
    """Return the given count, or else `OMP_NUM_THREADS`, or else the cores that we may use."""
    if threads is not None:
        return whole(threads, "threads", 1, MAX_THREADS)
    setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if setting.isdecimal() and int(setting):
        return min(int(setting), MAX_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _container_limit())


def _container_limit() -> int:
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            text = " ".join(Path("/sys/fs/cgroup", name).read_text() for name in names)
            quota, period = map(int, text.split())
        except (OSError, ValueError):  # no such file, or no limit
            continue
        if quota > 0:
            return -(-quota // period)
    return MAX_THREADS


def run_on_threads(
    job: Job,
    sampler: LevelSampler,
    threads: int,
    poll: Callable[[], None],
    use_openmp: bool = HAS_OPENMP,
) -> Output:
    """Run the job's blocks. If `poll` raises, or on Ctrl-C, they stop within a tile.

    The parallel region starts from a fresh thread. GNU OpenMP ties its pool to the thread that
    starts a region and ends it with that thread, so a forked child never waits on a pool that
    it did not inherit. Without OpenMP, Python threads share out the same no-GIL blocks.
    """
    pieces = _Pieces(job, sampler, threads, use_openmp=use_openmp)
    with pieces.shared_with(1 if use_openmp else pieces.threads, poll):
        pass
    return pieces.output()


def run_short_job(
    job: Job, sampler: LevelSampler, threads: int, poll: Callable[[], None]
) -> Output:
    """Take part in the work, and leave OpenMP out: its new threads spin while they wait."""
    pieces = _Pieces(job, sampler, threads, use_openmp=False)
    with pieces.shared_with(pieces.threads - 1, poll):
        pieces.work()
    return pieces.output()


class _Pieces:
    """A job's blocks, cut into pieces for threads to take one after another."""

    def __init__(self, job: Job, sampler: LevelSampler, threads: int, *, use_openmp: bool) -> None:
        blocks = len(job.bounds) - 1
        self.sampler, self.threads, self.use_openmp = sampler, min(threads, blocks), use_openmp
        count = 1 if use_openmp or threads == 1 else min(blocks, 4 * threads)
        edges = [blocks * piece // count for piece in range(count + 1)]
        self.waiting = iter([job.bounds[start : stop + 1] for start, stop in pairwise(edges)])
        self.cancel = np.zeros(1, dtype=np.intc)
        self.outputs: dict[int, Output] = {}
        self.errors: list[BaseException] = []

    def work(self) -> None:
        for bounds in self.waiting:
            found = self.sampler.run(bounds, self.threads if self.use_openmp else 1, self.cancel)
            self.outputs[bounds[0]] = Output(*found)

    def _work_aside(self) -> None:
        try:
            self.work()
        except BaseException as error:
            self.errors.append(error)

    @contextmanager
    def shared_with(self, count: int, poll: Callable[[], None]) -> Iterator[None]:
        """Start so many threads, and wait for them at the end."""
        workers = [threading.Thread(target=self._work_aside) for _ in range(count)]
        try:
            for worker in workers:
                worker.start()
            yield
            for worker in workers:
                worker.join(_POLL_SECONDS)
                while worker.is_alive():
                    poll()
                    worker.join(_POLL_SECONDS)
        finally:
            self.cancel[0] = 1
            for worker in filter(threading.Thread.is_alive, workers):
                worker.join()

    def output(self) -> Output:
        if self.errors:
            raise self.errors[0]
        in_order = [self.outputs[start] for start in sorted(self.outputs)]
        return Output(*map(np.concatenate, zip(*in_order, strict=True)))


class _OneBlasThread:
    """Limits BLAS to one thread while anyone in this process holds it; the limit is global."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.limits: Any = None

    @contextmanager
    def held(self, thread_pools: Any) -> Iterator[None]:
        with self.lock:
            if not self.holders:
                self.limits = thread_pools.limit(limits=1)
            self.holders += 1
        try:
            yield
        finally:
            with self.lock:
                self.holders -= 1
                if not self.holders:
                    self.limits.restore_original_limits()


ONE_BLAS_THREAD = _OneBlasThread()
