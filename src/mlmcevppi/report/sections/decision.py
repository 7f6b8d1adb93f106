"""What each option costs and gives, and how close the decision is."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._arrays import Floats
from ...estimators.result import rounded
from .. import decision_plots
from ..findings import Findings
from ..markup import element, grid, joined, picture
from ..plots import AS_TYPED, CURVES_SIZE, INK, NAME_WIDTH
from ..units import chance
from ..wording import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Without a grid from the user, the curves go this far beyond the greatest threshold.
_REACH, _STEPS, _LEAST_GRID = 2.5, 100, 5


def decision(found: Findings) -> Iterator[str]:
    yield element("p", _verdict(found))
    yield _options(found)
    yield element("p", _legend(found), style="aside")
    if found.wtp is not None:
        yield from _plots(found)


def _resolution(means: Floats) -> float:
    """Return an error at which `rounded` shows three digits of the gaps between the options."""
    gaps = np.diff(np.sort(means))
    gaps = gaps[gaps > 1e-9 * np.abs(means).max()]
    if not gaps.size:
        return float(np.abs(means).max()) / 100
    return float(min(max(gaps.min(), gaps.sum() / 10) / 10, 10 * gaps.min()))


def _verdict(found: Findings) -> str:
    ranking, names, units = found.ranking, found.comparison.decisions, found.units
    best, second = np.argsort(ranking.expected_loss, kind="stable")[:2]
    if ranking.rival is not None:
        return (
            f"The expected net benefits of {names[best]} and {names[second]} are too close for "
            f"{found.comparison.draws:,} runs of the model to tell apart."
        )
    margin = ranking.expected_loss[second] - ranking.expected_loss[best]
    likeliest = int(ranking.probability_best.argmax())
    return (
        f"On today's evidence {names[best]} has the greatest expected net benefit: "
        f"{units.estimate(margin, _resolution(ranking.net_benefit))} per {units.per} more than "
        f"{names[second]}. Its chance of being best is {chance(ranking.probability_best[best])}."
        + f" {names[likeliest]} is likelier to be best, but loses more when it is not."
        * bool(ranking.probability_best[likeliest] > ranking.probability_best[best])
    )


def _options(found: Findings) -> str:
    comparison, ranking, units = found.comparison, found.ranking, found.units

    def in_money(values: Floats, like: Floats) -> list[str]:
        return [units.estimate(value, _resolution(like)) for value in values]

    columns = {"Option": [*comparison.decisions]}
    if comparison.has_costs:
        effects = [rounded(value, _resolution(comparison.effect)) for value in comparison.effect]
        columns |= {
            "Cost": in_money(comparison.cost, comparison.cost),
            f"Effect ({units.effect})" if units.effect else "Effect": effects,
            f"ICER ({units.per_effect})" if units.effect else "ICER": _icers(found),
        }
    columns |= {
        "Net benefit": in_money(ranking.net_benefit, ranking.net_benefit),
        "Chance of being best": [*map(chance, ranking.probability_best)],
        "Expected loss": in_money(ranking.expected_loss, ranking.net_benefit),
    }
    rows = [[*cells] for cells in zip(*columns.values(), strict=True)]
    rows[ranking.best] = [element("strong", cell) for cell in rows[ranking.best]]
    order = np.argsort(comparison.cost if comparison.has_costs else ranking.expected_loss)
    return grid([*columns], [rows[place] for place in order], stacks=True)


def _icers(found: Findings) -> list[str]:
    frontier, names = found.comparison.frontier, found.comparison.decisions
    return [
        element("span", status.capitalize() or "Cheapest", style="status")
        if comparator is None
        else joined(
            [
                found.units.estimate(icer, icer / 100),
                element("span", f"against {shortened(names[comparator], 30)}", style="members"),
            ]
        )
        for status, comparator, icer in zip(*frontier, strict=True)
    ]


def _legend(found: Findings) -> str:
    comparison, statuses = found.comparison, {*found.comparison.frontier.statuses}
    parts = [f"Means per {found.units.per}, over {comparison.draws:,} runs of the model."]
    if found.wtp is not None:
        parts += [
            f"Net benefit is the effect, valued at {found.units.threshold(found.wtp)}, less the "
            "cost. The incremental cost-effectiveness ratio (ICER) is the extra cost of each extra "
            "unit of effect."
        ]
    if "dominated" in statuses:
        parts += ["An option is dominated if another costs no more and does at least as well."]
    if "extendedly dominated" in statuses:
        parts += ["An option is extendedly dominated if a mix of two others does better."]
    return " ".join([*parts, "Expected loss is the average shortfall from the best option."])


def _curve_thresholds(found: Findings) -> list[float]:
    """Draws serve any threshold, so the curves are finer than the tables, and mark each switch."""
    given = found.appraisal.options.wtp
    switches = [icer for icer in found.comparison.frontier.icers if not math.isnan(icer)]
    low, high = min(given), max(given)
    if len({*given}) < _LEAST_GRID:
        low, high = 0, _REACH * (high or max(switches, default=1))
    beside = [icer * side for icer in switches for side in (1 - 1e-6, 1 + 1e-6)]
    return sorted({*np.linspace(low, high, _STEPS + 1), *(w for w in beside if low < w < high)})


def _plots(found: Findings) -> Iterator[str]:
    comparison, units = found.comparison, found.units
    origin = int(np.lexsort([-comparison.effect, comparison.cost])[0])
    cheapest = comparison.decisions[origin]

    def plane(ax: Axes) -> None:
        decision_plots.draw_plane(comparison, origin, found.wtp, ax)
        ax.set_xlabel(units.effect_axis("Extra effect"), **AS_TYPED)
        ax.set_ylabel(units.money_axis("Extra cost"), **AS_TYPED)

    yield picture(
        plane,
        decision_plots.PLANE_SIZE,
        f"The cost-effectiveness plane. Each dot is one run, measured from the cheapest option, "
        f"{shortened(cheapest, 2 * NAME_WIDTH)}; the large marks are the means. Below the dashed "
        "line, an option is worth its extra cost over that one.",
    )
    table = comparison.table(_curve_thresholds(found))

    def curves(plot: Callable[..., Axes], label: str) -> Callable[[Axes], None]:
        def draw(ax: Axes) -> None:
            plot(table, ax=ax)
            ax.axvline(found.wtp or 0, color=INK, linestyle="--", linewidth=1)
            ax.set_xlabel(units.threshold_axis, **AS_TYPED)
            ax.set_ylabel(label, **AS_TYPED)

        return draw

    yield picture(
        curves(decision_plots.plot_acceptability, "Chance of being best"),
        CURVES_SIZE,
        "Acceptability curves. The shaded frontier follows the option with the greatest expected "
        "net benefit. The dashed line is the threshold of the table above.",
    )
    yield picture(
        curves(decision_plots.plot_expected_loss, units.money_axis("Expected loss")),
        CURVES_SIZE,
        "Expected loss. The option with the lowest curve is the one to choose, and its loss is "
        "what uncertainty costs.",
    )
