"""Long runs: the gain from a second worker, the cost of a task, and the wait after Ctrl-C."""

from __future__ import annotations

import _thread
import functools
import multiprocessing
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack
from typing import Any

import numpy as np
from distributed import Client, LocalCluster
from timing import figure, interleaved, print_table, with_spread

import mlmcevppi as mv

EVALUATION_SECONDS = 0.001
ROUNDS = 3


def slow_model(seconds: float) -> mv.Model:
    def net_benefit(x: float, y: float) -> list[float]:
        end = time.thread_time() + seconds  # work, not sleep, which would need no second core
        while time.thread_time() < end:
            pass
        return [0, x + y]

    parameters = {"x": mv.normal(0, 1), "y": mv.normal(0, 1)}
    return mv.Model(net_benefit, parameters, vectorized=False)


def process_pool(stack: ExitStack, workers: int) -> Executor:
    return stack.enter_context(ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")))


def dask_cluster(stack: ExitStack, workers: int) -> Executor:
    cluster = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    client = Client(stack.enter_context(cluster), set_as_default=False)
    return stack.enter_context(client).get_executor(pure=False)


EXECUTORS = {"Process pool": process_pool, "Dask on loopback": dask_cluster}


def second_worker() -> None:
    estimate = functools.partial(mv.evppi, slow_model(EVALUATION_SECONDS), "x", eps=0.002, seed=1)
    rows = []
    for name, start in EXECUTORS.items():
        with ExitStack() as stack:
            runs = {n: functools.partial(estimate, executor=start(stack, n)) for n in (1, 2)}
            seconds = interleaved(runs, ROUNDS)
        rows.append([name, figure(np.median(seconds[1])), with_spread(seconds[1] / seconds[2])])
    header = ["Executor", "Seconds on one worker", "Speed-up on two"]
    print_table("A whole estimate, on a model that takes 1 ms", header, rows)


class Recorder(Executor):
    """Passes tasks on, and keeps the last of them."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        self.last = functools.partial(self.executor.submit, task, *args, **kwargs)
        return self.executor.submit(task, *args, **kwargs)


def cost_of_a_task(tasks: int = 100) -> None:
    """Send a real task many times over, cut down to 16 evaluations so that it is all overhead."""

    def send(recorder: Recorder) -> None:
        for future in [recorder.last() for _ in range(tasks)]:
            future.result()

    rows = []
    for name, start in EXECUTORS.items():
        for label, model, wtp in (
            ("two parameters", slow_model(0), None),
            ("chemotherapy", mv.examples.chemotherapy(), 20_000),
        ):
            with ExitStack() as stack:
                recorder = Recorder(start(stack, 1))
                options = {"method": "nested", "outer": 16, "inner": 1, "wtp": wtp, "seed": 1}
                mv.evppi(model, model.names[0], executor=recorder, **options)
                seconds = interleaved({name: functools.partial(send, recorder)}, ROUNDS)[name]
            kilobytes = len(recorder.last.args[-1]) / 1000
            rows.append([name, label, figure(kilobytes), with_spread(1000 * seconds / tasks)])
    print_table("The cost of one task", ["Executor", "Model", "kB sent", "Milliseconds"], rows)


def seconds_to_stop(level: int) -> float:
    model, pressed = mv.examples.bkoc(), []

    def press() -> None:
        pressed.append(time.perf_counter())
        _thread.interrupt_main()

    threading.Timer(0.4, press).start()
    try:
        mv.sample_level(model, ["x5", "x14"], level, 2**31)
    except KeyboardInterrupt:
        return time.perf_counter() - pressed[0]
    raise AssertionError("the run ended by itself")


def ctrl_c() -> None:
    rows = [
        [level, with_spread(np.array([1000 * seconds_to_stop(level) for _ in range(5)]))]
        for level in (1, 10, 30)
    ]
    print_table("From Ctrl-C to a stop, on the compiled path", ["Level", "Milliseconds"], rows)


def main() -> None:
    second_worker()
    cost_of_a_task()
    ctrl_c()


if __name__ == "__main__":
    main()
