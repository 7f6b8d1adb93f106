"""EVSI against exact answers, by every route."""

import itertools
import math

import numpy as np
import pytest
from black_boxes import BlackBox
from calibration import black_box
from helpers import NORMAL, XY, linear, on_engine, opaque, thorough
from known_models import normal_gain
from known_studies import MILLION, SIZED, STUDIES
from published_studies import PUBLISHED, chemotherapy_trial, hironaka, hironaka_trial
from scipy import stats

import mlmcevppi as mv

# The exact values of these take seconds, or their levels do. The calibration study has them.
DEAR = ("two modes, n = 100", "binomial, rare, with a t prior, n = 1,0", "MCMC draws, n = 1,0")
DEAR += ("MCMC draws, two columns, n = 2,", "Poisson, n = 1,0")
# Each of these studies is also tested at another size.
THOROUGH = ("multinomial, n = 1,0", "Custom, n = 1,0", "a product of two parameters, n = 2")
CASES = [name for name in SIZED if not name.startswith((*DEAR, *PUBLISHED))]
QUICK = {"seed": 1, "rarest": 1e-3}


def estimate_of_x(n, x):
    return mv.data.normal(x, 1 / math.sqrt(n))


def value_of_x(n, mean=0):
    return normal_gain(mean, math.sqrt(n / (n + 1)))


def assert_matches(result, exact):
    assert result.converged
    assert abs(result.value - exact) <= 3 * (result.eps or result.rmse)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_values(name):
    model, wtp, study, exact = PUBLISHED[name]
    eps = max(exact.values()) / 300
    table = mv.evsi_table(model(), study, list(exact), wtp=wtp, eps=eps, **QUICK)
    assert table["converged"].all()
    assert (table.attrs["engine"], *{*table.attrs["methods"].values()}) == ("compiled", "mlqmc")
    np.testing.assert_allclose(table["evsi"], [*exact.values()], rtol=0, atol=3 * eps)


@pytest.mark.parametrize("name", [thorough(n) if n.startswith(THOROUGH) else n for n in CASES])
def test_exact_values(name):
    case, n = SIZED[name]
    exact = case.exact(n)
    assert_matches(mv.evsi(case.model(), case.study, n, eps=exact / 40, **QUICK), exact)


def test_the_value_rises_with_the_size_to_the_evppi():
    sizes = [0, 1, 10, 1000, MILLION]
    table = mv.evsi_table(mv.examples.chemotherapy(), chemotherapy_trial, sizes, wtp=2e4, **QUICK)
    for small, large in itertools.pairwise(table.itertuples()):
        assert large.evsi > small.evsi - 3 * math.hypot(small.rmse, large.rmse)
    assert table["evsi"].iloc[0] == 0
    assert abs(large.evsi - 329.60) < 3 * large.rmse


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mlmc"},
        {"method": "nested"},
        {"method": "nested", "outer": 4000, "inner": 101, "eps": None},
        {"method": "unbiased"},
        {"method": "emulated"},
        {"method": "mlmc", "adaptive": True, "eps": 0.003},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*variance")
def test_every_method(options):
    result = mv.evsi(mv.Model(linear, XY), estimate_of_x, 2, **{"eps": 0.01} | QUICK | options)
    assert result.method == options["method"]
    assert_matches(result, value_of_x(2))


@pytest.mark.parametrize("engine", ["numpy", "python"])
@pytest.mark.parametrize("method", ["auto", "mlqmc"])
def test_models_that_do_not_compile(engine, method):
    result = mv.evsi(on_engine(engine, linear), estimate_of_x, 2, eps=0.02, method=method, seed=1)
    assert_matches(result, value_of_x(2))


def test_a_study_that_does_not_compile_says_why_and_gives_the_same():
    def study(n, x):
        return estimate_of_x(n, opaque(x))

    with pytest.warns(UserWarning, match="study cannot be compiled because .*nextafter"):
        result = mv.evsi(mv.Model(linear, XY), study, 2, eps=0.04, **QUICK)
    assert_matches(result, value_of_x(2))


def test_a_black_box_serves_every_size_and_threshold_from_one_set_of_runs():
    exact, box = PUBLISHED["chemotherapy"][3], BlackBox(mv.examples.chemotherapy())
    table = mv.evsi_table(box.model, chemotherapy_trial, list(exact), wtp=[20_000, 15_000], seed=1)
    assert table["converged"].all()
    assert box.calls == table.attrs["evaluations"] <= 20_000
    rows = table[table["wtp"] == 20_000]
    assert (abs(rows["evsi"] - [*exact.values()]) < 3 * rows["rmse"]).all()


