"""Quantile functions as tables of quintics, which the core evaluates without the GIL.

The argument is a tail: u below the median and -(1 - u) above it. Each side has one octave for
every power of two down to 2**-54, cut into `2**cell_bits` cells, so the leading bits of a tail
are the number of its cell. A cell that one quintic cannot serve holds NaN, which sends the core
to a sorted list of smaller pieces. Polynomials are in the position within the cell, less a half.
The standard normal has a cheaper table of its own: see `standard_normal_table`.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._arrays import Booleans, Floats
from .._core.tape import NORMAL_TABLE_BITS

TOLERANCE = 1e-9
SMALLEST_TAIL = 2.0**-54

_DEGREE = 5
_OCTAVES = 64
_NODES = -0.5 * np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))
# Interpolation at Chebyshev nodes errs most at the ends, and by as much in the middle.
_CHECKS = np.array([-0.5, 0.0, 0.5])
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))
_AT_CHECKS = np.vander(_CHECKS, _DEGREE + 1, increasing=True)

_FIRST_CELL_BITS, _LAST_CELL_BITS, _STEP_CELL_BITS = 3, 6, 7
# The share of draws that may take the slow search before the cells are made smaller.
_SLOW_SHARE = 0.13
_MAX_PIECES = 2**15
# A piece this improbable is accepted as it is; that ends the search at a jump.
_NEGLIGIBLE = 2.0**-50
_WORST_MEAN_ERROR = 1e-7

Quantile = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class QuantileTable:
    cells: Floats
    pieces: Floats
    cell_bits: int
    low: float
    high: float


def _cells(cell_bits: int) -> tuple[Floats, Floats, Booleans]:
    """Return every cell's first tail and signed width, and whether a tail can fall in it."""
    octave = np.exp2(np.arange(-_OCTAVES + 1, 1)).repeat(2**cell_bits)
    width = octave / 2**cell_bits
    start = octave + width * np.tile(np.arange(2**cell_bits), _OCTAVES)
    reachable = (start >= SMALLEST_TAIL) & (start < 0.5)
    return np.r_[start, -start], np.r_[width, -width], np.r_[reachable, reachable]


def _piece_rows(start: Floats, width: Floats, coefficients: Floats) -> Floats:
    rows = np.column_stack([start, 1 / np.abs(width), coefficients])
    return np.ascontiguousarray(rows[np.argsort(rows[:, 0].copy().view(np.uint64))])


class _Fitter:
    """Fits quintics to a quantile function, and checks them against it."""

    def __init__(self, ppf: Quantile, isf: Quantile, low: float, high: float) -> None:
        self.ppf, self.isf, self.low, self.high = ppf, isf, low, high
        lower, self.median, upper = ppf(np.array([0.25, 0.5, 0.75]))
        self.spread = upper - lower

    def quantile(self, tails: Floats) -> Floats:
        values = np.empty_like(tails)
        for side, function in ((tails > 0, self.ppf), (tails < 0, self.isf)):
            size = np.abs(tails[side])
            if size.size:
                found = np.asarray(function(size), dtype=float)
                # SciPy may compute 1 - p, which for the last few tails is one.
                if (lost := ~np.isfinite(found) & (size < 1e-12)).any():
                    found[lost] = function(np.array([1e-12]))
                values[side] = found
        if not np.isfinite(values).all():
            raise ValueError("its quantile function gives values that are not finite")
        return values

    def fit(self, start: Floats, width: Floats) -> tuple[Floats, Booleans, Floats]:
        """Return the coefficients, whether they are within tolerance, and their mean error."""
        positions = np.r_[_NODES, _CHECKS] + 0.5
        values = self.quantile(start[:, None] + width[:, None] * positions)
        at_nodes, at_checks = np.split(values, [_DEGREE + 1], axis=1)
        middle = at_checks[:, 1]
        # einsum, unlike BLAS, rounds alike on any number of threads.
        coefficients = np.einsum("pn,cn->pc", at_nodes - middle[:, None], _FIT)
        coefficients[:, 0] += middle
        error = np.abs(np.einsum("pc,kc->pk", coefficients, _AT_CHECKS) - at_checks).max(axis=1)

        # Near a bound the distance to it matters, because models take logs and logits.
        broad = self.spread + np.abs(middle - self.median)
        scale = np.minimum(broad, np.minimum(middle - self.low, self.high - middle))
        rise = np.abs(at_checks[:, 2] - at_checks[:, 0])
        rounding = 2.0**-48 * np.abs(middle) + 2.0**-51 * rise / np.abs(width) + 1e-300
        passed = (error <= TOLERANCE * scale + rounding) | (np.abs(width) <= _NEGLIGIBLE)
        return coefficients, passed, error * np.abs(width) / (broad + 1e-300)

    def split(self, start: Floats, width: Floats) -> Floats:
        """Halve the given cells until every piece passes."""
        accepted: list[Floats] = [np.zeros((0, _DEGREE + 3))]
        total = 0
        while start.size:
            start, width = np.r_[start, start + width / 2], np.r_[width, width] / 2
            coefficients, passed, mean_error = self.fit(start, width)
            total += start.size
            if total + 2 * np.count_nonzero(~passed) > _MAX_PIECES:
                # SciPy's own error is the limit here; it must at least not move a mean.
                if mean_error[~passed].sum() > _WORST_MEAN_ERROR:
                    raise ValueError("its quantile function is too irregular to tabulate")
                passed[:] = True
            accepted.append(np.column_stack([start, width, coefficients])[passed])
            start, width = start[~passed], width[~passed]
        rows = np.concatenate(accepted)
        return _piece_rows(rows[:, 0], rows[:, 1], rows[:, 2:])


