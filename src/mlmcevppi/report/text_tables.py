"""`evppi_table`'s table as text for a terminal, as JSON and as CSV."""

from __future__ import annotations

import csv
import json
import math
import re
from typing import TYPE_CHECKING, Any

from ..estimators.result import percent, rounded
from .wording import amount, may_be_missing, printable

if TYPE_CHECKING:
    import pandas as pd

# What a spreadsheet would take for a formula, or for a number or a date.
_NOT_TEXT = re.compile(r"\s*([=+@-]|[\d.][\d\s.,:/%eE+-]*$)|[\t\r\n]")


def as_text(table: pd.DataFrame) -> str:
    """Return the groups, greatest first, under a heading for each threshold."""
    blocks = []
    by_threshold = table.groupby("wtp", sort=False, dropna=False)
    for (_, rows), best in zip(by_threshold, table.attrs["best_decision"], strict=True):
        wtp, evpi, error = rows["wtp"].iloc[0], rows["evpi"].iloc[0], rows["rmse"].max()
        lines = [] if math.isnan(wtp) else [f"Willingness to pay: {amount(wtp)}"]
        lines += [f"Best decision now: {printable(best)}", f"EVPI: {rounded(evpi, error)}", ""]
        ranked = rows.sort_values("evppi", ascending=False, kind="stable").to_dict("records")
        cells = [_cells(row, error, table.attrs["methods"][row["group"]]) for row in ranked]
        blocks.append("\n".join(lines + _aligned([list(cells[0]), *(c.values() for c in cells)])))
    footer = "{evaluations:,} evaluations ({engine}), seed {seed}".format_map(table.attrs)
    remarks = [may_be_missing(table), footer]
    if shares := table.attrs.get("unexplained"):
        remarks.insert(
            0, f"The emulator leaves {percent(max(shares))} of the variance unexplained."
        )
    return "\n\n".join([*blocks, "\n".join(remarks)])


def _cells(row: dict[Any, Any], error: float, method: str) -> dict[str, str]:
    cells = {
        "group": printable(row["group"]),
        "EVPPI": rounded(row["evppi"], error),
        "RMS error": rounded(row["rmse"], error),
        "95% interval": f"{rounded(row['ci_low'], error)} to {rounded(row['ci_high'], error)}",
    }
    if "population_evppi" in row:
        people = row["population_evpi"] / row["evpi"] if row["evpi"] else 0
        cells["population EVPPI"] = rounded(row["population_evppi"], people * error)
    marks = ["regression"] * (method == "regression") + ["NOT converged"] * (not row["converged"])
    return cells | {"": ", ".join(marks)}


def _aligned(rows: list[Any]) -> list[str]:
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name.ljust(name_width), *map(str.rjust, figures, widths)]).rstrip()
        for name, *figures in rows
    ]


def as_json(table: pd.DataFrame) -> str:
    """Return the rows as a list of objects, with null for what JSON has no number for."""
    rows = [
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
        for row in table.to_dict("records")
    ]
    return json.dumps(rows, indent=2, allow_nan=False)


def as_csv(table: pd.DataFrame) -> bytes:
    names = [f"'{name}" if _NOT_TEXT.match(name) else name for name in table["group"]]
    text = table.assign(group=names).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)
    # Excel needs the byte-order mark to see UTF-8; other readers are happier without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")
