"""Turns the emulator's bounds into results, in the user's units and words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ..estimators import cautions
from ..estimators.bounds import Bounds
from ..estimators.emulated import Stage
from ..estimators.result import Result
from ..sampling.frame import Frame
from ..sampling.scout import EXPECTED_MEETINGS
from .level_results import NORMAL_QUANTILE, error_against, rounding_limit, unscouted
from .selection import Inexact, Selection, fields_of


class Reporter:
    """`eps` and `floor` are in the frame's unit. `shared` has fields of every result."""

    def __init__(
        self,
        frame: Frame,
        decisions: Sequence[str],
        *,
        eps: float | None,
        floor: float,
        notes: Sequence[str],
        **shared: Any,
    ) -> None:
        self._frame, self._decisions, self._notes, self._floor = frame, decisions, notes, floor
        self._eps = eps * frame.unit if eps else None
        self._shared = {"eps": self._eps, "evaluations": 0, "seconds": 0.0, **shared}
        self._held_out: dict[int, dict[str, Any]] = {}

    def results(
        self,
        selection: Selection,
        bounds: Bounds,
        stage: Stage,
        *,
        stopped_by: str | None,
        unreached: float | None = None,
        insists: bool = False,
        notes: Sequence[str] = (),
    ) -> list[Result]:
        """`unreached` is a `rarest` that the runs fall short of. `insists` makes that a miss."""
        fit, unit = stage.emulated.fit, self._frame.unit
        rarest = min(EXPECTED_MEETINGS / fit.runs.count, 1.0)
        results = []
        for t in fit.runs.thresholds:
            value, error = (
                max(float(bounds.value[t]) * unit, 0.0),
                float(bounds.std_error[t]) * unit,
            )
            bias = math.hypot(bounds.bias[t], self._floor) * unit
            rmse = math.hypot(error, bias)
            # The gap lies all on one side.
            either_side = math.sqrt(bounds.tie_square[t] + self._floor**2) * unit
            reach = NORMAL_QUANTILE * error + either_side
            low = value - reach - float(bounds.below[t]) * unit
            high = value + reach + float(bounds.above[t] + bounds.gap[t]) * unit
            is_met = self._eps is None or rmse <= self._eps
            own = [*notes, *self._notes, *_cautions(bounds, stage, t)]
            if unreached and is_met:
                own.insert(0, self._too_few(stopped_by, rarest, unreached))
            if not is_met and not stage.tails.lacks_mean[t]:
                own.insert(0, self._shortfall(rmse, stopped_by))
            is_sound = not stage.tails.lacks_variance[t] and not (unreached and insists)
            results.append(
                self._result(
                    selection,
                    stage,
                    t,
                    value=value,
                    std_error=error,
                    bias=bias,
                    rmse=rmse,
                    ci=(max(low, 0.0), high),
                    converged=bool(is_met and is_sound),
                    method="regression" if bounds.is_regression else "emulated",
                    notes=tuple(own),
                    _levels=_rows(bounds, t, fit.runs.count, unit),
                )
            )
        return results

    def vague_results(
        self, selection: Selection, stage: Stage | None, stopped_by: str, *, is_evpi: bool
    ) -> list[Result]:
        """Return what can be said of a selection that there was no time or no method for."""
        results = []
        for t in range(self._frame.shape[0]):
            evpi, error, _ = self._evpi(stage, t)
            value = evpi if is_evpi else evpi / 2
            rmse = math.hypot(error, evpi - value)
            notes = [self._shortfall(rmse, stopped_by), *[cautions.ONLY_BOUNDED] * (not is_evpi)]
            if isinstance(selection, Inexact) and not selection.is_regressed:
                notes = [f"This is known only to lie between 0 and EVPI: {selection.reason}"]
            results.append(
                self._result(
                    selection,
                    stage,
                    t,
                    value=value,
                    std_error=error,
                    bias=evpi - value,
                    rmse=rmse,
                    ci=(max(2 * value - evpi - 2 * error, 0.0), evpi + 2 * error),
                    converged=False,
                    method="emulated",
                    notes=(*notes, *self._notes),
                    _levels=(),
                )
            )
        return results

    def _evpi(self, stage: Stage | None, threshold: int) -> tuple[float, float, int]:
        """Return it, its error and the best decision: with no runs, from the engine's probes."""
        unit = self._frame.unit
        if stage:
            evpi = stage.evpi
            value, error = max(float(evpi.value[threshold]), 0), float(evpi.rmse[threshold])
            return value * unit, error * unit, int(evpi.best[threshold])
        benefits = self._frame.probe_benefits[threshold]
        regrets = benefits.max(axis=0) - benefits
        best = int(regrets.mean(axis=1).argmin())
        error = float(benefits.std(axis=1).max()) / math.sqrt(benefits.shape[1] / 2)
        return float(regrets[best].mean()) * unit, error * unit, best

    def _result(self, selection: Selection, stage: Stage | None, t: int, **own: Any) -> Result:
        frame = self._frame
        evpi, error, best = self._evpi(stage, t)
        evpi = max(evpi, own["value"])
        count = stage.emulated.runs.count if stage else frame.probe_benefits.shape[2]
        return Result(
            evpi=evpi,
            evpi_std_error=error,
            difference=evpi - own["value"],
            best_decision=self._decisions[frame.order[best]],
            **fields_of(selection),
            wtp=frame.wtp[t] if frame.wtp else None,
            rarest=min(EXPECTED_MEETINGS / count, 1.0),
            unexplained=float(stage.emulated.fit.unexplained[t]) if stage else None,
            _held_out=self._shown(stage, t) if stage else None,
            **own,
            **self._shared,
        )

    def _shown(self, stage: Stage, threshold: int) -> dict[str, Any] | None:
        """Only the threshold with the greatest EVPI keeps runs to plot."""
        if threshold != stage.evpi.value.argmax():
            return None
        if id(stage) not in self._held_out:
            self._held_out[id(stage)] = stage.emulated.fit.held_out(threshold, self._decisions)
        return self._held_out[id(stage)]

    def _too_few(self, stopped_by: str | None, reached: float, wanted: float) -> str:
        if stopped_by:
            return unscouted(stopped_by, reached, wanted)
        return (
            f"To meet outcomes as rare as was asked takes {EXPECTED_MEETINGS / wanted:,.0f} draws."
        )

    def _shortfall(self, rmse: float, stopped_by: str | None) -> str:
        error, floor = error_against(rmse, self._eps), 2 * self._floor * self._frame.unit
        if self._eps and self._eps < floor:
            return rounding_limit(error, floor)
        if stopped_by:
            return f"Stopped by {stopped_by}. {error}."
        if self._shared["engine"] != "stored":
            return f"{error}, and only more runs can reduce it: a smaller rarest asks for them."
        return f"{error}, and only more stored draws can reduce it."


