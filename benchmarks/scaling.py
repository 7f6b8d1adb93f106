"""How the time grows with threads, parameters, decisions and thresholds."""

from __future__ import annotations

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from cases import Case, published
from per_evaluation import LEVELS, nanoseconds, ours
from timing import figure, interleaved, print_table, with_spread

import mlmcevppi as mv

THREAD_EVALUATIONS = 2**25
PARAMETERS = (10, 100, 1000)
DECISIONS = (2, 20, 200)
THRESHOLDS = np.linspace(1000, 50_000, 50).tolist()
GRID_EPS = 0.3


def with_threads() -> None:
    """Two runs that share nothing show how much of a second core the machine really gives."""
    case, rows = published()["medical"], []
    for level in LEVELS:
        half = ours(case, level, THREAD_EVALUATIONS // 2)[0]
        runs = {str(n): ours(case, level, THREAD_EVALUATIONS, threads=n) for n in (1, 2)}
        runs["apart"] = functools.partial(twice_at_once, half), THREAD_EVALUATIONS
        cost = nanoseconds(runs, 7)
        rows.append([level, *(with_spread(cost["1"] / cost[name]) for name in ("2", "apart"))])
    header = ["Level", "Speed-up", "That of two separate runs at once"]
    print_table("Two threads against one, on the medical model", header, rows)


def twice_at_once(run: Callable[[], object]) -> None:
    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(run) for _ in range(2)]:
            future.result()


def sums_of_normals(parameters: int, decisions: int) -> Case:
    """Each decision's net benefit is a sum of its own share of the parameters."""
    names = [f"x{i}" for i in range(parameters)]

    def net_benefit(**values: Any) -> list[Any]:
        return [sum(values[name] for name in names[d::decisions]) for d in range(decisions)]

    model = mv.Model(net_benefit, dict.fromkeys(names, mv.normal(0, 1)))
    return Case(model, ["x0"], None, np.nan)


def with_size() -> None:
    sizes = [(count, 2) for count in PARAMETERS] + [(200, count) for count in DECISIONS]
    cost = nanoseconds(
        {str(s): ours(sums_of_normals(*s), 4, 2**28 // s[0] & -16) for s in sizes}, 3
    )
    first = cost[str(sizes[0])] / sizes[0][0]
    rows = [
        [*size, figure(np.median(cost[str(size)])), with_spread(cost[str(size)] / size[0] / first)]
        for size in sizes
    ]
    header = ["Parameters", "Decisions", "ns", "Time per parameter, over the first row's"]
    print_table("Larger models, at level 4", header, rows)


def with_thresholds() -> None:
    case = published()["chemotherapy"]
    table = functools.partial(
        mv.evppi_table, case.model, [case.learned], eps=GRID_EPS, seed=1, threads=1
    )
    hardest = max(THRESHOLDS, key=lambda wtp: table(wtp=wtp).attrs["evaluations"])
    seconds = interleaved(
        {"grid": lambda: table(wtp=THRESHOLDS), "single": lambda: table(wtp=hardest)}, 5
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
