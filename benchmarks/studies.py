"""EVSI on the published studies: its errors, its cost, and the best size of a trial."""

from __future__ import annotations

import collections
import math
import random

import numpy as np
from black_boxes import BlackBox
from published_studies import PUBLISHED, chemotherapy_trial, hironaka, hironaka_trial
from timing import interleaved, print_table, with_spread

import mlmcevppi as mv
from mlmcevppi import reference

SEEDS = range(20)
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
    print_table("Default estimates", header, rows)


def small_trial() -> None:
    rows, model = [], hironaka()
    for name, options in HIRONAKA.items():
        results = [mv.evsi(model, hironaka_trial, 100, seed=s, threads=1, **options) for s in SEEDS]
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


def chemotherapy() -> None:
    exact, calls, errors, converged = PUBLISHED["chemotherapy"][3], [], [], 0
    best = collections.Counter[float]()
    for seed in SEEDS:
        model, options = mv.examples.chemotherapy(), {"wtp": 20_000, "seed": seed}
        box = BlackBox(model)
        table = mv.evsi_table(box.model, chemotherapy_trial, list(exact), **options)
        calls.append(box.calls)
        errors += [*(table["evsi"] - list(exact.values())) / (0.005 * table["evpi"])]
        converged += table["converged"].all()
        options |= {"population": 388_100, "cost": (7.5e6, 35_000)}
        table = mv.evsi_table(model, chemotherapy_trial, range(200, 501, 25), **options)
        best.update(table.attrs["best_n"])
    row = [f"{converged} of {len(SEEDS)}", counts(calls), f"{root_mean_square(errors):.2f}"]
    print_table("Five sizes, as a black box", ["Converged", "Calls (most)", "RMSE / eps"], [row])
    print_table("The best size", ["n", "Seeds"], sorted(best.items()))


def against_the_reference() -> None:
    """Both take 4,096 data sets of 64 inner draws, on the paper's first case."""
    model, options = mv.examples.simple(1), {"method": "nested", "threads": 1, "seed": 1}
    study = reference.Study(
        draw=lambda rng: (rng.gauss(), rng.gauss()),
        net_benefits=lambda p: (0, p[0] + p[1]),
        simulate=lambda p, rng: rng.gauss(p[0]),
        log_likelihood=lambda p, seen: -((seen - p[0]) ** 2) / 2,
    )

    def survey(n: int, x: float) -> object:
        return mv.data.normal(x, 1 / math.sqrt(n))

    seconds = interleaved(
        {
            "ours": lambda: mv.evsi(model, survey, 1, outer=4096, inner=64, **options),
            "reference": lambda: reference.sample_study_level(study, 6, 4096, random.Random(1)),
        },
        rounds=5,
    )
    ratio = with_spread(seconds["reference"] / seconds["ours"])
    print_table(
        "One weighted level", ["The reference's time over ours, set-up included"], [[ratio]]
    )


def main() -> None:
    published()
    small_trial()
    chemotherapy()
    against_the_reference()


if __name__ == "__main__":
    main()
