"""Plots of `evsi_table`'s table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.net_gain import best_size
from .plots import COLOURS, CURVES_SIZE, INK, at_threshold, checked, named_legend, new_figure, tidy
from .wording import amount

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LOGARITHMIC_SPAN = 200


def plot_evsi(table: pd.DataFrame, *, wtp: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw EVSI against the study's size, with its 95% band and a line at EVPI.

    Args:
        table: From `evsi_table`. A hollow point missed its target.
        wtp: Which threshold to draw. By default each of up to six.
        ax: The axes to draw on. By default, those of a new figure.
    """
    ax, curves, legend = _draw(table, wtp, ax, ("evsi", "ci_low", "ci_high"), ("evpi",))
    for rows, colour in zip(curves, COLOURS, strict=False):
        line = ax.axhline(rows["evpi"].iloc[0], color=colour, linestyle="--", linewidth=1)
        legend.setdefault("EVPI", line)
    ax.set_ylabel("EVSI")
    ax.set_ylim(bottom=0)
    named_legend(ax, [*legend.values()], [*legend])
    return ax


def plot_enbs(table: pd.DataFrame, *, wtp: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw the net benefit of sampling, the best size, and those within the error of it.

    The arguments are `plot_evsi`'s. The table must have been given `population` and `cost`.
    """
    if hasattr(table, "columns") and "evsi" in table.columns and "enbs" not in table.columns:
        raise ValueError("the table has no net benefits: give evsi_table a population and a cost")
    ax, curves, legend = _draw(table, wtp, ax, ("enbs", "enbs_ci_low", "enbs_ci_high"), ())
    for rows, colour in zip(curves, COLOURS, strict=False):
        best, (low, high) = best_size(rows)
        if best:
            gain = rows["enbs"].max()
            star = ax.plot(best, gain, "*", color=colour, markersize=14, markeredgecolor=INK)[0]
            legend.setdefault("Best size" + f": {amount(best)}" * (len(curves) == 1), star)
            if low < high:
                span = ax.axvspan(low, high, color=colour, alpha=0.08, linewidth=0)
                legend.setdefault("As good, within the error", span)
    if table["enbs_ci_low"].min() < 0:
        ax.axhline(0, color=INK, linewidth=0.8)
    ax.set_ylabel("Expected net benefit of sampling")
    named_legend(ax, [*legend.values()], [*legend])
    return ax


def _draw(
    table: pd.DataFrame,
    wtp: float | None,
    ax: Axes | None,
    columns: tuple[str, str, str],
    others: tuple[str, ...],
) -> tuple[Axes, list[pd.DataFrame], dict[str, Any]]:
    """Return the axes, each threshold's rows, and the legend's entries so far."""
    table = checked(table, "evsi_table", ("n", "wtp", *columns, *others, "converged"))
    if wtp is not None or table["wtp"].nunique() > len(COLOURS):
        table = at_threshold(table, wtp)
    ax = new_figure(CURVES_SIZE).subplots() if ax is None else ax
    curves = [rows.sort_values("n") for _, rows in table.groupby("wtp", dropna=False)]
    legend: dict[str, Any] = {}
    for rows, colour in zip(curves, COLOURS, strict=False):
        value, low, high = (rows[column] for column in columns)
        threshold, missed = rows["wtp"].iloc[0], ~rows["converged"].astype(bool)
        name = columns[0].upper() + ("" if np.isnan(threshold) else f" at {amount(threshold)}")
        legend[name] = ax.plot(rows["n"], value, "o-", color=colour, markersize=3.5)[0]
        ax.fill_between(rows["n"], low, high, color=colour, alpha=0.2, linewidth=0)
        if missed.any():
            hollow = ax.plot(rows["n"][missed], value[missed], "o", color=colour, mfc="white")[0]
            legend.setdefault("Target error missed", hollow)
    ax.set_xlabel("Size of the study")
    tidy(ax, grid="y", amounts=[ax.xaxis, ax.yaxis])
    least = table["n"][table["n"] > 0].min()
    if table["n"].max() > _LOGARITHMIC_SPAN * least:
        ax.set_xscale("symlog", linthresh=least, linscale=0.3)
        ax.xaxis.set_major_formatter(lambda value, _: amount(value))
    return ax, curves, legend
