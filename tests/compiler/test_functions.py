"""Every function that traces, against NumPy, SciPy or Python itself, over its range.

tests/core/test_maps.py holds the core's own instructions to a few roundings, at every edge.
"""

import math

import numpy as np
import pytest
from compiler.array_cases import ARRAYS, matrix
from helpers import assert_traces_exactly
from scipy import special, stats

from mlmcevppi.compiler import dispatch
from mlmcevppi.compiler.functions import survival
from mlmcevppi.compiler.symbol import FORMULAS

RNG = np.random.default_rng(1)
COUNT = 120
TIMES = np.array([-1.0, 0.0, 1e-3, 0.4, 1.0, 7.0, 60.0])


def real(low=-3, high=2):
    values = RNG.choice([-1, 1], COUNT) * 10 ** RNG.uniform(low, high, COUNT)
    return np.r_[RNG.permutation(np.arange(-12, 12) / 2), values]


def positive(low=-3, high=2):
    return np.abs(real(low, high)) + 1e-9


def share():
    near = 10 ** RNG.uniform(-12, 0, COUNT // 2)
    return np.r_[0, 1, -0.1, 1.1, RNG.random(20), near, 1 - near]


CASES = [(names, function, (real(), real()), 1e-10) for names, function in ARRAYS.items()]


def add(module, names, use, *ranges, tolerance=1e-12):
    for name in names.split():
        function = getattr(module, name)
        columns = tuple(values() for values in ranges)
        dotted = f"{module.__name__}.{name}"
        CASES.append((dotted, lambda *v, f=function: use(f, *v), columns, tolerance))


def directly(function, *values):
    return function(*values)


def on_a_list(function, x, y):
    return function([[x, 1, 0], [y, x, 2], [3, 0, y]])


def along_each_axis(function, x, y):
    results = [function(matrix(x, y), axis=axis) for axis in (None, 0, -1)]
    return np.concatenate([np.ravel(result) for result in [*results, function([x, y])]])


add(np, "ravel transpose squeeze atleast_1d atleast_2d atleast_3d flip", on_a_list, real, real)
add(np, "fliplr flipud rot90 diagonal diag diagflat tril triu copy trace", on_a_list, real, real)
add(np, "shape ndim size concatenate stack vstack hstack dstack", on_a_list, real, real)
add(np, "column_stack", on_a_list, real, real)
add(np, "sum prod max amax min amin nanmax nanmin nansum any all", along_each_axis, real, real)
add(np, "cumsum cumprod mean var std ptp count_nonzero argmax argmin", along_each_axis, real, real)
add(np, "argsort", lambda f, x, y: f(matrix(x, y), kind="stable"), real, real)
add(np, "sort median", along_each_axis, real, real)
add(np.linalg, "norm", along_each_axis, real, real)

add(np, "absolute fabs negative positive conjugate square reciprocal sign sqrt", directly, real)
add(np, "cbrt floor ceil trunc rint exp exp2 expm1 log log2 log10 log1p sin cos", directly, real)
add(np, "tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh", directly, real)
add(np, "deg2rad radians rad2deg degrees isnan isinf isfinite logical_not", directly, real)
add(np, "add subtract multiply divide power float_power remainder fmod", directly, real, real)
add(np, "floor_divide copysign arctan2 hypot maximum minimum fmax fmin", directly, real, real)
add(np, "less less_equal greater greater_equal equal not_equal heaviside", directly, real, real)
add(np, "logaddexp logical_and logical_or logical_xor", directly, real, real)
add(np, "bitwise_and bitwise_or bitwise_xor", lambda f, x, y: f(x > 0, y > 0), real, real)

add(math, "exp expm1 exp2 sinh cosh gamma lgamma", directly, lambda: real(-3, 3.2), tolerance=1e-11)
add(math, "log1p log2 log10 atanh sqrt asin acos acosh sin cos tan atan asinh", directly, real)
add(math, "tanh cbrt fabs degrees radians floor ceil trunc isnan isinf isfinite", directly, real)
add(math, "erf erfc", directly, real)
add(math, "pow fmod atan2 copysign hypot", directly, real, real)

add(
    special,
    "gamma gammaln rgamma psi erf erfc erfcx log_ndtr exp1 expi exprel i0 i1 k0 k1",
    directly,
    real,
)
add(special, "expit log_expit ndtr", directly, real)
add(special, "ndtri logit erfinv erfcinv", directly, share)
add(special, "gammainc gammaincc beta betaln xlogy xlog1py poch", directly, positive, positive)
add(special, "gammaincinv gammainccinv", directly, positive, share)
add(special, "betainc betaincinv", directly, positive, positive, share)
add(special, "stdtr boxcox", directly, positive, lambda: real(-3, 1))


def add_distribution(name, method):
    family = getattr(stats, name)
    points = [0, 1e-6, 0.3, 0.5, 0.99, 1, 2] if method in ("ppf", "isf") else TIMES
    arguments = () if method in ("mean", "median") else (points,)

    def use(a, b, scale, x):
        shapes = (a, b)[: family.numargs]
        frozen = getattr(family(*shapes, scale=scale), method)(*arguments)
        at_a_point = getattr(family, method)(*[x / 4] * len(arguments), *shapes, 0.1, 2)
        # Far below this, a probability has underflowed in SciPy's own logarithm.
        return np.clip(np.r_[frozen, at_a_point], -600, 1e100)

    def figures(sign):
        return np.r_[-1, 1, 2, sign * 10 ** RNG.uniform(-0.5, 0.6, 12)]

    second = figures(RNG.choice([-1, 1], 12) if name == "gengamma" else 1)[::-1]
    columns = (figures(1), second, np.roll(figures(1), 5), np.roll(figures(1), 8))
    CASES.append((f"scipy.stats.{name}.{method}", use, columns, 1e-8))


for family_name in survival.FAMILY_NAMES:
    for method_name in survival.METHODS:
        add_distribution(family_name, method_name)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("name", "function", "columns", "tolerance"), CASES, ids=[c[0] for c in CASES]
)
def test_each_function_matches_its_original(name, function, columns, tolerance):
    failed = assert_traces_exactly(function, *columns, tolerance=tolerance)
    assert (~failed).sum() >= 5


def test_the_table_leaves_no_function_out():
    tested = {name for names, *_ in CASES for name in names.split()}
    assert set(dispatch.rule_names()) - tested == set()
    assert FORMULAS.keys() - {name.rpartition(".")[2] for name in tested} == {"python_round"}
