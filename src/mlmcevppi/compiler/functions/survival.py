"""The distributions of scipy.stats that survival curves and dose responses are made of."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..advice import no_rule
from ..arrays import has_symbols
from ..dispatch import broadcast, call_on_constants, recorded
from ..symbol import Symbol, cast, choose, where
from .counts import COUNTS, MASSES, mass
from .special import special, xlogy

Formula = Callable[..., Any]
_LOG_ROOT_TAU = 0.5 * math.log(math.tau)


@dataclass(frozen=True, kw_only=True)
class _Family:
    """Formulas at location 0 and scale 1, of a point or probability and then the shapes."""

    cdf: Formula
    sf: Formula
    logpdf: Formula
    ppf: Formula
    isf: Formula
    mean: Formula
    logsf: Formula | None = None
    support: tuple[float, float] = (0.0, math.inf)
    is_valid: Formula = lambda *shapes: math.prod(shape > 0 for shape in shapes)


def _from_hazard(hazard: Formula, inverse: Formula, log_rate: Formula, mean: Formula) -> _Family:
    """Return a family from its cumulative hazard, that one's inverse, and its log hazard."""
    return _Family(
        cdf=lambda *given: -np.expm1(-hazard(*given)),
        sf=lambda *given: np.exp(-hazard(*given)),
        logsf=lambda *given: -hazard(*given),
        logpdf=lambda *given: log_rate(*given) - hazard(*given),
        ppf=lambda p, *shapes: inverse(-np.log1p(-p), *shapes),
        isf=lambda p, *shapes: inverse(-np.log(p), *shapes),
        mean=mean,
    )


def _gengamma(name: str, mirror: str, z: Any, a: Any, c: Any) -> Any:
    return choose(c > 0, special(name, a, z**c), special(mirror, a, z**c))


def _gengamma_quantile(name: str, mirror: str, p: Any, a: Any, c: Any) -> Any:
    return choose(c > 0, special(name, a, p), special(mirror, a, p)) ** (1 / c)


def _lognormal_logpdf(z: Any, s: Any) -> Any:
    density = -0.5 * (np.log(z) / s) ** 2 - np.log(s * z) - _LOG_ROOT_TAU
    return choose(z == 0, -math.inf, density)


_EVERYWHERE = (-math.inf, math.inf)
_FAMILIES = {
    "expon": _from_hazard(lambda z: z, lambda h: h, lambda z: 0.0, lambda: 1.0),
    "weibull_min": _from_hazard(
        lambda z, c: z**c,
        lambda h, c: h ** (1 / c),
        lambda z, c: np.log(c) + xlogy(c - 1, z),
        lambda c: special("gamma", 1 + 1 / c),
    ),
    "gompertz": _from_hazard(
        lambda z, c: c * np.expm1(z),
        lambda h, c: np.log1p(h / c),
        lambda z, c: np.log(c) + z,
        lambda c: np.exp(c) * special("exp1", c),
    ),
    "fisk": _from_hazard(
        lambda z, c: np.log1p(z**c),
        lambda h, c: np.expm1(h) ** (1 / c),
        lambda z, c: np.log(c) + xlogy(c - 1, z) - np.log1p(z**c),
        lambda c: choose(c > 1, math.pi / c / np.sin(math.pi / c), math.nan),
    ),
    "lognorm": _Family(
        cdf=lambda z, s: special("ndtr", np.log(z) / s),
        sf=lambda z, s: special("ndtr", -np.log(z) / s),
        logsf=lambda z, s: special("log_ndtr", -np.log(z) / s),
        logpdf=_lognormal_logpdf,
        ppf=lambda p, s: np.exp(s * special("ndtri", p)),
        isf=lambda p, s: np.exp(-s * special("ndtri", p)),
        mean=lambda s: np.exp(s * s / 2),
    ),
    "gamma": _Family(
        cdf=lambda z, a: special("gammainc", a, z),
        sf=lambda z, a: special("gammaincc", a, z),
        logpdf=lambda z, a: xlogy(a - 1, z) - z - special("gammaln", a),
        ppf=lambda p, a: special("gammaincinv", a, p),
        isf=lambda p, a: special("gammainccinv", a, p),
        mean=lambda a: a,
    ),
    "gengamma": _Family(
        cdf=partial(_gengamma, "gammainc", "gammaincc"),
        sf=partial(_gengamma, "gammaincc", "gammainc"),
        logpdf=lambda z, a, c: choose(
            (z == 0) & (c < 0),
            -math.inf,
            np.log(abs(c)) + xlogy(c * a - 1, z) - z**c - special("gammaln", a),
        ),
        ppf=partial(_gengamma_quantile, "gammaincinv", "gammainccinv"),
        isf=partial(_gengamma_quantile, "gammainccinv", "gammaincinv"),
        mean=lambda a, c: special("poch", a, 1 / c),
        is_valid=lambda a, c: (a > 0) & (c != 0),
    ),
    "norm": _Family(
        cdf=partial(special, "ndtr"),
        sf=lambda z: special("ndtr", -z),
        logsf=lambda z: special("log_ndtr", -z),
        logpdf=lambda z: -0.5 * z * z - _LOG_ROOT_TAU,
        ppf=partial(special, "ndtri"),
        isf=lambda p: -special("ndtri", p),
        mean=lambda: 0.0,
        support=_EVERYWHERE,
    ),
    "logistic": _Family(
        cdf=partial(special, "expit"),
        sf=lambda z: special("expit", -z),
        logsf=lambda z: special("log_expit", -z),
        logpdf=lambda z: special("log_expit", z) + special("log_expit", -z),
        ppf=partial(special, "logit"),
        isf=lambda p: -special("logit", p),
        mean=lambda: 0.0,
        support=_EVERYWHERE,
    ),
    "beta": _Family(
        cdf=lambda z, a, b: special("betainc", a, b, z),
        sf=lambda z, a, b: special("betainc", b, a, 1 - z),
        logpdf=lambda z, a, b: (
            xlogy(a - 1, z) + special("xlog1py", b - 1, -z) - special("betaln", a, b)
        ),
        ppf=lambda p, a, b: special("betaincinv", a, b, p),
        isf=lambda p, a, b: 1 - special("betaincinv", b, a, p),
        mean=lambda a, b: a / (a + b),
        support=(0.0, 1.0),
    ),
}
FAMILY_NAMES = tuple(_FAMILIES)
METHODS = ("sf", "cdf", "pdf", "logsf", "logcdf", "logpdf", "ppf", "isf", "mean", "median")


