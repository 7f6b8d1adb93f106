"""Making a table that may be interrupted, and giving it out."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TextIO

from .._files import save
from ..analysis.selection import label_of
from ..analysis.verbs import PlannedTable
from ..report import text_tables
from ..report.wording import gathered_notes
from .messages import tell, with_flags

if TYPE_CHECKING:
    import pandas as pd


class Tabulator:
    """`stream` is standard output, from before that was set aside."""

    def __init__(self, given: Namespace, stream: TextIO) -> None:
        self._given, self._stream = given, stream

    def make(self, planned: PlannedTable) -> bool:
        """Return False after an interrupt."""
        given = self._given
        try:
            planned.make()
        except KeyboardInterrupt as interrupt:
            if (partial := getattr(interrupt, "partial", None)) is not None:
                self._show(partial)
            parts = ["interrupted" + ": these are the estimates so far" * (partial is not None)]
            saves = any((given.csv, given.report, given.xlsx, given.plot))
            parts += ["no output file was written"] * saves
            tell("; ".join(parts + ["run the same command to resume"] * bool(given.checkpoint)))
            return False
        return True

    def writers(self, planned: PlannedTable, warned: Sequence[str]) -> list[Callable[[], object]]:
        table, csv = planned.make(), self._given.csv
        shown = [lambda: _tell_notes(planned, warned), lambda: self._show(table)]
        return [*shown, *[lambda: save(csv, text_tables.as_csv(table))] * bool(csv)]

    def show_later(self, planned: PlannedTable, warned: Sequence[str]) -> None:
        """JSON holds the command's own table alone."""
        _tell_notes(planned, warned)
        if not self._given.json:
            print(file=self._stream)
            self._show(planned.make())

    def _show(self, table: pd.DataFrame) -> None:
        as_text = text_tables.as_text if "group" in table else text_tables.sizes_as_text
        text = text_tables.as_json(table) if self._given.json else as_text(table)
        print(text, file=self._stream, flush=True)
        if self._given.json and self._given.seed is None:
            tell(f"seed {table.attrs['seed']}")


def _tell_notes(planned: PlannedTable, warned: Sequence[str]) -> None:
    results = {k if isinstance(k, str) else label_of((), k): v for k, v in planned.results.items()}
    for subject, note in gathered_notes(results):
        if not any(note in warning for warning in warned):
            tell(f"note: {subject}: {with_flags(note)}")
