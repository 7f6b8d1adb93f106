"""The sets of figures that define each family, and what each other figure should then be."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any

from ..._checks import positive
from ...distributions import families, intervals

Form = tuple[str, ...]

MOMENTS, LIMITS = ("base", "sd"), ("lower", "upper")
CENTRED = ("base", *LIMITS)
RANGE, _THREE_POINTS = ("min", "max"), ("min", "mode", "max")

FORMS: dict[str, list[Form]] = {
    "normal": [MOMENTS, CENTRED, LIMITS],
    "beta": [
        *[("alpha", "beta"), MOMENTS, ("alpha", "n"), CENTRED, LIMITS],
        *[("events", "n"), ("base", "n")],
    ],
    "gamma": [("shape", "rate"), ("shape", "scale"), MOMENTS, CENTRED, LIMITS],
    "lognormal": [("meanlog", "sdlog"), ("base", "sdlog"), MOMENTS, CENTRED, LIMITS],
    "truncated normal": [(*MOMENTS, *RANGE), (*CENTRED, *RANGE), (*LIMITS, *RANGE)],
    "uniform": [RANGE, LIMITS],
    "triangular": [_THREE_POINTS, ("min", "base", "max"), ("min", "mean", "max"), CENTRED],
    "pert": [_THREE_POINTS, ("min", "base", "max"), ("min", "mean", "max"), CENTRED],
    "constant": [("base",), LIMITS, RANGE],
}
"""In order of preference. The "base" is the base case: a mean, a value or a median."""

BY_PLACE: dict[str, list[Form]] = {
    "normal": [MOMENTS, LIMITS],
    "beta": [("alpha", "beta"), MOMENTS, LIMITS, ("alpha", "n")],
    "gamma": [("shape", "scale"), ("shape", "rate"), MOMENTS, LIMITS],
    "lognormal": [("meanlog", "sdlog"), MOMENTS, LIMITS],
    "truncated normal": [MOMENTS],
    "uniform": [RANGE],
    "triangular": [_THREE_POINTS, ("min", "max", "mode"), ("mode", "min", "max")],
    "pert": [_THREE_POINTS, ("min", "max", "mode"), ("mode", "min", "max")],
    "constant": [MOMENTS],
    "dirichlet": [("alpha",)],
}
"""What figures that are only numbered, as in Gamma(4, 250), may be. The first is the usual."""

_MODE_WEIGHTS = {"triangular": 1, "pert": 4}
_OWN_FIGURES: dict[tuple[str, str], Callable[[Any], float]] = {
    ("beta", "alpha"): lambda beta: beta.args[0],
    ("beta", "beta"): lambda beta: beta.args[1],
    ("gamma", "shape"): lambda gamma: gamma.args[0],
    ("gamma", "scale"): lambda gamma: gamma.kwds["scale"],
    ("gamma", "rate"): lambda gamma: 1 / gamma.kwds["scale"],
    ("lognormal", "meanlog"): lambda lognormal: math.log(lognormal.kwds["scale"]),
    ("lognormal", "sdlog"): lambda lognormal: lognormal.args[0],
    ("pert", "shape"): lambda pert: sum(pert.args) - 2,
}


def has_ends(family: str) -> bool:
    return FORMS[family][0][0] == "min"


def build(family: str, given: Mapping[str, float], level: float, is_median: bool) -> Any:
    """Return the distribution that one form's figures give, or a float if they leave no spread.

    A base case is kept exactly: as the mean, as the mode of three points or of a truncated normal,
    or as a lognormal's median. Beside it, limits give only the spread.
    """
    figures = dict(given)
    bounds = [figures.pop(key) for key in RANGE] if family == "truncated normal" else []
    base = figures.pop("base", None)
    if (constant := _without_spread(family, base, figures)) is not None:
        return constant
    if "mean" in figures:
        weight, ends = _MODE_WEIGHTS[family], figures["min"] + figures["max"]
        figures["mode"] = ((weight + 2) * figures.pop("mean") - ends) / weight
    if "lower" in figures:
        limits = figures["lower"], figures["upper"]
        if base is None:
            return intervals.through(family, limits, level, *bounds)
        if not limits[0] <= base <= limits[1]:
            raise ValueError(
                f"{family}: base {base:g} contradicts the limits, {limits[0]:g} and {limits[1]:g}"
            )
        if family in _MODE_WEIGHTS:
            return intervals.about_mode(getattr(families, family), base, limits, level)
        figures = _spread(family, limits, level)
    if is_median and "sd" in figures and base:
        growth = (
            1 + math.sqrt(1 + 4 * (positive(figures.pop("sd"), "lognormal: sd") / base) ** 2)
        ) / 2
        figures["sdlog"] = math.sqrt(math.log(growth))
    if "n" in figures:
        count = figures.get("alpha", figures.get("events", figures["n"] * (base or 0)))
        figures, base = {"alpha": count, "beta": figures["n"] - count}, None
    if base is not None and "sdlog" in figures:
        if base <= 0:
            raise ValueError(f"lognormal: base must be positive, not {base:g}")
        figures["meanlog"] = math.log(base) - (0 if is_median else figures["sdlog"] ** 2 / 2)
    elif base is not None:
        figures["mode" if "min" in figures else "mean"] = base
    if bounds:
        return intervals.truncated_normal(figures["mean"], figures["sd"], *bounds)
    return getattr(families, family)(**figures)


def _without_spread(family: str, base: float | None, figures: dict[str, float]) -> float | None:
    ends = {figures[key] for key in (*LIMITS, *RANGE) if key in figures}
    if family == "constant" and len(ends) > 1:
        raise ValueError("a constant needs a value, or limits that are equal")
    # Nothing varies about a mean that is at the end of its range.
    is_at_an_end = base in {"beta": (0, 1), "gamma": (0,)}.get(family, ())
    if (
        family == "constant"
        or 0 in (figures.get("sd"), figures.get("sdlog"))
        or len(ends) == 1
        or is_at_an_end
    ):
        if base is None and "meanlog" in figures:
            return math.exp(min(figures["meanlog"], 700))
        return base if base is not None else figures.get("mode", figures.get("mean", min(ends)))
    return None


def _spread(family: str, limits: tuple[float, float], level: float) -> dict[str, float]:
    """Return that of the distribution through the limits, or a normal's if one is at its end."""
    is_inside = limits[0] > 0 and (family != "beta" or limits[1] < 1)
    if family in ("beta", "gamma", "lognormal") and is_inside:
        fitted = intervals.through(family, limits, level)
        return {"sdlog": fitted.args[0]} if family == "lognormal" else {"sd": float(fitted.std())}
    return {"sd": float(intervals.through("normal", limits, level).std())}


def implied(family: str, distribution: Any, key: str, level: float) -> list[float]:
    """Return what a spare figure could rightly be, its strict meaning first, if it has one."""
    if isinstance(distribution, float):
        is_spread = key in ("sd", "sdlog")
        return [0.0] if is_spread else [distribution] * (key in ("base", "mode", *LIMITS, *RANGE))
    if own := _OWN_FIGURES.get((family, key)):
        return [own(distribution)]
    if key in RANGE:
        return [float(distribution.support()[key == "max"])]
    mean, sd = map(float, (distribution.mean(), distribution.std()))
    if key == "sd":
        return [sd, distribution.args[0]] if family == "lognormal" else [sd]
    if key in LIMITS:
        tail = (1 + level * (1 if key == "upper" else -1)) / 2
        ends = [distribution.ppf(tail), mean + NormalDist().inv_cdf(tail) * sd]
        return ends + [distribution.support()[key == "upper"]] * has_ends(family)
    if key == "median":
        return [distribution.median()]
    if key in ("base", "mode", "mean"):
        weight = _MODE_WEIGHTS.get(family)
        modes = [((weight + 2) * mean - sum(distribution.support())) / weight] if weight else []
        return [mean, distribution.median(), *modes]
    return []
