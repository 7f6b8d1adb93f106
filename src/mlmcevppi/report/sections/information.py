"""EVPI and EVPPI: at the leading threshold, at the others, and for the population."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ..._checks import listed
from ...estimators.result import Result
from .. import plots
from ..findings import Findings
from ..markup import Markup, element, folded, grid, joined, picture
from ..wording import amount, shortened

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_GROUPS_BY_THRESHOLD, _MOST_OPEN_ROWS = 3, 12


def _table_in_words(found: Findings) -> pd.DataFrame:
    table = found.appraisal.groups.make()
    return table.assign(group=table["group"].map(found.labels))


def ranking(found: Findings) -> Iterator[str]:
    yield element(
        "p",
        "The expected value of perfect information (EVPI) is the average gain from removing all "
        f"uncertainty before deciding: here, {found.each(found.evpi)} per {found.units.per}. The "
        "expected value of partial perfect information (EVPPI) is the same for one group of "
        "parameters. No study of that group alone can be worth more. The groups' values need not "
        "add up to EVPI.",
    )

    def draw(ax: Axes) -> None:
        plots.plot_evppi(_table_in_words(found), wtp=found.wtp, ax=ax)
        ax.set_xlabel(found.units.money_axis("EVPPI"), **plots.AS_TYPED)

    yield picture(
        draw,
        plots.ranking_size(len(found.leading)),
        "EVPPI by group. The intervals show the error of the computation, given the inputs.",
    )
    rows = [
        [
            _named(found, label, result),
            found.each(result.value),
            " to ".join(map(found.each, result.ci)),
            found.share(result),
        ]
        for label, result in found.leading.items()
    ]
    yield grid(["Group", f"EVPPI per {found.units.per}", "95% interval", "Share of EVPI"], rows)


def _named(found: Findings, label: str, result: Result) -> Markup:
    members = found.in_words(result.parameters, 12)
    return joined(
        [
            label,
            "" if result.converged else element("span", " (target missed)", style="missed"),
            "" if members == label else element("span", members, style="members"),
        ]
    )


def thresholds(found: Findings) -> Iterator[str]:
    if len({*found.thresholds}) < 2:
        return

    def draw(ax: Axes) -> None:
        plots.plot_evppi_curves(_table_in_words(found), ax=ax)
        ax.set_xlabel(found.units.threshold_axis, **plots.AS_TYPED)
        ax.set_ylabel(found.units.money_axis("EVPPI"), **plots.AS_TYPED)

    yield picture(
        draw,
        plots.CURVES_SIZE,
        "EVPPI against willingness to pay. Values often peak where the best decision changes.",
    )
    labels, facts = [*found.groups][:_GROUPS_BY_THRESHOLD], found.decisions.attrs
    rows = [
        [
            found.units.exact(wtp),
            facts["best_decision"][place]
            + " (too close to call)" * facts["too_close_to_call"][place],
            found.each(found.evpis[place]),
            *(found.each(found.groups[label][place].value) for label in labels),
        ]
        for place, wtp in enumerate(found.appraisal.options.wtp)
    ]
    rows[found.lead] = [element("strong", cell) for cell in rows[found.lead]]
    headings = ["Willingness to pay", "Best decision", "EVPI"]
    table = grid(headings + [shortened(label, 48) for label in labels], rows, words=2)
    is_long = len(rows) > _MOST_OPEN_ROWS
    yield folded(f"The {len(rows):,} thresholds in figures", table) if is_long else table


def population(found: Findings) -> Iterator[str]:
    if not found.appraisal.people:
        return
    yield element(
        "p",
        who_is_affected(found),
        " Research that costs more than a group's value here cannot be repaid by informing that "
        "group alone.",
    )
    whole = [element("strong", t) for t in ("All parameters (EVPI)", found.in_all(found.evpi), "")]
    rows = [
        [label, found.in_all(result.value), " to ".join(map(found.in_all, result.ci))]
        for label, result in found.leading.items()
    ]
    yield grid(["Group", "Population value", "95% interval"], [whole, *rows])


def who_is_affected(found: Findings) -> str:
    given, people = found.appraisal.population, found.appraisal.people
    if not isinstance(given, Mapping):
        given = dict(zip(("incidence", "horizon", "discount"), listed(given), strict=False))
    verb, whom = ("affects", "people") if found.units.per == "person" else ("is made", "times")
    if "horizon" not in given:
        return f"The decision {verb} {people:,.0f} {whom} in all."
    rate = given.get("discount", 0)
    discounted = f"Discounted at {rate * 100:.4g}% a year after the first" if rate else "In all"
    return (
        f"The decision {verb} {amount(given['incidence'])} {whom} a year for "
        f"{amount(given['horizon'])} year{'s' * (given['horizon'] != 1)}. {discounted}, that is "
        f"{people:,.0f} {whom}."
    )
