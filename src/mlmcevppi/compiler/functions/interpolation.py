"""Finding a value's place in a sorted table, and reading between the entries."""

from __future__ import annotations

import functools
import itertools
import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..advice import no_rule
from ..arrays import as_array, each, entries, floats, has_symbols, plain
from ..dispatch import call_on_constants, rule
from ..graph import UntraceableError
from ..symbol import INT, NUMPY_INT, Symbol, cast, choose, record
from .indexing import pick


def searcher(table: Any, side: Any) -> Callable[[Any], Any]:
    """Return a function that counts the entries of a sorted table that come before a value."""
    line = entries(table).tolist()
    for low, high in itertools.pairwise(line):
        # In a table that is not sorted, NumPy's answer depends on the order of its steps.
        if isinstance(falls := high < low, Symbol):
            falls.graph.brancher.stop_if(falls)
        elif falls:
            raise UntraceableError("it searches a table that is not sorted", "Sort the table.")
    if has_symbols(line):
        comes_before = operator.le if side == "right" else operator.lt
        return lambda value: sum((comes_before(x, value) for x in line), np.int64(0))
    payload = (tuple(map(float, line)), side == "right")

    def search(value: Any) -> Any:
        if not isinstance(value, Symbol):
            return np.searchsorted(line, value, side)
        return cast(record("search", value, payload=payload), NUMPY_INT)

    return search


@rule("numpy", "searchsorted")
def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    return each(searcher(a, side), v)


@rule("numpy", "digitize")
def _digitize(x: Any, bins: Any, right: bool = False) -> Any:
    edges, side = entries(bins), "left" if right else "right"
    if not has_symbols(edges) and edges[0] > edges[-1]:
        return len(edges) - _searchsorted(edges[::-1], x, side)
    return _searchsorted(edges, x, side)


@rule("bisect", "bisect bisect_right")
def _bisect_right(a: Any, x: Any) -> Any:
    return cast(searcher(a, "right")(x), INT)


@rule("bisect", "bisect_left")
def _bisect_left(a: Any, x: Any) -> Any:
    return cast(searcher(a, "left")(x), INT)


@rule("numpy", "interp")
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    knots, heights = list(floats(xp)), list(floats(fp))
    slopes = [
        (d - c) / (b - a)
        for a, b, c, d in zip(knots, knots[1:], heights, heights[1:], strict=False)
    ]
    # Piece 0 lies before the first knot, and the last piece from the last knot on.
    starts, bases, slopes = [knots[0], *knots], [heights[0], *heights], [0.0, *slopes, 0.0]
    piece_of = searcher(knots, "right")

    def at(value: Any) -> Any:
        piece = piece_of(value)
        inside = np.minimum(np.maximum(value, knots[0]), knots[-1])
        found = pick(piece, slopes) * (inside - pick(piece, starts)) + pick(piece, bases)
        found = found if left is None else choose(value < knots[0], left, found)
        return cast(found if right is None else choose(value > knots[-1], right, found), Symbol)

    return each(at, floats(x))


def _polynomial_pieces(knots: Any, coefficients: Any, piece: Any, value: Any) -> Any:
    """`coefficients` has a row for each power, highest first. The end pieces go on for ever."""
    offset = value - pick(piece, list(knots[:-1]))
    return functools.reduce(lambda t, row: t * offset + pick(piece, list(row)), coefficients, 0.0)


def is_interpolator(value: Any) -> bool:
    return type(value).__module__.startswith("scipy.interpolate")


def interpolate(curve: Any, *args: Any, **kwargs: Any) -> Any:
    """Call one of SciPy's interpolators of one variable, which was made from constants."""
    if not has_symbols((args, kwargs)):
        return call_on_constants(curve, args, kwargs)
    module = sys.modules["scipy.interpolate"]
    spline = getattr(curve, "_spline", None) or curve
    if kwargs or len(args) != 1:
        raise no_rule(curve)
    if isinstance(spline, module.BSpline) and spline.c.size == len(spline.c):
        flat = module.BSpline(spline.t, spline.c.ravel(), spline.k, spline.extrapolate)
        spline = module.PPoly.from_spline(flat, spline.extrapolate)
    if isinstance(spline, module.PPoly) and spline.c.ndim == 2 and spline.extrapolate != "periodic":
        is_piece = np.diff(spline.x) > 0
        knots, coefficients = np.unique(spline.x), spline.c[:, is_piece]
        outside = None if spline.extrapolate else (math.nan, math.nan)
    elif isinstance(curve, module.interp1d) and curve._kind == "linear" and curve.y.ndim == 1:
        knots, coefficients = curve.x, [np.diff(curve.y) / np.diff(curve.x), curve.y[:-1]]
    else:
        raise no_rule(curve)
    if isinstance(curve, module.interp1d):
        fill = curve.fill_value
        outside = None if isinstance(fill, str) else np.broadcast_to(plain(fill), 2).tolist()
    piece_of = searcher(knots[1:-1], "right")

    def at(value: Any) -> Any:
        found = _polynomial_pieces(knots, coefficients, piece_of(value), value)
        if getattr(curve, "bounds_error", False) and isinstance(value, Symbol):
            value.graph.brancher.fail_if((value < knots[0]) | (value > knots[-1]), ValueError())
        if outside is None:
            return found
        return choose(value < knots[0], outside[0], choose(value > knots[-1], outside[1], found))

    return as_array(entries(each(at, floats(args[0]))), Symbol)
