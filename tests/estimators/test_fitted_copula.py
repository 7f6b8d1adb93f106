"""A copula that is fitted to few draws must not put a value on their noise."""

import numpy as np
import pandas as pd
import pytest
from helpers import NORMAL, SIGMAS, thorough
from known_models import normal_gain
from scipy import signal, stats

import mlmcevppi as mv

REPEATS = 12


def draws_of(seed, count=1000, columns=30, rho=0.0, memory=0.0):
    """Standard normal columns, of which p0 has the correlation `rho` with p1 alone."""
    shocks = np.random.default_rng(seed).normal(size=(count + 200, columns))
    chains = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)[200:]
    chains[:, 0] = rho * chains[:, 1] + np.sqrt(1 - rho**2) * chains[:, 0]
    return pd.DataFrame(chains).add_prefix("p")


def value_of_the_rest(draws, mean=0.0, **options):
    model = mv.Model(lambda p0: [0, p0 + mean], joint=mv.Empirical(draws, conditional="copula"))
    return mv.evppi(model, list(draws.columns[1:]), **{"rarest": 1e-3, "seed": 1, **options})


@pytest.mark.parametrize(
    ("mean", "shape"),
    [
        (0, {}),
        thorough(0.3, {}),
        (0, {"columns": 2, "count": 100}),
        (0, {"memory": 0.9, "count": 5000}),
        thorough(0, {"rho": 0.3}),
        (-1, {"rho": 0.8, "columns": 5, "count": 300}),
    ],
)
def test_the_interval_holds_the_populations_value(mean, shape):
    results = [value_of_the_rest(draws_of(seed, **shape), mean) for seed in range(REPEATS)]
    truth = normal_gain(mean, shape["rho"]) if "rho" in shape else 0
    covered = sum(result.ci[0] <= truth <= result.ci[1] for result in results)
    assert covered >= stats.binom(REPEATS, 0.95).ppf(NORMAL.sf(SIGMAS))
    assert all(result.converged and result.rmse <= result.eps for result in results)
    assert max(result.rmse for result in results) < 0.35 * normal_gain(0, 1)


def test_noise_is_taken_off_the_value():
    # The fit alone would give 0.4 * sqrt(29 / 1000), which is 0.068.
    assert np.median([value_of_the_rest(draws_of(seed)).value for seed in range(REPEATS)]) == 0


def test_a_block_of_little_weight_adds_little_error():
    block = mv.Empirical(draws_of(1, columns=3), conditional="copula")
    model = mv.Model(lambda x, p0: [0, x + 0.01 * p0], {"x": NORMAL}, joint=block)
    result = mv.evppi(model, ["x", "p1"], eps=0.002, seed=1)
    assert abs(result.value - normal_gain(0, 1)) < SIGMAS * result.rmse


def test_a_target_below_the_fits_error_is_not_claimed():
    with pytest.warns(mv.ConvergenceWarning, match="the copula's fit alone"):
        assert not value_of_the_rest(draws_of(1), eps=0.003).converged


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        (draws_of(1, count=100), "at least 320 independent draws.* has 100[.]"),
        (draws_of(1, count=10, columns=2), "at least 40 independent draws"),
        (draws_of(1, memory=0.95), "has 1,000, which repeat or follow each other"),
        (draws_of(1, count=100).sample(2000, replace=True, random_state=1), "worth 9[0-9]"),
    ],
)
def test_too_few_draws_are_refused(draws, message):
    with pytest.raises(ValueError, match=message):
        value_of_the_rest(draws)


def test_sorted_and_discrete_draws_are_not_taken_for_a_slow_chain():
    draws = draws_of(1, columns=2, rho=0.8)
    assert value_of_the_rest(draws.sort_values("p1")).value == pytest.approx(
        value_of_the_rest(draws).value
    )
    assert value_of_the_rest((draws > 0) - 0.5).value > 0.1
