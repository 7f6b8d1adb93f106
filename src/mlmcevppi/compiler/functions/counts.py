"""The masses of scipy.stats' counts, of which a study's own likelihood is often made."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..symbol import Symbol, cast, choose
from .special import special, xlogy


def _log_factorial(count: Any) -> Any:
    return special("gammaln", count + 1)


def _binomial(k: Any, n: Any, p: Any) -> tuple[Any, Any, Any]:
    ways = _log_factorial(n) - (_log_factorial(k) + _log_factorial(n - k))
    is_valid = (n >= 0) & (n == np.floor(n)) & (p >= 0) & (p <= 1)
    return ways + xlogy(k, p) + special("xlog1py", n - k, -p), n, is_valid


def _negative_binomial(k: Any, n: Any, p: Any) -> tuple[Any, Any, Any]:
    ways = special("gammaln", n + k) - _log_factorial(k) - special("gammaln", n)
    return ways + n * np.log(p) + special("xlog1py", k, -p), math.inf, (n > 0) & (p > 0) & (p <= 1)


# From a count and the shapes to its log mass, the greatest count, and whether the shapes are valid.
COUNTS: dict[str, Callable[..., tuple[Any, Any, Any]]] = {
    "bernoulli": lambda k, p: _binomial(k, np.float64(1), p),
    "binom": _binomial,
    "nbinom": _negative_binomial,
    "poisson": lambda k, mean: (xlogy(k, mean) - _log_factorial(k) - mean, math.inf, mean >= 0),
}
MASSES = ("pmf", "logpmf")


def mass(family: str, method: str, *numbers: Any) -> Any:
    x, loc, *shapes = (cast(number, Symbol) for number in numbers)
    count = x - loc
    logarithm, most, is_valid = COUNTS[family](count, *shapes)
    is_possible = (count >= 0) & (count <= most) & (count == np.floor(count))
    found = choose(is_valid & (count == count), choose(is_possible, logarithm, -math.inf), math.nan)
    return cast(found if method == "logpmf" else np.exp(found), Symbol)
