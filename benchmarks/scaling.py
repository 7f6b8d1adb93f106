"""How the time grows with threads, parameters, decisions and thresholds."""

from __future__ import annotations

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from cases import sampling
from timing import figure, interleaved, print_table, with_spread

import mlmcevppi as mv

ROUNDS = 5
LEVELS = (1, 4, 10)
THREAD_EVALUATIONS = 2**25
PARAMETERS = (10, 100, 1000)
DECISIONS = (2, 20, 200)
THRESHOLDS = np.linspace(1000, 50_000, 50).tolist()
GRID_EPS = 0.3


def with_threads() -> None:
    """Two runs that share nothing show how much of a second core the machine really gives."""
    model, rows = mv.examples.bkoc(), []
    for level in LEVELS:
        medical = functools.partial(sampling, model, ["x5", "x14"], level)
        runs = {str(threads): medical(THREAD_EVALUATIONS, threads=threads) for threads in (1, 2)}
        runs["apart"] = functools.partial(twice_at_once, medical(THREAD_EVALUATIONS // 2))
        seconds = interleaved(runs, ROUNDS)
        rows.append([level, *(with_spread(seconds["1"] / seconds[n]) for n in ("2", "apart"))])
    header = ["Level", "Speed-up", "That of two separate runs at once"]
    print_table("Two threads against one, on the medical model", header, rows)


def twice_at_once(run: Callable[[], object]) -> None:
    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(run) for _ in range(2)]:
            future.result()


def sums_of_normals(parameters: int, decisions: int) -> mv.Model:
    """Each decision's net benefit is a sum of its own share of the parameters."""
    names = [f"x{i}" for i in range(parameters)]

    def net_benefit(**values: Any) -> list[Any]:
        return [sum(values[name] for name in names[d::decisions]) for d in range(decisions)]

    return mv.Model(net_benefit, dict.fromkeys(names, mv.normal(0, 1)))


def with_size() -> None:
    sizes = [(count, 2) for count in PARAMETERS] + [(200, count) for count in DECISIONS]
    evaluations = {size: 2**28 // size[0] & -16 for size in sizes}
    seconds = interleaved(
        {size: sampling(sums_of_normals(*size), ["x0"], 4, n) for size, n in evaluations.items()}, 3
    )
    cost = {size: 1e9 * seconds[size] / evaluations[size] for size in sizes}
    first = cost[sizes[0]] / sizes[0][0]
    rows = [
        [*size, figure(np.median(cost[size])), with_spread(cost[size] / size[0] / first)]
        for size in sizes
    ]
    header = ["Parameters", "Decisions", "ns", "Time per parameter, over the first row's"]
    print_table("Larger models, at level 4", header, rows)


def with_thresholds() -> None:
    table = functools.partial(
        mv.evppi_table, mv.examples.chemotherapy(), ["log_or"], eps=GRID_EPS, seed=1, threads=1
    )
    hardest = max(THRESHOLDS, key=lambda wtp: table(wtp=wtp).attrs["evaluations"])
    seconds = interleaved(
        {"grid": lambda: table(wtp=THRESHOLDS), "single": lambda: table(wtp=hardest)}, ROUNDS
    )
    print_table(
        f"{len(THRESHOLDS)} thresholds on the chemotherapy model, at eps = {GRID_EPS}",
        ["Hardest threshold", "The grid's time over its own"],
        [[figure(hardest), with_spread(seconds["grid"] / seconds["single"])]],
    )


def main() -> None:
    with_threads()
    with_size()
    with_thresholds()


if __name__ == "__main__":
    main()
