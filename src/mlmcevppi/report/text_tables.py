"""The estimators' tables as text for a terminal, as JSON and as CSV."""

from __future__ import annotations

import csv
import json
import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..estimators.result import percent, rounded
from .wording import amount, may_be_missing, printable

if TYPE_CHECKING:
    import pandas as pd

# What a spreadsheet would take for a formula, or for a number or a date.
_NOT_TEXT = re.compile(r"\s*([=+@-]|[\d.][\d\s.,:/%eE+-]*$)|[\t\r\n]")


def as_text(table: pd.DataFrame) -> str:
    """Return the groups, greatest first, under a heading for each threshold."""

    def lines(rows: pd.DataFrame, _: int) -> list[str]:
        ranked = rows.sort_values("evppi", ascending=False, kind="stable").to_dict("records")
        error, people = rows["rmse"].max(), _people(rows, "evpi")
        return _aligned(
            [
                {"group": printable(row["group"])}
                | _cells(row, "evppi", error, people, table.attrs["methods"][row["group"]])
                for row in ranked
            ]
        )

    return _by_threshold(table, lines)


def sizes_as_text(table: pd.DataFrame) -> str:
    """Return `evsi_table`'s sizes likewise, and the best of them."""

    def lines(rows: pd.DataFrame, threshold: int) -> list[str]:
        error, people, records = rows["rmse"].max(), _people(rows, "evsi"), rows.to_dict("records")
        found = _aligned(
            [{"n": amount(r["n"])} | _cells(r, "evsi", error, people) for r in records]
        )
        if "enbs" not in rows:
            return found
        best, ends = (table.attrs[name][threshold] for name in ("best_n", "best_n_range"))
        verdict = f"Best size: {amount(best)}" if best else "Best size: 0, as none of these pays"
        near = f" ({amount(ends[0])} to {amount(ends[1])} are as good, within the error)"
        more = ["A larger study than these may be better still."] * (
            0 < ends[1] == max(rows["n"].tolist())
        )
        return [*found, "", verdict + near * (ends[0] < ends[1]), *more]

    return _by_threshold(table, lines)


def _by_threshold(table: pd.DataFrame, body: Callable[[pd.DataFrame, int], list[str]]) -> str:
    blocks = []
    for place, (_, rows) in enumerate(table.groupby("wtp", sort=False, dropna=False)):
        wtp, evpi, error = rows["wtp"].iloc[0], rows["evpi"].iloc[0], rows["rmse"].max()
        best = table.attrs["best_decision"][place]
        lines = [] if math.isnan(wtp) else [f"Willingness to pay: {amount(wtp)}"]
        lines += [f"Best decision now: {printable(best)}", f"EVPI: {rounded(evpi, error)}", ""]
        blocks.append("\n".join(lines + body(rows, place)))
    footer = "{evaluations:,} evaluations ({engine}), seed {seed}".format_map(table.attrs)
    remarks = [may_be_missing(table), footer]
    if shares := table.attrs.get("unexplained"):
        remarks.insert(
            0, f"The emulator leaves {percent(max(shares))} of the variance unexplained."
        )
    return "\n\n".join([*blocks, "\n".join(remarks)])


def _people(rows: pd.DataFrame, column: str) -> float:
    """Return by how much the table has scaled this column, or 0 if that does not show."""
    scaled = f"population_{column}"
    return float(rows[scaled].sum() / (rows[column].sum() or 1)) if scaled in rows else 0


def _cells(
    row: dict[Any, Any], measure: str, error: float, people: float, method: str = ""
) -> dict[str, str]:
    cells = {
        measure.upper(): rounded(row[measure], error),
        "RMS error": rounded(row["rmse"], error),
        "95% interval": f"{rounded(row['ci_low'], error)} to {rounded(row['ci_high'], error)}",
    }
    if (for_all := row.get(f"population_{measure}")) is not None:
        cells[f"population {measure.upper()}"] = rounded(for_all, people * error)
    if "enbs" in row:
        cells |= {"cost": amount(row["cost"]), "ENBS": rounded(row["enbs"], people * error)}
    marks = ["regression"] * (method == "regression") + ["NOT converged"] * (not row["converged"])
    return cells | {"": ", ".join(marks)}


def _aligned(cells: list[dict[str, str]]) -> list[str]:
    rows = [list(cells[0]), *(list(row.values()) for row in cells)]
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
    if "group" in table:
        names = [f"'{name}" if _NOT_TEXT.match(name) else name for name in table["group"]]
        table = table.assign(group=names)
    text = table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)
    # Excel needs the byte-order mark to see UTF-8; other readers are happier without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")
