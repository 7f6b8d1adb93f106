"""The head of the report: what to do now, and what is worth finding out."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

from ..._checks import some_of
from ..findings import Findings
from ..markup import Markup, element
from ..units import chance
from ..wording import amount, shortened
from .accuracy import cautions


def summary(found: Findings) -> Iterator[str]:
    today, units, decisions = datetime.date.today(), found.units, found.comparison.decisions
    yield element("p", f"Value of information · {today.day} {today:%B %Y}", style="kicker")
    yield element("h1", found.title)
    yield element(
        "p",
        f"This analysis compares {len(decisions):,} options: {some_of(decisions, 6, '; ')}. ",
        f"Amounts are per {units.per}",
        ", in the model's units of net benefit" * (not units.currency),
        "" if found.wtp is None else f", at a willingness to pay of {units.threshold(found.wtp)}",
        ", where EVPI is greatest" * (found.lead_wtp is None and len({*found.thresholds}) > 1),
        ".",
    )
    if missed := [k for k, run in found.estimates.items() if not all(r.converged for r in run)]:
        yield element(
            "p",
            element("strong", "These results are provisional. "),
            f"The target accuracy was missed for {some_of(missed, 6, '; ')}",
            ", at one or more thresholds." if len(found.thresholds) > 1 else ".",
            style="alert",
        )
    yield element("div", *(_card(*card) for card in _cards(found)), style="cards")
    if count := len(cautions(found)):
        notes = "is 1 note" if count == 1 else f"are {count:,} notes"
        yield element("p", f"There {notes} under “Accuracy and warnings”.", style="aside")


def _cards(found: Findings) -> Iterator[tuple[str, str, str]]:
    ranking, decisions, units = found.ranking, found.comparison.decisions, found.units
    standing = f"Its chance of being best is {chance(ranking.probability_best[ranking.best])}"
    if ranking.rival is not None:
        standing = f"Too close to call against {shortened(decisions[ranking.rival], 60)}"
    yield "Best decision now", decisions[ranking.best], standing
    gain = f"The gain per {units.per} from removing all uncertainty"
    if 20 * found.evpi_error > found.evpi > 0:
        gain += f". Its error is {found.each(found.evpi_error)}"
    yield "EVPI", found.each(found.evpi), gain
    if people := found.appraisal.people:
        whom = "people" if units.per == "person" else "decisions"
        yield "Population EVPI", found.in_all(found.evpi), f"For {people:,.0f} {whom}"
    top, result = next(iter(found.leading.items()))
    if result.ci[0] > 0:
        worth = f"EVPPI {found.each(result.value)}, or {found.share(result)} of EVPI"
        yield "Most worth learning", top, worth
    else:
        yield "Most worth learning", "None stands out", "The top EVPPI could be 0"
    for name, row in found.best_sizes().items():
        if row is None:
            yield "Best size of study", "None pays", f"{name}: each size costs more than it gains"
        else:
            gain = units.total(row["enbs"], row["rmse"] * (people or 1))
            yield "Best size of study", amount(row["n"]), f"{name}: gains {gain} after its cost"


def _card(label: str, headline: str, detail: str) -> Markup:
    is_long = len(headline) > 24 or any(len(word) > 10 for word in headline.split())
    size = "headline long" if is_long else "headline"
    return element(
        "div",
        element("p", label, style="label"),
        element("p", shortened(headline, 80), style=size),
        element("p", detail, style="aside"),
    )
