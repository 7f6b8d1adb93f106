"""Is the stated error true? Runs the estimators on models with known answers, for many seeds."""

from __future__ import annotations

import argparse
import functools
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from known_models import MODELS, Known, random_model
from known_studies import SIZED
from rare_models import rare_model
from rough_models import MODELS as ROUGH

import mlmcevppi as mv

METHODS = ["auto", "evpi"]
EMULATOR_METHODS = ["emulated", "psa 1000", "draws 1000"]
RARE = [name for name in MODELS if "rare" in name or "10,000" in name or "events" in name]
FAMILIES = {"random": random_model, "rare": rare_model}
# The baselines need far more than this on the hardest models, and then must say that they missed.
BASELINE_BUDGET = 2 * 10**6
BLACK_BOX_BUDGET = 10**6

Verb = Callable[..., mv.Result]


def known(name: str) -> tuple[Known, Verb]:
    """Return a case, and what estimates its value from a model or a PSA."""
    if name in SIZED:
        study, n = SIZED[name]
        case = Known(study.model, [], study.exact(n), None, study.wtp)
        return case, functools.partial(mv.evsi, study=study.study, n=n)
    family, _, seed = name.partition(" ")
    case = (MODELS | ROUGH).get(name) or FAMILIES[family](int(seed))
    return case, functools.partial(mv.evppi, parameters=case.learned)


def black_box(model: mv.Model) -> mv.Model:
    """Return the model with a function that is neither traced nor given batches."""
    parts = {"correlation": model.correlation, "joint": model.joint, "chance": model.chance}
    return mv.Model(model.function, model.parameters, vectorized=False, **parts)


def from_draws(
    verb: Verb, model: mv.Model, wtp: float | None, draws: int, seed: int, *, described: bool
) -> mv.Result:
    psa = model.psa(draws, seed)
    psa = psa if described else mv.PSA(psa.inputs, psa.outcomes)
    return verb(psa, wtp=wtp, threads=1, progress=False)


def calibrate(name: str, method: str, seeds: range) -> dict[str, Any] | None:
    """Return one row of the study, or None if the model does not allow the method.

    The method "evpi" is the default one, for EVPI, and "black box" is that for a function in plain
    Python. "psa 1000" is so many stored draws with their distributions, and "draws 1000" without.
    Stored draws have no `eps`, so their errors are a share of the stated one.
    """
    case, verb = known(name)
    model, truth = case.model(), case.evpi if method == "evpi" else case.value
    if truth is None or (method == "mlqmc" and any(isinstance(b, mv.Custom) for b in model.joint)):
        return None
    if name.startswith("Sick-Sicker") and method not in ("auto", "evpi", "emulated"):
        return None  # the baselines take seconds for each run
    options = {"eps": case.eps, "wtp": case.wtp, "threads": 1, "progress": False, **case.options}
    if method in ("nested", "unbiased") or (method == "mlmc" and case.about):
        options["max_evaluations"] = BASELINE_BUDGET
    if method == "black box":
        options["max_evaluations"] = BLACK_BOX_BUDGET
    if method == "emulated" and not case.about:  # as for a slow model, unless that would miss it
        options.setdefault("rarest", 1e-5 if name in RARE else 1e-3)
    kind, _, draws = method.partition(" ")
    if kind in ("psa", "draws"):
        estimate = functools.partial(
            from_draws, verb, model, case.wtp, int(draws), described=kind == "psa"
        )
    elif method == "black box":
        estimate = functools.partial(verb, black_box(model), **options)
    elif method == "evpi":
        estimate = functools.partial(mv.evpi, model, **options)
    else:
        options["adaptive"] = method.endswith(" adaptive") or None
        options["method"] = method.removesuffix(" adaptive")
        estimate = functools.partial(verb, model, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mv.ConvergenceWarning)
        results = [estimate(seed=seed) for seed in seeds]
    errors = [(r.value - truth) / (r.eps or r.rmse or 1) for r in results if r.converged]
    return {
        "model": f"{name}: {case.about}" if case.about else name,
        "method": method,
        "rmse / eps": np.sqrt(np.mean(np.square(errors))) if errors else np.nan,
        "coverage": np.mean([low <= truth <= high for low, high in (r.ci for r in results)]),
        "converged": len(errors) / len(results),
        "evaluations": np.mean([result.evaluations for result in results]),
        "seconds": np.mean([result.seconds for result in results]),
    }


def report(rows: pd.DataFrame) -> str:
    """Return Markdown: for each model and method, RMSE / eps and coverage; then a summary."""
    cells = [
        (f"{error:.2f}, " if converged else "")
        + f"{coverage:.1%}"
        + ("" if converged == 1 else f" ({converged:.1%} converged)")
        for error, coverage, converged in rows[["rmse / eps", "coverage", "converged"]].to_numpy()
    ]
    rows = rows.assign(cell=cells)
    models, methods = rows["model"].unique(), rows["method"].unique()
    table = rows.pivot(index="model", columns="method", values="cell").loc[models, methods]
    for method in {"auto", "black box"}.intersection(methods):
        costs = rows.pivot(index="model", columns="method", values="evaluations")
        table[f"{method}'s evaluations"] = costs[method].map("{:,.0f}".format)
    by_method = rows.groupby("method")
    worst = rows[rows["converged"] == 1].groupby("method")["rmse / eps"].max()
    table.loc["worst RMSE / eps, all converged"] = worst.map("{:.2f}".format)
    table.loc["worst coverage"] = by_method["coverage"].min().map("{:.1%}".format)
    table.loc["mean coverage"] = by_method["coverage"].mean().map("{:.1%}".format)
    lines = [["Model", *table.columns], ["---"] * (1 + table.shape[1])]
    lines += table.fillna("").reset_index().to_numpy().tolist()
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--methods", nargs="+", default=METHODS, help="or 'mlmc adaptive'")
    parser.add_argument("--models", nargs="+", default=list(MODELS))
    parser.add_argument("--emulator", action="store_true", help="its own models and methods")
    parser.add_argument("--studies", action="store_true", help="EVSI, for studies of known value")
    for family in FAMILIES:
        parser.add_argument(
            f"--{family}", nargs=2, type=int, metavar=("FIRST", "COUNT"), help="generated models"
        )
    arguments = parser.parse_args()
    chosen = {family: span for family in FAMILIES if (span := getattr(arguments, family))}
    names = [f"{name} {first + i}" for name, (first, count) in chosen.items() for i in range(count)]
    if arguments.emulator:
        parser.set_defaults(models=list(ROUGH), methods=EMULATOR_METHODS)
    if arguments.studies:
        parser.set_defaults(models=list(SIZED), methods=["auto"])
    arguments = parser.parse_args()
    names = names or arguments.models
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    with ProcessPoolExecutor() as pool:
        rows = [pool.submit(calibrate, n, m, seeds) for n in names for m in arguments.methods]
        print(report(pd.DataFrame(filter(None, (row.result() for row in rows)))))


if __name__ == "__main__":
    main()
