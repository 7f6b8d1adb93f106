"""Given the learned parameters, the rest must have exactly their conditional law."""

import numpy as np
import pandas as pd
import pytest
from helpers import NORMAL, SIGMAS, assert_law, assert_mean, drawn_by_sampler, thorough
from hypothesis import given, settings
from hypothesis import strategies as st
from known_models import normal_gain
from scipy import stats

import mlmcevppi as mv

NAMES = list("abcd")
SEEDS = st.integers(0, 2**32)
SUBSETS = st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True)
FAMILIES = [stats.norm(2, 3), stats.lognorm(0.8), stats.beta(2, 5), stats.gamma(0.7)]


def random_correlation(rng):
    loadings = rng.normal(size=(4, 6))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return pd.DataFrame(loadings @ loadings.T, index=NAMES, columns=NAMES)


def assert_conditionally_normal(scores, correlation, learned):
    """Residuals on the learned scores must be normal, and independent of those and each other."""
    known = np.array([scores[name][:, 0] for name in learned])
    assert all((scores[name] == scores[name][:, :1]).all() for name in learned)
    for name in sorted(set(NAMES) - set(learned)):
        cross = correlation.loc[learned, name].to_numpy()
        weights = np.linalg.solve(correlation.loc[learned, learned], cross)
        residuals = (scores[name] - (weights @ known)[:, None]) / np.sqrt(1 - weights @ cross)
        assert_law(residuals, NORMAL.cdf)
        assert_mean(residuals[:, 0] * known[0], 0)
        assert_mean(residuals[:, 0] * residuals[:, 1], 0)


@settings(max_examples=12)
@given(SEEDS, SUBSETS)
def test_gaussian_copula(seed, learned):
    correlation = random_correlation(np.random.default_rng(seed))
    marginals = dict(zip(NAMES, FAMILIES, strict=True))
    draws = drawn_by_sampler(marginals, learned, 1, 8192, seed, correlation=correlation)
    scores = {name: NORMAL.ppf(marginals[name].cdf(draws[name])) for name in NAMES}
    assert_conditionally_normal(scores, correlation, learned)


@settings(max_examples=12)
@given(SEEDS, SUBSETS)
def test_multivariate_normal(seed, learned):
    rng = np.random.default_rng(seed)
    correlation, mean, sd = random_correlation(rng), rng.normal(size=4), 10 ** rng.normal(size=4)
    block = mv.MultivariateNormal(NAMES, mean, correlation * np.outer(sd, sd))
    draws = drawn_by_sampler({}, learned, 1, 8192, seed, joint=block)
    scores = {name: (draws[name] - mean[i]) / sd[i] for i, name in enumerate(NAMES)}
    assert_conditionally_normal(scores, correlation, learned)


@settings(max_examples=8)
@given(SEEDS, SUBSETS)
def test_any_part_of_a_dirichlet(seed, learned):
    alpha = dict(zip(NAMES, np.random.default_rng(seed).choice([0.4, 1, 7], 4), strict=True))
    draws = drawn_by_sampler({}, learned, 1, 8192, seed, joint=mv.Dirichlet(alpha))
    np.testing.assert_allclose(sum(draws.values()), 1, rtol=1e-14)
    rest = sorted(set(NAMES) - set(learned))
    for name in NAMES:
        assert_law(
            draws[name][:, 0], stats.beta(alpha[name], sum(alpha.values()) - alpha[name]).cdf
        )
    assert all((draws[name][:, 0] == draws[name][:, 1]).all() for name in learned)
    left = sum(draws[name] for name in rest)
    for name in rest[1:]:
        share = stats.beta(alpha[name], sum(alpha[other] for other in rest if other != name))
        uniform = share.cdf(draws[name] / left)
        assert_law(uniform, stats.uniform.cdf)
        assert_mean((uniform[:, 0] - 0.5) * left[:, 0], 0)
        assert_mean((uniform[:, 0] - 0.5) * (uniform[:, 1] - 0.5), 0)


