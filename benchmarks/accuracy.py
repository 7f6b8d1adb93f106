"""True error against time and evaluations, for our estimators and for heormodel's regression."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from cases import Case, published
from heormodel import voi
from heormodel.models import Outcomes
from matplotlib import rc_context
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits
from timing import OUTPUT, figure, print_table

import mlmcevppi as mv

SEEDS = range(10)
SHARES_OF_EVPI = {"nested": (0.03, 0.01), "mlmc": (0.03, 0.004), "auto": (0.03, 0.003, 3e-4)}
DRAWS = (10**3, 10**4, 10**5)

Estimator = Callable[[int], tuple[float, int]]  # from a seed, to the estimate and its evaluations


def ours(case: Case, method: str, eps: float, seed: int) -> tuple[float, int]:
    result = mv.evppi(
        case.model, case.learned, eps=eps, method=method, wtp=case.wtp, seed=seed, threads=1
    )
    return result.value, result.evaluations


def regression(case: Case, count: int, seed: int) -> tuple[float, int]:
    """The draws and outcomes come from our compiled path, so that only the fit is its own."""
    draws = case.model.sample(count, seed=seed).rename_axis("iteration")
    found = case.model.evaluate(draws)
    costs, effects = (found["costs"], found["effects"]) if case.wtp else (0 * found, found)
    outcomes = Outcomes.from_wide(costs, effects)
    return voi.evppi(outcomes, draws, case.learned, case.wtp or 1), count


def estimators(case: Case) -> dict[tuple[str, str], Estimator]:
    evpi = mv.evpi(case.model, wtp=case.wtp, eps=0.5, seed=1).value
    found: dict[tuple[str, str], Estimator] = {}
    for method, shares in SHARES_OF_EVPI.items():
        for eps in (float(f"{share * evpi:.1g}") for share in shares):
            found[method, f"eps {eps:g}"] = functools.partial(ours, case, method, eps)
    for count in DRAWS:
        found["regression", f"{count:,} draws"] = functools.partial(regression, case, count)
    return found


def study(case: Case) -> pd.DataFrame:
    rivals, rows = estimators(case), []
    for seed in SEEDS:
        for (method, size), estimate in rivals.items():
            start = time.perf_counter()
            value, evaluations = estimate(seed)
            rows.append(
                [method, size, value - case.value, evaluations, time.perf_counter() - start]
            )
    runs = pd.DataFrame(rows, columns=["method", "size", "error", "evaluations", "seconds"])
    return runs.groupby(["method", "size"], sort=False).agg(
        rmse=("error", lambda errors: np.sqrt(np.mean(errors**2))),
        evaluations=("evaluations", "median"),
        seconds=("seconds", "median"),
    )


def draw(studies: dict[str, pd.DataFrame]) -> Figure:
    picture = Figure(figsize=(3 * len(studies), 5.6), layout="constrained")
    grid = picture.subplots(2, len(studies), sharey="col")
    for panels, (name, table) in zip(grid.T, studies.items(), strict=True):
        for ax, cost in zip(panels, ("evaluations", "seconds"), strict=True):
            for method, rows in table.groupby("method", sort=False):
                style = "s--" if method == "regression" else "o-"
                ax.loglog(rows[cost], rows["rmse"], style, label=method)
            ax.set(xlabel=cost, ylabel="true RMSE")
            ax.tick_params(which="minor", labelbottom=False, labelleft=False)
        panels[0].set_title(name)
    picture.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return picture


def main() -> None:
    medical, depression, chemotherapy = published().values()
    cases = {
        "medical: x5, x14": medical,
        "medical: x5, x6, x14, x15": replace(
            medical, learned=["x5", "x6", "x14", "x15"], value=841.25
        ),
        "depression: CBT": depression,
        "chemotherapy: log_or": chemotherapy,
    }
    studies = {}
    for name, case in cases.items():
        with threadpool_limits(1):
            studies[name] = study(case)
        rows = [[*key, *map(figure, row)] for key, row in studies[name].iterrows()]
        header = ["Estimator", "Size", "True RMSE", "Evaluations", "Seconds"]
        print_table(f"True error over {len(SEEDS)} seeds, {name}", header, rows)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    with rc_context({"svg.fonttype": "none"}):
        draw(studies).savefig(OUTPUT / "accuracy.svg")


if __name__ == "__main__":
    main()
