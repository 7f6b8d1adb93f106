import math
import pickle

import numpy as np
import pytest
from scipy import stats

from mlmcevppi.distributions.families import (
    beta,
    gamma,
    lognormal,
    normal,
    pert,
    triangular,
    uniform,
)


@pytest.mark.parametrize(
    ("distribution", "family", "mean", "variance"),
    [
        (normal(3, 2), "norm", 3, 4),
        (beta(30, 70), "beta", 0.3, 0.21 / 101),
        (gamma(shape=4, rate=2), "gamma", 2, 1),
        (gamma(4, scale=2), "gamma", 8, 16),
        (lognormal(meanlog=0, sdlog=1), "lognorm", math.exp(0.5), math.e * (math.e - 1)),
        (uniform(2, 8), "uniform", 5, 3),
        (triangular(1, 2, 6), "triang", 3, 21 / 18),
        (triangular(0, 0, 3), "triang", 1, 0.5),
        (pert(1, 2, 9), "beta", 3, 12 / 7),
        (normal(np.array([3.0]), np.int64(2)), "norm", 3, 4),
    ],
)
def test_natural_figures(distribution, family, mean, variance):
    assert distribution.dist.name == family
    assert distribution.stats() == pytest.approx((mean, variance))


@pytest.mark.parametrize("helper", [normal, beta, gamma, lognormal])
def test_mean_and_sd_are_matched(helper):
    distribution = helper(mean=0.3, sd=0.07)
    assert (distribution.mean(), distribution.std()) == pytest.approx((0.3, 0.07), rel=1e-12)


@pytest.mark.parametrize("helper", [normal, beta, gamma, lognormal])
@pytest.mark.parametrize(
    "ci", [(0.2, 0.4), (1e-7, 3e-6), (0.001, 0.999), (0.9, 0.9999), (0.5, 0.5001), (1e-9, 0.9)]
)
def test_interval_is_matched(helper, ci):
    assert helper(ci=ci).cdf(ci) == pytest.approx([0.025, 0.975], abs=1e-8)


def test_interval_gives_back_the_distribution_it_came_from():
    assert beta(ci=beta(30, 70).interval(0.95)).args == pytest.approx((30, 70))
    assert gamma(ci=gamma(49, scale=60).interval(0.95)).mean() == pytest.approx(2940)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: normal(1), "needs mean and sd, or ci, but was given mean"),
        (lambda: normal(1, 0), "sd must be positive"),
        (lambda: normal(math.nan, 1), "mean must be finite"),
        (lambda: normal(1, 2, ci=(0, 2)), "mean, sd, ci mix forms"),
        (lambda: normal(ci=(2, 1)), "lower end, 2, must be below its upper end, 1"),
        (lambda: normal(ci=3), "ci must be a pair"),
        (lambda: beta(), "given nothing"),
        (lambda: beta(3, sd=0.1), "given alpha, sd"),
        (lambda: beta(mean=0.5, sd=0.5), "sd 0.5 is too large; .* below 0.5"),
        (lambda: beta(mean=0.5, sd=1e-200), "too small"),
        (lambda: beta(mean=30, sd=5), "mean must be above 0 and below 1"),
        (lambda: beta(ci=(0.5, 1)), "must lie above 0 and below 1"),
        (lambda: beta(ci=(1e-300, 2e-300)), "too extreme"),
        (lambda: gamma(shape=2), "shape and rate, or shape and scale"),
        (lambda: gamma(shape=2, rate=1, scale=1), "mix forms"),
        (lambda: gamma(mean=-1, sd=1), "mean must be positive"),
        (lambda: gamma(ci=(0, 4)), "must lie above 0"),
        (lambda: lognormal(meanlog=2800, sdlog=400), "natural scale"),
        (lambda: uniform(2, 2), "min, 2, must be below max, 2"),
        (lambda: triangular(1, 7, 6), "mode, 7, must lie between"),
        (lambda: pert(1, 0, 6), "mode, 0, must lie between"),
    ],
)
def test_errors_name_the_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_text_is_not_a_figure():
    with pytest.raises(TypeError, match="beta: alpha must be a number"):
        beta("30", 70)


def test_a_normal_is_scipys_own_and_shares_nothing_with_another():
    ours, other, scipys = normal(3, 2), normal(0, 1), stats.norm(3, 2)
    assert type(ours) is type(scipys)
    for copy in (ours, pickle.loads(pickle.dumps(ours))):
        assert (copy.ppf(0.3), copy.stats(), copy.support()) == (
            scipys.ppf(0.3),
            scipys.stats(),
            scipys.support(),
        )
    ours.random_state = scipys.random_state = 1
    assert ours.rvs() == scipys.rvs()
    assert other.random_state is not ours.random_state
