"""A quick slice of the calibration study, and what results say when they are in doubt."""

import warnings

import numpy as np
import pytest
from calibration import calibrate
from helpers import NORMAL, SIGMAS, XY, linear, one_in
from known_models import MODELS, normal_gain
from scipy import stats

import mlmcevppi as mv
from mlmcevppi._core.allocation import best_counts

SEEDS = range(1000, 1012)
CHANCE = NORMAL.sf(SIGMAS)
# The dearest models for the paper's estimator are left to the full study.
DEAR = ("medical", "depression", "chemotherapy", "Sick", "rare windfall, not", "a loss", "a hedge")


def assert_calibrated(row):
    count = len(SEEDS)
    assert row["converged"] == 1
    assert row["rmse / eps"] ** 2 < stats.chi2(count).isf(CHANCE) / count
    assert row["coverage"] * count >= stats.binom(count, 0.95).ppf(CHANCE)


@pytest.mark.parametrize("name", one_in(3, [*MODELS, *(f"random {s}" for s in range(500, 506))]))
def test_errors_are_true(name):
    assert_calibrated(calibrate(name, "auto", SEEDS))
    if not name.startswith(DEAR):
        assert_calibrated(calibrate(name, "mlmc", SEEDS))


@pytest.mark.parametrize("method", ["unbiased", "nested", "mlmc adaptive", "mlqmc adaptive"])
def test_errors_of_the_other_methods_are_true(method):
    assert_calibrated(calibrate("scale 1e150", method, SEEDS))


@pytest.mark.thorough
def test_the_unbiased_method_has_no_bias_even_at_a_loose_target():
    model = mv.Model(lambda x, y: [0, x + 0.3 + 2 * y], XY)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mv.ConvergenceWarning)
        values = [
            mv.evppi(model, "x", eps=0.1, method="unbiased", seed=s).value for s in range(150)
        ]
    # Stopping at its five certain levels would leave a bias of 0.023.
    assert abs(np.mean(values) - normal_gain(0.3, 1)) < SIGMAS * stats.sem(values) < 0.023


def test_the_unbiased_method_warns_when_beta_does_not_exceed_gamma():
    with pytest.warns(mv.ConvergenceWarning, match="does not clearly exceed gamma"):
        mv.evppi(mv.examples.simple(3), "x", eps=0.01, method="unbiased", seed=1)


def test_failed_assumptions_are_named():
    def notes(case):
        return " ".join(
            mv.evppi(mv.examples.simple(case), "x", eps=0.004, method="mlmc", seed=1).notes
        )

    assert "fall slowly" in notes(3)
    assert "fall slowly" not in notes(1)


@pytest.mark.parametrize("method", ["auto", "mlmc"])
@pytest.mark.parametrize(
    ("tails", "message"), [(stats.t(1.5), "variance seems infinite"), (stats.cauchy(), "no mean")]
)
def test_heavy_tails_neither_hang_nor_claim_convergence(method, tails, message):
    with pytest.warns(mv.ConvergenceWarning, match=message):
        result = mv.evppi(
            mv.Model(linear, {"x": tails, "y": NORMAL}), "x", eps=0.2, method=method, seed=1
        )
    assert not result.converged


def test_a_target_below_rounding_is_not_claimed():
    model = mv.Model(lambda x, y: [1e15, 1e15 + x + y], XY)
    with pytest.warns(mv.ConvergenceWarning, match="rounding limits it"):
        result = mv.evppi(model, "x", eps=1e-4, seed=1)
    assert result.ci[0] <= NORMAL.pdf(0) <= result.ci[1]


@pytest.mark.parametrize("method", ["auto", "mlmc", "nested", "unbiased"])
@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: [0, 0],
        lambda x, y: [x, x + 1],
        lambda x, y: [0, 1 + x * x],
        lambda x, y: [x + y - y, x],
    ],
)
def test_an_evpi_of_zero_needs_no_target(method, function):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*exceed gamma")
        result = mv.evppi(mv.Model(function, XY), "x", method=method, seed=1)
    assert 0 <= result.value <= 3 * result.rmse < 1e-3
    assert result.converged


def test_a_far_worse_decision_does_not_cost_digits():
    model = mv.Model(lambda x, y: [-1e30, 0, x + y], XY)
    assert abs(mv.evppi(model, "x", eps=0.001, seed=1).value - NORMAL.pdf(0)) < 3 * 0.001


@pytest.mark.parametrize(
    ("name", "learned", "evpi"),
    [("depression", ["q_rec", "q_rel", "q_none"], 575), ("chemotherapy", ["log_or"], 365)],
)
def test_auto_needs_under_a_tenth_of_the_papers_evaluations(name, learned, evpi):
    model, options = getattr(mv.examples, name)(), {"wtp": 20_000, "eps": evpi / 1000, "seed": 1}
    options["rarest"] = 1e-3  # the joint draws are the same for both, and no part of either
    budget = 10 * mv.evppi(model, learned, **options).evaluations
    with pytest.warns(mv.ConvergenceWarning, match="max_evaluations"):
        mv.evppi(model, learned, method="mlmc", max_evaluations=budget, **options)


def test_draws_are_shared_among_levels_as_in_the_paper():
    variances, costs = np.array([4.0, 1, 0.01]), np.array([1.0, 2, 4])
    counts = best_counts(variances[:, None], np.ones(3), costs, np.array([1e-4]))
    np.testing.assert_allclose(
        counts, np.sqrt(variances / costs) * np.sqrt(variances * costs).sum() / 1e-4
    )


def test_a_level_with_draws_to_spare_lets_the_others_take_fewer():
    counts = best_counts(
        np.array([[1.0], [1e-6]]), np.array([1.0, 1e6]), np.ones(2), np.array([1e-3])
    )
    np.testing.assert_allclose(counts, [1 / (1e-3 - 1e-6), 1e6])
