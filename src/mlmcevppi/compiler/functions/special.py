"""The functions of scipy.special."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ..arrays import floats
from ..dispatch import broadcast, rule
from ..symbol import FORMULAS, Symbol, cast, choose, record

# The tape calls SciPy's own code for these, which is safe on threads in every supported version.
_FROM_SCIPY = """gamma gammaln rgamma psi gammainc gammaincc gammaincinv gammainccinv beta betaln
    betainc betaincinv erf erfc erfcx erfinv erfcinv ndtri log_ndtr exp1 expi exprel stdtr poch i0
    i1 k0 k1"""


def _from_scipy(name: str, *operands: Any) -> Symbol:
    return record("special", *operands, payload=(name, len(operands)))


def xlogy(x: Any, y: Any) -> Any:
    return choose((x == 0) & (y == y), 0.0, x * np.log(y))


def _xlog1py(x: Any, y: Any) -> Any:
    return choose((x == 0) & (y == y), 0.0, x * np.log1p(y))


FORMULAS.update(
    {name: partial(_from_scipy, name) for name in _FROM_SCIPY.split()}
    | {name: partial(record, name) for name in ("expit", "logit", "ndtr")},
    log_expit=lambda x: np.minimum(x, 0) - np.log1p(np.exp(-abs(x))),
    xlogy=xlogy,
    xlog1py=_xlog1py,
    boxcox=lambda x, power: choose(power == 0, np.log(x), np.expm1(power * np.log(x)) / power),
)


def special(name: str, *operands: Any) -> Any:
    """Apply a function of scipy.special to symbols or numbers."""
    if any(isinstance(operand, Symbol) for operand in operands):
        return FORMULAS[name](*(cast(operand, Symbol) for operand in operands))
    import scipy.special

    return getattr(scipy.special, name)(*operands)


@rule("scipy.special", "softmax")
def _softmax(x: Any, axis: Any = None) -> Any:
    weights = np.exp(floats(x) - np.max(floats(x), axis=axis, keepdims=True))
    return weights / np.sum(weights, axis=axis, keepdims=True)


@rule("scipy.special", "logsumexp")
def _logsumexp(a: Any, axis: Any = None, b: Any = 1.0, keepdims: bool = False) -> Any:
    values = floats(a)
    top = np.max(values, axis=axis, keepdims=True)
    top = broadcast(lambda value: choose(abs(value) < math.inf, value, 0.0), top)
    total = np.sum(floats(b) * np.exp(values - top), axis=axis, keepdims=True)
    result = np.log(total) + top
    return result if keepdims else np.squeeze(result, axis)[()]


@rule("scipy.special", "log_softmax")
def _log_softmax(x: Any, axis: Any = None) -> Any:
    return floats(x) - _logsumexp(x, axis, keepdims=True)
