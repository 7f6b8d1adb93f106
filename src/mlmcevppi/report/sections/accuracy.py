"""Each estimate's error, and all that the run warned of."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ...estimators.result import Result, rounded
from .. import fit_plot
from ..findings import Findings
from ..markup import Markup, element, folded, grid, picture
from ..units import Units
from ..wording import gathered_notes


def cautions(found: Findings) -> list[Markup]:
    leading = _notes({label: [run[found.lead]] for label, run in found.estimates.items()})
    return leading + [element("li", warning) for warning in found.other_warnings]


def accuracy(found: Findings) -> Iterator[str]:
    lead, notes = found.lead, cautions(found)
    elsewhere = _notes({k: [*run[:lead], *run[lead + 1 :]] for k, run in found.estimates.items()})
    yield element(
        "p",
        "Each value is estimated by simulation. Its root-mean-square (RMS) error counts both "
        "sampling error and bias, but not any fault in the model or its inputs. ",
        "" if notes or elsewhere else "The run gave no warnings.",
    )
    if notes:
        yield element("ul", *notes, style="notes")
    leading = {label: run[lead] for label, run in found.estimates.items()}
    rows = [
        [
            label,
            result.method,
            *(_small(error) for error in (result.std_error, result.bias, result.rmse)),
            "" if result.eps is None else _small(result.eps),
            "yes" if result.converged else element("strong", "no", style="missed"),
        ]
        for label, result in leading.items()
    ]
    yield grid(
        ["Estimate", "Method", "Sampling", "Bias", "RMS error", "Target", "Met"], rows, words=2
    )
    yield from _of_the_decision(found)
    if "held_out" in (table := found.appraisal.groups.make()).attrs:
        yield picture(
            lambda ax: fit_plot.plot_fit(table, ax=ax),
            fit_plot.FIT_SIZE,
            "The emulator, against runs of the model that it was not fitted to. What it misses "
            "widens the intervals above.",
        )
    yield folded("Convergence by level", _levels(leading, found.error))
    if elsewhere:
        yield folded("Notes on the other thresholds", element("ul", *elsewhere, style="notes"))


def _of_the_decision(found: Findings) -> Iterator[str]:
    comparison, ranking = found.comparison, found.ranking
    yield element(
        "p",
        f"EVPI has an error of {_small(found.evpi_error)}. ",
        "The least expected loss counts chance too, so it is greater. "
        if found.has_chance
        else "The least expected loss is a second estimate of it, from plain runs of the model. ",
        "The options' figures have these standard errors.",
    )
    shares = ranking.probability_best
    columns = {"Net benefit": comparison.error_of(comparison.benefits(found.wtp))}
    if comparison.has_costs:
        parts = {"Cost": comparison.costs, "Effect": comparison.effects}
        columns = {name: comparison.error_of(values) for name, values in parts.items()} | columns
    columns["Chance of being best (points)"] = 100 * abs(shares * (1 - shares)) ** 0.5
    columns["Chance of being best (points)"] /= comparison.worth**0.5
    columns["Expected loss"] = ranking.std_error
    errors = zip(comparison.decisions, *columns.values(), strict=True)
    yield grid(["Option", *columns], [[name, *map(_small, own)] for name, *own in errors])


def _levels(results: Mapping[str, Result], error: float) -> Markup:
    rows = [
        [
            label,
            term["role"],
            *(f"{term[count]:,}" for count in ("level", "inner_draws", "outer_draws")),
            Units().estimate(term["mean"], error / 10),
            _small(term["std_error"]),
            f"{term['kurtosis']:,.0f}",
        ]
        for label, result in results.items()
        for term in result.to_dict()["levels"]
    ]
    headings = ["Estimate", "Term", "Level", "Inner draws", "Outer draws", "Mean", "Error"]
    return grid([*headings, "Kurtosis"], rows, words=2)


def _notes(results: Mapping[str, Sequence[Result]]) -> list[Markup]:
    return [
        element("li", element("strong", f"{subject}: "), note)
        for subject, note in gathered_notes(results)
    ]


def _small(error: float) -> str:
    return rounded(error, error) if error >= 1e-4 else f"{error:.2g}"
