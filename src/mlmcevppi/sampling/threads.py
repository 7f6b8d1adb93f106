"""Runs a job on several threads, leaving the caller free to see Ctrl-C and the clock."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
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
    blocks = len(job.bounds) - 1
    threads = min(threads, blocks)
    cancel = np.zeros(1, dtype=np.intc)
    pieces = 1 if use_openmp else min(blocks, 4 * threads)
    edges = [blocks * piece // pieces for piece in range(pieces + 1)]
    waiting = iter(range(pieces))
    outputs: dict[int, Output] = {}
    errors: list[BaseException] = []

    def work() -> None:
        try:
            for piece in waiting:
                bounds = job.bounds[edges[piece] : edges[piece + 1] + 1]
                outputs[piece] = Output(*sampler.run(bounds, threads if use_openmp else 1, cancel))
        except BaseException as error:
            errors.append(error)

    workers = [threading.Thread(target=work) for _ in range(1 if use_openmp else threads)]
    try:
        for worker in workers:
            worker.start()
        for worker in workers:
            worker.join(_POLL_SECONDS)
            while worker.is_alive():
                poll()
                worker.join(_POLL_SECONDS)
    finally:
        cancel[0] = 1
        for worker in filter(threading.Thread.is_alive, workers):
            worker.join()
    if errors:
        raise errors[0]
    return Output(*map(np.concatenate, zip(*(outputs[p] for p in range(pieces)), strict=True)))
