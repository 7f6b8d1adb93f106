"""EVSI on the published studies: its errors, its cost, and the best size of a trial."""

from __future__ import annotations

import collections

import numpy as np
from black_boxes import BlackBox
from cases import WTP
from published_studies import PUBLISHED, chemotherapy_trial, hironaka, hironaka_trial
from timing import print_table

import mlmcevppi as mv

SEEDS = range(10)
EMULATOR_SEEDS = range(4)  # its fit takes seconds
HIRONAKA = {
    "default": {"eps": 10},
    "rarest=1e-3": {"eps": 10, "rarest": 1e-3},
    "rarest=1e-3, a looser eps": {"eps": 23, "rarest": 1e-3},
    'rarest=1e-3, method="emulated"': {"eps": 10, "rarest": 1e-3, "method": "emulated"},
}


def root_mean_square(errors: list[float]) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def counts(values: list[int]) -> str:
    return f"{np.median(values):,.0f} ({max(values):,})"


def published() -> None:
    rows = []
    for name, (build, wtp, study, values) in PUBLISHED.items():
        model = build()
        for n, exact in values.items():
            results = [mv.evsi(model, study, n, wtp=wtp, seed=seed, threads=1) for seed in SEEDS]
            errors = [(result.value - exact) / result.eps for result in results]
            rows.append(
                [
                    f"{name}, n = {n:,}",
                    f"{exact:,}",
                    f"{root_mean_square(errors):.2f} ({np.abs(errors).max():.2f})",
                    counts([result.evaluations for result in results]),
                    f"{np.median([result.seconds for result in results]):.2f}",
                ]
            )
    header = ["Study", "Exact", "True RMSE / eps (worst run)", "Evaluations (most)", "Seconds"]
    print_table("Default estimates of EVSI", header, rows)


def small_trial() -> None:
    rows, model = [], hironaka()
    for name, options in HIRONAKA.items():
        seeds = EMULATOR_SEEDS if "method" in options else SEEDS
        results = [mv.evsi(model, hironaka_trial, 100, seed=s, threads=1, **options) for s in seeds]
        rows.append(
            [
                name,
                options["eps"],
                f"{max(result.rmse for result in results):.1f}",
                f"{root_mean_square([result.value - 1029.4 for result in results]):.1f}",
                counts([result.evaluations for result in results]),
                f"{np.median([result.seconds for result in results]):.2f}",
            ]
        )
    header = [
        "Options",
        "eps",
        "Greatest stated RMSE",
        "True RMSE",
        "Evaluations (most)",
        "Seconds",
    ]
    print_table("Hironaka's small trial", header, rows)


def as_a_black_box() -> None:
    exact, calls, errors, converged = PUBLISHED["chemotherapy"][3], [], [], 0
    model = mv.examples.chemotherapy()
    for seed in EMULATOR_SEEDS:
        box = BlackBox(model)
        table = mv.evsi_table(box.model, chemotherapy_trial, list(exact), wtp=WTP, seed=seed)
        calls.append(box.calls)
        errors += [*(table["evsi"] - list(exact.values())) / (0.005 * table["evpi"])]
        converged += table["converged"].all()
    row = [f"{converged} of {len(calls)}", counts(calls), f"{root_mean_square(errors):.2f}"]
    print_table("Five sizes, as a black box", ["Converged", "Calls (most)", "RMSE / eps"], [row])


def best_size() -> None:
    model, best = mv.examples.chemotherapy(), collections.Counter[float]()
    options = {"wtp": WTP, "population": 388_100, "cost": (7.5e6, 35_000)}
    for seed in SEEDS:
        table = mv.evsi_table(model, chemotherapy_trial, range(200, 501, 25), seed=seed, **options)
        best.update(table.attrs["best_n"])
    print_table("The best size", ["n", "Seeds"], sorted(best.items()))


def main() -> None:
    published()
    small_trial()
    as_a_black_box()
    best_size()


if __name__ == "__main__":
    main()
