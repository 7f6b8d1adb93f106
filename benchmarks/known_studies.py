"""Studies whose EVSI is known without this package: in closed form, or by sums over grids."""

# The functions are written as an analyst would write them, which is without annotations.
# ruff: noqa: ANN001, ANN202

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from known_models import NORMAL, normal_gain
from published_studies import PUBLISHED
from scipy import special, stats

import mlmcevppi as mv

MILLION = 10**6


@dataclass(frozen=True)
class KnownStudy:
    """`exact` gives EVSI at a size."""

    model: Callable[[], mv.Model]
    study: Callable[..., Any]
    exact: Callable[[int], float]
    sizes: tuple[int, ...]
    wtp: float | None = None


def gain(advantages: Any, mass: Any) -> float:
    """Return the value of learning which of these expected advantages holds."""
    return float(np.sum(mass * np.maximum(advantages, 0)) - max(np.sum(mass * advantages), 0))


def quantiles(distribution: Any, count: int = 200_000) -> tuple[Any, Any]:
    """Return points and their masses, on an even grid of normal scores."""
    scores = np.linspace(-7, 7, count)
    return distribution.ppf(NORMAL.cdf(scores)), NORMAL.pdf(scores) / NORMAL.pdf(scores).sum()


def on_a_grid(mass: Any, advantages: Any, likelihoods: Any) -> float:
    """`likelihoods` has the probability of each outcome of the study, at each point."""
    return gain(likelihoods @ (mass * advantages), 1)


def _correlated():
    parameters = {"seen": NORMAL, "hidden": mv.normal(0.3, 1), "other": NORMAL}
    return mv.Model(
        lambda seen, hidden, other: [0, hidden + seen * other],
        parameters,
        correlation=[("seen", "hidden", 0.7)],
    )


def _beta():
    return mv.Model(lambda p, y: [0, 10 * (p - 0.27) + y], {"p": stats.beta(3, 9), "y": NORMAL})


def _binomial_value(n):
    counts = np.arange(n + 1)
    return gain(10 * ((3 + counts) / (12 + n) - 0.27), stats.betabinom.pmf(counts, n, 3, 9))


def _gamma():
    parameters = {"rate": stats.gamma(2, scale=0.25), "y": stats.lognorm(0.5)}
    return mv.Model(lambda rate, y: [0, (0.55 - rate) * y / math.exp(0.125)], parameters)


def _poisson_value(n):
    counts = np.arange(10 * n + 50)
    return gain(0.55 - (2 + counts) / (4 + n), stats.nbinom.pmf(counts, 2, 4 / (4 + n)))


def _survival_value(n):
    """One patient is followed for 2 years. A million leave no doubt, to five digits."""
    if n == MILLION:
        rates, mass = quantiles(stats.gamma(2, scale=0.25))
        return gain(0.55 - rates, mass)
    edges = np.linspace(0, 2, 100_001)
    surviving, times = (4 / (4 + edges)) ** 2, (edges[1:] + edges[:-1]) / 2
    return gain(0.55 - np.r_[3 / (4 + times), 2 / 6], np.r_[-np.diff(surviving), surviving[-1]])


def _uncensored_value(n):
    times, mass = quantiles(stats.betaprime(n, 2, scale=4))
    return gain(0.55 - (2 + n) / (4 + times), mass)


def _waiting_times(n, rate):
    return mv.data.Custom(
        lambda rng: rng.gamma(n, 1 / rate), lambda total: n * np.log(rate) - rate * total
    )


def _dirichlet():
    block = mv.Dirichlet({"well": 6, "ill": 3, "dead": 2})
    return mv.Model(
        lambda well, ill, dead, y: [0, 5 * (well - 3 * dead) + y * ill],
        {"y": NORMAL},
        joint=[block],
    )


def _multinomial_value(n):
    if n == MILLION:
        dead, mass = quantiles(stats.beta(2, 9), 3000)
        share, more = quantiles(stats.beta(6, 3), 3000)
        return gain(5 * (np.outer(share, 1 - dead) - 3 * dead), np.outer(more, mass))
    well, dead = np.ogrid[: n + 1, : n + 1]
    mass = stats.betabinom.pmf(dead, n, 2, 9) * stats.betabinom.pmf(well, n - dead, 6, 3)
    return gain(5 * (6 + well - 3 * (2 + dead)) / (11 + n), np.nan_to_num(mass))


def _ridge():
    parameters = {"a": stats.lognorm(0.5), "b": stats.lognorm(0.4), "y": NORMAL}
    return mv.Model(lambda a, b, y: [0, a - 1.2 + 0.3 * b * y], parameters)


def _ridge_value(n):
    """Only the product is measured. Given it, log a is normal."""
    products, mass = quantiles(stats.lognorm(math.sqrt(0.41)), 4000)
    advantages = products ** (0.25 / 0.41) * math.exp(0.25 * 0.16 / 0.41 / 2) - 1.2
    return _with_normal_error(products, mass, advantages, 1 / math.sqrt(n))


def _with_normal_error(means, mass, advantages, sd):
    """The advantage rises with the mean, so the best rule is a threshold on the estimate."""
    cuts = np.linspace(0.2, 4, 2000)
    best = (NORMAL.sf((cuts[:, None] - means) / sd) @ (mass * advantages)).max()
    return float(best - max(mass @ advantages, 0))


