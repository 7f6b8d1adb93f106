"""The public estimators of what a study is worth."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..estimators.result import Result
from ..estimators.target import SIZING_ACCURACY
from ..model.model import Model
from ..model.psa import PSA
from ..studies.checking import studies_of
from ..studies.study import Study
from .net_gain import add_net_gain, check_costs, check_sizes
from .options import Options, check_options, check_single_threshold, check_subject
from .population import check_population
from .selection import Selection
from .table import as_table
from .verbs import PlannedTable, answer, estimation_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd


def evsi(
    model: Model | PSA,
    study: Callable[..., Any],
    n: float,
    *,
    eps: float | None = None,
    rarest: float | None = None,
    method: str = "auto",
    wtp: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    adaptive: bool | None = None,
    outer: int | None = None,
    inner: int | None = None,
) -> Result:
    """Estimate the expected value of seeing a study's data before deciding (EVSI).

    Args:
        model: The decision model, or a `PSA` of its past runs.
        study: Called with the size, and then by keyword with the parameters that its signature
            names. Returns what would be observed, from `mlmcevppi.data`.
        n: The study's size. 0 is no study, and is worth 0.

    The other options are `evppi`'s.
    """
    given = dict(locals())
    subject, sizes = check_subject(given.pop("model")), check_sizes(given.pop("n"))
    if len(sizes) > 1:
        raise ValueError("n must be one number here; evsi_table takes a list of sizes")
    del given["study"]
    options = check_options(**given)
    check_single_threshold(options.wtp, "evsi_table")
    estimation = estimation_of(subject, _selections(studies_of(study, sizes, subject)), options)
    return answer(estimation, lambda: _by_size(sizes, estimation.results)[0][0])


def evsi_table(
    model: Model | PSA,
    study: Callable[..., Any],
    n: float | Sequence[float],
    *,
    wtp: float | Sequence[float] | None = None,
    population: float | Sequence[float] | Mapping[str, float] | None = None,
    cost: Callable[[float], float] | Sequence[float] | None = None,
    eps: float | None = None,
    rarest: float | None = None,
    method: str = "auto",
    seed: int | None = None,
    threads: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    adaptive: bool | None = None,
    outer: int | None = None,
    inner: int | None = None,
) -> pd.DataFrame:
    """Estimate EVSI for several sizes of a study, and find the size that gains most.

    Args:
        n: The sizes.
        cost: Of the whole study: a function of its size, or `(fixed, per_n)`. It needs
            `population`.
        eps: By default 0.5% of EVPI; but with `cost` the levels aim for 0.15%, to tell sizes apart.

    The other arguments are those of `evsi` and `evppi_table`.

    Returns:
        A row for each size and threshold, with `n`, `wtp`, `evsi`, `std_error`, `rmse`, `ci_low`,
        `ci_high`, `evpi` and `converged`. `population` adds `population_evsi`. `cost` adds `cost`,
        and the expected net benefit of sampling: `enbs`, `enbs_ci_low` and `enbs_ci_high`. Beside
        what `evppi_table`'s hold, the `attrs` then have, by threshold, `best_n`, which is 0 if no
        size pays, and `best_n_range`, the least and greatest that the error cannot tell from it.
    """
    given = dict(locals())
    subject, people = check_subject(given.pop("model")), check_population(given.pop("population"))
    del given["study"], given["n"], given["cost"]
    return plan_sizes(subject, study, n, people, cost, check_options(**given)).make()


def plan_sizes(
    subject: Model | PSA, study: Any, n: Any, people: float | None, cost: Any, options: Options
) -> PlannedTable:
    sizes = check_sizes(n)
    costs = check_costs(cost, sizes, people)
    options = replace(options, accuracy=SIZING_ACCURACY) if costs else options
    estimation = estimation_of(subject, _selections(studies_of(study, sizes, subject)), options)

    def gather() -> dict[float, list[Result]]:
        return dict(zip(sizes, _by_size(sizes, estimation.results), strict=False))

    def tabulate(results: dict[float, list[Result]]) -> pd.DataFrame:
        table = as_table(results, ("n", "evsi"))
        if people is not None:
            table["population_evsi"] = people * table["evsi"]
            if costs is not None:
                add_net_gain(table, people, costs)
        return table

    return PlannedTable(estimation, gather, tabulate)


def _selections(studies: list[Study]) -> list[Selection]:
    """With no study but that of size 0, EVPI is still wanted."""
    return [*studies] or [()]


def _by_size(sizes: Sequence[float], runs: list[list[Result]]) -> list[list[Result]]:
    """Put in the results for a size of 0, among as many others as there are."""
    if 0 not in sizes:
        return runs
    is_alone, place = len(sizes) == 1, sizes.index(0)
    nothing = [
        replace(
            result,
            n=0,
            value=0.0,
            std_error=0.0,
            bias=0.0,
            rmse=0.0,
            ci=(0.0, 0.0),
            difference=result.evpi,
            converged=True,
            evaluations=result.evaluations * is_alone,
            seconds=result.seconds * is_alone,
            notes=(),
            _levels=(),
        )
        for result in runs[0]
    ]
    if is_alone:
        return [nothing]
    return runs if place > len(runs) else [*runs[:place], nothing, *runs[place:]]
