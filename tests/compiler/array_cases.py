"""A use of each traced function that takes more than single numbers."""

import bisect
import logging
import math
import statistics
import warnings

import numpy as np
import pandas as pd
from scipy import integrate, interpolate, linalg, special


def vector(x, y):
    return np.array([x, y, 0.5, x * y, 0.0])


def matrix(x, y):
    return np.array([[x, 1, 0], [y, x - y, 2], [0, 0.5, y]])


def changed(change, array):
    change(array)
    return array


TABLE = np.array([3.0, -1.5, 0.25, 8.0, 2.0])
KNOTS = np.array([-2.0, -0.5, 0.0, 1.0, 4.0])
GRID = np.arange(12.0).reshape(3, 4)
CUBE = np.arange(18.0).reshape(2, 3, 3) % 5
trapezoid = getattr(np, "trapezoid", None) or np.trapz  # noqa: NPY201

# By name, or by names with spaces between: functions of two real numbers that use it.
ARRAYS = {
    "numpy.array": lambda x, y: np.array([[x > 0, y], [1, 2]], dtype=float, ndmin=3),
    "numpy.asarray numpy.asanyarray numpy.ascontiguousarray": lambda x, y: [
        np.asarray([x, y], dtype=int),
        np.asanyarray((x > 0, y > 0)),
        np.ascontiguousarray(vector(x, y)[::3]),
    ],
    "numpy.fromiter": lambda x, y: np.fromiter((x * k + y for k in range(9)), float, 3),
    "numpy.empty numpy.empty_like": lambda x, y: [
        changed(lambda a: a.fill(x), np.empty(5)),
        changed(lambda a: a.fill(y), np.empty_like(TABLE)),
    ],
    "numpy.full numpy.full_like": lambda x, y: np.full((2, 5), x) + np.full_like(TABLE, y),
    "numpy.zeros_like numpy.ones_like": lambda x, y: np.zeros_like([x, y]) + np.ones_like(x) * y,
    "numpy.linspace": lambda x, y: [np.linspace(x, y, 4), np.linspace(0, y, 4, endpoint=False)],
    "numpy.float64 numpy.int64 numpy.int32 numpy.bool_": lambda x, y: [
        np.float64(x),
        np.int64(x),
        np.int32(y),
        np.bool_(x) + np.bool_(y),
    ],
    "numpy.fill_diagonal": lambda x, y: changed(
        lambda a: np.fill_diagonal(a, 1 - a.sum(axis=1)), matrix(x, y)
    ),
    "numpy.copyto": lambda x, y: changed(lambda a: np.copyto(a, y, where=a > x), TABLE.copy()),
    "numpy.putmask": lambda x, y: changed(lambda a: np.putmask(a, a > x, y), TABLE.copy()),
    "numpy.put": lambda x, y: changed(lambda a: np.put(a, [0, -2], [x, y]), GRID.copy()),
    "numpy.piecewise": lambda x, y: np.piecewise(
        vector(x, y), [vector(x, y) < 0, vector(x, y) > 2], [lambda v: -v, y, 7]
    ),
    "numpy.where": lambda x, y: np.where(x < TABLE, [x, y, 1, 2, 3], y),
    "numpy.select": lambda x, y: np.select([x > 1, y > 0], [x, 2], y),
    "numpy.clip": lambda x, y: [np.clip([x, y], -1, 2), np.clip(TABLE[:2], None, y)],
    "numpy.round numpy.around numpy.fix": lambda x, y: [
        np.round(x, 2),
        np.around(y, -1),
        np.round(x),
        np.fix(y),
    ],
    "numpy.isclose numpy.allclose": lambda x, y: [np.isclose(x, y, 1), np.allclose([x, 1], y, 1)],
    "numpy.testing.assert_allclose": lambda x, y: [np.testing.assert_allclose(x, y, 5) or x],
    "numpy.nan_to_num numpy.real": lambda x, y: np.real(np.nan_to_num(np.log([x, y]), neginf=-9)),
    "numpy.invert": lambda x, y: np.invert(vector(x, y) > 0),
    "numpy.isscalar": lambda x, y: [np.isscalar(x), np.isscalar([y])],
    "numpy.errstate": lambda x, y: np.errstate(all="ignore")(lambda: np.log(abs(x) + 1))(),
    "numpy.meshgrid": lambda x, y: np.meshgrid([x, y], [1, 2, y]),
    "numpy.block": lambda x, y: np.block([[np.eye(3), matrix(x, y)], [np.ones((1, 5)), x]]),
    "scipy.linalg.block_diag": lambda x, y: linalg.block_diag(matrix(x, y), [[y, 1]], x),
    "numpy.reshape numpy.broadcast_to": lambda x, y: np.reshape(
        np.broadcast_to([x, y], (3, 2)), (2, 3)
    ),
    "numpy.swapaxes numpy.moveaxis numpy.rollaxis numpy.expand_dims": lambda x, y: np.rollaxis(
        np.moveaxis(np.swapaxes(np.expand_dims(matrix(x, y), 0), 1, 2), 0, 2), 1
    ),
    "numpy.broadcast": lambda x, y: np.broadcast(x, [y, 1]).shape,
    "numpy.broadcast_arrays": lambda x, y: np.broadcast_arrays(x, [y, 1]),
    "numpy.split numpy.array_split numpy.hsplit numpy.vsplit": lambda x, y: [
        np.split(matrix(x, y), 3)[1][0],
        np.array_split(vector(x, y), 2)[0],
        np.hsplit(matrix(x, y), 3)[0][:, 0],
        np.vsplit(matrix(x, y), 3)[2][0],
    ],
    "numpy.roll numpy.repeat numpy.tile numpy.resize": lambda x, y: [
        np.roll([x, y, 1, 2], 1),
        np.repeat([x, y], 2),
        np.tile([x, 0], 2),
        np.resize([x, y, 3], 4),
    ],
    "numpy.append numpy.insert numpy.delete numpy.pad": lambda x, y: [
        np.append(TABLE[:3], x),
        np.insert(TABLE[:3], 1, y),
        np.delete(vector(x, y), 2),
        np.pad([x, y], 1),
    ],
    "numpy.diff": lambda x, y: [
        np.diff(vector(x, y), prepend=y),
        np.diff([x, *TABLE]),
        np.diff(vector(x, y) > 0, append=True),
    ],
    "numpy.average": lambda x, y: np.r_[
        np.average([x, y]), np.average(matrix(x, y), 0, [1, abs(y) + 1, 2])
    ],
    "numpy.trapezoid numpy.trapz scipy.integrate.trapezoid": lambda x, y: np.r_[
        trapezoid(vector(x, y), KNOTS),
        trapezoid(matrix(x, y), dx=y, axis=0),
        integrate.trapezoid(TABLE, KNOTS * x),
    ],
    "scipy.integrate.simpson scipy.integrate.cumulative_trapezoid": lambda x, y: np.r_[
        integrate.simpson(vector(x, y), x=KNOTS),
        integrate.cumulative_trapezoid(matrix(x, y), dx=0.5, axis=0, initial=0)[:, 1],
    ],
    "scipy.special.softmax scipy.special.log_softmax": lambda x, y: [
        special.softmax(matrix(x, y) * 9, axis=1),
        special.log_softmax(matrix(x, y)),
    ],
    "scipy.special.logsumexp": lambda x, y: np.r_[
        special.logsumexp([9 * x, y, 1]), special.logsumexp(matrix(x, y), 0, b=2)
    ],
    "numpy.matmul": lambda x, y: np.r_[
        (CUBE @ matrix(x, y)).ravel(), [x, 0, y] @ GRID, np.matmul([x, y], [y, 2])
    ],
    "numpy.dot numpy.inner numpy.vdot": lambda x, y: np.r_[
        np.dot(matrix(x, y), CUBE).ravel(),
        np.inner(CUBE, [x, y, 1]).ravel(),
        np.vdot(matrix(x, y), CUBE[0]),
        np.dot(x, TABLE),
    ],
    "numpy.outer numpy.kron": lambda x, y: np.kron(np.outer([1, x], [y, 0, 2]), [[x, 1]]),
    "numpy.tensordot": lambda x, y: np.r_[
        np.tensordot(CUBE, matrix(x, y)),
        np.tensordot(matrix(x, y), CUBE, ([0, 1], [2, 1])),
        np.tensordot([x, y], CUBE, 1).ravel(),
    ],
    "numpy.einsum": lambda x, y: np.concatenate(
        [
            np.ravel(np.einsum(subscripts, *operands))
            for subscripts, *operands in [
                ("tij,ij,t->", CUBE, matrix(x, y), [x, 2]),
                ("ii->i", matrix(x, y)),
                ("ii", matrix(x, y)),
                ("kj,ji", matrix(x, y), GRID),
                ("...ij,j->...i", CUBE, [x, y, 1]),
                ("t...,t...->...", CUBE * x, [[y], [2]]),
                ("ij,k->kji", GRID, [x, y]),
                ("ij,kl->l", matrix(x, y), GRID),
                ("i,i->i", [x], [y, 2, 3]),
            ]
        ]
    ),
    "numpy.convolve": lambda x, y: np.concatenate(
        [
            np.convolve(*pair, mode)
            for mode in ("full", "same", "valid")
            for pair in [(TABLE, [x, y]), ([x, 1, y], vector(y, x)), ([x, y], [1, y])]
        ]
    ),
    "numpy.ediff1d numpy._core._multiarray_umath._array_converter": lambda x, y: np.ediff1d(
        vector(x, y), to_begin=0
    ),
    "numpy.polyval": lambda x, y: np.polyval([x, 2, y], [y, 0.5]),
    "numpy.linalg.multi_dot": lambda x, y: np.linalg.multi_dot([[x, y, 1], matrix(x, y), GRID]),
    "numpy.linalg.matrix_power": lambda x, y: [
        np.linalg.matrix_power(np.tanh(matrix(x, y)) + 4 * np.eye(3), n) for n in (-2, 0, 1, 6)
    ],
    "numpy.linalg.solve scipy.linalg.solve": lambda x, y: np.r_[
        np.linalg.solve(matrix(x + 0.01, y + 0.02), [1, x, y]),
        linalg.solve(matrix(x + 0.01, y + 0.02), GRID).ravel(),
    ],
    "numpy.linalg.inv scipy.linalg.inv": lambda x, y: [
        np.linalg.inv([[x, 1], [y, 0.3]] + 0.01 * np.eye(2)),
        linalg.inv([[0, x + 0.01], [1, y]]),
    ],
    "numpy.linalg.det scipy.linalg.det": lambda x, y: [
        np.linalg.det(matrix(x + 0.01, y + 0.02)),
        linalg.det([[0, x], [1, y]]),
    ],
    "scipy.linalg.expm": lambda x, y: linalg.expm(
        np.array([[[-abs(x), abs(x)], [abs(y), -abs(y)]], [[0, 1], [0, np.sin(x)]]])
    ),
    "numpy.take numpy.choose numpy.isin": lambda x, y: [
        np.take(TABLE, int(x) % 5),
        np.take(GRID, [int(y) % 4], axis=1)[2, 0],
        np.choose(int(x > 0) + int(y > 0), [x, y, 7]),
        np.isin(x, [0.5, 2]),
    ],
    "numpy.searchsorted numpy.digitize": lambda x, y: [
        np.searchsorted(KNOTS, [x, y]),
        np.searchsorted(KNOTS + y, [x, 0], side="right"),
        np.digitize([x, y], KNOTS),
        np.digitize([x, y], KNOTS[::-1], right=True),
    ],
    "bisect.bisect bisect.bisect_right bisect.bisect_left": lambda x, y: [
        bisect.bisect([0, 1, 2.5], x),
        bisect.bisect_left([0, 1, 2.5], y),
    ],
    "numpy.interp": lambda x, y: [
        np.interp([x, y], KNOTS, TABLE),
        np.interp([x, 0.3], KNOTS, vector(x, y), left=y, right=9),
        np.interp([x, 0.3], KNOTS + y, TABLE),
        np.interp([x, y], [0, 1, 1, 2], [0, 1, 5, 6]),
    ],
    "pandas.Series pandas.DataFrame pandas.concat": lambda x, y: pd.concat(
        [pd.Series({"a": x, "b": 2}), pd.DataFrame({"u": [x, y], "v": [1, y]}).sum()]
    ).to_numpy(),
    "pandas.isna pandas.isnull pandas.notna pandas.notnull": lambda x, y: [
        pd.isna(np.log([x, y])),
        pd.notna(np.sqrt([x, y])),
    ],
    "math.prod": lambda x, y: math.prod([x, y, 2]),
    "builtins.float builtins.int builtins.bool": lambda x, y: [float(x > 0), int(y), bool(x)],
    "builtins.max builtins.min": lambda x, y: [max(x, y, 1), min(v for v in vector(x, y))],
    "builtins.sorted": lambda x, y: [sorted([x, y, 0, 1]), sorted(vector(x, y), reverse=True)[1:]],
    "builtins.any builtins.all": lambda x, y: [any([x > 0, y]), all(v > -1 for v in (x, y))],
    "builtins.round": lambda x, y: [round(x), round(x * 0.005, 2), round(y, 1), round(y, -1)],
    "builtins.isinstance builtins.type builtins.hasattr": lambda x, y: [
        isinstance(x, int | float),
        isinstance(x > y, (np.bool_, list)),
        type(np.exp(x)) is float,
        type(x) is float,
        hasattr(x, "shape"),
    ],
    "builtins.print warnings.warn logging.debug logging.info logging.warning logging.error": (
        lambda x, y: [x > 1e9 and (print(x) or warnings.warn(f"{x}") or logging.info(y) or 0)]  # noqa: B028
    ),
    "math.fsum statistics.mean statistics.fmean": lambda x, y: [
        math.fsum([x, 1e18, y, -1e18]),
        statistics.mean([x, y, 1]),
    ],
    "math.isclose": lambda x, y: [math.isclose(x, y, rel_tol=0.5), math.isclose(x, 0, abs_tol=1)],
    "math.log": lambda x, y: [math.log(x), math.log(abs(y) + 1, 3)],
    "ufunc methods": lambda x, y: np.r_[
        np.maximum.accumulate(vector(x, y)),
        np.subtract.outer([x, y], TABLE).ravel(),
        np.multiply.reduce(matrix(x, y), initial=2),
        changed(lambda a: np.add.at(a, [0, 0, 2], [x, y, 1]), np.zeros(3)),
        np.divide(TABLE, vector(x, y), out=np.zeros(5), where=vector(x, y) > 0),
        np.add(x > 0, y > 0, dtype=float),
    ],
    "np.r_ and np.c_": lambda x, y: np.r_[0, x, np.c_[[x, y], [1, 2]][1], 1:3],
    "splines": lambda x, y: [
        interpolate.CubicSpline(KNOTS, TABLE)([x, y]),
        interpolate.PchipInterpolator(KNOTS, TABLE)([x, y]),
        interpolate.make_interp_spline(KNOTS, TABLE, 2)([x, y]),
        interpolate.interp1d(KNOTS, TABLE, fill_value="extrapolate")([x, y]),
        interpolate.interp1d(KNOTS, TABLE, "cubic", bounds_error=False, fill_value=(1, 2))([x, y]),
    ],
    "interp1d, which refuses what is out of range": lambda x, y: interpolate.interp1d(KNOTS, TABLE)(
        x
    ),
}
