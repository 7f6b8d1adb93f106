"""A stored PSA: its true error beside voi's regression, and how time and memory grow with it."""

from __future__ import annotations

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from timing import figure, print_table

import mlmcevppi as mv

DRAWS = (1000, 10_000)
# An RMSE from n sets of draws is uncertain by 1 / sqrt(2 n) of itself. The medical model's are
# quick, and close to voi's, as both are little more than the draws' own noise.
SETS = {"bkoc": 320, "chemotherapy": 40, "depression": 40}


class Case(NamedTuple):
    """`voi` is the true RMSE of voi 1.0.3's default at each of `DRAWS`, over ten sets of draws."""

    model: str
    learned: list[str]
    value: float
    voi: tuple[float, float]


_PROBABILITIES = ["p_rec", "p_rel", "lor_rec_cbt", "lor_rec_drug", "lor_rel_cbt", "lor_rel_drug"]
CASES = {
    "medical: x5, x14": Case("bkoc", ["x5", "x14"], 247.912, (45, 12.8)),
    "medical: x5, x6, x14, x15": Case("bkoc", ["x5", "x6", "x14", "x15"], 841.25, (45, 12.5)),
    "medical: x7, x16": Case("bkoc", ["x7", "x16"], 536.519, (37, 11.1)),
    "chemotherapy: log_or": Case("chemotherapy", ["log_or"], 328.32, (20, 5.2)),
    "depression: six probabilities": Case("depression", _PROBABILITIES, 274.01, (170, 65)),
    "depression: CBT": Case("depression", ["lor_rec_cbt", "lor_rel_cbt"], 6.44, (31, 9.1)),
}


@cache
def example(name: str) -> mv.Model:
    return getattr(mv.examples, name)()


def errors(model: str, draws: int, seed: int) -> list[tuple[str, int, bool, float, bool]]:
    """Return each case's error and whether its interval held, with distributions and without."""
    cases = {label: case for label, case in CASES.items() if case.model == model}
    described, rows = example(model).psa(draws, seed), []
    for psa in (described, mv.PSA(described.inputs, described.outcomes)):
        groups = {label: case.learned for label, case in cases.items()}
        table = mv.evppi_table(psa, groups, wtp=None if model == "bkoc" else 20_000, threads=1)
        for (label, case), row in zip(cases.items(), table.itertuples(), strict=True):
            is_held = row.ci_low <= case.value <= row.ci_high
            rows.append((label, draws, psa is described, row.evppi - case.value, is_held))
    return rows


def accuracy(sets: dict[str, int]) -> None:
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(errors, m, n, s) for m in sets for n in DRAWS for s in range(sets[m])]
        found = [row for job in jobs for row in job.result()]
    runs = pd.DataFrame(found, columns=["case", "draws", "described", "error", "held"])
    rows = []
    for (label, draws), some in runs.groupby(["case", "draws"], sort=False):
        voi = CASES[label].voi[DRAWS.index(draws)]
        rows.append([label, f"{draws:,}", str(sets[CASES[label].model]), f"{voi:g}"])
        for _, own in some.groupby("described", sort=False):
            rmse = np.sqrt(np.mean(own["error"] ** 2))
            rows[-1] += [figure(rmse), f"{rmse / voi:.3f}", f"{own['held'].mean():.0%}"]
    sides = ["With distributions", "Over voi's", "Held", "Without", "Over voi's", "Held"]
    print_table("True RMSE", ["Learned", "Draws", "Sets", "voi", *sides], rows)


def large_table(draws: int, *, described: bool) -> tuple[float, float]:
    """Return the seconds and the peak gigabytes for 300 parameters and 10 decisions."""
    rng = np.random.default_rng(0)
    laws = {
        f"p{i}": [stats.norm(1, 0.3), stats.gamma(9, scale=0.11), stats.beta(8, 3)][i % 3]
        for i in range(300)
    }
    inputs = pd.DataFrame({name: law.rvs(draws, rng) for name, law in laws.items()})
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
    start = time.perf_counter()
    outcomes = mv.CostEffect(effects=tables[0], costs=tables[1])
    mv.evppi_table(
        mv.PSA(inputs, outcomes, laws if described else None), wtp=20_000, progress=False
    )
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def scaling() -> None:
    rows = []
    for described in (True, False):
        found = []
        for draws in (10_000, 100_000):
            with ProcessPoolExecutor(1) as pool:  # a process of its own, for its peak memory
                found.append(pool.submit(large_table, draws, described=described).result())
        (few, _), (many, peak) = found
        rows.append(
            ["given" if described else "not given", *map(figure, (few, many, many / few, peak))]
        )
    header = ["Distributions", "Seconds, 10,000 draws", "100,000", "Ratio", "Peak GB"]
    print_table("A default table of 300 parameters and 10 decisions", header, rows)


def main() -> None:
    accuracy(SETS)
    scaling()


if __name__ == "__main__":
    main()
