"""Finds where along one parameter a step or a hinge would explain the most."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from .factors import Shape

# The fewest runs on either side of a knot. All but a step alone extrapolate, and need more.
LEAST_RUNS, _LEAST_FOR_STEP = 20, 2
_NEGLIGIBLE = 1e-10


def best_knots(values: Floats, parent: Floats, known: Floats, target: Floats) -> list[Shape]:
    """Return the best step and hinge to multiply `parent` by. All are in the order of `values`.

    The rows of `known` are in the fit already. Running sums try every knot at once, as in
    Friedman's adaptive regression splines (1991).
    """
    if len(values) < 2 * LEAST_RUNS or values[0] == values[-1]:
        return []
    scale = 1 / float(values[-1] - values[0])
    places = (values - values[len(values) // 2]) * scale
    sizes, axes = np.linalg.eigh(known @ known.T)
    is_kept = sizes > _NEGLIGIBLE * sizes[-1]
    basis = (axes[:, is_kept] / np.sqrt(sizes[is_kept])).T @ known
    rows = np.vstack([target - (basis @ target) @ basis, basis, parent]) * parent
    plain, first = _sums_above(rows), _sums_above(rows * places)
    knots = (places[1:] + places[:-1]) / 2
    hinged = first - knots * plain
    hinge_square = _sums_above(rows[-1] * places**2) - knots * (first[-1] + hinged[-1])

    below = np.arange(1, len(values))
    room = np.minimum(below, len(values) - below) * (values[1:] > values[:-1])
    shapes = []
    for is_step, sums, square in ((True, plain, plain[-1]), (False, hinged, hinge_square)):
        left = square - np.einsum("kn,kn->n", sums[1:-1], sums[1:-1])
        is_allowed = room >= (_LEAST_FOR_STEP if is_step and not np.ptp(parent) else LEAST_RUNS)
        is_allowed &= left > _NEGLIGIBLE * np.abs(square).max()
        if is_allowed.any():
            best = int((is_allowed * sums[0] ** 2 / np.where(is_allowed, left, 1)).argmax())
            knot = float(values[best] + (values[best + 1] - values[best]) / 2)
            if knot < values[best + 1]:
                hinge = Shape("rise" if 2 * best > len(values) else "fall", knot, scale)
                shapes.append(Shape("step", knot) if is_step else hinge)
    return shapes


def _sums_above(rows: Floats) -> Floats:
    return np.cumsum(rows[..., :0:-1], axis=-1)[..., ::-1]
