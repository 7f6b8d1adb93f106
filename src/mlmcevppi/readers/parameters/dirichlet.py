"""The rows of one Dirichlet: from counts, or from means and a sample size."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .row_figures import BASES, Given
from .row_reading import FigureError

REST = "the other rows'"

_COUNTS = ("alpha", "first", "shape", "events")


def _first(figures: Sequence[Given], keys: Sequence[str]) -> Given | None:
    return next((figure for key in keys for figure in figures if figure.key == key), None)


def _total(rows: Sequence[Sequence[Given]], keys: Sequence[str] = BASES) -> float:
    return math.fsum(found.value for figures in rows if (found := _first(figures, keys)))


def is_whole(rows: Sequence[Sequence[Given]], following: Sequence[Given] | None = None) -> bool:
    """Whether the rows' base cases add up to one, and better without the `following` row's."""
    shares = [share for figures in rows if (share := _first(figures, BASES))]
    slack = min(math.fsum(share.rounding for share in shares), 0.02) + 1e-6
    gap = abs(_total(rows) - 1)
    is_best = following is None or abs(_total([*rows, following]) - 1) > gap
    return len(shares) == len(rows) and gap <= slack and is_best


def weight(figures: Sequence[Given], rows: Sequence[Sequence[Given]]) -> Given:
    """Return the alpha of one of the rows. A sample size need stand in only one of them."""
    sizes = {size.value: size for row in rows if (size := _first(row, ["n"]))}
    count, share = _first(figures, _COUNTS), _first(figures, BASES)
    if count is None and len(sizes) > 1:
        count = _first(figures, ["n"])  # each row's own
    elif count is None and sizes and share:
        if not is_whole(rows):
            total = _total(rows)
            raise FigureError(
                f"the shares of a Dirichlet must sum to 1, not {total:g}", share.heading
            )
        (size,) = sizes.values()
        heading = f"{share.heading} \N{MULTIPLICATION SIGN} {size.heading}"
        count = Given("alpha", share.value * size.value, 0, heading)
    if count is None:
        raise FigureError("a Dirichlet row needs alpha, or a mean and the sample size n")
    if count.key == "events" and len(sizes) == 1 and _total(rows, ["events"]) not in sizes:
        problem = f"the counts sum to {_total(rows, ['events']):g}, not {min(sizes):g}"
        raise FigureError(f"{problem}; add a row for the rest", count.heading)
    if count.value < 0:
        raise FigureError("a Dirichlet row's alpha cannot be negative", count.heading)
    return count._replace(key="alpha")


def as_beta(figures: Sequence[Given], alpha: Given, total: float) -> list[Given]:
    """Each share is a beta, against which the row's spare figures can be checked."""
    rest = Given("beta", total - alpha.value, alpha.rounding, REST)
    spare = [f for f in figures if f.key not in (*_COUNTS, "n")]
    return [alpha, rest, *(f._replace(key="beta") if f.key == "second" else f for f in spare)]
