"""Whether a standard error such as 20% is a share of the base case, or the number 0.2."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from .row_figures import BASES, Given
from .row_reading import Note

_REPEATS = 3


def settle_percentages(rows: Mapping[str, list[Given]]) -> Iterator[tuple[str, Note]]:
    """Give those that are shares the key "cv", and yield the notes for each row.

    One table has one meaning. It is a share if any would otherwise stand beside an amount or be
    over half its base case, or if many rows have the same.
    """
    found = [
        (name, base, spread)
        for name, figures in rows.items()
        for base in [figure for figure in figures if figure.key in BASES][:1]
        for spread in figures
        if spread.value and spread.key in ("sd", "se", "cv")
        if "%" in spread.heading or (spread.is_percent and spread.key != "cv")
        if spread.key == "cv" or not spread.is_insisted_on
    ]
    doubted = [(b, s) for _, b, s in found if s.key != "cv" and not b.is_percent]
    are_shares = any(not 2 * s.value < abs(b.value) <= 1 for b, s in doubted) or (
        len(doubted) >= _REPEATS and len({spread.value for _, spread in doubted}) == 1
    )
    for name, base, spread in found:
        share, subject = spread.value * abs(base.value), f"A percentage under {spread.heading!r}"
        if are_shares or spread.key == "cv":
            rows[name][rows[name].index(spread)] = spread._replace(key="cv")
            text = f"{subject} is taken as a share of the base case"
            yield name, Note(text, f"sd {share:.4g}, not {spread.value:g}")
        elif not base.is_percent:
            mend = f'if it is a share of the base case, give columns={{"cv": "{spread.heading}"}}'
            text = f"{subject} is taken as points; {mend}"
            yield name, Note(text, f"sd {spread.value:g}, not {share:.4g}")
