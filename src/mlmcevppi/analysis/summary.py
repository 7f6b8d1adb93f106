"""Turns a driver's estimate into results, in the user's units and words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.sampler import REPLICATES
from ..estimators.cautions import cautions, lacks_moment
from ..estimators.driver import Driver
from ..estimators.method import Estimate
from ..estimators.result import Result
from ..estimators.terms import Term

_NORMAL_QUANTILE = 1.959963984540054


def summarise(
    driver: Driver,
    decisions: Sequence[str],
    wtp: Sequence[float],
    caveats: Sequence[str],
    **shared: Any,
) -> list[Result]:
    """Return a result for each threshold. `shared` holds the fields that they have in common."""
    estimate, program = driver.estimate, driver.sampler.program
    assert estimate is not None
    unit, eps, evpi_term = program.unit, driver.eps, driver.evpi
    tie_square = estimate.base.variance * estimate.base.tie_share
    std_error = np.sqrt(estimate.variance - tie_square) * unit
    bias = np.sqrt(estimate.level_bias**2 + tie_square + driver.floor**2) * unit
    has_variance = ~lacks_moment(driver.sampler.survey, 2)

    results = []
    for index, threshold in enumerate(wtp or [None]):
        value = max(float(estimate.value[index]) * unit, 0.0)
        evpi = max(float(evpi_term.evpi[index]) * unit, value)
        rmse = math.hypot(std_error[index], bias[index])
        # The first covers if the bias is as estimated; the second also if it is somewhat more.
        quantile = _quantile(estimate, index)
        reach = max(quantile * rmse, float(quantile * std_error[index] + bias[index]))
        on_target = eps is None or rmse <= eps * unit
        converged = bool(driver.is_finished and on_target and has_variance[index])
        notes = [*caveats, *cautions(estimate, driver.sampler.survey, index)]
        # Where the variance seems infinite, the caution already says what is wrong.
        if not converged and (has_variance[index] or not driver.is_finished):
            notes.insert(0, _shortfall(driver, rmse))
        results.append(
            Result(
                value=value,
                std_error=float(std_error[index]),
                bias=float(bias[index]),
                rmse=rmse,
                ci=(max(value - reach, 0.0), value + reach),
                evpi=evpi,
                evpi_std_error=math.sqrt(evpi_term.evpi_variance[index]) * unit,
                difference=evpi - value,
                best_decision=decisions[program.order[evpi_term.best[index]]],
                wtp=threshold,
                eps=None if eps is None else eps * unit,
                converged=converged,
                method=driver.method.name,
                notes=tuple(notes),
                _levels=tuple(_row(term, index, unit) for term in estimate.terms),
                **shared,
            )
        )
    return results


def _quantile(estimate: Estimate, index: int) -> float:
    """Return Student's 97.5% point, with Satterthwaite's degrees of freedom."""
    from scipy.special import stdtrit

    total = estimate.rmse[index] ** 2
    if not total:
        return _NORMAL_QUANTILE
    inverse = sum(
        (term.variance[index] / total) ** 2
        / ((REPLICATES if term.level.is_quasi else max(term.count, 2)) - 1)
        for term in estimate.terms
    )
    return float(stdtrit(1 / max(inverse, 1e-9), 0.975))


def _shortfall(driver: Driver, rmse: float) -> str:
    unit, eps = driver.sampler.program.unit, driver.eps
    error = f"The error is {rmse:.2g}" + ("" if eps is None else f", against eps={eps * unit:.2g}")
    if driver.stopped_by:
        return f"Stopped by {driver.stopped_by}. {error}. {driver.days_to_go() or ''}".rstrip()
    if eps is not None and eps < 2 * driver.floor.max():
        return (
            f"{error}: rounding limits it to about {2 * driver.floor.max() * unit:.1g}. If the "
            "decisions share a large amount, leave that out of the net benefits."
        )
    if not driver.is_sized:
        return f"{error}. Raise outer and inner, or leave them out."
    return f"{error}, and the most draws that a level can hold do not reduce it further."


def _row(term: Term, index: int, unit: float) -> dict[str, Any]:
    return {
        "level": (term.level.inner_draws - 1).bit_length(),
        "role": term.role,
        "inner_draws": term.level.inner_draws,
        "outer_draws": term.count,
        "adaptive": term.level.adaptive,
        "evaluations": term.evaluations,
        "mean": float(term.mean[index]) * unit,
        "std_error": math.sqrt(term.variance[index]) * unit,
        "kurtosis": float(term.kurtosis[index]),
    }
