"""The emulator's means under each kind of law, against closed forms and SciPy."""

import numpy as np
import pytest
from helpers import NORMAL, SIGMAS
from scipy import stats

import mlmcevppi as mv
from mlmcevppi.emulator.averaging import Averages
from mlmcevppi.emulator.clouds import REPLICATES, cloud
from mlmcevppi.emulator.conditional import Conditional
from mlmcevppi.emulator.emulator import Emulator
from mlmcevppi.emulator.factors import Factor, Shape
from mlmcevppi.emulator.integration import KnownLaw

VALUE = Shape("value", 0)


def known(parameters=None, **dependence):
    law = mv.Model(lambda **_: [0, 0], parameters, **dependence)._law
    return KnownLaw(law, law.uncertain, key=1)


@pytest.mark.parametrize(
    "law",
    [
        stats.lognorm(1.5),
        stats.t(2.5),
        stats.beta(0.4, 3),
        stats.triang(0.3),
        stats.poisson(0.7, loc=0.25),
        stats.rv_histogram(([3, 0, 1], [0, 0.31, 2, 3]), density=False)(),
    ],
    ids=lambda law: law.dist.name,
)
def test_the_means_of_one_parameter_are_exact(law):
    shapes = [VALUE, Shape("step", 0.3), Shape("fall", 0.3)]
    means, errors = known({"x": law}).means([(Factor(0, s, (0, 1)),) for s in shapes], size=0)
    below = law.expect(lambda x: 0.3 - x, ub=0.3 if hasattr(law, "pdf") else 0.25)
    assert not errors.size
    np.testing.assert_allclose(means, [law.mean(), law.sf(0.3), below], atol=1e-6)


def own_sampler(n, rng, given):
    x = given["x"] if "x" in given else rng.normal(size=n)
    return {"x": x, "y": x * x + rng.normal(size=n)}


CUT = NORMAL.ppf(0.7)
LAWS = {
    "copula": (
        {
            "parameters": {"x": stats.expon(), "y": stats.lognorm(1)},
            "correlation": [("x", "y", 0.6)],
        },
        lambda x: np.exp(0.6 * NORMAL.isf(np.exp(-x)) + 0.32),
    ),
    "coin": (
        {"parameters": {"x": stats.bernoulli(0.3), "y": NORMAL}, "correlation": [("x", "y", 0.6)]},
        lambda x: 0.6 * NORMAL.pdf(CUT) / (x - 0.7),
    ),
    "normal": (
        {"joint": mv.MultivariateNormal(["x", "y"], [1, 2], [[4, -1], [-1, 1]])},
        lambda x: 2 - (x - 1) / 4,
    ),
    "Dirichlet": ({"joint": mv.Dirichlet({"x": 2, "y": 3, "z": 4})}, lambda x: (1 - x) * 3 / 7),
    "Custom": ({"joint": mv.Custom(["x", "y"], own_sampler)}, lambda x: x * x),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_split_block_gives_its_conditional_mean_at_the_runs_and_on_a_cloud(name):
    population, mean = known(**LAWS[name][0]), LAWS[name][1]
    x, y = (Factor(row, VALUE, (0, 1)) for row in range(2))
    influence = np.ones(len(population.names))
    conditional = Conditional(
        Emulator(((x,), (y,)), np.eye(2)), population, {"x"}, influence, lambda: None
    )
    conditional.inner_draws = 64
    ((tails, _),) = cloud(conditional.dimensions, 256, key=2, may_crowd=False)
    inputs = population.sample()[:, : 256 * REPLICATES]
    for first, second in (conditional.at_runs(inputs, key=3), conditional.at_tails(tails, key=3)):
        errors = np.array([side[1] - mean(side[0]) for side in (first, second)])
        assert np.abs(errors).mean() < 0.12 * inputs[1].std()
        assert abs(errors.mean()) < SIGMAS * errors.std() / np.sqrt(errors.size)
        # One chooses and the other judges, so their errors must not go together.
        products = errors.prod(axis=0)
        assert abs(products.mean()) < SIGMAS * products.std() / np.sqrt(products.size) + 1e-16


def test_parts_that_are_not_learned_are_averaged_out_together():
    block = mv.MultivariateNormal(["b", "c"], [1, 2], [[1, 0.5], [0.5, 1]])
    rows = mv.Empirical({"d": [1, 2, 6], "e": [3, 0, 1]})
    population = known({"a": NORMAL}, joint=[block, rows])
    term = tuple(Factor(row, VALUE, (0, 1)) for row in range(5))
    averages = Averages(Emulator((term,), np.ones((1, 1))), population, np.eye(1), tolerance=1e-4)
    given_a = averages.keeping(population.parts_with(["a"])).emulator
    assert given_a(np.ones((5, 1))).item() == pytest.approx((1 * 2 + 0.5) * 3, abs=SIGMAS * 1e-4)