def continuous_table(ppf: Quantile, isf: Quantile, low: float, high: float) -> QuantileTable:
    """Tabulate a continuous distribution on `[low, high]` to a checked `TOLERANCE`."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # Root finders complain in the far tails; the check judges what they return.
        warnings.simplefilter("ignore", RuntimeWarning)
        fitter = _Fitter(ppf, isf, low, high)
        for cell_bits in range(_FIRST_CELL_BITS, _LAST_CELL_BITS + 1):
            start, width, reachable = _cells(cell_bits)
            cells = np.zeros((start.size, _DEGREE + 1))
            passed = ~reachable
            likely = reachable & (np.abs(start) >= 2.0**-8)
            cells[likely], passed[likely], _ = fitter.fit(start[likely], width[likely])
            if np.abs(width[likely & ~passed]).sum() <= _SLOW_SHARE:
                break
        rest = reachable & ~likely
        cells[rest], passed[rest], _ = fitter.fit(start[rest], width[rest])
        pieces = fitter.split(start[~passed], width[~passed])
    cells[~passed] = np.nan
    return QuantileTable(cells, pieces, cell_bits, low, high)


def step_table(mass: Floats, first: Floats, last: Floats) -> QuantileTable:
    """Tabulate steps of probability `mass`, each rising straight from `first` to `last`."""
    sides = []
    for sign, order in ((1, slice(None)), (-1, slice(None, None, -1))):
        width = mass[order]
        start = np.r_[0.0, np.cumsum(width)[:-1]]
        coefficients = np.zeros((mass.size, _DEGREE + 1))
        coefficients[:, 0] = (first + (last - first) / 2)[order]
        coefficients[:, 1] = sign * (last - first)[order]
        used = (start < 0.5) & (start + width > SMALLEST_TAIL) & (start + width > start)
        sides.append(_piece_rows(sign * start[used], width[used], coefficients[used]))
    pieces = np.concatenate(sides)

    start, width, _ = _cells(_STEP_CELL_BITS)
    keys = pieces[:, 0].copy().view(np.uint64)
    at_start = np.searchsorted(keys, start.view(np.uint64), side="right") - 1
    at_end = np.searchsorted(keys, (start + width).view(np.uint64), side="left") - 1
    cells = pieces[at_start, 2:].copy()
    cells[(at_start != at_end) | (cells[:, 1] != 0)] = np.nan
    return QuantileTable(cells, pieces, _STEP_CELL_BITS, float(first.min()), float(last.max()))


@cache
def standard_normal_table() -> QuantileTable:
    """The most used table has a cheaper form: one side only, and cubics in the tail itself."""
    from scipy.special import ndtri

    start, width, reachable = _cells(NORMAL_TABLE_BITS)
    lower = start > 0
    start, width, reachable = start[lower], width[lower], reachable[lower]
    middle, width = (start + width / 2)[reachable], width[reachable]
    nodes = -0.5 * np.cos(np.pi * (np.arange(4) + 0.5) / 4)
    tails = middle[:, None] + width[:, None] * nodes
    # Newton's divided differences, then Horner's rule on polynomials to expand them.
    differences = ndtri(tails)
    for order in range(1, 4):
        gaps = tails[:, order:] - tails[:, :-order]
        differences[:, order:] = np.diff(differences[:, order - 1 :]) / gaps
    cubics = np.zeros_like(tails)
    for node in reversed(range(4)):
        cubics = np.roll(cubics, 1, axis=1) - tails[:, [node]] * cubics
        cubics[:, 0] += differences[:, node]
    cells = np.zeros((start.size, 4))
    cells[reachable] = cubics
    return QuantileTable(cells, np.zeros((0, _DEGREE + 3)), NORMAL_TABLE_BITS, -np.inf, np.inf)
