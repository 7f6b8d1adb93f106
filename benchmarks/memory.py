"""Peak memory and time of large jobs, each in a fresh process, so that one cannot hide another."""

from __future__ import annotations

import functools
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from timing import figure, print_table

import mlmcevppi as mv

DECISIONS, CYCLES = 20, 1000
DRAWS = 10_000


def medical_level(level: int, samples: int) -> None:
    mv.sample_level(mv.examples.bkoc(), ["x5", "x14"], level, samples, seed=1)


def large_markov(ageing: bool) -> None:
    """Ten parameters for each of 20 decisions, each of which has its own 1,000-cycle cohort."""
    of_a_decision = {
        "fall_ill": mv.beta(20, 980), "recover": mv.beta(100, 900), "die_well": mv.beta(10, 4990),
        "die_ill": mv.beta(20, 1980), "u_well": mv.beta(90, 10), "u_ill": mv.beta(60, 40),
        "c_well": mv.gamma(mean=100, sd=20), "c_ill": mv.gamma(mean=900, sd=200),
        "c_death": mv.gamma(mean=5000, sd=900), "price": mv.normal(3000, 500),
    }  # fmt: skip

    def net_benefit(p: dict[str, Any]) -> Any:
        def transitions(cycle: int) -> list[list[Any]]:
            well, ill = (p[name] * (1 + cycle / CYCLES) for name in ("die_well", "die_ill"))
            return [
                [1 - p["fall_ill"] - well, p["fall_ill"], well],
                [p["recover"], 1 - p["recover"] - ill, ill],
                [0, 0, 1],
            ]

        rewards = [1600 * p["u_well"] - p["c_well"], 1600 * p["u_ill"] - p["c_ill"], 0]
        total = mv.markov(
            transitions if ageing else transitions(0),
            [1, 0, 0],
            rewards,
            CYCLES,
            discount=0.003,
            final_rewards=[0, 0, -p["c_death"]],
        )
        return total - p["price"]

    model = mv.Model(
        lambda **p: [
            net_benefit({n: p[f"{n}{d}"] for n in of_a_decision}) for d in range(DECISIONS)
        ],
        {f"{name}{d}": law for d in range(DECISIONS) for name, law in of_a_decision.items()},
    )
    learned = [f"u_well{d}" for d in range(DECISIONS)]
    if mv.evppi(model, learned, eps=300, seed=1, progress=False).engine != "compiled":
        raise AssertionError("the large model did not compile")


def large_psa(described: bool) -> None:
    """A default table of 300 parameters and 10 decisions."""
    # Imported here, so that they add nothing to the other jobs' peaks.
    import pandas as pd
    from scipy import stats

    rng = np.random.default_rng(0)
    laws = {
        f"p{i}": [stats.norm(1, 0.3), stats.gamma(9, scale=0.11), stats.beta(8, 3)][i % 3]
        for i in range(300)
    }
    inputs = pd.DataFrame({name: law.rvs(DRAWS, rng) for name, law in laws.items()})
    tables, rng = [], np.random.default_rng(1)
    for scale in (1, 10_000):
        weights = rng.normal(size=(300, 10)) / np.arange(1, 301)[:, None]
        table = (inputs - inputs.mean()).to_numpy() @ weights
        for decision, (a, b, c) in zip(
            np.arange(40) % 10, rng.integers(30, size=(40, 3)), strict=True
        ):
            table[:, decision] += (inputs[f"p{a}"] - 1) * (
                np.tanh(inputs[f"p{b}"] * inputs[f"p{c}"]) - 0.6
            )
        tables.append(scale * table)
    outcomes = mv.CostEffect(effects=tables[0], costs=tables[1])
    psa = mv.PSA(inputs, outcomes, laws if described else None)
    mv.evppi_table(psa, wtp=20_000, progress=False)


JOBS: dict[str, Callable[[], None]] = {
    "Medical, level 1, 1,000 samples": functools.partial(medical_level, 1, 10**3),
    "Medical, level 1, 100,000,000 samples": functools.partial(medical_level, 1, 10**8),
    "Medical, level 22, 32 samples": functools.partial(medical_level, 22, 32),
    "Large Markov model, constant transitions": functools.partial(large_markov, False),
    "Large Markov model, transitions by cycle": functools.partial(large_markov, True),
    "Large PSA, with distributions": functools.partial(large_psa, True),
    "Large PSA, without": functools.partial(large_psa, False),
}


def peak_megabytes() -> float:
    # On Linux, getrusage also counts the process that started this one.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024e-6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(name: str) -> tuple[float, float]:
    start = time.perf_counter()
    JOBS[name]()
    return time.perf_counter() - start, peak_megabytes()


def main() -> None:
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        found = list(pool.map(measure, JOBS))
    rows = [
        [name, figure(seconds), figure(megabytes), figure(megabytes / found[0][1])]
        for name, (seconds, megabytes) in zip(JOBS, found, strict=True)
    ]
    header = ["Job", "Seconds", "MB", "Over the first row's"]
    print_table("Peak memory of the whole process, on all threads", header, rows)


if __name__ == "__main__":
    main()
