"""One self-contained HTML page: the findings first, then what is needed to check them."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from typing import TYPE_CHECKING, Any

from .._version import __version__
from ..analysis.population import population
from ..estimators.result import Result, rounded
from ..model.model import Model
from ..model.psa import PSA
from . import fit_plot, parameter_summaries, plots
from .markup import Markup, element, grid, joined, picture
from .wording import amount, gathered_notes, may_be_missing, shortened, some_of

if TYPE_CHECKING:
    import pandas as pd

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_CORRELATIONS = 200
_GROUPS_BY_THRESHOLD = 3
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


@dataclass(frozen=True, kw_only=True)
class Report:
    """Attributes:
    results: Each group's result at each threshold, in the table's order.
    wtp: The threshold to lead with. By default, the one at which EVPI is greatest.
    population: The arguments of `mlmcevppi.population`, if any.
    warnings: What the run warned of, beyond the results' notes.
    command: What repeats the run.
    digests: The SHA-256 of each input file, by name.
    """

    title: str
    model: Model | PSA
    table: pd.DataFrame
    results: Mapping[str, Sequence[Result]]
    wtp: float | None
    population: Mapping[str, float] | None
    warnings: Sequence[str]
    command: str
    digests: Mapping[str, str]

    def html(self) -> str:
        sections = {
            "Which uncertainty matters most": self._ranking(),
            "How the value depends on willingness to pay": self._thresholds(),
            "Value for the whole population": self._population(),
            "Inputs": self._inputs(),
            "Accuracy and warnings": self._accuracy(),
            "Repeating this analysis": self._provenance(),
        }
        contents = {heading: joined(parts) for heading, parts in sections.items()}
        head = element(
            "head",
            Markup('<meta charset="utf-8">'),
            Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
            Markup(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
            element("title", self.title),
            element("style", Markup((resources.files(__package__) / "page.css").read_text())),
        )
        page = element(
            "main",
            element("header", *self._summary()),
            *(element("section", element("h2", h), body) for h, body in contents.items() if body),
        )
        return f'<!doctype html>\n<html lang="en">{head}{element("body", page)}</html>\n'

    @cached_property
    def _by_threshold(self) -> list[dict[Any, Any]]:
        """The first group's rows, which carry what is common to all groups."""
        decisions = self.table.attrs["best_decision"]
        rows = self.table.head(len(decisions)).to_dict("records")
        return [row | {"best": best} for row, best in zip(rows, decisions, strict=True)]

    @cached_property
    def _lead(self) -> int:
        """The place of the threshold that the page leads with."""
        if self.wtp is not None:
            return [row["wtp"] for row in self._by_threshold].index(self.wtp)
        return max(range(len(self._by_threshold)), key=lambda i: self._by_threshold[i]["evpi"])

    @cached_property
    def _ranked(self) -> list[tuple[str, Result]]:
        leading = [(label, results[self._lead]) for label, results in self.results.items()]
        return sorted(leading, key=lambda pair: -pair[1].value)

    @cached_property
    def _error(self) -> float:
        """One error sets the decimal places of every amount, so that columns line up."""
        return max(result.rmse for _, result in self._ranked)

    @property
    def _evpi(self) -> float:
        return float(self._by_threshold[self._lead]["evpi"])

    @property
    def _people(self) -> float:
        return population(**self.population) if self.population else 1.0

    def _each(self, value: float) -> str:
        return rounded(value, self._error)

    def _in_all(self, value: float) -> str:
        """Return a population value, in millions or more where that suits the greatest."""
        value, error = value * self._people, self._error * self._people
        for scale, word in _SCALES:
            if self._evpi * self._people >= scale:
                return f"{rounded(value / scale, max(error / scale, 0.1))} {word}"
        return rounded(value, error)

    def _summary(self) -> Iterator[str]:
        today = datetime.date.today()
        yield element("p", f"Value of information · {today.day} {today:%B %Y}", style="kicker")
        yield element("h1", self.title)
        top, result = self._ranked[0]
        decisions = self.model.decisions
        yield element(
            "p",
            f"This analysis compares {len(decisions):,} options: {some_of(decisions)}. ",
            "Amounts are in the model's units of net benefit",
            "" if result.wtp is None else f", at a willingness to pay of {amount(result.wtp)}",
            ", where EVPI is greatest" * (self.wtp is None and len(self._by_threshold) > 1),
            ".",
        )
        if missed := [k for k, rs in self.results.items() if not all(r.converged for r in rs)]:
            yield element(
                "p",
                element("strong", "These results are provisional. "),
                f"The target accuracy was missed for {some_of(missed)}",
                ", at one or more thresholds." if len(self._by_threshold) > 1 else ".",
                style="alert",
            )
        best = self._by_threshold[self._lead]["best"]
        cards = [
            ("Best decision now", best, "Greatest expected net benefit on today's evidence"),
            ("EVPI", self._each(self._evpi), "The gain from removing all uncertainty"),
        ]
        if self.population:
            people = f"For {self._people:,.0f} people, discounted"
            cards.append(("Population EVPI", self._in_all(self._evpi), people))
        if result.ci[0] > 0:
            worth = f"EVPPI {self._each(result.value)}, or {self._share(result)} of EVPI"
            cards.append(("Most worth learning", top, worth))
        else:
            cards.append(("Most worth learning", "None stands out", "The top EVPPI could be 0"))
        yield element("div", *(_card(*card) for card in cards), style="cards")
        if count := len(self._cautions):
            notes = "is 1 note" if count == 1 else f"are {count:,} notes"
            yield element("p", f"There {notes} under “Accuracy and warnings”.", style="aside")

    def _share(self, result: Result) -> str:
        return f"{result.value / self._evpi:.0%}" if self._evpi else ""

    def _ranking(self) -> Iterator[str]:
        yield element(
            "p",
            "The expected value of partial perfect information (EVPPI) is the average gain from "
            "learning a group of parameters exactly before deciding. No study of that group alone "
            "can be worth more. The expected value of perfect information (EVPI) is the same for "
            "all parameters at once; the groups' values need not add up to it.",
        )
        wtp = self._ranked[0][1].wtp
        yield picture(
            lambda ax: plots.plot_evppi(self.table, wtp=wtp, ax=ax),
            plots.ranking_size(len(self._ranked)),
            "EVPPI by group. The intervals show the error of the computation, given the inputs.",
        )
        rows = [
            [
                _named(label, r),
                self._each(r.value),
                " to ".join(map(self._each, r.ci)),
                self._share(r),
            ]
            for label, r in self._ranked
        ]
        yield grid(["Group", "EVPPI", "95% interval", "Share of EVPI"], rows)

    def _thresholds(self) -> Iterator[str]:
        if len(self._by_threshold) < 2:
            return
        yield picture(
            lambda ax: plots.plot_evppi_curves(self.table, ax=ax),
            plots.CURVES_SIZE,
            "EVPPI against willingness to pay. Values often peak where the best decision changes.",
        )
        labels = [label for label, _ in self._ranked[:_GROUPS_BY_THRESHOLD]]
        rows = [
            [
                amount(row["wtp"]),
                row["best"],
                self._each(row["evpi"]),
                *(self._each(self.results[label][place].value) for label in labels),
            ]
            for place, row in enumerate(self._by_threshold)
        ]
        rows[self._lead] = [element("strong", cell) for cell in rows[self._lead]]
        headings = ["Willingness to pay", "Best decision", "EVPI"]
        table = grid(headings + [shortened(label, 24) for label in labels], rows, words=2)
        yield (
            table if len(rows) <= 12 else _folded(f"The {len(rows):,} thresholds in figures", table)
        )

    def _population(self) -> Iterator[str]:
        if not self.population:
            return
        incidence, horizon = (amount(self.population[key]) for key in ("incidence", "horizon"))
        yield element(
            "p",
            f"The decision affects {incidence} people a year for {horizon} years. Discounted at "
            f"{self.population['discount'] * 100:.4g}% a year after the first, that is "
            f"{self._people:,.0f} people. Research that costs more than a group's value here "
            "cannot be repaid by informing that group alone.",
        )
        whole = [
            element("strong", t) for t in ("All parameters (EVPI)", self._in_all(self._evpi), "")
        ]
        rows = [
            [label, self._in_all(result.value), " to ".join(map(self._in_all, result.ci))]
            for label, result in self._ranked
        ]
        yield grid(["Group", "Population value", "95% interval"], [whole, *rows])

    def _inputs(self) -> Iterator[str]:
        yield grid(parameter_summaries.HEADINGS, parameter_summaries.described(self.model), words=2)
        if pairs := parameter_summaries.correlations(self.model):
            yield element("h3", "Correlations")
            yield grid(["Parameter", "With", "Correlation"], pairs[:_MOST_CORRELATIONS], words=2)
            if len(pairs) > _MOST_CORRELATIONS:
                left_out = f"{len(pairs) - _MOST_CORRELATIONS:,} more pairs are not shown."
                yield element("p", left_out, style="aside")

    @cached_property
    def _cautions(self) -> list[Markup]:
        leading = _notes({label: [result] for label, result in self._ranked})
        return leading + [element("li", warning) for warning in self.warnings]

    def _accuracy(self) -> Iterator[str]:
        lead = self._lead
        elsewhere = _notes({k: [*rs[:lead], *rs[lead + 1 :]] for k, rs in self.results.items()})
        yield element(
            "p",
            "Each value is estimated by simulation. Its root-mean-square (RMS) error counts both "
            "sampling error and bias, but not any fault in the model or its inputs. ",
            "" if self._cautions or elsewhere else "The run gave no warnings.",
        )
        if self._cautions:
            yield element("ul", *self._cautions, style="notes")
        rows = [
            [
                label,
                result.method,
                *(_small(error) for error in (result.std_error, result.bias, result.rmse)),
                "" if result.eps is None else _small(result.eps),
                "yes" if result.converged else element("strong", "no", style="missed"),
                f"{result.evaluations:,}",
            ]
            for label, result in self._ranked
        ]
        headings = ["Group", "Method", "Sampling", "Bias", "RMS error", "Target", "Met"]
        yield grid([*headings, "Evaluations"], rows, words=2)
        if "held_out" in self.table.attrs:
            yield picture(
                lambda ax: fit_plot.plot_fit(self.table, ax=ax),
                fit_plot.FIT_SIZE,
                "The emulator, against runs of the model that it was not fitted to. What it misses "
                "widens the intervals above.",
            )
        levels = [
            [
                label,
                term["role"],
                *(f"{term[count]:,}" for count in ("level", "inner_draws", "outer_draws")),
                rounded(term["mean"], self._error / 10),
                _small(term["std_error"]),
                f"{term['kurtosis']:,.0f}",
            ]
            for label, result in self._ranked
            for term in result.to_dict()["levels"]
        ]
        headings = ["Group", "Term", "Level", "Inner draws", "Outer draws", "Mean", "Error"]
        yield _folded("Convergence by level", grid([*headings, "Kurtosis"], levels, words=2))
        if elsewhere:
            yield _folded("Notes on the other thresholds", element("ul", *elsewhere, style="notes"))

    def _provenance(self) -> Iterator[str]:
        run = self.table.attrs
        work = f"in {run['evaluations']:,} evaluations of the model on the {run['engine']} engine"
        if isinstance(self.model, PSA):
            work = f"from {run['evaluations']:,} stored runs of the model"
        yield element(
            "p",
            f"Computed by mlmcevppi {__version__} with seed {run['seed']}, {work}. "
            + may_be_missing(self.table),
        )
        yield element("pre", self.command)
        if self.digests:
            rows = [[name, element("code", digest)] for name, digest in self.digests.items()]
            yield grid(["File", "SHA-256"], rows, words=2)


def _card(label: str, headline: str, detail: str) -> Markup:
    size = "headline long" if len(headline) > 24 else "headline"
    return element(
        "div",
        element("p", label, style="label"),
        element("p", shortened(headline, 80), style=size),
        element("p", detail, style="aside"),
    )


def _named(label: str, result: Result) -> Markup:
    members = some_of(result.parameters, 12)
    return joined(
        [
            label,
            "" if result.converged else element("span", " (target missed)", style="missed"),
            "" if members == label else element("span", members, style="members"),
        ]
    )


def _notes(results: Mapping[str, Sequence[Result]]) -> list[Markup]:
    return [
        element("li", element("strong", f"{subject}: "), note)
        for subject, note in gathered_notes(results)
    ]


def _folded(summary: str, content: Markup) -> Markup:
    return element("details", element("summary", summary), content)


def _small(error: float) -> str:
    return rounded(error, error) if error >= 1e-4 else f"{error:.2g}"
