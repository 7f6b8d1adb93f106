"""The paper's diagnostics: how the levels behave, and what each accuracy costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .._checks import listed, positive, whole
from .._seeds import resolve_seed, root_key
from ..estimators.convergence import Convergence, LevelStats
from ..estimators.mlmc import Mlmc
from ..estimators.progress import Progress
from ..estimators.rates import decay_rate
from ..estimators.result import Result
from ..model.model import Model
from ..sampling.levels import MAX_LEVEL, Level
from ..sampling.problem import Problem
from ..sampling.sampler import Sampler
from ..sampling.threads import resolve_threads
from .options import check_model, check_single_threshold, check_thresholds, check_wtp_suits
from .verbs import evppi


class _Levels:
    """Samples single levels of one model."""

    def __init__(self, model: Model, parameters: Any, wtp: Any, seed: Any, threads: Any) -> None:
        self.selection = check_model(model)._law.select(parameters)
        thresholds, self.seed = check_thresholds(wtp), resolve_seed(seed)
        check_single_threshold(thresholds)
        threads, self.engine = resolve_threads(threads), model._engine()
        check_wtp_suits(self.engine.layout, thresholds)
        problem = Problem(model._law, self.engine, thresholds, root_key(self.seed), threads)
        self.sampler = Sampler(problem, self.selection)

    def sample(self, index: int, samples: int) -> LevelStats:
        level, unit = Level(2**index, end=samples), self.sampler.problem.unit
        self.sampler.sample({level: samples})
        statistics = self.sampler.levels[level]
        correction, difference = statistics.correction, statistics.difference
        return LevelStats(
            level=index,
            samples=samples,
            mean=correction.mean.item() * unit,
            variance=correction.variance.item() * unit * unit,
            kurtosis=correction.kurtosis.item(),
            p_mean=difference.mean.item() * unit,
            p_variance=difference.variance.item() * unit * unit,
            evaluations=statistics.evaluations,
            engine=self.engine.name,
            seed=self.seed,
        )


def sample_level(
    model: Model,
    parameters: str | Sequence[str],
    level: int,
    samples: int,
    *,
    wtp: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> LevelStats:
    """Sample one level: `samples` pseudo-random outer draws, with `2**level` inner draws each."""
    index, count = whole(level, "level", 0, MAX_LEVEL), whole(samples, "samples", 1)
    return _Levels(model, parameters, wtp, seed, threads).sample(index, count)


def convergence_test(
    model: Model,
    parameters: str | Sequence[str],
    *,
    levels: int = 10,
    samples: int = 200_000,
    eps: float | Sequence[float] = (),
    wtp: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Convergence:
    """Sample levels 0 to `levels`, fit the rates, and run the paper's estimator for each `eps`.

    The rates are fitted from level 2 on, or from level 1 if there are only two.
    """
    import pandas as pd

    finest, count = whole(levels, "levels", 2, MAX_LEVEL), whole(samples, "samples", 2)
    targets = [positive(target, "eps") for target in ([] if eps is None else listed(eps))]
    source = _Levels(model, parameters, wtp, seed, threads)
    bar = Progress("levels", progress)
    total = count * (2 ** (finest + 1) - 1)
    source.sampler.on_progress = lambda: bar.show(source.sampler.evaluations, total, "")
    try:
        rows = [source.sample(index, count) for index in range(finest + 1)]
    finally:
        bar.close()
    table = pd.DataFrame(map(asdict, rows)).drop(columns=["engine", "seed"])
    table["consistency"] = [0.0, *map(_consistency, rows, rows[1:])]

    fitted = table[min(2, finest - 1) :]
    alpha, beta, gamma = (
        float(decay_rate(fitted["level"].tolist(), fitted[column].to_numpy(float)))
        for column in ("mean", "variance", "evaluations")
    )
    options: dict[str, Any] = {"wtp": wtp, "threads": threads, "progress": progress}
    runs = [
        evppi(model, parameters, eps=target, method="mlmc", seed=source.seed, **options)
        for target in targets
    ]
    return Convergence(
        alpha=alpha,
        beta=beta,
        gamma=-gamma,
        levels=table,
        costs=pd.DataFrame([_costs(run, rows) for run in runs], columns=_COST_COLUMNS),
        parameters=source.selection,
        seed=source.seed,
    )


def _consistency(coarse: LevelStats, fine: LevelStats) -> float:
    deviations = sum(map(math.sqrt, (fine.variance, fine.p_variance, coarse.p_variance)))
    gap = abs(fine.p_mean - coarse.p_mean - fine.mean)
    return gap / (3 * deviations / math.sqrt(fine.samples)) if deviations else 0.0


_COST_COLUMNS = [
    "eps",
    "evppi",
    "difference",
    "finest_level",
    "cost",
    "nested_cost",
    "saving",
    "samples",
]


def _costs(run: Result, rows: list[LevelStats]) -> list[Any]:
    """Price the difference alone, by plain variances and the whole budget, as the paper does."""
    corrections, eps = run._levels[1:], run.eps or 0.0
    budget = (1 - Mlmc.bias_share) * eps**2
    deviations = np.array([row["draw_sd"] for row in corrections])
    roots = np.sqrt([row["inner_draws"] for row in corrections])
    samples = np.ceil(deviations / roots * (deviations @ roots) / budget)
    cost = float(samples @ roots**2)
    finest = len(corrections)
    nested_cost = rows[min(finest, len(rows) - 1)].p_variance / budget * 2**finest
    saving = nested_cost / cost if cost else math.nan
    return [
        eps,
        run.value,
        run.difference,
        finest,
        cost,
        nested_cost,
        saving,
        samples.astype(np.int64).tolist(),
    ]