def test_perfectly_correlated_parameters_are_learned_together():
    model = mv.Model(
        lambda y, z: [0, y + z],
        dict.fromkeys("xyz", NORMAL),
        correlation=[("x", "y", -1)],
    )
    assert abs(mv.evppi(model, "x", eps=0.002, seed=1).value - NORMAL.pdf(0)) < 3 * 0.002


@pytest.mark.parametrize("method", ["auto", "mlmc"])
def test_learning_a_discrete_parameter_does_not_fix_its_latent_normal(method):
    parameters = {"k": stats.bernoulli(0.3), "y": NORMAL}
    model = mv.Model(lambda y: [0, y], parameters, correlation=("k", "y", 0.8))
    expected = 0.8 * NORMAL.pdf(NORMAL.isf(0.3))  # E[y; k = 1]. A fixed latent would give 0.319.
    assert abs(mv.evppi(model, "k", eps=0.002, method=method, seed=1).value - expected) < 3 * 0.002


def test_a_discrete_and_a_continuous_parameter_learned_together():
    parameters = {"k": stats.poisson(2), "x": NORMAL, "y": NORMAL}
    pairs = [("k", "x", 0.5), ("k", "y", 0.7), ("x", "y", -0.1)]
    draws = drawn_by_sampler(parameters, ["k", "x"], 1, 2**15, correlation=pairs)
    # Given x, k's latent normal is normal but confined to k's interval; y regresses on both.
    x, k, y = draws["x"][:, 0], draws["k"][:, 0], draws["y"]
    low, high = ((NORMAL.ppf(parameters["k"].cdf(k - i)) - 0.5 * x) / 0.75**0.5 for i in (1, 0))
    shock = (NORMAL.pdf(low) - NORMAL.pdf(high)) / (NORMAL.cdf(high) - NORMAL.cdf(low))
    residuals = y - (-0.1 * x + 0.75 / 0.75**0.5 * shock)[:, None]
    assert_law(y[:, 0], NORMAL.cdf)
    for other in (1, x, k, residuals[:, 1]):
        assert_mean(residuals[:, 0] * other, 0)


def test_two_correlated_discrete_parameters_are_refused_unless_nothing_is_left():
    parameters = {"j": stats.bernoulli(0.5), "k": stats.bernoulli(0.5), "y": NORMAL}
    model = mv.Model(lambda y: [0, y], parameters, correlation=[("j", "y", 0.5), ("k", "y", 0.5)])
    with pytest.raises(ValueError, match="cannot learn the discrete parameters j, k"):
        mv.evppi(model, ["j", "k"])
    assert abs(mv.evppi(model, ["j", "k", "y"], eps=0.002, seed=1).value - NORMAL.pdf(0)) < 0.006


def hierarchical(n, rng, given):
    x = given["x"] if "x" in given else rng.standard_normal(n)
    return pd.DataFrame({"x": x, "y": 0.5 * x + rng.standard_normal(n)})


def test_custom_draws_the_rest_given_the_learned_values():
    model = mv.Model(lambda y: [0, y], joint=mv.Custom(["x", "y"], hierarchical))
    first, again = (mv.evppi(model, "x", eps=0.004, seed=1, threads=n) for n in (1, 2))
    assert abs(first.value - normal_gain(0, 0.5)) < 3 * 0.004
    assert first == again
    assert (first.method, first.engine) == ("mlmc", "compiled")
    with pytest.raises(ValueError, match="cannot drive a Custom block"):
        mv.evppi(model, "x", method="mlqmc")


