"""The weighted levels are exact under any guide, and the pilot finds one that wastes little."""

import math
import random

import numpy as np
import pytest
from helpers import NORMAL, SIGMAS
from known_models import normal_gain
from known_studies import MILLION, STUDIES
from published_studies import chemotherapy_trial
from scipy import stats
from scipy.special import expit

import mlmcevppi as mv
from mlmcevppi import reference
from mlmcevppi.sampling.levels import Level
from mlmcevppi.sampling.problem import Problem
from mlmcevppi.sampling.sampler import Sampler
from mlmcevppi.studies.checking import studies_of
from mlmcevppi.studies.guide import Plan

ROWS = np.random.default_rng(1).gamma(3, size=(2, 500)).cumsum(axis=0)


def sampled(model, study, n, plan, levels):
    (study,) = studies_of(study, [n], model)
    study._tuning = study._tuning._replace(plan=plan)
    sampler = Sampler(Problem(model._law, model._engine(), (), key=1), study)
    sampler.sample(dict.fromkeys(levels, 2**13))
    return [sampler.levels[level] for level in levels], sampler.problem


def mean_and_error(moments, unit):
    return moments.mean[0] * unit, np.sqrt(moments.variance[0] / moments.count) * unit


def advantage(x, k, first, second, share, y):
    return [0, x * x + k - 0.3 * first - 0.1 * second + share + y]


MIXED = mv.Model(
    advantage,
    {"x": NORMAL, "k": stats.bernoulli(0.3), "y": NORMAL},
    correlation=[("x", "k", 0.4), ("x", "y", 0.3)],
    joint=[mv.Empirical({"first": ROWS[0], "second": ROWS[1]}), mv.Dirichlet({"share": 1, "_": 3})],
)
MEAN = 1 + 0.3 - 0.3 * ROWS[0].mean() - 0.1 * ROWS[1].mean() + 0.25


def of_everything(n, x, k, first, second, share):
    return [
        mv.data.normal([np.exp(x) + k, first, second], 1 / n**0.5),
        mv.data.binomial(n, share * expit(x)),
    ]


@pytest.mark.parametrize("points", ["random", "net"])
@pytest.mark.parametrize(
    "plan",
    [Plan(), Plan(1), Plan(3, (0,), 1, 3.0), Plan(1, (0, 2), 2, is_mixed=True)],
    ids=["prior", "unsettled", "pinned", "mixed"],
)
def test_weighted_means_are_unbiased_and_the_levels_telescope(plan, points):
    levels = [Level(4, points), Level(8, points)]
    (coarse, fine), problem = sampled(MIXED, of_everything, 5, plan, levels)
    (before, error), (after, more) = (
        mean_and_error(s.regret, problem.unit) for s in (coarse, fine)
    )
    found = after[problem.order.index(0)] - after[problem.order.index(1)]
    assert abs(found - MEAN) < SIGMAS * more.sum()
    step, its_error = mean_and_error(fine.correction, problem.unit)
    assert step > SIGMAS * its_error
    assert abs(before[0] - after[0] - step) < SIGMAS * math.hypot(error[0], more[0] + its_error)


@pytest.mark.parametrize("plan", [Plan(), Plan(1, heaviness=0), Plan(3)])
@pytest.mark.parametrize("n", [1, MILLION])
def test_the_bracket_holds_the_truth_however_poor_the_guide(plan, n):
    case = STUDIES["Poisson"]
    (closing,), problem = sampled(case.model(), case.study, n, plan, [Level(8, "two nets")])
    (regrets, errors), (step, _), (width, error) = (
        mean_and_error(column, problem.unit)
        for column in (closing.regret, closing.correction, closing.bracket)
    )
    upper, reach = regrets.min() + step, SIGMAS * (errors.max() + error)
    exact = case.exact(1) if n == 1 else STUDIES["survival"].exact(MILLION)
    assert upper - width - reach < exact < upper + reach


def test_the_reference_agrees():
    study = reference.Study(
        draw=lambda rng: (rng.gauss(), rng.gauss()),
        net_benefits=lambda p: (0, p[0] + p[1]),
        simulate=lambda p, rng: rng.gauss(p[0]),
        log_likelihood=lambda p, seen: -((seen - p[0]) ** 2) / 2,
    )
    z = [d.correction for d in reference.sample_study_level(study, 2, 20_000, random.Random(1))]
    model = mv.examples.simple(1)
    (found,), problem = sampled(model, lambda n, x: mv.data.normal(x, 1), 1, Plan(), [Level(4)])
    mean, error = mean_and_error(found.correction, problem.unit)
    assert abs(np.mean(z) - mean) < SIGMAS * math.hypot(error, stats.sem(z))
    assert abs(reference.evsi(study, 0.015, 1) - normal_gain(0, math.sqrt(0.5))) < 3 * 0.015


def test_the_anchor_makes_a_conjugate_level_exact():
    """With an exact guide and no other uncertainty, mirrored draws leave the bracket no width."""
    model = mv.Model(lambda x: [0, x], {"x": NORMAL})
    plan = Plan(3, heaviness=0)
    level = Level(2, "net")
    (found,), problem = sampled(model, lambda n, x: mv.data.normal(x, 1), 1, plan, [level])
    value, error = mean_and_error(found.regret, problem.unit)
    assert abs(value[0] - normal_gain(0, math.sqrt(0.5))) < error[0]


def one_arm(n, p_side, log_or):
    return chemotherapy_trial(n, p_side, log_or)[1]


def by_hand(n, p_side, log_or):
    p = expit(np.log(p_side / (1 - p_side)) + log_or)
    return mv.data.Custom(
        lambda rng: rng.binomial(n, p), lambda y: y * np.log(p) + (n - y) * np.log1p(-p)
    )


def products(n, x5, x6, x7, x14, x15, x16):
    return mv.data.normal([x5 * x6 * x7, x14 * x15 * x16], 1 / n**0.5)


def contrast(n, first, second):
    return mv.data.normal(np.log(second / first), 1 / n**0.5)


@pytest.mark.parametrize(
    ("model", "study", "most"),
    [
        *((STUDIES[name].model, STUDIES[name].study, 1.1) for name in ("survival", "multinomial")),
        (mv.examples.chemotherapy, chemotherapy_trial, 1.1),
        (mv.examples.chemotherapy, one_arm, 1.5),
        (mv.examples.chemotherapy, by_hand, 1.5),
        (mv.examples.bkoc, products, 1.5),
        (lambda: MIXED, contrast, 2),
        (STUDIES["MCMC draws"].model, STUDIES["MCMC draws, two columns"].study, 8),
    ],
)
def test_weights_do_not_collapse_for_a_million(model, study, most):
    """Of 32 draws from the prior, one would carry all the weight: a waste of 32."""
    assert studies_of(study, [MILLION], model())[0]._tuning.waste < most
