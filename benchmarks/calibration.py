"""Is the stated error true? Runs every method on models with known answers, for many seeds."""

from __future__ import annotations

import argparse
import functools
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from known_models import MODELS, Known, random_model

import mlmcevppi as mv

METHODS = ["auto", "mlqmc", "mlmc", "nested", "unbiased"]
# The baselines need far more than this on the hardest models, and then must say that they missed.
BASELINE_BUDGET = 2 * 10**6


def known(name: str) -> Known:
    return MODELS[name] if name in MODELS else random_model(int(name.removeprefix("random ")))


def calibrate(name: str, method: str, seeds: range) -> dict[str, Any] | None:
    """Return one row of the study, or None if the model does not allow the method."""
    case = known(name)
    model = case.model()
    if method == "mlqmc" and any(isinstance(block, mv.Custom) for block in model.joint):
        return None
    estimate = functools.partial(
        mv.evppi,
        model,
        case.learned,
        eps=case.eps,
        wtp=case.wtp,
        method=method.removesuffix(" adaptive"),
        adaptive=method.endswith(" adaptive") or None,
        max_evaluations=BASELINE_BUDGET if method in ("nested", "unbiased") else None,
        threads=1,
        progress=False,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mv.ConvergenceWarning)
        results = [estimate(seed=seed) for seed in seeds]
    errors = np.array([(result.value - case.value) / case.eps for result in results])
    return {
        "model": name,
        "method": method,
        "rmse / eps": np.sqrt(np.mean(errors**2)),
        "coverage": np.mean([low <= case.value <= high for low, high in (r.ci for r in results)]),
        "converged": np.mean([result.converged for result in results]),
        "evaluations": np.mean([result.evaluations for result in results]),
    }


def report(rows: pd.DataFrame) -> str:
    """Return Markdown: for each model and method, RMSE / eps and coverage; then a summary."""
    cells = [
        f"{error:.2f}, {coverage:.1%}" + ("" if converged == 1 else f" ({converged:.1%} converged)")
        for error, coverage, converged in rows[["rmse / eps", "coverage", "converged"]].to_numpy()
    ]
    rows = rows.assign(cell=cells)
    models, methods = rows["model"].unique(), rows["method"].unique()
    table = rows.pivot(index="model", columns="method", values="cell").loc[models, methods]
    if {"auto", "mlmc"} <= {*methods}:
        costs = rows.pivot(index="model", columns="method", values="evaluations")
        table["auto's evaluations"] = costs["auto"].map("{:,.0f}".format)
        table["over mlmc's"] = (costs["auto"] / costs["mlmc"]).map("{:.3f}".format)
    by_method = rows.groupby("method")
    table.loc["worst RMSE / eps"] = by_method["rmse / eps"].max().map("{:.2f}".format)
    table.loc["worst coverage"] = by_method["coverage"].min().map("{:.1%}".format)
    table.loc["mean coverage"] = by_method["coverage"].mean().map("{:.1%}".format)
    lines = [["Model", *table.columns], ["---"] * (1 + table.shape[1])]
    lines += table.fillna("").reset_index().to_numpy().tolist()
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--methods", nargs="+", default=METHODS, help="such as 'mlmc adaptive'")
    parser.add_argument("--models", nargs="+", default=list(MODELS))
    parser.add_argument(
        "--random", nargs=2, type=int, metavar=("FIRST", "COUNT"), help="use generated models"
    )
    arguments = parser.parse_args()
    names = arguments.models
    if arguments.random:
        names = [f"random {arguments.random[0] + i}" for i in range(arguments.random[1])]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    with ProcessPoolExecutor() as pool:
        rows = [pool.submit(calibrate, n, m, seeds) for n in names for m in arguments.methods]
        print(report(pd.DataFrame(filter(None, (row.result() for row in rows)))))


if __name__ == "__main__":
    main()
