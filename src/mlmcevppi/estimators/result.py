"""What an estimator returns."""

from __future__ import annotations

import html
import math
import textwrap
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ..r_bridge.session import as_frame

if TYPE_CHECKING:
    import pandas as pd


class ConvergenceWarning(UserWarning):
    """The requested accuracy was missed or is in doubt, or would take days to reach."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """An estimate of EVPPI, EVPI or EVSI, in units of net benefit.

    Attributes:
        value: The estimate, never negative.
        std_error: Its sampling error.
        bias: The estimated size of its bias; for "mlqmc" and "emulated", a bound on it.
        rmse: Its root-mean-square error, which counts both.
        ci: A 95% interval, low and high, which also counts both.
        evpi: The value of learning all that can be learned, with the error `evpi_std_error`.
        difference: `evpi - value`, the quantity that the paper estimates.
        best_decision: The decision with the greatest expected net benefit today.
        parameters: The learned parameters; empty for EVPI. For a study, those that it observes.
        n: The size of the study, for EVSI.
        eps: The error that was aimed for, if any.
        converged: Whether that error was reached.
        evaluations: Every draw given to the model, pilots and checks included.
        engine: "compiled", "numpy" or "python"; "stored" for a PSA.
        rarest: Outcomes at least this probable have been looked for; rarer ones may be missing.
        unexplained: The share of the variance between decisions that the emulator leaves, in runs
            that it was not fitted to. None if there was no emulator.
        notes: What else should be known before relying on the estimate.
    """

    value: float
    std_error: float
    bias: float
    rmse: float
    ci: tuple[float, float]
    evpi: float
    evpi_std_error: float
    difference: float
    best_decision: str
    parameters: tuple[str, ...]
    wtp: float | None
    eps: float | None
    converged: bool
    evaluations: int
    method: str
    engine: str
    seed: int
    seconds: float = field(compare=False)
    notes: tuple[str, ...]
    # The defaults also serve results that an earlier release pickled.
    rarest: float | None = None
    unexplained: float | None = None
    n: float | None = None
    _levels: tuple[dict[str, Any], ...] = field(hash=False)
    _held_out: dict[str, Any] | None = field(default=None, hash=False)

    @property
    def levels(self) -> pd.DataFrame:
        """The terms of the sum: the base, and what is subtracted from it."""
        return as_frame(list(self._levels))

    def to_dict(self) -> dict[str, Any]:
        """Return every field as numbers, strings, lists and dicts, ready for JSON."""
        fields = {name.lstrip("_"): value for name, value in asdict(self).items()}
        del fields["held_out"]  # it is only for the plot
        return {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(label) for label, _ in rows)
        lines = [self._title(), *(f"  {label:<{width}}  {text}" for label, text in rows)]
        for note in self.notes:
            lines += textwrap.wrap(note, 88, initial_indent="Note: ", subsequent_indent="      ")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{label}</th>'
            f'<td style="text-align:left">{html.escape(text)}</td></tr>'
            for label, text in self._rows()
        )
        notes = "".join(f"<p>Note: {html.escape(note)}</p>" for note in self.notes)
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<b>{html.escape(self._title())}</b><table>{rows}</table>{notes}</div>"
        )

    def _title(self) -> str:
        title = f"EVPPI of {', '.join(self.parameters)}" if self.parameters else "EVPI"
        title = title if self.n is None else f"EVSI of a study of {self.n:,.10g}"
        at = "" if self.wtp is None else f" at a willingness to pay of {self.wtp:,.10g}"
        return f"{title}{at}: {rounded(self.value, self.rmse)}"

    def _rows(self) -> list[tuple[str, str]]:
        low, high, rmse, error, bias = (
            rounded(number, self.rmse)
            for number in (*self.ci, self.rmse, self.std_error, self.bias)
        )
        missed = "" if self.converged else ", NOT converged"
        rows = [
            ("95% interval", f"{low} to {high}"),
            ("RMS error", f"{rmse} (sampling {error}, bias {bias}){missed}"),
            ("EVPI", rounded(self.evpi, max(self.evpi_std_error, self.rmse))),
            ("best decision", self.best_decision),
            (
                "evaluations",
                f"{self.evaluations:,} ({self.method}, {self.engine}, seed {self.seed})",
            ),
        ]
        if self.unexplained is not None:
            rows.insert(2, ("unexplained", f"{percent(self.unexplained)} of the variance"))
        if self.rarest is not None:
            rows.insert(2, ("may be missing", f"outcomes rarer than {one_in(self.rarest)}"))
        is_evpi = not self.parameters and self.n is None
        return [row for row in rows if not is_evpi or row[0] != "EVPI"]


def one_in(probability: float) -> str:
    """Return odds such as "1 in 100,000", rounded down to two digits."""
    odds = max(int(1 / probability + 1e-6), 1)
    return f"1 in {odds - odds % 10 ** max(len(str(odds)) - 2, 0):,}"


def percent(share: float) -> str:
    if share < 1e-6:
        return "under 0.0001%"
    return f"{share:.{max(-1 - math.floor(math.log10(share)), 0)}%}"


def rounded(number: float, error: float) -> str:
    """Return the number to the second significant digit of its error."""
    if not 0 < error < math.inf:
        return f"{number:,.6g}"
    places = 1 - math.floor(math.log10(error))
    if -6 <= places <= 8 and abs(number) < 1e15:
        return f"{number:,.{max(places, 0)}f}"
    digits = places + math.floor(math.log10(abs(number))) if number else 0
    return f"{number:.{min(max(digits, 0), 15)}e}" if number else "0"
