"""SciPy distributions from the figures that analysts have.

SciPy is imported inside the functions, because importing it takes most of a second.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

from .._checks import positive, real
from .intervals import checked_interval, normal_through, through

_LEVEL = 0.95


def normal(
    mean: float | None = None, sd: float | None = None, *, ci: Sequence[float] | None = None
) -> Any:
    """Return a normal distribution from `mean` and `sd`, or from a 95% interval `ci`."""
    if _form("normal", ["mean sd", "ci"], mean=mean, sd=sd, ci=ci) == "ci":
        return _frozen_normal(*normal_through(*checked_interval("normal", ci)))
    return _frozen_normal(real(mean, "normal: mean"), positive(sd, "normal: sd"))


def _frozen_normal(mean: float, sd: float) -> Any:
    """Return `stats.norm(mean, sd)`, which would spend most of a millisecond on its docstring."""
    frozen = _clone(_standard_normal())
    frozen.dist, frozen.args, frozen.kwds = _clone(frozen.dist), (mean, sd), {}
    return frozen


@functools.cache
def _standard_normal() -> Any:
    from scipy import stats

    return stats.norm()


def _clone(original: Any) -> Any:
    clone = object.__new__(type(original))
    vars(clone).update(vars(original))
    return clone


def beta(
    alpha: float | None = None,
    beta: float | None = None,
    *,
    mean: float | None = None,
    sd: float | None = None,
    ci: Sequence[float] | None = None,
) -> Any:
    """Return a beta distribution, for a probability or a utility.

    Give `alpha` and `beta` (events and non-events), or `mean` and `sd`, or a 95% interval `ci`.
    """
    from scipy import stats

    forms = ["alpha beta", "mean sd", "ci"]
    form = _form("beta", forms, alpha=alpha, beta=beta, mean=mean, sd=sd, ci=ci)
    if form == "ci":
        return through("beta", ci, _LEVEL)
    if form == "mean sd":
        return stats.beta(*_beta_with_moments(real(mean, "beta: mean"), positive(sd, "beta: sd")))
    return stats.beta(positive(alpha, "beta: alpha"), positive(beta, "beta: beta"))


def gamma(
    shape: float | None = None,
    *,
    rate: float | None = None,
    scale: float | None = None,
    mean: float | None = None,
    sd: float | None = None,
    ci: Sequence[float] | None = None,
) -> Any:
    """Return a gamma distribution, for a cost or a rate.

    Give `shape` with `rate` or `scale`, or `mean` and `sd`, or a 95% interval `ci`. The second
    figure must be named, because R's is a rate where Excel's and SciPy's is a scale.
    """
    from scipy import stats

    forms = ["shape rate", "shape scale", "mean sd", "ci"]
    form = _form("gamma", forms, shape=shape, rate=rate, scale=scale, mean=mean, sd=sd, ci=ci)
    if form == "ci":
        return through("gamma", ci, _LEVEL)
    if form == "mean sd":
        mean, sd = positive(mean, "gamma: mean"), positive(sd, "gamma: sd")
        shape, scale = (mean / sd) * (mean / sd), sd * (sd / mean)
    elif form == "shape rate":
        scale = 1 / positive(rate, "gamma: rate")
    return stats.gamma(positive(shape, "gamma: shape"), scale=positive(scale, "gamma: scale"))


def lognormal(
    *,
    meanlog: float | None = None,
    sdlog: float | None = None,
    mean: float | None = None,
    sd: float | None = None,
    ci: Sequence[float] | None = None,
) -> Any:
    """Return a lognormal distribution, for a ratio or a cost.

    Give `meanlog` and `sdlog`, which describe the logarithm, or `mean` and `sd` or a 95% interval
    `ci`, which describe the quantity itself. The figures must be named, as the two scales are
    easily confused.
    """
    from scipy import stats

    forms = ["meanlog sdlog", "mean sd", "ci"]
    form = _form("lognormal", forms, meanlog=meanlog, sdlog=sdlog, mean=mean, sd=sd, ci=ci)
    if form == "ci":
        return through("lognormal", ci, _LEVEL)
    if form == "mean sd":
        mean, sd = positive(mean, "lognormal: mean"), positive(sd, "lognormal: sd")
        log_variance = math.log1p((sd / mean) * (sd / mean))
        meanlog, sdlog = math.log(mean) - log_variance / 2, math.sqrt(log_variance)
    meanlog = real(meanlog, "lognormal: meanlog")
    if abs(meanlog) > 700:  # exp() of it would leave the range of a float
        raise ValueError(
            f"lognormal: meanlog {meanlog:g} is too far from zero to be the mean of a logarithm; "
            "for figures on the natural scale give mean and sd"
        )
    return stats.lognorm(positive(sdlog, "lognormal: sdlog"), scale=math.exp(meanlog))


def uniform(min: float, max: float) -> Any:
    """Return a uniform distribution between `min` and `max`."""
    from scipy import stats

    return stats.uniform(*_start_and_width("uniform", min, max))


def triangular(min: float, mode: float, max: float) -> Any:
    """Return a triangular distribution from its least, likeliest and greatest values."""
    from scipy import stats

    start, width = _start_and_width("triangular", min, max)
    return stats.triang(_place_of_mode("triangular", min, mode, max), loc=start, scale=width)


def pert(min: float, mode: float, max: float) -> Any:
    """Return a PERT distribution: a beta on `[min, max]` with mean `(min + 4 mode + max) / 6`."""
    from scipy import stats

    start, width = _start_and_width("pert", min, max)
    place = _place_of_mode("pert", min, mode, max)
    return stats.beta(1 + 4 * place, 1 + 4 * (1 - place), loc=start, scale=width)


def _form(family: str, forms: list[str], **figures: Any) -> str:
    """Return the one of `forms` whose words are exactly the figures given."""
    given = [name for name, figure in figures.items() if figure is not None]
    for form in forms:
        if set(form.split()) == set(given):
            return form
    choices = ", or ".join(" and ".join(form.split()) for form in forms)
    if any(set(form.split()) < set(given) for form in forms):
        raise ValueError(f"{family}: {', '.join(given)} mix forms; give only {choices}")
    raise ValueError(f"{family} needs {choices}, but was given {', '.join(given) or 'nothing'}")


def _start_and_width(family: str, least: float, greatest: float) -> tuple[float, float]:
    least, greatest = real(least, f"{family}: min"), real(greatest, f"{family}: max")
    if least >= greatest:
        raise ValueError(f"{family}: min, {least:g}, must be below max, {greatest:g}")
    return least, real(greatest - least, f"{family}: max - min")


def _place_of_mode(family: str, least: float, mode: float, greatest: float) -> float:
    least, greatest = real(least, f"{family}: min"), real(greatest, f"{family}: max")
    mode = real(mode, f"{family}: mode")
    if not least <= mode <= greatest:
        raise ValueError(
            f"{family}: mode, {mode:g}, must lie between min, {least:g}, and max, {greatest:g}"
        )
    return (mode - least) / (greatest - least)


def _beta_with_moments(mean: float, sd: float) -> tuple[float, float]:
    if not 0 < mean < 1:
        raise ValueError(f"beta: mean must be above 0 and below 1, not {mean:g}")
    concentration = (mean / sd) * ((1 - mean) / sd) - 1
    if concentration <= 0:
        raise ValueError(
            f"beta: sd {sd:g} is too large; with mean {mean:g} it must be below "
            f"{math.sqrt(mean * (1 - mean)):.4g}"
        )
    if math.isinf(concentration):
        raise ValueError(f"beta: sd {sd:g} is too small; give a constant instead")
    return mean * concentration, (1 - mean) * concentration