def test_custom_without_a_conditional_law_is_learned_whole_or_refused():
    model = mv.Model(
        lambda x, y: [0, x + y], joint=mv.Custom(["x", "y"], lambda n, rng: rng.normal(size=(n, 2)))
    )
    with pytest.raises(ValueError, match="cannot learn x without y"):
        mv.evppi(model, "x")
    ((label, value),) = mv.evppi_table(model, eps=0.01, seed=1)[["group", "evppi"]].to_numpy()
    assert label == "x, y"
    assert abs(value - normal_gain(0, 2**0.5)) < 3 * 0.01


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        (lambda n, rng: {"x": np.zeros(n)}, "did not return 'y'"),
        (lambda n, rng: np.zeros((n, 3)), "rows of 2 columns"),
        (lambda n, rng: np.full((n, 2), np.nan), "finite values of 'x'"),
    ],
)
def test_a_faulty_custom_sampler_is_named(sample, message):
    with pytest.raises(ValueError, match=message):
        mv.evpi(mv.Model(lambda x, y: [x, y], joint=mv.Custom(["x", "y"], sample)))


def posterior(count=20_000):
    x, noise = np.random.default_rng(1).normal(size=(2, count))
    return {"x": x, "y": 0.6 * x + 0.8 * noise}


def test_empirical_keeps_rows_whole_and_uses_each_alike():
    draws = pd.DataFrame(posterior(50))
    sample = mv.Model(lambda x: [0, x], joint=mv.Empirical(draws)).sample(50_000, seed=1)
    counts = sample.merge(draws.reset_index())["index"].value_counts()
    assert (len(counts), counts.sum()) == (50, 50_000)
    assert stats.chisquare(counts).pvalue > 2 * NORMAL.sf(SIGMAS)


def test_empirical_gives_the_value_for_those_draws_and_gains_from_nets():
    draws = posterior()
    model = mv.Model(lambda x, y, z: [0, x - y + z], {"z": NORMAL}, joint=mv.Empirical(draws))
    gap = draws["x"] - draws["y"]
    expected = np.maximum(gap, 0).mean() - max(gap.mean(), 0)
    result = mv.evppi(model, ["x", "y"], eps=5e-4, rarest=1e-3, seed=1)
    assert (result.engine, result.method) == ("compiled", "mlqmc")
    assert abs(result.value - expected) < 3 * 5e-4
    assert result.evaluations < np.maximum(gap, 0).var() / 5e-4**2 / 5


def test_part_of_an_empirical_block_needs_the_copula_and_is_marked():
    with pytest.raises(ValueError, match="conditional='copula'"):
        mv.evppi(mv.Model(lambda y: [0, y], joint=mv.Empirical(posterior())), "x")
    model = mv.Model(lambda y: [0, y], joint=mv.Empirical(posterior(), conditional="copula"))
    result = mv.evppi(model, "x", seed=1)
    assert abs(result.value - normal_gain(0, 0.6)) < SIGMAS / np.sqrt(20_000)
    assert "approximation" in repr(result)
    assert "approximation" not in repr(mv.evppi(model, ["x", "y"], seed=1))


@pytest.mark.parametrize(
    ("learned", "expected"),
    [
        ("p_rec p_rel lor_rec_cbt lor_rec_drug lor_rel_cbt lor_rel_drug", 274.01),
        thorough("q_rec q_rel q_none c_rec c_rel c_none", 286.93),
    ],
)
def test_depression_with_its_log_odds_ratios_as_draws(learned, expected):
    exact = mv.examples.depression()
    rng, columns = np.random.default_rng(1), {}
    for block in exact.joint:
        columns.update(
            zip(block.names, rng.multivariate_normal(block.mean, block.cov, 100_000).T, strict=True)
        )

    def estimate(rows, eps):
        model = mv.Model(
            exact.function, exact.parameters, joint=mv.Empirical(pd.DataFrame(columns)[rows])
        )
        return mv.evppi(model, learned.split(), wtp=20_000, eps=eps, seed=1).value

    # The draws' own error, from ten batches of them.
    error = stats.sem([estimate(slice(i, None, 10), 1.5) for i in range(10)])
    assert (
        abs(estimate(slice(None), 0.3) - expected) < SIGMAS * np.hypot(error, 0.3) < 0.05 * expected
    )