def _cautions(bounds: Bounds, stage: Stage, threshold: int) -> list[str]:
    notes, runs = [], stage.emulated.runs
    if stage.tails.lacks_variance[threshold]:
        notes.append(
            cautions.NO_MEAN if stage.tails.lacks_mean[threshold] else cautions.NO_VARIANCE
        )
    if not runs.plain.changes[threshold]:
        notes.append(cautions.no_change(runs.count))
    elif bounds.ties[threshold] > 1:
        notes.append(cautions.TIED)
    return notes


def _rows(bounds: Bounds, t: int, count: int, unit: float) -> tuple[dict[str, Any], ...]:
    """Return the emulator's own value, if it was integrated, and what the runs take off it."""
    integral = bounds.integral

    def row(role: str, outer: int, inner: int, mean: float, variance: float) -> dict[str, Any]:
        is_of_runs = role != "emulator"
        return {
            "level": (inner - 1).bit_length(),
            "role": role,
            "inner_draws": inner,
            "outer_draws": outer,
            "adaptive": False,
            "evaluations": outer * is_of_runs,
            "mean": float(mean) * unit,
            "std_error": math.sqrt(variance) * unit,
            "draw_sd": float(bounds.draw_sd[t]) * unit * is_of_runs,
            "kurtosis": float(bounds.kurtosis[t]) * is_of_runs,
        }

    if not integral.outer_draws:
        return (row("base", count, 1, bounds.value[t], bounds.std_error[t] ** 2),)
    return (
        row(
            "emulator",
            integral.outer_draws,
            integral.inner_draws,
            integral.mean[t],
            bounds.fixed[t],
        ),
        row("residual", count, 1, integral.mean[t] - bounds.value[t], bounds.noise[t]),
    )
