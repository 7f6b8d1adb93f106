"""`mlmcevppi run`: EVPPI for groups of parameters, printed and saved."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from .._files import save
from ..analysis.verbs import table_and_results
from ..estimators.result import Result
from ..report import text_tables
from ..report.page import Report
from ..report.wording import gathered_notes, some_of
from . import repeating
from .loading import Loaded
from .messages import Exit, asides_on_stderr, tell, with_flags
from .outputs import model_and_outputs, write_each
from .workers import executor_for

if TYPE_CHECKING:
    import pandas as pd

_PASSED_ON = (
    *("eps", "rarest", "method", "seed", "threads"),
    *("max_evaluations", "max_seconds", "checkpoint"),
)


def execute(given: Namespace) -> Exit:
    population, results_stream = _population(given), sys.stdout
    outputs = {"--csv": given.csv, "--report": given.report, "--checkpoint": given.checkpoint}

    def show(table: pd.DataFrame) -> None:
        text = text_tables.as_json(table) if given.json else text_tables.as_text(table)
        print(text, file=results_stream, flush=True)
        if given.json and given.seed is None:
            tell(f"seed {table.attrs['seed']}")

    with asides_on_stderr() as warned, model_and_outputs(given, outputs) as loaded:
        # Taken now, as a file may be edited during a long run.
        digests = repeating.digests(loaded.files if given.report else [])
        try:
            with executor_for(given.workers, given.scheduler) as executor:
                table, results = table_and_results(
                    loaded.model,
                    given.parameters or _groups_of_table(loaded, warned),
                    population,
                    wtp=given.wtp and sorted({wtp for typed in given.wtp for wtp in typed.values}),
                    executor=executor,
                    **{option: getattr(given, option) for option in _PASSED_ON},
                )
        except KeyboardInterrupt as interrupt:
            if (partial := getattr(interrupt, "partial", None)) is not None:
                show(partial)
            tell(_after_interrupt(given, has_estimate=partial is not None))
            return Exit.INTERRUPTED

        def save_report() -> None:
            lone = [typed.values[0] for typed in given.wtp or () if ":" not in typed.text]
            notes = {note for of_group in table.attrs["notes"].values() for note in of_group}
            report = Report(
                title=loaded.title,
                model=loaded.model,
                table=table,
                results=results,
                wtp=lone[0] if lone else None,
                population=population,
                warnings=[text for text in warned if not any(n in text for n in notes)],
                command=repeating.command(given, table.attrs["seed"]),
                digests=digests,
            )
            save(given.report, report.html().encode())

        writers = [lambda: _tell_notes(results, warned), lambda: show(table)]
        writers += [lambda: save(given.csv, text_tables.as_csv(table))] if given.csv else []
        write_each([*writers, save_report] if given.report else writers)
    return Exit.SUCCESS if table["converged"].all() else Exit.MISSED_TARGET


def _population(given: Namespace) -> dict[str, float] | None:
    if given.incidence is given.horizon is given.discount is None:
        return None
    if given.incidence is None or given.horizon is None:
        raise ValueError("a population value needs both --incidence and --horizon")
    return {"incidence": given.incidence, "horizon": given.horizon, "discount": given.discount or 0}


def _groups_of_table(loaded: Loaded, warned: list[str]) -> dict[str, list[str]] | None:
    if not loaded.groups:
        return None
    grouped = {name for names in loaded.groups.values() for name in names}
    assert loaded.model._law is not None
    if left_out := [name for name in loaded.model._law.uncertain if name not in grouped]:
        warned.append(f"In none of the table's groups, so without an EVPPI: {some_of(left_out)}.")
        tell(f"note: {warned[-1]} Name them with --parameters.")
    return loaded.groups


def _tell_notes(results: Mapping[str, Sequence[Result]], warned: Sequence[str]) -> None:
    for subject, note in gathered_notes(results):
        if not any(note in warning for warning in warned):
            tell(f"note: {subject}: {with_flags(note)}")


def _after_interrupt(given: Namespace, *, has_estimate: bool) -> str:
    parts = ["interrupted: these are the estimates so far" if has_estimate else "interrupted"]
    if given.csv or given.report:
        parts.append("no output file was written")
    if given.checkpoint:
        parts.append("run the same command to resume")
    return "; ".join(parts)
