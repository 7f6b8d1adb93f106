"""Plots of the decision: the cost-effectiveness plane, and those of `decision_table`'s table."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import suggestion
from ..analysis.comparison import Comparison
from ..analysis.decision_verbs import compare, layout_of
from ..analysis.options import check_options, check_single_threshold, check_subject
from ..model.model import Model
from ..model.psa import PSA
from .plots import (
    AS_TYPED,
    COLOURS,
    CURVES_SIZE,
    INK,
    NAME_WIDTH,
    PALE,
    checked,
    named_legend,
    new_figure,
    ranking_size,
    tidy,
)
from .wording import amount, shortened

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

PLANE_SIZE = (8.5, 4.2)

_COLUMNS = ("decision", "wtp", "probability_best", "expected_loss")
# Shapes tell the decisions apart in black and white, and once the colours come round again.
_MARKERS = "osD^vPX"
_MOST_NAMED, _MOST_BARS, _MOST_POINTS, _MOST_POINTS_IN_ALL = 12, 30, 1000, 6000


def plot_acceptability(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw each decision's chance of being best against willingness to pay, with the frontier.

    The frontier follows the decision with the greatest expected net benefit, which need not be the
    likeliest to be best.

    Args:
        table: From `decision_table`. With one threshold, or none, it is drawn as bars.
        ax: The axes to draw on. By default, those of a new figure.
    """
    ax, axis = _draw(table, "probability_best", "Chance of being best", "Frontier: best choice", ax)
    axis.set_view_interval(0, 1.02, ignore=True)
    axis.set_major_formatter(lambda value, _: f"{value:.0%}")
    return ax


