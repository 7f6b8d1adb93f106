"""`mlmcevppi run`: EVPPI for groups of parameters, printed and saved."""

from __future__ import annotations

from argparse import Namespace

from .._files import save
from ..analysis.verbs import table_and_results
from ..report.page import Report
from ..report.text_tables import as_text
from ..report.wording import some_of
from . import repeating
from .loading import Loaded
from .messages import Exit, asides_on_stderr, tell
from .outputs import model_and_outputs
from .tabulating import Tabulator, population_of
from .values import leading_threshold


def execute(given: Namespace) -> Exit:
    population, tabulator = population_of(given), Tabulator(given, as_text, given.report)
    outputs = {"--csv": given.csv, "--report": given.report, "--checkpoint": given.checkpoint}
    with asides_on_stderr() as warned, model_and_outputs(given, outputs) as loaded:
        # Taken now, as a file may be edited during a long run.
        digests = repeating.digests(loaded.files if given.report else [])
        groups = given.parameters or _groups_of_table(loaded, warned)
        if (
            found := tabulator.estimate(table_and_results, loaded.model, groups, population)
        ) is None:
            return Exit.INTERRUPTED
        table, results = found

        def save_report() -> None:
            notes = {note for of_group in table.attrs["notes"].values() for note in of_group}
            report = Report(
                title=loaded.title,
                model=loaded.model,
                table=table,
                results=results,
                wtp=leading_threshold(given.wtp),
                population=population,
                warnings=[text for text in warned if not any(n in text for n in notes)],
                command=repeating.command(given, table.attrs["seed"]),
                digests=digests,
            )
            save(given.report, report.html().encode())

        return tabulator.give_out(table, results, warned, [save_report] if given.report else [])


def _groups_of_table(loaded: Loaded, warned: list[str]) -> dict[str, list[str]] | None:
    if not loaded.groups:
        return None
    grouped = {name for names in loaded.groups.values() for name in names}
    assert loaded.model._law is not None
    if left_out := [name for name in loaded.model._law.uncertain if name not in grouped]:
        warned.append(f"In none of the table's groups, so without an EVPPI: {some_of(left_out)}.")
        tell(f"note: {warned[-1]} Name them with --parameters.")
    return loaded.groups