@pytest.mark.thorough
def test_hironakas_trial_takes_few_evaluations():
    result = mv.evsi(black_box(hironaka()), hironaka_trial, 100, eps=10, seed=1)
    assert_matches(result, 1029.4)
    assert result.evaluations <= 100_000


def test_the_levels_take_over_where_the_emulator_cannot_follow():
    parameters = {f"y{i}": NORMAL for i in range(6)} | {"x": NORMAL}
    model = mv.Model(lambda **p: [0, p["x"] + 2 * np.sign(sum(p.values()) - p["x"])], parameters)
    result = mv.evsi(model, estimate_of_x, 2, eps=0.006, method="emulated", **QUICK)
    assert_matches(result, value_of_x(2))
    assert "closing" in [*result.levels["role"]]


@pytest.mark.parametrize(
    ("name", "described"),
    [
        ("normal, of a correlated parameter", True),
        ("normal, of a correlated parameter", False),
        ("survival, uncensored", True),
        ("multinomial", False),
        ("Custom", False),
    ],
)
def test_stored_runs(name, described):
    case = STUDIES[name]
    psa = case.model().psa(3000, seed=1)
    psa = psa if described else mv.PSA(psa.inputs, psa.outcomes)
    result = mv.evsi(psa, case.study, 12 if name != "Custom" else MILLION)
    assert (result.method, result.engine, result.evaluations) == ("emulated", "stored", 3000)
    assert_matches(result, case.exact(result.n))
    assert result.rmse < result.evpi * (0.01 if described else 0.1)


def test_a_study_of_a_derived_input():
    psa = mv.Model(linear, XY).psa(4000, seed=1).derive(total=lambda x, y: x + y)
    result = mv.evsi(psa, lambda n, total: mv.data.normal(total, math.sqrt(2 / n)), 1)
    assert_matches(result, normal_gain(0, 1))


def test_chance_is_averaged_over_and_a_parameter_may_serve_the_study_alone():
    def study(n, x, bias):
        return mv.data.normal(x + bias, 1 / math.sqrt(n))

    with pytest.warns(UserWarning, match="no argument for bias"):
        model = mv.Model(linear, XY | {"bias": NORMAL}, chance="y")
    for method in ("mlqmc", "emulated"):
        result = mv.evsi(model, study, 1, eps=0.005, method=method, **QUICK)
        assert_matches(result, normal_gain(0, math.sqrt(1 / 3)))
        assert abs(result.evpi - normal_gain(0, 1)) < 4 * result.evpi_std_error


@pytest.mark.parametrize("method", ["auto", "emulated"])
def test_a_custom_block_is_updated_whole_without_its_conditional_law(method):
    block = mv.Custom(["x", "y"], lambda n, rng: rng.normal(size=(n, 2)).cumsum(axis=1))
    model = mv.Model(linear, joint=block)
    result = mv.evsi(model, estimate_of_x, 2, eps=0.02, method=method, **QUICK)
    assert_matches(result, 2 * value_of_x(2))


def test_correlated_discrete_parameters_may_be_observed_together():
    coins = {"a": stats.bernoulli(0.5), "b": stats.bernoulli(0.5), "y": NORMAL}
    model = mv.Model(lambda a, b, y: [0, y], coins, correlation=[("a", "y", 0.6), ("b", "y", 0.6)])
    result = mv.evsi(model, lambda n, a, b: mv.data.binomial(n, [a, b]), 1, eps=0.005, **QUICK)
    assert_matches(result, 2 * 0.6 * math.sqrt(2 / math.pi) / 4)


def test_a_study_that_singles_out_few_draws_says_so():
    case = STUDIES["MCMC draws"]
    small, huge = (mv.evsi(case.model(), case.study, n, eps=0.02, **QUICK) for n in (10, MILLION))
    assert not small.notes
    assert (
        "of the 3,000 draws of an Empirical block, and so seems to reveal effect" in huge.notes[0]
    )


def test_arrays_constants_and_branches():
    def study(n, u, noise):
        return [mv.data.normal(each if each > -100 else 0, noise / math.sqrt(n)) for each in u]

    model = mv.Model(lambda u, noise: [0, u.sum()], {"u": [NORMAL] * 4, "noise": 2})
    result = mv.evsi(model, study, 8, eps=0.005, **QUICK)
    assert result.parameters == ("u[0]", "u[1]", "u[2]", "u[3]")
    assert_matches(result, 2 * value_of_x(2))
