"""Each parameter as an increasing function of a uniform draw, or of a standard normal."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import real
from ..compiler.symbol import Symbol, record_call
from .quantile_tables import (
    SMALLEST_TAIL,
    QuantileTable,
    continuous_table,
    standard_normal_table,
    step_table,
)

# Whole numbers within this of the median get a step each; beyond it, steps widen in proportion.
_EXACT_STEPS = 2**13


@dataclass(frozen=True, eq=False)
class Column:
    """Values for the tape's "lookup", which picks one by a uniform draw."""

    values: Floats


def standard_normal(tail: Symbol, mean: float = 0.0, sd: float = 1.0) -> Symbol:
    return tail.then("normal", (standard_normal_table(), mean, sd))


def as_tail(below: Floats, above: Floats) -> Floats:
    """Return the tail that has these probabilities on either side."""
    size = np.clip(np.minimum(below, above), SMALLEST_TAIL, 0.5 - SMALLEST_TAIL)
    return np.asarray(np.copysign(size, above - below))


def tail_of_normal(scores: Floats) -> Floats:
    from scipy.special import ndtr

    return as_tail(ndtr(scores), ndtr(-scores))


def normal_of_tail(tails: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(np.sign(tails) * ndtri(np.abs(tails)))


@dataclass(frozen=True)
class Latent:
    """A standard normal, as a weighted sum of independent ones. Outer shocks come first."""

    outer: list[tuple[float, Symbol]]
    inner: list[tuple[float, Symbol]]

    def scaled(self, mean: float = 0.0, sd: float = 1.0) -> Symbol:
        """Return `mean + sd * z`, summing the outer shocks apart so that they are hoisted."""
        terms = [(sd * weight, shock) for weight, shock in self.outer or self.inner]
        total = _correlate(terms, mean)
        if self.outer and self.inner:
            total = _correlate([(1.0, total), *((sd * w, shock) for w, shock in self.inner)], 0.0)
        return total


def _correlate(terms: list[tuple[float, Symbol]], mean: float) -> Symbol:
    weights, shocks = zip(*terms, strict=True)
    return record_call(shocks[0].graph, "correlate", (mean, weights), shocks, 0)[0]


class Marginal:
    is_discrete = False

    def from_tail(self, tail: Symbol) -> Any:
        raise NotImplementedError

    def from_latent(self, latent: Latent) -> Any:
        return self.from_tail(latent.scaled().then("normal_to_tail"))

    def tail_of(self, values: Floats) -> Floats:
        """Undo `from_tail`. A discrete value gets the middle of the tails that give it."""
        raise NotImplementedError

    @property
    def breaks(self) -> Floats:
        """The tails at which `from_tail` may not be smooth."""
        return np.zeros(0)

    def figures(self) -> list[float]:
        """Return the numbers that the user gave, where draws might not reveal a change."""
        return []


@dataclass(frozen=True)
class Normal(Marginal):
    mean: float
    sd: float

    def from_tail(self, tail: Symbol) -> Any:
        return standard_normal(tail, self.mean, self.sd)

    def from_latent(self, latent: Latent) -> Any:
        return latent.scaled(self.mean, self.sd)

    def tail_of(self, values: Floats) -> Floats:
        return tail_of_normal((values - self.mean) / (self.sd or math.inf))


@dataclass(frozen=True)
class Lognormal(Marginal):
    logarithm: Normal
    location: float

    def from_tail(self, tail: Symbol) -> Any:
        return self.logarithm.from_tail(tail).then("exp") + (self.location or 0)

    def from_latent(self, latent: Latent) -> Any:
        return self.logarithm.from_latent(latent).then("exp") + (self.location or 0)

    def tail_of(self, values: Floats) -> Floats:
        return self.logarithm.tail_of(np.log(np.maximum(values - self.location, 5e-324)))


class Resampled(Marginal):
    """The distribution of a sample."""

    def __init__(self, values: Floats) -> None:
        self.column = Column(np.sort(values))

    def from_tail(self, tail: Symbol) -> Any:
        return tail.then("tail_to_uniform").then("lookup", self.column)


class _Tabulated(Marginal):
    def __init__(self, name: str, distribution: Any) -> None:
        self.name = name
        self.distribution = distribution

    @cached_property
    def table(self) -> QuantileTable:
        raise NotImplementedError

    @property
    def breaks(self) -> Floats:
        return self.table.pieces[:, 0]

    def figures(self) -> list[float]:
        given = self.distribution
        family = getattr(given, "dist", given)
        numbers = [*getattr(given, "args", ()), *getattr(given, "kwds", {}).values()]
        numbers += [*getattr(family, "xk", ()), *getattr(family, "pk", ())]
        return [float(value) for number in numbers for value in np.ravel(number)]


class Continuous(_Tabulated):
    @cached_property
    def table(self) -> QuantileTable:
        ppf, isf = _quantile_functions(self.distribution)
        try:
            return continuous_table(ppf, isf, *map(float, self.distribution.support()))
        except ValueError as error:
            raise ValueError(
                f"the distribution of {self.name!r} cannot be used: {error}. "
                "Give draws from it with Empirical, or a sampler with Custom."
            ) from error

    def from_tail(self, tail: Symbol) -> Any:
        return tail.then("quantile", self.table)

    def tail_of(self, values: Floats) -> Floats:
        given = self.distribution
        above = given.ccdf if hasattr(given, "ccdf") else given.sf
        return as_tail(given.cdf(values), above(values))


class Discrete(_Tabulated):
    is_discrete = True

    def __init__(self, name: str, distribution: Any, median: float) -> None:
        super().__init__(name, distribution)
        # SciPy finds no mass at a value that has been shifted by a fraction and rounded.
        self.unshifted, self.shift = _without_fractional_shift(distribution)
        self.median = float(self.unshifted.ppf(0.5)) if self.shift else median

    @cached_property
    def steps(self) -> tuple[Floats, Floats, Floats]:
        """Each step's probability, first value, and count of values."""
        family = getattr(self.distribution, "dist", self.distribution)
        low, high = map(float, self.unshifted.support())
        if hasattr(family, "xk"):  # built from a list of values
            return family.pk / family.pk.sum(), family.xk + (low - family.xk[0]), 1 + 0 * family.pk
        below = self.reach(self.median - low, -1)
        edges = np.r_[-below[:0:-1], self.reach(high + 1 - self.median, 1)] + self.median
        first, count = edges[:-1], np.diff(edges)
        either_side = [first + np.floor((count - 1) / 2), first + np.ceil((count - 1) / 2)]
        mass = count * np.mean(self.unshifted.pmf(np.array(either_side)), axis=0)
        if not abs(mass.sum() - 1) < 1e-6:
            raise ValueError(
                f"the probabilities of {self.name!r} sum to {mass.sum():.9g} over the values "
                "that can be tabulated. Give draws from it with Empirical."
            )
        possible = mass > 0
        return mass[possible] / mass.sum(), first[possible], count[possible]

    def reach(self, limit: float, direction: int) -> Floats:
        """Return distances from the median to the edges of steps, out to where the mass ends."""
        parts = [np.arange(_EXACT_STEPS + 1.0)]
        while (end := parts[-1][-1]) < min(limit, 2.0**52):
            if end * self.unshifted.pmf(self.median + direction * end) < 1e-18:
                break
            parts.append(end + np.arange(1, _EXACT_STEPS + 1) * (end / _EXACT_STEPS))
        return np.unique(np.minimum(np.concatenate(parts), limit))

    @cached_property
    def table(self) -> QuantileTable:
        mass, first, count = self.steps
        if (count == 1).all():
            return step_table(mass, first, first)
        return step_table(mass, first - self.median, first - self.median + (count - 1e-3))

    def from_tail(self, tail: Symbol) -> Any:
        value = tail.then("quantile", self.table)
        whole = value if (self.steps[2] == 1).all() else value.then("floor") + self.median
        return whole + self.shift

    def tail_of(self, values: Floats) -> Floats:
        mass, first, count = self.steps
        whole = values - self.shift
        step = np.searchsorted((first[1:] + first[:-1] + count[:-1] - 1) / 2, whole)
        within = mass[step] * np.clip((whole - first[step] + 0.5) / count[step], 0, 1)
        below, above = np.cumsum(mass) - mass, np.cumsum(mass[::-1])[::-1]
        return as_tail(below[step] + within, above[step] - within)

    def latent_range(self, tail: Symbol) -> tuple[Symbol, Symbol]:
        """Return the ends of the interval of the latent normal that gives this tail's value."""
        from scipy.special import ndtri

        mass = self.steps[0]
        below, above = np.r_[0, np.cumsum(mass)], np.r_[np.cumsum(mass[::-1])[::-1], 0]
        edges = np.clip(np.where(below < above, ndtri(below), -ndtri(above)), -40, 40)
        low, high = (step_table(mass, ends, ends) for ends in (edges[:-1], edges[1:]))
        return tail.then("quantile", low), tail.then("quantile", high)


def _without_fractional_shift(frozen: Any) -> tuple[Any, float]:
    if not hasattr(frozen, "kwds"):
        return frozen, 0.0
    shapes, keywords = frozen.args[: frozen.dist.numargs], dict(frozen.kwds)
    shift = float(keywords.pop("loc", sum(frozen.args[frozen.dist.numargs :])))
    return (frozen, 0.0) if shift.is_integer() else (frozen.dist(*shapes, **keywords), shift)


def _quantile_functions(distribution: Any) -> tuple[Any, Any]:
    if hasattr(distribution, "icdf"):  # SciPy's newer objects
        return distribution.icdf, distribution.iccdf
    return distribution.ppf, distribution.isf


def as_marginal(name: str, given: Any) -> Marginal | float:
    """Return the marginal for a SciPy distribution, or the number for a constant."""
    if isinstance(given, numbers.Real):
        return given if isinstance(given, int) else real(given, f"the constant {name!r}")
    if not (hasattr(given, "support") and (hasattr(given, "icdf") or hasattr(given, "ppf"))):
        raise TypeError(
            f"parameter {name!r} must be a number or a SciPy distribution of one variable, such "
            f"as mv.normal(0, 1), not {type(given).__name__}. Draws and joint distributions go "
            "in joint=[...]."
        )
    if getattr(given, "numargs", 0):
        raise TypeError(f"parameter {name!r} needs its figures, as in {given.name}({given.shapes})")
    kinds = {kind.__name__ for kind in type(getattr(given, "dist", given)).__mro__}
    if "norm_gen" in kinds and (plain := _plain_normal(given)):
        return plain
    with np.errstate(all="ignore"):
        median = _quantile_functions(given)[0](0.5)
    if np.ndim(median):
        raise ValueError(
            f"parameter {name!r} is an array of distributions in one: give a list of them"
        )
    if not np.isfinite(median):
        raise ValueError(
            f"the distribution of {name!r} has impossible figures, such as a spread that is not "
            "positive. For a fixed value, give the number itself."
        )
    if "norm_gen" in kinds:
        return Normal(
            *_location_and_scale(*getattr(given, "args", ()), **getattr(given, "kwds", {}))
        )
    if "lognorm_gen" in kinds:
        return _lognormal(*given.args, **given.kwds)
    if "Normal" in kinds:
        return Normal(float(given.mean()), float(given.standard_deviation()))
    if kinds & {"rv_discrete", "DiscreteDistribution"}:
        return Discrete(name, given, float(median))
    return Continuous(name, given)


def _plain_normal(given: Any) -> Normal | None:
    """The commonest case needs no call of SciPy's to check it."""
    match getattr(given, "args", ()):
        case (float(mean), float(sd)) if math.isfinite(mean) and 0 < sd < math.inf:
            return Normal(float(mean), float(sd))
    return None


def _location_and_scale(loc: float = 0, scale: float = 1) -> tuple[float, float]:
    return float(loc), float(scale)


def _lognormal(s: float, loc: float = 0, scale: float = 1) -> Lognormal:
    return Lognormal(Normal(math.log(scale), float(s)), float(loc))
