"""What a study costs, what it gains beyond that (ENBS), and the size at which it gains most."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import listed, real
from ..studies.observations import MAX_SIZE

if TYPE_CHECKING:
    import pandas as pd

MAX_SIZES = 1000


def check_sizes(given: Any) -> list[float]:
    """Return them as they are passed to the study: whole ones as ints."""
    sizes = [real(size, "a study's size") for size in listed(given)]
    if not 0 < len(sizes) <= MAX_SIZES:
        raise ValueError(f"give 1 to {MAX_SIZES:,} sizes of the study, not {len(sizes):,}")
    for size in sizes:
        if not 0 <= size <= MAX_SIZE:
            raise ValueError(f"a study's size must be from 0 to {MAX_SIZE:.0e}, not {size:.10g}")
        if sizes.count(size) > 1:
            raise ValueError(f"the size {size:,.10g} is repeated: give each once")
    return [int(size) if size.is_integer() else size for size in sizes]


def check_costs(cost: Any, sizes: Sequence[float], people: float | None) -> list[float] | None:
    """Return the cost of each size. A size of 0 is no study, and costs nothing."""
    if cost is None:
        return None
    if people is None:
        raise ValueError("cost needs population too: EVSI is for one person, and the cost for all")
    if not callable(cost):
        if len(figures := listed(cost)) != 2:
            raise TypeError(f"cost must be a function of n, or (fixed, per_n), not {cost!r}")
        fixed, per_n = (real(figure, "each figure of cost") for figure in figures)
    costs = []
    for n in sizes:
        what = f"the cost of a study of {n:,.10g}"
        costs.append(n and real(cost(n) if callable(cost) else fixed + per_n * n, what))
        if costs[-1] < 0:
            raise ValueError(f"{what} must not be negative, but it is {costs[-1]:,.10g}")
    return [*map(float, costs)]


def add_net_gain(table: pd.DataFrame, people: float, costs: Sequence[float]) -> None:
    """Add the columns and the best sizes. The table has each size's thresholds together."""
    thresholds = len(table.attrs["best_decision"])
    table["cost"] = np.repeat(costs, thresholds)[: len(table)]
    for column, per_person in (("", "evsi"), ("_ci_low", "ci_low"), ("_ci_high", "ci_high")):
        table[f"enbs{column}"] = people * table[per_person] - table["cost"]
    found = [best_size(table.iloc[first::thresholds]) for first in range(thresholds)]
    table.attrs["best_n"] = [best for best, _ in found]
    table.attrs["best_n_range"] = [ends for _, ends in found]


def best_size(rows: pd.DataFrame) -> tuple[float, tuple[float, float]]:
    """Doing no study is always a choice. The errors count as independent, which is cautious."""
    sizes = [0, *rows["n"].tolist()]
    gain, low, high = (np.r_[0, rows[f"enbs{end}"]] for end in ("", "_ci_low", "_ci_high"))
    best = int(gain.argmax())
    is_near = gain[best] - gain <= np.hypot(gain[best] - low[best], high - gain)
    near = [size for size, is_kept in zip(sizes, is_near, strict=True) if is_kept]
    return sizes[best], (min(near), max(near))
