"""R's functions of single numbers, in the tape's operations. At least one operand is a symbol."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..compiler.functions.counts import mass
from ..compiler.functions.special import special
from ..compiler.functions.survival import evaluate
from ..compiler.symbol import FORMULAS, Symbol, cast, record, where

Formula = Callable[..., Any]

_SAME_NAME = "sign sqrt floor trunc exp expm1 log log1p log2 log10 cos sin tan cosh sinh tanh"
_NUMPY_NAMES = {
    **{name: name for name in _SAME_NAME.split()},
    **{f"a{name}": f"arc{name}" for name in ("cos", "sin", "tan", "tan2", "cosh", "sinh", "tanh")},
    "/": "divide",
    "^": "power",
    "%%": "remainder",
    "%/%": "floor_divide",
    "<": "less",
    ">": "greater",
    "<=": "less_equal",
    ">=": "greater_equal",
    "==": "equal",
    "!=": "not_equal",
    "!": "logical_not",
    "abs": "absolute",
    "ceiling": "ceil",
    "lgamma": "gammaln",
    "pmax": "maximum",
    "pmin": "minimum",
    "is.na": "isnan",
    "is.nan": "isnan",
    "is.finite": "isfinite",
    "is.infinite": "isinf",
}

# From R's figures, as its C code takes them, to SciPy's family, location, scale and shapes.
_CONTINUOUS: dict[str, Formula] = {
    "norm": lambda mean, sd: ("norm", mean, sd),
    "lnorm": lambda meanlog, sdlog: ("lognorm", 0, np.exp(meanlog), sdlog),
    "logis": lambda location, scale: ("logistic", location, scale),
    "exp": lambda scale: ("expon", 0, scale),
    "gamma": lambda shape, scale: ("gamma", 0, scale, shape),
    "chisq": lambda df: ("gamma", 0, 2, df / 2),
    "weibull": lambda shape, scale: ("weibull_min", 0, scale, shape),
    "beta": lambda a, b: ("beta", 0, 1, a, b),
    "unif": lambda low, high: ("beta", low, high - low, 1, 1),
}
_COUNTS = {"binom": "binom", "pois": "poisson", "nbinom": "nbinom"}
# R takes a count that is this little short of a whole number to be whole.
_COUNT_FUZZ = 1e-7


@functools.cache
def formula_for(operation: str) -> Formula:
    """A distribution's operation is its name, and then its flags as 0 or 1."""
    name, *flags = operation.split()
    if flags:
        return partial(_distribution, name[0], name[1:], *(flag == "1" for flag in flags[::-1]))
    return _OWN.get(name) or FORMULAS[_NUMPY_NAMES[name]]


def _without_poles(name: str, x: Any) -> Any:
    return where((x <= 0) & (x == np.floor(x)), math.nan, special(name, x))


def _of_positives(name: str, a: Any, b: Any) -> Any:
    return where((a < 0) | (b < 0), math.nan, special(name, a, b))


def _round(x: Any, digits: Any) -> Any:
    return FORMULAS["python_round"](x, int(digits)) if digits else record("rint", x)


# R gives NaN where SciPy gives an infinity or a number.
_OWN: dict[str, Formula] = {
    "where": partial(record, "where"),
    "round": _round,
    "gamma": partial(_without_poles, "gamma"),
    "digamma": partial(_without_poles, "psi"),
    "beta": partial(_of_positives, "beta"),
    "lbeta": partial(_of_positives, "betaln"),
}


def _distribution(kind: str, family: str, is_log: bool, *rest: Any) -> Any:
    if kind == "d":
        x, *figures = rest
        if family in _COUNTS:
            return mass(_COUNTS[family], "logpmf" if is_log else "pmf", x, 0, *figures)
        name, *placed = _CONTINUOUS[family](*figures)
        return evaluate(name, "logpdf" if is_log else "pdf", x, *placed)
    is_lower, x, *figures = rest
    if family not in _CONTINUOUS:
        tail = (
            _student(x, figures[0], is_lower)
            if family == "t"
            else _count(family, x, figures, is_lower)
        )
        return np.log(tail) if is_log else tail
    name, *placed = _CONTINUOUS[family](*figures)
    if kind == "q":
        return evaluate(name, "ppf" if is_lower else "isf", np.exp(x) if is_log else x, *placed)
    return evaluate(name, "log" * is_log + ("cdf" if is_lower else "sf"), x, *placed)


def _student(x: Any, df: Any, is_lower: bool) -> Any:
    return special("stdtr", df, x if is_lower else -x)


def _count(family: str, x: Any, figures: list[Any], is_lower: bool) -> Any:
    """Return the probability of at most `x`, or of more."""
    k, most = np.floor(x + _COUNT_FUZZ), math.inf
    if family == "pois":
        tail = special("gammaincc" if is_lower else "gammainc", k + 1, *figures)
    else:
        size, p = figures
        a, b, at = (size, k + 1, p) if family == "nbinom" else (size - k, k + 1, 1 - p)
        tail = special("betainc", *((a, b, at) if is_lower else (b, a, 1 - at)))
        most = size if family == "binom" else most
    tail = where(k < 0, float(not is_lower), where(k >= most, float(is_lower), tail))
    # R gives NaN for figures that are out of range, and so does the mass.
    at_zero = cast(mass(_COUNTS[family], "pmf", 0, 0, *figures), Symbol)
    return where(at_zero == at_zero, tail, math.nan)
