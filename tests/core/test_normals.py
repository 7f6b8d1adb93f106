"""The random streams, the normal generator and the Cholesky factor."""

import numpy as np
import pytest
from helpers import NORMAL, SIGMAS, XY, assert_law, assert_mean, drawn_by_sampler
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mlmcevppi as mv
from mlmcevppi._core.correlated import staged_cholesky
from mlmcevppi._core.streams import random_tails, subkey


def test_keys_match_the_published_value_of_splitmix64():
    assert subkey(0, 0) == 0xE220A8397B1DCDAF


def test_every_lane_is_numpys_sfc64(vector_path):
    tails = random_tails(7, 8 * 1000).reshape(-1, 8)
    for lane in range(8):
        oracle = np.random.SFC64()
        words = [*(subkey(7, 3 * lane + word) for word in range(3)), 1]
        oracle.state = oracle.state | {"state": {"state": np.array(words, dtype=np.uint64)}}
        expected = [(word >> 12 | 1) / 2**52 - 0.5 for word in oracle.random_raw(1000).tolist()]
        assert tails[:, lane].tolist() == expected


def test_normals_have_the_right_law(vector_path):
    z = mv.Model(lambda x: [0, x], {"x": NORMAL}).sample(2**21, seed=1)["x"].to_numpy()
    assert_law(z, NORMAL.cdf)
    for power, moment in {1: 0, 2: 1, 3: 0, 4: 3, 6: 15}.items():
        assert_mean(z**power, moment)


@pytest.mark.parametrize("side", [1, -1])
def test_normals_reach_beyond_five_sigma_as_often_as_they_should(vector_path, side):
    # With a threshold of 5 on the learned value alone, the mean regret counts the exceedances.
    model = mv.Model(lambda x: [0.0, np.where(side * x > 5, 1.0, -1.0)], {"x": NORMAL})
    draws = 2**27
    result = mv.evppi(model, "x", method="nested", outer=draws, inner=1, seed=1)
    low, high = stats.poisson(draws * NORMAL.sf(5)).interval(1 - 2 * NORMAL.sf(SIGMAS))
    assert 10 < low <= round(result.value * draws) <= high


def assert_independent(a, b):
    a, b = np.ravel(a), np.ravel(b)
    assert_mean(a * b, 0)
    assert_mean((a * a - 1) * (b * b - 1), 0)
    counts = np.histogram2d(NORMAL.cdf(a), NORMAL.cdf(b), bins=8, range=[[0, 1]] * 2)[0]
    assert stats.chisquare(counts.ravel()).pvalue > 2 * NORMAL.sf(SIGMAS)


def test_lanes_blocks_levels_seeds_and_parameters_are_independent(vector_path):
    draws = drawn_by_sampler(XY, "x", level=1, samples=2**16)
    x, y = draws["x"][:, 0], draws["y"]
    assert len(np.unique(np.r_[x, y.ravel()])) == 3 * 2**16
    for lag in (1, 4, 8, 16, 512, 4096):  # neighbouring lanes, rows and blocks
        assert_independent(x[:-lag], x[lag:])
        assert_independent(y[:-lag, 0], y[lag:, 0])
    assert_independent(y[:, 0], y[:, 1])
    assert_independent(x, y[:, 0])
    assert_independent(x, drawn_by_sampler(XY, "x", level=2, samples=2**16)["x"][:, 0])
    assert_independent(x, drawn_by_sampler(XY, "x", level=1, samples=2**16, seed=2)["x"][:, 0])


@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(1, 9))
def test_cholesky_gives_the_exact_conditional_law_at_any_rank(seed, size, rank):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(size, rank))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    correlation = loadings @ loadings.T
    rest = rng.random(size) < 0.5
    factor = staged_cholesky(correlation, rest.astype(np.intc))

    np.testing.assert_allclose(factor @ factor.T, correlation, atol=1e-9)
    assert not factor[np.ix_(~rest, rest)].any()
    cross = correlation[np.ix_(rest, ~rest)]
    inverse = (
        np.linalg.pinv(correlation[np.ix_(~rest, ~rest)], 1e-12)
        if (~rest).any()
        else cross.T @ cross
    )
    given_learned = correlation[np.ix_(rest, rest)] - cross @ inverse @ cross.T
    inner = factor[np.ix_(rest, rest)]
    np.testing.assert_allclose(inner @ inner.T, given_learned, atol=1e-7)
