"""What `run` and `evsi` share: making a table that may be interrupted, and giving it out."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .._files import save
from ..estimators.result import Result
from ..report import text_tables
from ..report.wording import gathered_notes
from .messages import Exit, tell, with_flags
from .outputs import write_each
from .workers import executor_for

if TYPE_CHECKING:
    import pandas as pd

_PASSED_ON = (
    *("eps", "rarest", "method", "seed", "threads"),
    *("max_evaluations", "max_seconds", "checkpoint"),
)


def population_of(given: Namespace) -> dict[str, float] | None:
    if given.incidence is given.horizon is given.discount is None:
        return None
    if given.incidence is None or given.horizon is None:
        raise ValueError("a population value needs both --incidence and --horizon")
    return {"incidence": given.incidence, "horizon": given.horizon, "discount": given.discount or 0}


class Tabulator:
    """Make it before standard output is set aside. `other_file` is saved beside any CSV."""

    def __init__(
        self, given: Namespace, as_text: Callable[[pd.DataFrame], str], other_file: object
    ) -> None:
        self._given, self._as_text, self._stream = given, as_text, sys.stdout
        self._saves = bool(given.csv or other_file)

    def estimate(self, verb: Callable[..., Any], *arguments: Any) -> Any:
        """Return the table and its results, or None after an interrupt."""
        given = self._given
        try:
            with executor_for(given.workers, given.scheduler) as executor:
                return verb(
                    *arguments,
                    wtp=given.wtp and sorted({wtp for typed in given.wtp for wtp in typed.values}),
                    executor=executor,
                    **{option: getattr(given, option) for option in _PASSED_ON},
                )
        except KeyboardInterrupt as interrupt:
            if (partial := getattr(interrupt, "partial", None)) is not None:
                self._show(partial)
            parts = ["interrupted" + ": these are the estimates so far" * (partial is not None)]
            parts += ["no output file was written"] * self._saves
            tell("; ".join(parts + ["run the same command to resume"] * bool(given.checkpoint)))
            return None

    def give_out(
        self,
        table: pd.DataFrame,
        results: Mapping[str, Sequence[Result]],
        warned: Sequence[str],
        others: Sequence[Callable[[], object]],
    ) -> Exit:
        def tell_notes() -> None:
            for subject, note in gathered_notes(results):
                if not any(note in warning for warning in warned):
                    tell(f"note: {subject}: {with_flags(note)}")

        csv = self._given.csv
        writers = [tell_notes, lambda: self._show(table)]
        writers += [lambda: save(csv, text_tables.as_csv(table))] if csv else []
        write_each([*writers, *others])
        return Exit.SUCCESS if table["converged"].all() else Exit.MISSED_TARGET

    def _show(self, table: pd.DataFrame) -> None:
        text = text_tables.as_json(table) if self._given.json else self._as_text(table)
        print(text, file=self._stream, flush=True)
        if self._given.json and self._given.seed is None:
            tell(f"seed {table.attrs['seed']}")
