"""Plots of `evppi_table`'s table, and of a convergence test. matplotlib loads on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import real, some_of
from .wording import amount, shortened

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..estimators.convergence import Convergence

_MOST_BARS = 30
_COLUMNS = ("group", "wtp", "evppi", "ci_low", "ci_high", "evpi", "converged")
NAME_WIDTH = 36
INK, PALE = "#1c2733", "#b9c2cb"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
CONVERGENCE_SIZE = (10.0, 10.5)
CURVES_SIZE = (8.5, 4.2)


def plot_evppi(table: pd.DataFrame, *, wtp: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw each group's EVPPI, greatest first, with its 95% interval and a line at EVPI.

    Args:
        table: From `evppi_table`. Its 30 greatest groups are drawn. A hatched bar did not converge.
        wtp: Which threshold to draw, if the table has several.
        ax: The axes to draw on. By default, those of a new figure.
    """
    rows = at_threshold(checked(table), wtp).sort_values("evppi", ascending=False, kind="stable")
    shown = rows.head(_MOST_BARS)
    ax = new_figure(ranking_size(len(rows))).subplots() if ax is None else ax
    places, values = np.arange(len(shown)), shown["evppi"].to_numpy()
    bars = ax.barh(places, values, height=0.66, color=COLOURS[0])
    for bar, converged in zip(bars, shown["converged"], strict=True):
        if not converged:
            bar.set(facecolor=PALE, edgecolor="white", hatch="///", label="Target error missed")
    reach = np.abs(shown[["ci_low", "ci_high"]].to_numpy().T - values)
    interval = ax.errorbar(values, places, xerr=reach, fmt="none", color=INK, capsize=3, lw=1)
    interval.set_label("95% interval")
    line = ax.axvline(rows["evpi"].iloc[0], color=COLOURS[1], linestyle="--", label="EVPI")
    missed = [bar for bar in bars if bar.get_hatch()]
    ax.legend(
        handles=[line, interval, *missed[:1]],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        ncols=3,
        frameon=False,
    )
    ax.set_yticks(places, [shortened(name, NAME_WIDTH) for name in shown["group"]], **AS_TYPED)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.set_xlim(left=0)
    threshold = rows["wtp"].iloc[0]
    at = "" if np.isnan(threshold) else f" at a willingness to pay of {amount(threshold)}"
    ax.set_xlabel(f"EVPPI{at}")
    if len(rows) > len(shown):
        ax.set_ylabel(f"The {len(shown)} greatest of {len(rows):,}")
    tidy(ax, grid="x", amounts=[ax.xaxis])
    return ax


