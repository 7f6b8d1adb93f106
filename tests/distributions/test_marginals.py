"""Any SciPy distribution as a marginal, on the compiled path."""

import numpy as np
import pytest
from helpers import SIGMAS, assert_law
from scipy import stats

import mlmcevppi as mv
from mlmcevppi.compiler.graph import Graph
from mlmcevppi.compiler.lowering import lower, run_tape
from mlmcevppi.compiler.symbol import Symbol
from mlmcevppi.distributions.marginals import as_marginal

CONTINUOUS = {
    "normal": stats.norm(3, 2),
    "lognormal": stats.lognorm(1.2, loc=-1, scale=5),
    "beta": stats.beta(2, 100),
    "U-shaped beta": stats.beta(0.3, 0.2),
    "steep U-shaped beta": stats.beta(0.02, 0.03),
    "narrow beta": stats.beta(1e5, 2e5),
    "gamma": stats.gamma(0.1, scale=1e6),
    "uniform": stats.uniform(-1, 2),
    "triangular": stats.triang(0.31, 10, 5),
    "truncated normal": stats.truncnorm(-0.5, 3, loc=2),
    "truncated far out": stats.truncnorm(6, np.inf),
    "Student": stats.t(2.5),
    "Cauchy": stats.cauchy(),
    "Weibull": stats.weibull_min(0.7),
    "Pareto": stats.pareto(1.5),
    "Laplace": stats.laplace_asymmetric(2),
    "tiny": stats.gamma(3, scale=1e-200),
    "histogram with a gap": stats.rv_histogram(([3, 0, 1, 5], [0, 1, 2, 3, 4]), density=False),
}
DISCRETE = {
    "coin": stats.bernoulli(0.3),
    "rare": stats.bernoulli(1e-9),
    "certain": stats.bernoulli(1.0),
    "binomial": stats.binom(40, 0.2),
    "Poisson": stats.poisson(3.5, loc=2),
    "large Poisson": stats.poisson(2e4),
    "negative binomial": stats.nbinom(2, 0.01),
    "die": stats.randint(1, 7),
    "listed": stats.rv_discrete(values=([-2.5, 0.1, 7], [0.2, 0.5, 0.3])),
}


def quantiles(distribution, tails):
    graph = Graph()
    value = as_marginal("x", distribution).from_tail(Symbol(graph, graph.add("input")))
    return run_tape(lower(graph, [0], [value.node]), [tails])[0]


def tail_sizes(smallest):
    rng = np.random.default_rng(1)
    return np.r_[rng.uniform(0, 0.5, 3000), 0.5 * smallest ** rng.random(3000)]


@pytest.mark.parametrize("name", CONTINUOUS)
def test_quantiles_match_scipy_into_both_tails(vector_path, name):
    distribution, size = CONTINUOUS[name], tail_sizes(1e-15)
    spread = np.subtract(*distribution.ppf([0.75, 0.25]))
    for sign, function in ((1, distribution.ppf), (-1, distribution.isf)):
        found, expected = quantiles(distribution, sign * size), function(size)
        # SciPy's own truncnorm.isf is off by some 20 roundings of 1 - p, which we cannot match.
        noise = abs(function(size + 2.0**-47) - expected)
        assert (abs(found - expected) <= 2e-9 * (spread + abs(expected)) + noise).all()
        low, high = distribution.support()
        assert ((low <= found) & (found <= high)).all()


@pytest.mark.parametrize("name", ["beta", "U-shaped beta", "gamma"])
def test_small_values_keep_their_relative_accuracy(name):
    size = tail_sizes(1e-5)
    np.testing.assert_allclose(quantiles(CONTINUOUS[name], size), CONTINUOUS[name].ppf(size), 1e-8)


@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_quantiles_are_exact(vector_path, name):
    distribution, size = DISCRETE[name], tail_sizes(1e-10)
    lower_tail, upper_tail = quantiles(distribution, size), quantiles(distribution, -size)
    assert (lower_tail == distribution.ppf(size)).all()
    assert (distribution.sf(upper_tail) <= size).all()
    assert (distribution.sf(upper_tail) + distribution.pmf(upper_tail) >= size).all()


@pytest.mark.parametrize("distribution", [stats.randint(0, 2**31), stats.geom(1e-7)])
def test_wide_discrete_distributions_give_whole_numbers_with_the_right_law(distribution):
    values = mv.Model(lambda x: [0, x], {"x": distribution}).sample(100_000, seed=1)["x"]
    assert (values == values.round()).all()
    assert_law(values, distribution.cdf)


def test_a_discrete_power_law():
    values = mv.Model(lambda x: [0, x], {"x": stats.zipf(2.5)}).sample(10**6, seed=1)["x"]
    for k in (1, 2, 10):
        p = stats.zipf(2.5).pmf(k)
        assert abs((values == k).mean() - p) < SIGMAS * np.sqrt(p / 10**6)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_newer_distribution_objects():
    given = {
        "a": stats.Normal(mu=1, sigma=2),
        "b": stats.truncate(stats.Normal(), -1, 2),
        "c": stats.Uniform(a=2, b=3),
        "d": stats.Binomial(n=10, p=0.3),
    }
    draws = mv.Model(lambda **p: [0, sum(p.values())], given).sample(50_000, seed=1)
    for name in "abc":
        assert_law(draws[name], given[name].cdf)
    assert set(draws["d"]) <= set(range(11))
    assert abs(draws["d"].mean() - 3) < SIGMAS * np.sqrt(2.1 / 50_000)


def test_constants_reach_the_function_as_given():
    model = mv.Model(lambda x, n: [0, sum(x for _ in range(n))], {"x": stats.norm(), "n": 3})
    assert (model.sample(5, seed=1)["n"] == 3).all()
    assert model.evaluate({"x": [1, 2]}).iloc[:, 1].tolist() == [3, 6]
    assert mv.evppi(model, "n", eps=0.02, seed=1).ci[0] == 0


@pytest.mark.parametrize(
    "shifted",
    [
        stats.poisson(3, loc=0.1),
        stats.poisson(3, 0.1),
        stats.poisson(mu=3e4, loc=-0.7),
        stats.randint(0, 1000, loc=0.3),
        stats.rv_discrete(values=([-2.5, 7], [0.4, 0.6]))(loc=0.1),
    ],
)
def test_a_discrete_distribution_may_be_shifted_by_a_fraction(shifted):
    size = tail_sizes(1e-4)
    np.testing.assert_allclose(quantiles(shifted, size), shifted.ppf(size), rtol=0, atol=1e-9)
