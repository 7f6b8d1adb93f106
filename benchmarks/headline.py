"""A default table on each published model, beside the paper's method and a regression on a PSA."""

from __future__ import annotations

import functools
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from heormodel import voi
from heormodel.models import Outcomes
from threadpoolctl import threadpool_limits
from timing import figure, interleaved, print_table, with_spread
from true_values import MODELS, Published, errors_in_eps, stored

import mlmcevppi as mv

ROUNDS = 5
DRAWS = (10_000, 100_000)
# The paper's method is too slow to finish on these, so it runs once, with so many calls.
BUDGETS = {"Sick-Sicker": 15_000_000, "survival": 4_000_000, "colorectal": 200_000}


class Run(NamedTuple):
    table: pd.DataFrame  # `evppi` by parameter, and the interval if the method states one
    calls: int


def ours(case: Published, seed: int, **options: Any) -> Run:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mv.ConvergenceWarning)  # the table says so instead
        table = mv.evppi_table(
            case.build(), wtp=case.wtp, seed=seed, threads=1, progress=False, **options
        )
    return Run(table.set_index("group"), table.attrs["evaluations"])


def regression(case: Published, seed: int, count: int) -> Run:
    """The PSA comes from our compiled path, which is far quicker than a peer's own would be."""
    model = case.build()
    draws = model.sample(count, seed=seed).rename_axis("iteration")
    found = model.evaluate(draws)
    costs, effects = (found["costs"], found["effects"]) if case.wtp else (0 * found, found)
    values = voi.evppi_ranking(Outcomes.from_wide(costs, effects), draws, case.wtp or 1)
    return Run(values.to_frame("evppi"), count)


class Rival:
    """Keeps its runs, each of which has a new seed."""

    def __init__(self, estimate: Callable[..., Run], case: Published, **options: Any) -> None:
        self.estimate, self.runs = functools.partial(estimate, case, **options), []

    def __call__(self) -> None:
        self.runs.append(self.estimate(seed=len(self.runs)))


def race(name: str) -> dict[str, tuple[np.ndarray, list[Run]]]:
    """Return each rival's seconds and runs."""
    case, budget = MODELS[name], BUDGETS.get(name)
    rivals = {
        "default": Rival(ours, case),
        "mlmc": Rival(ours, case, method="mlmc", max_evaluations=budget),
        **{f"regression, {n:,}": Rival(regression, case, count=n) for n in DRAWS},
    }
    in_turn = {who: rival for who, rival in rivals.items() if not (budget and who == "mlmc")}
    seconds = interleaved(in_turn, ROUNDS)
    if budget:
        start = time.perf_counter()
        rivals["mlmc"]()
        seconds["mlmc"] = np.array([time.perf_counter() - start])
    return {who: (seconds[who], rival.runs) for who, rival in rivals.items()}


def accuracy(name: str, runs: list[Run]) -> list[str]:
    """Return the RMSE over all rows, that of the worst parameter, and how often intervals held."""
    rows = pd.concat(run.table for run in runs)
    squares = errors_in_eps(name, rows["evppi"]) ** 2
    cells = [f"{np.sqrt(s):.3f}" for s in (squares.mean(), squares.groupby(level=0).mean().max())]
    if "ci_low" not in rows:
        return [*cells, "none stated"]
    true = stored(name)["value"][rows.index]
    held = (rows["ci_low"] <= true) & (true <= rows["ci_high"])
    return [*cells, f"{held.sum()} of {len(held)}"]


def rows_of(name: str) -> list[list[str]]:
    found, rows = race(name), []
    for who, (seconds, runs) in found.items():
        is_stopped = not all(np.all(run.table.get("converged", True)) for run in runs)
        ratios = seconds / found["default"][0]
        ratio = f"over {figure(np.median(ratios))}" if is_stopped else with_spread(ratios)
        rows.append(
            [
                "" if rows else name,
                f"{who}, stopped" if is_stopped else who,
                figure(np.median(seconds)),
                "" if who == "default" else ratio,
                figure(np.median([run.calls for run in runs])),
                *accuracy(name, runs),
            ]
        )
    return rows


def references() -> None:
    rows = []
    for name in MODELS:
        true = stored(name)
        evpi, singles = true["value"]["EVPI"], true.drop("EVPI")
        error = singles["error"].max() / (0.005 * evpi)
        rows.append(
            [name, len(singles), (singles["value"] > 0).sum(), figure(evpi), f"{error:.4f}"]
        )
    header = ["Model", "Parameters", "Worth more than zero", "EVPI", "Greatest error / eps"]
    print_table("The reference values", header, rows)


def main() -> None:
    header = ["Model", "Method", "Seconds", "Over the default's", "Model calls"]
    header += ["True RMSE / eps", "Worst parameter's", "Intervals that held"]
    with threadpool_limits(1):
        print_table("A default table", header, [row for name in MODELS for row in rows_of(name)])
    references()


if __name__ == "__main__":
    main()
