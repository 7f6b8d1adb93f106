"""What each proposed study would observe, cost and gain."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._checks import listed, some_of
from ...analysis.appraisal import PlannedStudy
from ...studies.kinds import Kind, Multinomial, Poisson, Survival
from ...studies.study import Study
from ..findings import Findings
from ..markup import element, grid, joined, picture, terms
from ..plots import AS_TYPED
from ..study_plots import plot_enbs, plot_evsi
from ..wording import amount

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_PLOT_SIZE = (8.5, 3.2)


def studies(found: Findings) -> Iterator[str]:
    if found.appraisal.studies:
        yield element(
            "p",
            "The expected value of sample information (EVSI) is the average gain from seeing a "
            "study's results before deciding. ",
            "The expected net benefit of sampling (ENBS) is that gain for the whole population, "
            "less the study's cost." * bool(found.best_sizes()),
        )
    for name, study in found.appraisal.studies.items():
        table = study.sizes.make()
        yield element("h3", name)
        yield terms(design_of(found, name))
        if name in found.best_sizes():
            yield element("p", _verdict(found, name, table))
        measures = ["EVSI", *["ENBS"] * ("enbs" in table)]
        for measure in measures if table["n"].nunique() > 1 else ():
            yield picture(
                partial(_draw, found, table, measure),
                _PLOT_SIZE,
                f"{measure} against the study's size. The band shows the error of the computation.",
            )
        yield _sizes(found, table)


def _draw(found: Findings, table: pd.DataFrame, measure: str, ax: Axes) -> None:
    plot, per = (plot_enbs, "for the population") if measure == "ENBS" else (plot_evsi, "")
    plot(table, wtp=found.wtp, ax=ax)
    ax.set_ylabel(found.units.money_axis(measure, per), **AS_TYPED)


def design_of(found: Findings, name: str) -> dict[str, str]:
    """The data are described at the best size, or else the greatest."""
    planned, best = found.appraisal.studies[name], found.best_sizes().get(name)
    sized = [each for each in planned.sizes.estimation.selections if isinstance(each, Study)]
    stated = {"Design": _own_words(planned.function)}
    if sized:
        study = max(sized, key=lambda each: (best is not None and each.n == best["n"], each.n))
        form = study.design.form
        parts = Counter(
            [*map(_in_words, form.kinds), *["data of its own kind"] * len(form.example)]
        )
        data = [text + f" ({count:,} of these)" * (count > 1) for text, count in parts.items()]
        stated["Informs"] = found.in_words(study.names, 12)
        stated[f"Observes, at size {amount(study.n)}"] = some_of(data, 8, "; ").capitalize()
    stated["Research cost"] = _cost(found, planned)
    return {term: text for term, text in stated.items() if text}


def _own_words(function: Any) -> str:
    text = inspect.getdoc(function) if inspect.isroutine(function) else ""
    return " ".join((text or "").partition("\n\n")[0].split())


def _in_words(kind: Kind) -> str:
    if isinstance(kind, Multinomial):
        what = "events" if kind.data == 2 else f"counts in {kind.data:,} categories"
        return f"{what} among {kind.trials:,}"
    if isinstance(kind, Survival):
        end = "the event" if kind.follow_up == float("inf") else f"time {amount(kind.follow_up)}"
        return f"times to an event for {kind.patients:,}, followed until {end}"
    return "a count of events" if isinstance(kind, Poisson) else "an estimate with a normal error"


def _cost(found: Findings, study: PlannedStudy) -> str:
    if study.cost is None:
        return "Not given"
    if callable(study.cost):
        return _own_words(study.cost) or "A function of the size, as in the table"
    fixed, per_n = map(found.units.exact, listed(study.cost))
    return f"{fixed}, plus {per_n} for each unit of size"


def _verdict(found: Findings, name: str, table: pd.DataFrame) -> str:
    best, (low, high) = found.best_sizes()[name], table.attrs["best_n_range"][found.lead]
    text = "None of these sizes is expected to repay its cost."
    if best is not None:
        gain = found.units.total(best["enbs"], best["rmse"] * (found.appraisal.people or 1))
        text = f"The best size is {amount(best['n'])}, which gains {gain} after its cost."
    if low < high:
        text += f" Sizes from {amount(low)} to {amount(high)} are as good, within the error."
    return text + " A larger study may be better still." * bool(0 < high == table["n"].max())


def _sizes(found: Findings, table: pd.DataFrame) -> str:
    records, units = found.leading_rows(table), found.units
    error, people = max(row["rmse"] for row in records), found.appraisal.people or 1
    each, in_all = partial(units.estimate, error=error), partial(units.total, error=error * people)
    best = table.attrs["best_n"][found.lead] if "enbs" in table else None
    rows = []
    for row in records:
        missed = "" if row["converged"] else element("span", " (target missed)", style="missed")
        cells: dict[str, str] = {"Size": joined([amount(row["n"]), missed])}
        cells[f"EVSI per {units.per}"] = each(row["evsi"])
        if "population_evsi" in row:
            cells["Population EVSI"] = in_all(row["population_evsi"])
        if "enbs" in row:
            ends = (in_all(row[f"enbs_ci_{end}"]) for end in ("low", "high"))
            cells |= {"Cost": units.total(row["cost"], 0), "ENBS": in_all(row["enbs"])}
            cells["95% interval of ENBS"] = " to ".join(ends)
        else:
            cells["95% interval of EVSI"] = f"{each(row['ci_low'])} to {each(row['ci_high'])}"
        rows.append([element("strong", c) if row["n"] == best else c for c in cells.values()])
    return grid([*cells], rows, words=0, stacks=True)
