"""`mlmcevppi evsi`: what a study is worth at each size, printed and saved."""

from __future__ import annotations

from argparse import Namespace
from functools import partial
from typing import TYPE_CHECKING

from ..analysis.selection import label_of
from ..analysis.study_verbs import table_and_results
from ..report.plots import COLOURS, CURVES_SIZE
from ..report.study_plots import plot_enbs, plot_evsi
from ..report.text_tables import sizes_as_text
from .messages import Exit, asides_on_stderr
from .outputs import check_plot, model_and_outputs, save_plot
from .tabulating import Tabulator, population_of
from .values import leading_threshold

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def execute(given: Namespace) -> Exit:
    check_plot(given.plot)
    if given.population is not None and population_of(given):
        raise ValueError("give either --population, or --incidence and --horizon")
    population = population_of(given) or given.population
    costs = (given.fixed_cost, given.cost_per_n)
    cost = None if costs == (None, None) else [figure or 0 for figure in costs]
    if cost and population is None:
        raise ValueError("a study's cost needs --population, or --incidence and --horizon")
    sizes = sorted({size for typed in given.n for size in typed.values})
    tabulator = Tabulator(given, sizes_as_text, given.plot)
    outputs = {"--csv": given.csv, "--plot": given.plot, "--checkpoint": given.checkpoint}
    with asides_on_stderr() as warned, model_and_outputs(given, outputs) as loaded:
        found = tabulator.estimate(
            table_and_results, loaded.model, loaded.study, sizes, population, cost
        )
        if found is None:
            return Exit.INTERRUPTED
        table, results = found
        wtp = None
        if table["wtp"].nunique() > len(COLOURS):  # too many to draw
            wtp = leading_threshold(given.wtp) or table["wtp"].max()
        draw = partial(_draw, table, wtp)
        size = (CURVES_SIZE[0], CURVES_SIZE[1] * (1 + bool(cost)))
        plots = [partial(save_plot, draw, size, given.plot)] if given.plot else []
        labelled = {label_of((), n): of_size for n, of_size in results.items()}
        return tabulator.give_out(table, labelled, warned, plots)


def _draw(table: pd.DataFrame, wtp: float | None, figure: Figure) -> None:
    plots = [plot_evsi, *[plot_enbs] * ("enbs" in table)]
    for place, plot in enumerate(plots, start=1):
        plot(table, wtp=wtp, ax=figure.add_subplot(len(plots), 1, place))