@functools.cache
def _chain():
    """Skewed draws, in which `effect` depends on `p` in no simple way."""
    rng = np.random.default_rng(1)
    p = rng.beta(2, 5, 3000)
    return {"p": p, "effect": np.sin(6 * p) - 0.6 + 0.3 * rng.standard_t(5, 3000)}


def _mcmc():
    joint = [mv.Empirical(_chain())]
    return mv.Model(lambda effect, y: [0, effect + 0.5 * y], {"y": NORMAL}, joint=joint)


def _mcmc_value(n):
    p, effect = _chain().values()
    sums = np.zeros(n + 1)
    for own, advantage in zip(p, effect, strict=True):
        near = np.arange(max(int(n * own) - 4000, 0), min(int(n * own) + 4000, n) + 1)
        sums[near] += stats.binom.pmf(near, n, own) * advantage / len(p)
    return gain(sums, 1)


def _mcmc_trial(n, p, effect):
    return mv.data.binomial(n, [p, special.expit(special.logit(p) + effect)])


def _mcmc_trial_value(n):
    p, effect = _chain().values()
    arms = (p, special.expit(special.logit(p) + effect))
    control, treated = (stats.binom.pmf(np.arange(n + 1)[:, None], n, arm) for arm in arms)
    return gain(control * (effect / len(p)) @ treated.T, 1)


def _prospect():
    parameters = {"oil": stats.bernoulli(0.2), "size": stats.lognorm(0.5, scale=10)}
    return mv.Model(lambda oil, size: [0, oil * size - 3], parameters)


def _tests(n, oil):
    return mv.data.binomial(n, 0.8 if oil else 0.3)


def _prospect_value(n):
    likelihoods = stats.binom.pmf(np.arange(n + 1)[:, None], n, [0.3, 0.8])
    return on_a_grid(np.array([0.8, 0.2]), np.array([0, 10 * math.exp(0.125)]) - 3, likelihoods)


def _either_sign():
    parameters = {"x": mv.normal(0.5, 1), "y": NORMAL}
    return mv.Model(lambda x, y: [0, x - 0.6 + 0.5 * y], parameters)


def _either_sign_value(n):
    """The square is measured, so the posterior has two modes."""
    x, mass = quantiles(stats.norm(0.5, 1), 4000)
    return _with_normal_error(x * x, mass, x - 0.6, 1 / math.sqrt(n))


def _logistic():
    parameters = {"logit": stats.t(5, -6, 0.8), "y": NORMAL}
    return mv.Model(lambda logit, y: [0, -logit - 6.2 + y], parameters)


def _logistic_value(n):
    logits, mass = quantiles(stats.t(5, -6, 0.8), 4000)
    cuts = np.arange(min(n, 5000) + 1)
    below = stats.binom.cdf(cuts[:, None], n, special.expit(logits))
    return float((below @ (mass * (-logits - 6.2))).max())


STUDIES = {
    "normal, of a correlated parameter": KnownStudy(
        _correlated,
        lambda n, seen: mv.data.normal(seen, 2 / math.sqrt(n)),
        lambda n: normal_gain(0.3, 0.7 * math.sqrt(n / (n + 4))),
        (1, MILLION),
    ),
    "binomial": KnownStudy(
        _beta, lambda n, p: mv.data.binomial(n, p), _binomial_value, (1, MILLION)
    ),
    "binomial, rare, with a t prior": KnownStudy(
        _logistic,
        lambda n, logit: mv.data.binomial(n, special.expit(logit)),
        _logistic_value,
        (100, MILLION),
    ),
    "multinomial": KnownStudy(
        _dirichlet,
        lambda n, well, ill, dead: mv.data.multinomial(n, [well, ill, dead]),
        _multinomial_value,
        (2, MILLION),
    ),
    "Poisson": KnownStudy(
        _gamma, lambda n, rate: mv.data.poisson(n * rate), _poisson_value, (1, MILLION)
    ),
    "survival": KnownStudy(
        _gamma, lambda n, rate: mv.data.survival(n, rate, 2), _survival_value, (1, MILLION)
    ),
    "survival, uncensored": KnownStudy(
        _gamma, lambda n, rate: mv.data.survival(n, rate, math.inf), _uncensored_value, (5,)
    ),
    "Custom": KnownStudy(_gamma, _waiting_times, _uncensored_value, (1, MILLION)),
    "a product of two parameters": KnownStudy(
        _ridge, lambda n, a, b: mv.data.normal(a * b, 1 / math.sqrt(n)), _ridge_value, (2, MILLION)
    ),
    "MCMC draws": KnownStudy(
        _mcmc, lambda n, p: mv.data.binomial(n, p), _mcmc_value, (10, MILLION)
    ),
    "MCMC draws, two columns": KnownStudy(_mcmc, _mcmc_trial, _mcmc_trial_value, (20, 2000)),
    "tests for a yes or no": KnownStudy(_prospect, _tests, _prospect_value, (1, MILLION)),
    "two modes": KnownStudy(
        _either_sign,
        lambda n, x: mv.data.normal(x * x, 1 / math.sqrt(n)),
        _either_sign_value,
        (4, 100),
    ),
    **{
        name: KnownStudy(model, study, values.__getitem__, (min(values),), wtp)
        for name, (model, wtp, study, values) in PUBLISHED.items()
    },
}
# By the name of a row in the calibration study, a study and its size.
SIZED = {f"{name}, n = {n:,}": (case, n) for name, case in STUDIES.items() for n in case.sizes}
