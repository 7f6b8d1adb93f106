"""Turns a driver's estimate into results, in the user's units and words."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._core.sampler import REPLICATES
from ..estimators.cautions import cautions
from ..estimators.driver import Driver
from ..estimators.method import Estimate
from ..estimators.result import Result, one_in
from ..estimators.terms import Term
from ..sampling.scout import EXPECTED_MEETINGS

NORMAL_QUANTILE = 1.959963984540054


def summarise(
    driver: Driver,
    stopped_by: str | None,
    *,
    has_target: bool,
    may_converge: bool,
    caveats: list[str],
    **shared: Any,
) -> list[Result]:
    """Return a result for each threshold. `shared` holds the fields that they have in common."""
    estimate, problem, terms = driver.estimate, driver.sampler.problem, driver.terms
    assert estimate is not None
    unit, eps = problem.unit, driver.target.eps * problem.unit if has_target else None
    evpi_term = driver.evpi
    noise, fit_variance = driver.fit or np.zeros((2, len(estimate.value)))
    tie_square = estimate.base.variance - estimate.base.untied_variance
    std_error = np.sqrt(np.maximum(estimate.variance - tie_square, 0) + fit_variance) * unit
    bias = np.sqrt(estimate.level_bias**2 + tie_square + driver.target.floor**2 + noise**2) * unit
    has_variance = ~terms.survey.lacks_moment(2)
    joint_draws = terms.joint.count if driver.scout else estimate.base.count
    rarest = min(EXPECTED_MEETINGS / joint_draws, 1.0)

    results = []
    for index, threshold in enumerate(problem.wtp or [None]):
        value = max(float(estimate.value[index] - noise[index]) * unit, 0.0)
        evpi = max(float(evpi_term.mean[index]) * unit, value)
        rmse = math.hypot(std_error[index], bias[index])
        # The first covers if the bias is as estimated; the second also if it is somewhat more.
        quantile = _quantile(estimate, index)
        reach = float(quantile * std_error[index] + bias[index])
        reach = reach if estimate.is_bound else max(quantile * rmse, reach)
        is_met = may_converge and driver.has_aimed and (eps is None or rmse <= eps)
        notes = [*caveats, *cautions(estimate, terms, index)]
        if driver.scout and not driver.has_scouted and driver.has_aimed:
            notes.insert(0, unscouted(stopped_by, rarest, driver.scout.rarest))
        # Where the variance seems infinite, the caution already says what is wrong.
        if not is_met and (has_variance[index] or stopped_by):
            notes.insert(0, _shortfall(driver, stopped_by, rmse, eps, index))
        results.append(
            Result(
                value=value,
                std_error=float(std_error[index]),
                bias=float(bias[index]),
                rmse=rmse,
                ci=(max(value - reach, 0.0), value + reach),
                evpi=evpi,
                evpi_std_error=math.sqrt(evpi_term.variance[index] + fit_variance[index]) * unit,
                difference=evpi - value,
                best_decision=problem.engine.layout.decisions[problem.order[evpi_term.best[index]]],
                wtp=threshold,
                eps=eps,
                converged=bool(is_met and has_variance[index]),
                method=driver.method.name,
                rarest=rarest,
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
        return NORMAL_QUANTILE
    inverse = sum(
        (term.variance[index] / total) ** 2
        / ((REPLICATES if term.level.is_quasi else max(term.count, 2)) - 1)
        for term in estimate.terms
    )
    return float(stdtrit(1 / max(inverse, 1e-9), 0.975))


def unscouted(stopped_by: str | None, reached: float, wanted: float) -> str:
    return (
        f"The search for rare outcomes was cut short by {stopped_by}, at {one_in(reached)} in "
        f"place of {one_in(wanted)}."
    )


def error_against(rmse: float, eps: float | None) -> str:
    return f"The error is {rmse:.2g}" + ("" if eps is None else f", against eps={eps:.2g}")


def rounding_limit(error: str, floor: float) -> str:
    return (
        f"{error}: rounding limits it to about {floor:.1g}. If the decisions share a large "
        "amount, leave that out of the net benefits."
    )


def _shortfall(
    driver: Driver, stopped_by: str | None, rmse: float, eps: float | None, index: int
) -> str:
    unit = driver.sampler.problem.unit
    error = error_against(rmse, eps)
    if stopped_by:
        return f"Stopped by {stopped_by}. {error}. {driver.forecast.days_to_go() or ''}".rstrip()
    if eps is not None and eps < (floor := 2 * driver.target.floor.max() * unit):
        return rounding_limit(error, floor)
    if driver.fit:
        return (
            f"{error}: the copula's fit alone has an error of {driver.fit.rmse[index] * unit:.2g}, "
            "which only more draws in the Empirical block can reduce."
        )
    if not driver.method.is_sized:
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
        "draw_sd": math.sqrt(term.draws.variance[index]) * unit,
        "kurtosis": float(term.draws.kurtosis[index]),
    }
