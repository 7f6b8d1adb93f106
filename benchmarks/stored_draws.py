"""A stored PSA: its true error beside voi's regression, with its distributions and without."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from timing import figure, print_table

import mlmcevppi as mv

DRAWS = 1000
# An RMSE from n sets of draws is uncertain by 1 / sqrt(2 n) of itself.
SETS = {"bkoc": 60, "chemotherapy": 20, "depression": 20}


class Case(NamedTuple):
    """`voi` is the true RMSE of voi 1.0.3's default regression, over ten sets of draws."""

    model: str
    learned: list[str]
    value: float
    voi: float


_PROBABILITIES = ["p_rec", "p_rel", "lor_rec_cbt", "lor_rec_drug", "lor_rel_cbt", "lor_rel_drug"]
CASES = {
    "medical: x5, x14": Case("bkoc", ["x5", "x14"], 247.912, 45),
    "medical: x5, x6, x14, x15": Case("bkoc", ["x5", "x6", "x14", "x15"], 841.25, 45),
    "medical: x7, x16": Case("bkoc", ["x7", "x16"], 536.519, 37),
    "chemotherapy: log_or": Case("chemotherapy", ["log_or"], 328.32, 20),
    "depression: six probabilities": Case("depression", _PROBABILITIES, 274.01, 170),
    "depression: CBT": Case("depression", ["lor_rec_cbt", "lor_rel_cbt"], 6.44, 31),
}


@cache
def example(name: str) -> mv.Model:
    return getattr(mv.examples, name)()


def errors(model: str, seed: int) -> list[tuple[str, bool, float, bool]]:
    """Return each case's error and whether its interval held, with distributions and without."""
    cases = {label: case for label, case in CASES.items() if case.model == model}
    described, rows = example(model).psa(DRAWS, seed), []
    for psa in (described, mv.PSA(described.inputs, described.outcomes)):
        groups = {label: case.learned for label, case in cases.items()}
        table = mv.evppi_table(psa, groups, wtp=None if model == "bkoc" else 20_000, threads=1)
        for (label, case), row in zip(cases.items(), table.itertuples(), strict=True):
            is_held = row.ci_low <= case.value <= row.ci_high
            rows.append((label, psa is described, row.evppi - case.value, is_held))
    return rows


def main() -> None:
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(errors, model, seed) for model in SETS for seed in range(SETS[model])]
        found = [row for job in jobs for row in job.result()]
    runs = pd.DataFrame(found, columns=["case", "described", "error", "held"])
    rows = []
    for label, some in runs.groupby("case", sort=False):
        case = CASES[label]
        rows.append([label, SETS[case.model], case.voi])
        for _, own in some.groupby("described", sort=False):
            rmse = np.sqrt(np.mean(own["error"] ** 2))
            rows[-1] += [figure(rmse), f"{rmse / case.voi:.3f}", f"{own['held'].mean():.0%}"]
    sides = ["With distributions", "Over voi's", "Held", "Without", "Over voi's", "Held"]
    print_table(f"True RMSE from {DRAWS:,} stored runs", ["Learned", "Sets", "voi", *sides], rows)


if __name__ == "__main__":
    main()
