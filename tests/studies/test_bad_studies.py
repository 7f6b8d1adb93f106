"""Bad input is named before the model is run."""

import math

import numpy as np
import pytest
from helpers import NORMAL, XY, linear
from scipy import stats

import mlmcevppi as mv
from mlmcevppi import data
from mlmcevppi.studies.checking import studies_of


def never_run(p, x, luck, price):
    raise AssertionError("the model was run")


MODEL = mv.Model(
    never_run, {"p": stats.beta(4, 6), "x": NORMAL, "luck": NORMAL, "price": 3}, chance="luck"
)


RNG = np.random.default_rng(1)


def trial(n, p):
    return data.binomial(n, p)


def custom(simulate, log_likelihood):
    return lambda n, x: data.Custom(lambda rng: simulate(rng, x), lambda y: log_likelihood(y, x))


def square(y, x):
    return -((y - x) ** 2) / 2


@pytest.mark.parametrize(
    ("study", "n", "message"),
    [
        (lambda n, pp: trial(n, pp), 5, "study takes 'pp', which is not a parameter. Did you mean"),
        (lambda p: trial(5, p), 5, "must take the sample size first"),
        (lambda: None, 5, "must take the sample size first"),
        ("trial", 5, "study must be a function"),
        (lambda n, luck: data.normal(luck, 1), 5, "cannot observe 'luck': it is left to chance"),
        (lambda n, price: data.normal(price, 1), 5, "depend on no uncertain parameter"),
        (lambda n, x: data.normal(0, 1), 5, "depend on no uncertain parameter"),
        (lambda n, x: trial(n, x), 5, "probability of data.binomial must be between 0 and 1, not"),
        (lambda n, x: trial(n, 0.35 + 0.1 * x), 5, "between 0 and 1, not -0.0"),
        (lambda n, p: data.multinomial(n, [p, 0.5]), 5, "sum of the probabilities .* must be 1"),
        (lambda n, p: data.multinomial(n, [[p, 1 - p]]), 5, "an observation of each row"),
        (lambda n, x: data.poisson(n * x), 5, "mean of data.poisson must be finite, and 0 or more"),
        (lambda n, x: data.normal(x, 0), 5, "sd of data.normal must be positive"),
        (lambda n, x: data.normal(x, "1/n"), 5, "data.normal takes numbers"),
        (lambda n, x: data.survival(n, x, 1), 5, "rate of data.survival must be"),
        (lambda n, p: data.survival(n, p, -1), 5, "follow_up of data.survival must be 0 or more"),
        (lambda n, p: data.survival(n, 1, p), 5, "must not depend on the parameters"),
        (lambda n, p: trial(round(n * p), p), 50, "must not depend on the parameters"),
        (lambda n, p: trial(n / 2, p), 5, "n of data.binomial must be a whole number, not 2.5"),
        (lambda n, p: trial(n - 9, p), 5, "n of data.binomial must be at least 0"),
        (trial, 2.5, "must be a whole number"),
        (trial, -1, "size must be from 0 to"),
        (trial, math.nan, "size must be finite"),
        (trial, "5", "size must be a number"),
        (trial, [5, 6], "evsi_table takes a list"),
        (lambda n, p: n * p, 5, "must return what it observes"),
        (lambda n, x: data.normal(x + RNG.normal(), 1), 5, "draws its own random numbers"),
        (lambda n, p: [], 5, "returns no observation"),
        (lambda n, x: data.Custom(1, 2), 5, "takes two functions"),
        (custom(lambda rng, x: None, square), 5, "must return a number or an array"),
        (custom(lambda rng, x: np.ones(rng.integers(1, 9)), square), 5, "the same shape"),
        (custom(lambda rng, x: np.ones(6000), square), 5, "sufficient statistics"),
        (custom(lambda rng, x: rng.normal(x), lambda y, x: np.log(y - x)), 5, "zero, or not a n"),
        (custom(lambda rng, x: rng.normal(x, 1.25), square), 5, "more certain than the data"),
        (custom(lambda rng, x: rng.normal(x, 0.8), square), 5, "less certain than the data"),
        (custom(lambda rng, x: rng.normal(x + 0.3), square), 5, "wrong values of 'x'"),
        (custom(lambda rng, x: rng.normal(x), lambda y, x: -square(y, x)), 5, "disagrees"),
        (custom(lambda rng, x: rng.normal(x), lambda y, x: np.exp(square(y, x))), 5, "disagrees"),
        (custom(lambda rng, x: rng.poisson(np.exp(x)), lambda y, x: y * x), 5, "disagrees"),
    ],
)
@pytest.mark.filterwarnings("ignore:the study cannot be compiled")
def test_studies_and_sizes(study, n, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mv.evsi(MODEL, study, n)


@pytest.mark.parametrize(
    "study",
    [
        custom(lambda rng, x: rng.laplace(x, 1e-4), lambda y, x: -abs(y - x) * 1e4),
        custom(lambda rng, x: x + rng.random(), lambda y, x: np.log(1.0 * (0 <= y - x < 1))),
        custom(lambda rng, x: rng.normal(x, 300), lambda y, x: square(y, x) / 300**2),
        custom(lambda rng, x: (x > 0,), lambda y, x: 0.0 if y[0] == (x > 0) else -math.inf),
    ],
)
def test_right_likelihoods_pass(study):
    assert studies_of(study, [1], MODEL)[0].names == ("x",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": []}, "give 1 to 1,000 sizes"),
        ({"n": [5, 5.0]}, "size 5 is repeated"),
        ({"n": [10, 20, 7.5]}, "whole number"),
        ({"cost": (1, 2)}, "cost needs population"),
        ({"cost": 5, "population": 10}, r"function of n, or \(fixed, per_n\)"),
        ({"cost": lambda n: 6 - n, "population": 10}, "cost of a study of 10 must not be negative"),
        ({"cost": lambda n: None, "population": 10}, "cost of a study of 5 must be a number"),
    ],
)
def test_tables(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mv.evsi_table(MODEL, trial, **{"n": [5, 10]} | options)


def test_a_simulator_that_ignores_the_seed_is_named():
    own = np.random.default_rng(1)
    with pytest.warns(UserWarning, match="does not take all its randomness from `rng`"):
        studies_of(custom(lambda rng, x: own.normal(x), square), [1], MODEL)


def test_an_error_names_the_size_and_the_draw():
    with pytest.raises(ZeroDivisionError) as caught:
        mv.evsi(MODEL, lambda n, x: data.normal(x, 1 / (n - 5)), 5)
    assert caught.value.__notes__[0].startswith("The study was called with n=5, x=")


@pytest.mark.parametrize("method", ["mlqmc", "emulated"])
def test_a_fault_too_rare_for_the_checks_is_raised_when_it_is_met(method):
    model = mv.Model(lambda x: [0, x], {"x": NORMAL})

    def study(n, x):
        return data.normal(x, 1 - 2 * (x > 4.6))

    assert studies_of(study, [1], model)
    with pytest.raises(ValueError, match="must be positive and finite, not -1"):
        mv.evsi(model, study, 1, eps=2e-5, method=method, seed=1)


def test_stored_runs_refuse_the_same():
    psa = mv.Model(linear, XY).psa(500, seed=1)
    psa = mv.PSA(psa.inputs, psa.outcomes, chance="y")
    with pytest.raises(ValueError, match="takes 'z', which is not a parameter"):
        mv.evsi(psa, lambda n, z: data.normal(z, 1), 5)
    with pytest.raises(ValueError, match="cannot observe 'y'"):
        mv.evsi(psa, lambda n, y: data.normal(y, 1), 5)
    with pytest.raises(ValueError, match="between 0 and 1"):
        mv.evsi(psa, lambda n, x: trial(n, x), 5)
