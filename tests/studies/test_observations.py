"""Simulated data and their likelihoods, against SciPy and against patient-level simulation."""

import math

import numpy as np
import pytest
from helpers import NORMAL, SIGMAS, assert_mean
from scipy import stats

import mlmcevppi as mv
from mlmcevppi.compiler.graph import Graph
from mlmcevppi.compiler.subroutine import Subroutine, new_symbols
from mlmcevppi.compiler.symbol import record
from mlmcevppi.studies.checking import studies_of

CHANCE = 2 * NORMAL.sf(SIGMAS)
MODEL = mv.Model(lambda a, b: [0, a - b], {"a": stats.beta(2, 3), "b": stats.uniform(0.1, 0.8)})


def counts_at(scores, mean, trials):
    graph = Graph()
    inputs = new_symbols(graph, 3)
    routine = Subroutine(graph, inputs, [record("count", *inputs)])
    return routine.evaluate(np.broadcast_arrays(scores, mean, trials))[0]


def simulated(study, n, values, count=20_000):
    design = studies_of(study, [n], MODEL)[0].design
    tails = np.random.default_rng(1).random((design.noises, count)) - 0.5
    return design.simulator().evaluate(np.vstack([np.outer(values, np.ones(count)), tails]))


@pytest.mark.parametrize(
    ("trials", "mean"),
    [(1, 0.3), (7, 6.99), (100, 1e-9), (10**4, 4700), (10**9, 3.5), (10**6, 10**6 - 2.5)]
    + [(math.inf, mean) for mean in (1e-300, 0.01, 3, 9999)],
)
def test_counts_are_scipys_quantiles(vector_path, trials, mean):
    scores = np.random.default_rng(1).uniform(-5, 5, 300)
    law = stats.poisson(mean) if trials == math.inf else stats.binom(trials, mean / trials)
    np.testing.assert_array_equal(counts_at(scores, mean, trials), law.ppf(NORMAL.cdf(scores)))


@pytest.mark.parametrize(
    ("trials", "mean"), [(math.inf, 10_001), (41_000, 20_000), (10**6, 989_000), (10**9, 10**8)]
)
def test_large_counts_change_within_a_ten_millionth_of_the_right_probability(trials, mean):
    law = stats.poisson(mean) if trials == math.inf else stats.binom(trials, mean / trials)
    counts = law.ppf(NORMAL.cdf(np.linspace(-4, 4, 41)))
    below, above = (counts_at(NORMAL.ppf(law.cdf(counts) + s), mean, trials) for s in (-1e-7, 1e-7))
    assert (below <= counts).all()
    assert (above > counts).all()


def test_counts_that_are_certain_or_impossible():
    found = counts_at(1.0, [0, 0, 5, -1, 6, np.nan, np.inf], [5, 0, 5, 5, 5, 5, np.inf])
    np.testing.assert_array_equal(found, [0, 0, 5, *[np.nan] * 4])


def test_a_multinomial_has_the_right_counts():
    def study(n, a, b):
        return mv.data.multinomial(n, [a * b, 0, a * (1 - b), 1 - a])

    counts, shares = simulated(study, 30, [0.4, 0.25]), [0.1, 0, 0.3, 0.6]
    assert (counts.sum(axis=0) == 30).all()
    for row, share in zip(counts, shares, strict=True):
        assert_mean(row, 30 * share)
        assert_mean((row - 30 * share) ** 2, 30 * share * (1 - share))


@pytest.mark.parametrize(("n", "follow_up"), [(1, 2), (3, 0.01), (40, 5), (5, 500), (5, math.inf)])
def test_survival_data_are_those_of_single_patients(n, follow_up):
    events, time = simulated(lambda n, a: mv.data.survival(n, a, follow_up), n, [0.4])
    lives = np.random.default_rng(2).exponential(1 / 0.4, (20_000, n))
    own_events, own_time = (lives < follow_up).sum(axis=1), np.minimum(lives, follow_up).sum(axis=1)
    for found, expected in ((time, own_time), (events - 0.4 * time, own_events - 0.4 * own_time)):
        assert stats.ks_2samp(found.round(9), expected.round(9)).pvalue > CHANCE


def test_survival_data_of_a_million_have_a_score_with_the_right_moments():
    events, time = simulated(lambda n, a: mv.data.survival(n, a, 3), 10**6, [0.4], count=4000)
    assert_mean(events - 0.4 * time, 0)
    assert_mean((events - 0.4 * time) ** 2, 10**6 * -math.expm1(-1.2))


def test_likelihood_ratios_are_scipys():
    def study(n, a, b):
        return {
            "arms": mv.data.binomial([n, 2 * n], [a, b]),
            "others": (mv.data.poisson(n * a), mv.data.normal(a, b)),
            "deaths": mv.data.survival(n, b, 2),
            "own": mv.data.Custom(
                lambda rng: {"t": rng.exponential(a, 2)}, lambda y: -y["t"] / a - np.log(a)
            ),
        }

    def exact(a, b):
        arms = stats.binom.logpmf([3, 0], [10, 20], [a, b]).sum()
        others = stats.poisson.logpmf(4, 10 * a) + stats.norm.logpdf(0.7, a, b)
        return arms + others + 6 * np.log(b) - 11.5 * b + stats.expon.logpdf([1, 2], 0, a).sum()

    data = [3, 7, 0, 20, 4, 0.7, 6, 11.5, 1, 2]
    likelihood = studies_of(study, [10], MODEL)[0].design.likelihood()
    found = likelihood.evaluate(np.transpose([[0.3, 0.6, *data], [0.5, 0.2, *data]]))[0]
    assert found[0] - found[1] == pytest.approx(exact(0.3, 0.6) - exact(0.5, 0.2))