def evaluate(name: str, method: str, *numbers: Any) -> Any:
    """Return a family's method at a point, a location, a scale and then its shapes."""
    family = _FAMILIES[name]
    x, loc, scale, *shapes = (cast(number, Symbol) for number in numbers)
    scale = where(family.is_valid(*shapes) * (scale > 0), scale, math.nan)
    if method in ("ppf", "isf"):
        quantile = loc + scale * getattr(family, method)(x, *shapes)
        return choose((x >= 0) & (x <= 1) & (scale > 0), quantile, math.nan)
    if method == "mean":
        return choose(scale > 0, loc + scale * family.mean(*shapes), math.nan)
    low, high = family.support
    z = inside = (x - loc) / scale
    inside = inside if low == -math.inf else np.maximum(inside, low)
    inside = inside if high == math.inf else np.minimum(inside, high)
    if method.endswith("pdf"):
        density = choose(z != inside, np.log(z - z), family.logpdf(inside, *shapes)) - np.log(scale)
        return np.exp(density) if method == "pdf" else density
    if method == "logcdf" and family.support == _EVERYWHERE:  # both such families are symmetric
        method, inside = "logsf", -inside
    if formula := getattr(family, method, None):
        return formula(inside, *shapes)
    tail, other = (family.sf, family.cdf) if method == "logsf" else (family.cdf, family.sf)
    rest = other(inside, *shapes)
    return choose(rest < 0.5, np.log1p(-rest), np.log(tail(inside, *shapes)))


def is_distribution(value: Any) -> bool:
    """Whether this is one of SciPy's classic families, or one frozen. It never imports SciPy."""
    stats = sys.modules.get("scipy.stats")
    if stats is None or not type(value).__module__.startswith("scipy.stats"):
        return False
    return isinstance(getattr(value, "dist", value), stats.rv_continuous | stats.rv_discrete)


class Distribution:
    """Stands in for a family of scipy.stats; with figures, for a frozen one."""

    def __init__(self, given: Any, *args: Any, **kwds: Any) -> None:
        self.dist = getattr(given, "dist", given)
        self.args, self.kwds = getattr(given, "args", args), getattr(given, "kwds", kwds)

    def __call__(self, *args: Any, **kwds: Any) -> Distribution:
        return Distribution(self.dist, *args, **kwds)

    freeze = __call__

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(self.dist, name)
        return partial(self._call, name) if callable(attribute) else attribute

    def _call(self, method: str, *args: Any, **kwargs: Any) -> Any:
        if not has_symbols((args, kwargs, self.args, self.kwds)):
            target = self.dist
            if self.args or self.kwds:
                target = call_on_constants(self.dist, self.args, self.kwds)
            return call_on_constants(getattr(target, method), args, kwargs)
        name = f"scipy.stats.{self.dist.name}.{method}"
        # The class, not the name, which anyone may give to a family of their own.
        known = getattr(sys.modules["scipy.stats"], str(self.dist.name), None)
        methods = MASSES if self.dist.name in COUNTS else METHODS * (self.dist.name in _FAMILIES)
        if method not in methods or type(known) is not type(self.dist):
            raise no_rule(name)
        return recorded(
            name, partial(self._record, method), (*args, *self.args), kwargs | self.kwds
        )

    def _record(self, method: str, *args: Any, **kwargs: Any) -> Any:
        if method in ("mean", "median"):
            method, args = method.replace("median", "ppf"), (0.5, *args)
        names = ["q" if method in ("ppf", "isf") else "k" if method in MASSES else "x"]
        names += (self.dist.shapes or "").replace(",", " ").split()
        given = {"loc": 0.0, "scale": 1.0} | kwargs
        given |= dict(zip([*names, "loc", "scale"], args, strict=False))
        operands = [given[name] for name in (names[0], "loc", "scale", *names[1:])]
        operands = [getattr(operand, "to_numpy", lambda x=operand: x)() for operand in operands]
        if method in MASSES:
            return broadcast(partial(mass, self.dist.name, method), *operands[:2], *operands[3:])
        return broadcast(partial(evaluate, self.dist.name, method), *operands)