def plot_evppi_curves(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw EVPI, and each group's EVPPI with its 95% band, against willingness to pay.

    Args:
        table: From `evppi_table`, with several thresholds. The six groups with the highest peaks
            are named, and the rest are grey.
        ax: The axes to draw on. By default, those of a new figure.
    """
    rows = checked(table).sort_values("wtp", kind="stable")
    if rows["wtp"].nunique() < 2:
        raise ValueError(
            "curves need two or more thresholds: give evppi_table a list as wtp, or use plot_evppi"
        )
    ax = new_figure(CURVES_SIZE).subplots() if ax is None else ax
    evpi = rows.drop_duplicates("wtp")
    handles, names = ax.plot(evpi["wtp"], evpi["evpi"], "--", color=INK, zorder=3), ["EVPI"]
    curves = sorted(rows.groupby("group", sort=False), key=lambda pair: -pair[1]["evppi"].max())
    for (name, curve), colour in zip(curves, COLOURS, strict=False):
        handles += ax.plot(curve["wtp"], curve["evppi"], color=colour, linewidth=1.8)
        names.append(shortened(name, NAME_WIDTH))
        ax.fill_between(curve["wtp"], curve["ci_low"], curve["ci_high"], fc=colour, alpha=0.2)
    others = [
        ax.plot(curve["wtp"], curve["evppi"], color=PALE, linewidth=1, zorder=1.5)[0]
        for _, curve in curves[len(COLOURS) :]
    ]
    if others:
        handles.append(others[0])
        last = shortened(curves[-1][0], NAME_WIDTH)
        names.append(f"{len(others):,} others" if len(others) > 1 else last)
    named_legend(ax, handles, names)
    ax.set(xlabel="Willingness to pay", ylabel="EVPPI")
    ax.margins(x=0)
    ax.set_ylim(bottom=0)
    tidy(ax, grid="y", amounts=[ax.xaxis, ax.yaxis])
    return ax


def plot_convergence(convergence: Convergence) -> Figure:
    """Draw the five panels of Giles and Goda's figures; the last two need at least one `eps`."""
    return draw_convergence(convergence, new_figure(CONVERGENCE_SIZE))


def draw_convergence(convergence: Convergence, figure: Figure) -> Figure:
    from matplotlib.ticker import MaxNLocator

    panels = [figure.add_subplot(3, 2, place) for place in range(1, 6)]
    variance, mean, kurtosis, samples, cost = panels
    levels = convergence.levels
    corrections = levels[levels["level"] > 0]
    for ax, column in ((variance, "variance"), (mean, "mean")):
        for rows, prefix, symbol, style in (
            (levels, "p_", "P", "o-"),
            (corrections, "", "Z", "s--"),
        ):
            heights = np.log2(_positive(rows[prefix + column].abs()))
            ax.plot(rows["level"], heights, style, label=rf"${symbol}_\ell$")
    variance.set(ylabel=r"$\log_2$ variance", title=_rate(r"\beta", convergence.beta))
    mean.set(ylabel=r"$\log_2$ |mean|", title=_rate(r"\alpha", convergence.alpha))
    kurtosis.plot(corrections["level"], _positive(corrections["kurtosis"]), "s--", color="C1")
    kurtosis.set_ylabel(r"kurtosis of $Z_\ell$")
    _draw_costs(convergence.costs.sort_values("eps"), samples, cost)

    for ax in panels[:4]:
        ax.set_xlabel(r"level $\ell$")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    for ax in panels[:3]:
        ax.set_xlim(-0.4, levels["level"].max() + 0.4)
    for ax in panels:
        tidy(ax, grid="both", amounts=[])
        if not any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
            lacks_eps = ax in (samples, cost) and convergence.costs.empty
            reason = "Give eps to fill this panel" if lacks_eps else "Zero at every level"
            ax.text(0.5, 0.5, reason, ha="center", va="center", transform=ax.transAxes)
            ax.set(xticks=[], yticks=[], title="")
        elif ax is not kurtosis:
            ax.legend(frameon=False)
    learned = shortened(some_of(convergence.parameters), 80)
    figure.suptitle(f"Convergence for {learned}", **AS_TYPED)
    return figure


def _draw_costs(costs: pd.DataFrame, samples: Axes, cost: Axes) -> None:
    samples.set_ylabel(r"outer draws $N_\ell$")
    cost.set(xlabel=r"accuracy $\varepsilon$", ylabel=r"$\varepsilon^2$ cost")
    for eps, counts in zip(costs["eps"], costs["samples"], strict=True):
        if any(counts):
            label = rf"$\varepsilon$ = {eps:g}"
            samples.semilogy(range(1, len(counts) + 1), _positive(counts), "o-", label=label)
    for column, label, style in (("nested_cost", "nested", "o-"), ("cost", "MLMC", "s--")):
        if costs[column].any():
            scaled = _positive(costs["eps"] ** 2 * costs[column])
            cost.loglog(costs["eps"], scaled, style, label=label)
    if cost.lines:
        cost.set_xticks(costs["eps"], [f"{eps:g}" for eps in costs["eps"]])
        cost.set_xticks([], minor=True)


def _rate(symbol: str, rate: float) -> str:
    return f"${symbol}$ = {rate:.2f}" if np.isfinite(rate) else ""


def _positive(values: Any) -> Any:
    """Leave a gap for each zero, which a logarithmic scale cannot show."""
    numbers = np.asarray(values, dtype=float)
    return np.where(numbers > 0, numbers, np.nan)


def ranking_size(groups: int) -> tuple[float, float]:
    return 8.5, 1.3 + 0.3 * min(groups, _MOST_BARS)


def new_figure(size: tuple[float, float]) -> Figure:
    """Return a figure that `pyplot.show` will show if there is a display."""
    from matplotlib import pyplot
    from matplotlib.figure import Figure

    try:
        return pyplot.figure(figsize=size, layout="constrained")
    except ImportError:  # the chosen backend needs a display, or is not installed
        return Figure(figsize=size, layout="constrained")


def named_legend(ax: Axes | Figure, handles: list[Any], names: list[str], **place: Any) -> None:
    place = place or {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    # The names go in afterwards, because a legend would drop one that starts with an underscore.
    legend = ax.legend(handles, ["name"] * len(names), frameon=False, **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **AS_TYPED)


def tidy(ax: Axes, *, grid: Any, amounts: list[Any]) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis=grid, color="#e4e8ec")
    ax.set_axisbelow(True)
    for axis in amounts:
        axis.set_major_formatter(lambda value, _: amount(value))
        axis.get_major_locator().set_params(nbins=6)


def checked(
    table: pd.DataFrame, verb: str = "evppi_table", needed: tuple[str, ...] = _COLUMNS
) -> pd.DataFrame:
    if not hasattr(table, "columns"):
        raise TypeError(f"table must be a DataFrame from {verb}, not {type(table).__name__}")
    if missing := [column for column in needed if column not in table.columns]:
        raise ValueError(f"table lacks {verb}'s columns {', '.join(missing)}")
    if table.empty:
        raise ValueError("table has no rows to draw")
    return table.astype({"wtp": float})


def at_threshold(table: pd.DataFrame, wtp: float | None) -> pd.DataFrame:
    thresholds = [amount(threshold) for threshold in table["wtp"].dropna().unique()]
    if wtp is None:
        if len(thresholds) > 1:
            raise ValueError(f"give wtp, as the table has several: {some_of(thresholds)}")
        return table
    if not thresholds:
        raise ValueError("wtp has no use, because the table has no thresholds: leave it out")
    rows = table[np.isclose(table["wtp"], real(wtp, "wtp"), rtol=1e-9, atol=0)]
    if rows.empty:
        raise ValueError(f"the table has no rows at wtp={wtp}. It has {some_of(thresholds)}.")
    return rows
