"""`mlmcevppi run` and `mlmcevppi evsi`: each prints its own table, and can report on all."""

from __future__ import annotations

import sys
from argparse import Namespace
from functools import partial
from typing import TYPE_CHECKING

from ..analysis.appraisal import Appraisal
from ..analysis.options import check_options
from ..analysis.verbs import PlannedTable
from ..report.findings import Findings
from ..report.plots import COLOURS, CURVES_SIZE
from ..report.study_plots import plot_enbs, plot_evsi
from ..report.units import Units
from ..report.writing import check_workbook, groups_of_table, study_name, writers
from . import repeating
from .loading import Loaded
from .messages import Exit, asides_on_stderr
from .outputs import check_plot, model_and_outputs, save_plot, write_all
from .tabulating import Tabulator
from .values import check_needs, leading_threshold
from .workers import check_workers, executor_for

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from matplotlib.figure import Figure

_OUTPUTS = ("csv", "report", "xlsx", "plot", "checkpoint")
_PASSED_ON = (
    *("eps", "rarest", "method", "seed", "threads"),
    *("max_evaluations", "max_seconds", "checkpoint"),
)
_NEEDS = {
    "study": ("n",),
    **dict.fromkeys(("n", "fixed_cost", "cost_per_n", "plot"), ("study",)),
    **dict.fromkeys(("title", "currency", "effect_unit", "per", "runs"), ("report", "xlsx")),
}


def execute(given: Namespace) -> Exit:
    _check(given)
    units = Units.checked(given.currency, given.effect_unit, given.per)
    tabulator = Tabulator(given, sys.stdout)
    outputs = {f"--{option}": getattr(given, option) for option in _OUTPUTS}
    with (
        asides_on_stderr() as warned,
        model_and_outputs(given, outputs) as loaded,
        executor_for(given.workers, given.scheduler) as executor,
    ):
        # Taken now, as a file may be edited during a long run.
        digests = repeating.digests(loaded.files if given.report or given.xlsx else [])
        appraisal = _appraisal(given, loaded, executor)
        if not tabulator.make(appraisal.tables[0]):
            return Exit.INTERRUPTED

        def finish() -> None:
            """The first table is out by now, so nothing that goes wrong here can lose it."""
            for later in appraisal.tables[1:]:
                later.make()
                tabulator.show_later(later, warned)
            saves = [partial(_save_plot, given, s.sizes) for s in appraisal.studies.values()]
            found = Findings(
                appraisal=appraisal,
                title=given.title or loaded.title,
                units=units,
                lead_wtp=leading_threshold(given.wtp),
                warnings=warned,
                commands=repeating.commands(given, appraisal.options.seed, loaded.files),
                digests=digests,
            )
            write_all([*saves * bool(given.plot), *writers(found, given.report, given.xlsx)])

        write_all([*tabulator.writers(appraisal.tables[0], warned), finish])
    is_met = all(table.make()["converged"].all() for table in appraisal.tables)
    return Exit.SUCCESS if is_met else Exit.MISSED_TARGET


def _check(given: Namespace) -> None:
    check_needs(given, _NEEDS)
    if given.command == "evsi":
        check_needs(given, {"parameters": ("report", "xlsx")})
    if given.csv and given.csv.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
        raise ValueError(
            f"--csv writes text, which no spreadsheet would open as {given.csv.name}: give "
            f"--xlsx {given.csv.stem}.xlsx for a workbook, or --csv {given.csv.stem}.csv"
        )
    check_workbook(given.xlsx, "--xlsx")
    check_plot(given.plot)
    check_workers(given.workers)
    if _population(given) is None and _cost(given):
        raise ValueError("a study's cost needs --population, or --incidence and --horizon")


def _population(given: Namespace) -> dict[str, float] | float | None:
    if given.incidence is given.horizon is given.discount is None:
        return None if given.population is None else float(given.population)
    if given.population is not None:
        raise ValueError("give either --population, or --incidence and --horizon")
    if given.incidence is None or given.horizon is None:
        raise ValueError("a population value needs both --incidence and --horizon")
    return {"incidence": given.incidence, "horizon": given.horizon, "discount": given.discount or 0}


def _cost(given: Namespace) -> list[float] | None:
    costs = (given.fixed_cost, given.cost_per_n)
    return None if costs == (None, None) else [figure or 0 for figure in costs]


def _appraisal(given: Namespace, loaded: Loaded, executor: Executor | None) -> Appraisal:
    """The command's own table comes first."""
    options = check_options(
        wtp=given.wtp and sorted({wtp for typed in given.wtp for wtp in typed.values}),
        executor=executor,
        **{option: getattr(given, option) for option in _PASSED_ON},
    )
    appraisal = Appraisal(loaded.model, _population(given), options, given.runs)

    def add_groups() -> None:
        appraisal.add_groups(given.parameters or groups_of_table(loaded.model))

    if given.command == "run":
        add_groups()
    if given.study:
        sizes = sorted({size for typed in given.n for size in typed.values})
        appraisal.add_study(study_name(loaded.study), loaded.study, sizes, _cost(given))
    if given.command == "evsi" and (given.report or given.xlsx):
        add_groups()
    return appraisal


def _save_plot(given: Namespace, sizes: PlannedTable) -> None:
    table, wtp = sizes.make(), None
    if table["wtp"].nunique() > len(COLOURS):  # too many to draw
        wtp = leading_threshold(given.wtp) or table["wtp"].max()
    size = (CURVES_SIZE[0], CURVES_SIZE[1] * (1 + ("enbs" in table)))
    save_plot(partial(_draw, table, wtp), size, given.plot)


def _draw(table: pd.DataFrame, wtp: float | None, figure: Figure) -> None:
    plots = [plot_evsi, *[plot_enbs] * ("enbs" in table)]
    for place, plot in enumerate(plots, start=1):
        plot(table, wtp=wtp, ax=figure.add_subplot(len(plots), 1, place))