def plot_expected_loss(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw what is lost on average by taking each decision. The least loss is EVPI.

    The arguments are `plot_acceptability`'s.
    """
    return _draw(table, "expected_loss", "Expected loss", "Least loss", ax)[0]


def _draw(
    table: pd.DataFrame, column: str, label: str, of_the_best: str, ax: Axes | None
) -> tuple[Axes, Any]:
    """Return the axes, and the axis that shows the column."""
    rows = checked(table, "decision_table", _COLUMNS).drop_duplicates(["decision", "wtp"])
    rows = rows.reset_index(drop=True)
    if rows["wtp"].nunique() < 2:
        ax = _bars(rows, column, label, ax)
        return ax, ax.xaxis
    ax = new_figure(CURVES_SIZE).subplots() if ax is None else ax
    curves = {name: own.sort_values("wtp") for name, own in rows.groupby("decision", sort=False)}
    weights = [own["probability_best"].max() for own in curves.values()]
    legend: list[tuple[Any, str]] = []
    for (name, own), look in zip(curves.items(), _looks(weights), strict=True):
        spacing = (len(legend) % max(len(own) // 8, 1), max(len(own) // 8, 1))
        (line,) = ax.plot(own["wtp"], own[column], markevery=spacing, markersize=4, **look)
        legend += [(line, str(name))] * (look["color"] != PALE)
    best = rows.loc[rows.groupby("wtp")["expected_loss"].idxmin()]
    changes = (best["decision"] != best["decision"].shift()).cumsum()
    for _, stretch in best.groupby(changes):
        dot = "o" * (len(stretch) == 1)
        shade: Any = {"color": INK, "alpha": 0.22, "linewidth": 7, "solid_capstyle": "round"}
        (band,) = ax.plot(stretch["wtp"], stretch[column], dot + "-", zorder=1.8, **shade)
    _legend(ax, [*legend, (band, of_the_best)])
    ax.set(xlabel="Willingness to pay", ylabel=label)
    ax.margins(x=0)
    ax.set_ylim(bottom=0)
    tidy(ax, grid="y", amounts=[ax.xaxis, ax.yaxis])
    return ax, ax.yaxis


def _bars(rows: pd.DataFrame, column: str, label: str, ax: Axes | None) -> Axes:
    rows = rows.sort_values("expected_loss", kind="stable").head(_MOST_BARS)
    ax = new_figure(ranking_size(len(rows))).subplots() if ax is None else ax
    places, threshold = np.arange(len(rows)), rows["wtp"].iloc[0]
    colours = [COLOURS[0], *[PALE] * (len(rows) - 1)]
    bars = ax.barh(places, rows[column], height=0.66, color=colours)
    _legend(ax, [(bars[0], "Best choice")])
    ax.set_yticks(places, [shortened(name, NAME_WIDTH) for name in rows["decision"]], **AS_TYPED)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    at = "" if np.isnan(threshold) else f" at a willingness to pay of {amount(threshold)}"
    ax.set_xlabel(label + at)
    tidy(ax, grid="x", amounts=[ax.xaxis])
    return ax


def plot_plane(
    model: Model | PSA,
    *,
    wtp: float | None = None,
    reference: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the cost-effectiveness plane: up to 1,000 draws, their means, and the frontier.

    Args:
        model: One that returns `CostEffect`, or a `PSA` of costs and effects.
        wtp: A threshold to draw as a line.
        reference: The decision that the others are measured from. By default, the first.
        draws, seed: As for `decision_table`. The means are of all the draws.
        ax: The axes to draw on. By default, those of a new figure.
    """
    options, layout = check_options(wtp=wtp, seed=seed), layout_of(check_subject(model))
    check_single_threshold(options.wtp, "decision_table")
    if not layout.has_costs:
        raise ValueError(
            "the plane needs costs and effects, but there are only net benefits: return "
            "CostEffect(costs=..., effects=...)"
        )
    if reference is not None and reference not in layout.decisions:
        hint = suggestion(str(reference), layout.decisions)
        raise ValueError(f"reference must be a decision, unlike {reference!r}. {hint}")
    origin = 0 if reference is None else layout.decisions.index(reference)
    comparison = compare(model, draws, options)
    ax = new_figure(PLANE_SIZE).subplots() if ax is None else ax
    return draw_plane(comparison, origin, next(iter(options.wtp), None), ax)


def draw_plane(comparison: Comparison, origin: int, wtp: float | None, ax: Axes) -> Axes:
    names, statuses = comparison.decisions, comparison.frontier.statuses
    count = min(comparison.draws, _MOST_POINTS, _MOST_POINTS_IN_ALL // len(names))
    shown = np.linspace(0, comparison.draws - 1, count).astype(np.int64)
    effects, costs, effect, cost = (
        values - values[origin]
        for values in (
            comparison.effects[:, shown],
            comparison.costs[:, shown],
            comparison.effect,
            comparison.cost,
        )
    )
    legend: list[tuple[Any, str]] = []
    for place, look in enumerate(_looks([not status for status in statuses])):
        cloud: Any = {"s": 7, "alpha": 0.35, "linewidths": 0, "rasterized": True}
        ax.scatter(effects[place], costs[place], **cloud, **look)
        (mean,) = ax.plot(effect[place], cost[place], ls="", ms=9, mec=INK, zorder=4, **look)
        legend += [(mean, names[place])] * (look["color"] != PALE)
    efficient = sorted((d for d in range(len(names)) if not statuses[d]), key=cost.__getitem__)
    if len(efficient) > 1:
        (frontier,) = ax.plot(effect[efficient], cost[efficient], color=INK, linewidth=1.2)
        legend.append((frontier, "Efficient frontier"))
    for draw_axis in (ax.axhline, ax.axvline):
        draw_axis(0, color=PALE, linewidth=1, zorder=0.9)
    if wtp is not None:
        line = ax.axline((0, 0), slope=wtp, color=INK, linestyle="--", linewidth=1)
        legend.append((line, f"Willingness to pay: {amount(wtp)}"))
    _legend(ax, legend)
    ax.set_xlabel(f"Effect beyond {shortened(names[origin], NAME_WIDTH)}", **AS_TYPED)
    ax.set_ylabel("Extra cost")
    tidy(ax, grid="both", amounts=[ax.xaxis, ax.yaxis])
    return ax


def _looks(weights: list[Any]) -> Iterator[dict[str, Any]]:
    """Yield a colour and a marker for each decision. Of very many, the lightest are grey."""
    named = sorted(range(len(weights)), key=lambda place: -weights[place])[:_MOST_NAMED]
    looks = zip(itertools.cycle(COLOURS), itertools.cycle(_MARKERS))
    for place in range(len(weights)):
        colour, marker = next(looks) if place in named else (PALE, ".")
        yield {"color": colour, "marker": marker}


def _legend(ax: Axes, entries: list[tuple[Any, str]]) -> None:
    handles, names = zip(*entries, strict=True)
    named_legend(ax, [*handles], [shortened(name, NAME_WIDTH) for name in names])
