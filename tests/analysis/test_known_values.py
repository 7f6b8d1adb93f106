"""Answers that were computed without this package: by quadrature, closed forms or nested QMC."""

import math

import numpy as np
import pytest
from helpers import SIGMAS, thorough

import mlmcevppi as mv

SIMPLE = {1: (0.5641896, 0.3989423), 2: (1.0176272, 0.7978846), 3: (0.4255618, 0.0833155)}
MEDICAL_EVPI = 1047.04
MEDICAL = {
    "x5 x14": 247.912,
    "x5 x6 x14 x15": 841.25,
    "x7 x16": 536.519,
    "x5 x7 x14 x16": 597.00,
    "x6 x15": 739.858,
    "x5": 22.460,
    "x6": 611.802,
    "x7": 11.997,
    "x16": 460.542,
    "x1": 0.0,
    "x4": 0.0,
}
# At a willingness to pay of 20,000. No names stands for EVPI.
PUBLISHED = [
    ("depression", "", 575.01),
    ("depression", "p_rec p_rel lor_rec_cbt lor_rec_drug lor_rel_cbt lor_rel_drug", 274.01),
    ("depression", "q_rec q_rel q_none c_rec c_rel c_none", 286.93),
    ("depression", "lor_rec_cbt lor_rel_cbt", 6.44),
    ("depression", "lor_rec_drug lor_rel_drug", 0.601),
    ("chemotherapy", "", 364.94),
    ("chemotherapy", "log_or", 328.32),
    ("chemotherapy", "log_or p_side", 329.60),
    ("chemotherapy", "u_well u_home u_hosp", 104.06),
]


def assert_within_3_eps(result, expected):
    assert abs(result.value - expected) <= 3 * result.eps
    assert result.converged
    assert result.rmse <= result.eps
    assert result.engine == "compiled"


@pytest.mark.parametrize("case", SIMPLE)
@pytest.mark.parametrize(("method", "eps"), [("auto", 2e-4), ("mlmc", 3e-3), ("nested", 1e-2)])
def test_simple_cases(case, method, eps):
    model, (evpi, evppi) = mv.examples.simple(case), SIMPLE[case]
    result = mv.evppi(model, "x", eps=eps, method=method, seed=1)
    assert_within_3_eps(result, evppi)
    assert abs(result.evpi - evpi) <= SIGMAS * result.evpi_std_error
    assert abs(result.difference - (evpi - evppi)) <= 3 * math.hypot(eps, result.evpi_std_error)
    assert_within_3_eps(mv.evpi(model, eps=eps, method=method, seed=1), evpi)


@pytest.mark.parametrize(
    ("names", "method", "eps"),
    [
        (names, method, eps) if method == "auto" or place < 3 else thorough(names, method, eps)
        for place, names in enumerate(MEDICAL)  # the paper's three come first
        for method, eps in [("auto", 0.2), ("mlmc", 2.5), ("nested", 6)]
    ],
)
def test_medical_model(names, method, eps):
    result = mv.evppi(mv.examples.bkoc(), names.split(), eps=eps, method=method, seed=1)
    assert_within_3_eps(result, MEDICAL[names])
    assert result.best_decision == "treatment 2"


@pytest.mark.parametrize("method", ["auto", "mlqmc", "mlmc", "nested", "unbiased"])
def test_medical_evpi_directly_and_by_learning_everything(method):
    model = mv.examples.bkoc()
    assert_within_3_eps(mv.evpi(model, eps=3, method=method, seed=1), MEDICAL_EVPI)
    result = mv.evppi(model, model.names, eps=3, method=method, seed=1)
    assert_within_3_eps(result, MEDICAL_EVPI)
    assert result.difference == 0


@pytest.mark.parametrize(("name", "learned", "expected"), PUBLISHED)
def test_published_models(name, learned, expected):
    model, options = getattr(mv.examples, name)(), {"wtp": 20_000, "seed": 1}
    options["eps"] = 0.1 if expected < 1 else 0.25
    result = mv.evppi(model, learned.split(), **options) if learned else mv.evpi(model, **options)
    assert_within_3_eps(result, expected)


def test_chemotherapy_gives_the_net_benefits_of_voi():
    model = mv.examples.chemotherapy()
    draw = {name: distribution.mean() for name, distribution in model.parameters.items()}
    outcomes = model.evaluate(draw | {"p_side": 0.47, "log_or": -0.6, "p_hosp": 0.8, "p_die": 0.2})
    benefits = 20_000 * outcomes["effects"] - outcomes["costs"]
    np.testing.assert_allclose(benefits.iloc[0], [235913.287368, 236017.965813], rtol=0, atol=1e-6)


def medical_as_a_users_function():
    model = mv.examples.bkoc()
    return mv.Model(model.function.__wrapped__, model.parameters, correlation=model.correlation)


@pytest.mark.parametrize("names", ["x5 x14", "x5 x6 x14 x15", "x7 x16"])
@pytest.mark.parametrize(("eps", "evaluations"), [(1, 1e6), (0.1, 2e7)])
def test_auto_meets_its_budget_on_the_medical_model(names, eps, evaluations):
    result = mv.evppi(medical_as_a_users_function(), names.split(), eps=eps, seed=1)
    assert_within_3_eps(result, MEDICAL[names])
    assert result.method == "mlqmc"
    assert result.evaluations <= evaluations


@pytest.mark.parametrize(
    ("model", "learned", "alpha", "beta"),
    [
        (mv.examples.simple(1), ["x"], 1, 1.43),
        (mv.examples.simple(2), ["x"], 0.64, 1.12),
        (mv.examples.bkoc(), ["x5", "x14"], 0.89, 1.352),
    ],
)
def test_fitted_rates_are_the_papers(model, learned, alpha, beta):
    # The paper does not say which levels it fits, and that moves a rate by some hundredths.
    found = mv.convergence_test(model, learned, samples=20_000, seed=1)
    assert (found.alpha, found.beta) == pytest.approx((alpha, beta), abs=0.08)
    assert found.gamma == pytest.approx(1)
    assert found.levels["consistency"].max() < 1


def test_rates_of_the_third_case_lie_between_the_theorys_limit_and_the_second_cases():
    # The paper gives no figures here. Ties over an interval give 1/2 and 1 in the limit.
    found = mv.convergence_test(mv.examples.simple(3), "x", samples=20_000, seed=1)
    assert 0.5 < found.alpha < 0.64
    assert 1 < found.beta < 1.12


def test_convergence_costs_match_the_papers():
    found = mv.convergence_test(
        mv.examples.bkoc(), ["x5", "x14"], levels=8, samples=20_000, eps=[4, 2], seed=1
    )
    coarse, fine = found.costs.itertuples()
    # The paper's 4.1e7 at eps = 1; each level that a run adds changes it by about a tenth.
    assert fine.cost * 2**2 == pytest.approx(4.1e7, rel=0.25)
    assert fine.cost == sum(count * 2**level for level, count in enumerate(fine.samples, 1))
    assert fine.cost > 3 * coarse.cost
    assert fine.saving == fine.nested_cost / fine.cost > 2
    assert "alpha" in repr(found)
