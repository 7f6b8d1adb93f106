"""Names, amounts and notes, as the terminal, the plots and the report show them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from .._checks import some_of
from ..estimators.result import Result, one_in

if TYPE_CHECKING:
    import pandas as pd

# Controls, lone surrogates, unassigned code points and line breaks.
_INVISIBLE = {"Cc", "Cs", "Cn", "Zl", "Zp"}
_DIRECTION_MARKS = re.compile("[\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Return the text on one line, without characters that would disturb what is around it."""
    kept = _DIRECTION_MARKS.sub("", str(text))
    return "".join(" " if unicodedata.category(c) in _INVISIBLE else c for c in kept)


def shortened(text: object, width: int) -> str:
    """Cut the middle out of a long name: those of one family often differ only at the end."""
    whole, tail = printable(text), width // 3
    return whole if len(whole) <= width else f"{whole[: width - tail - 1]}…{whole[-tail:]}"


def amount(number: float) -> str:
    """Return a figure that has no error, such as a threshold."""
    return f"{number:,.10g}"


def may_be_missing(table: pd.DataFrame) -> str:
    return f"Outcomes rarer than {one_in(table.attrs['rarest'])} may be missing."


def gathered_notes(results: Mapping[str, Sequence[Result]]) -> list[tuple[str, str]]:
    """Return each note once, after the groups and thresholds that it is about."""
    groups: dict[tuple[str, str], list[str]] = {}
    for label, of_group in results.items():
        # Notes that differ only in their figures are told once, by the least precise result.
        alike: dict[str, tuple[str, list[float | None]]] = {}
        for result in sorted(of_group, key=lambda result: -result.rmse):
            for note in result.notes:
                kind = re.sub(r"\d[\d,.e+-]*", "", note)
                alike.setdefault(kind, (note, []))[1].append(result.wtp)
        for note, found_at in alike.values():
            thresholds = [amount(wtp) for wtp in sorted(w for w in found_at if w is not None)]
            listed = some_of(thresholds, 3, separator="; ")
            at = "" if len(found_at) == len(of_group) else f" at thresholds of {listed}"
            groups.setdefault((note, at), []).append(label)
    kinds = {
        "groups" if result.n is None else "sizes" for run in results.values() for result in run
    }
    whole = f"All {' and '.join(sorted(kinds))}"
    return [
        ((whole if len(labels) == len(results) > 1 else some_of(labels, 6, "; ")) + at, note)
        for (note, at), labels in groups.items()
    ]
