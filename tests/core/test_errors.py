"""The core's error, against docs/errors.md written out in NumPy."""

import numpy as np
import pytest
from helpers import NORMAL
from scipy import stats

import mlmcevppi as mv
from mlmcevppi._core.errors import EDGES
from mlmcevppi.estimators.terms import Terms
from mlmcevppi.sampling.budget import UNLIMITED
from mlmcevppi.sampling.ledger import Ledger
from mlmcevppi.sampling.levels import Level
from mlmcevppi.sampling.problem import Problem
from mlmcevppi.sampling.sampler import Sampler
from mlmcevppi.sampling.scout import Scout

WIDTHS = np.diff(EDGES)


def by_size(counts):
    """Return the one threshold's row for each decision, over all sizes."""
    return np.pad(counts[0], [(0, 0), (0, len(WIDTHS) - counts.shape[2])])


def measured(moments, level):
    doubt = (moments.kurtosis - 1).clip(0) / moments.count + level.is_quasi * 2 / 15
    plain = moments.replicate_variance if level.is_quasi else moments.variance / moments.count
    return (plain * (1 + np.sqrt(doubt.clip(max=1))))[0]


def one_more(moments, spread, level):
    jump = np.sqrt(moments.kurtosis * moments.records["second"] / moments.count) * level.is_quasi
    return np.maximum(2 * spread / (1 + moments.nonzero / 16), jump)[0] / moments.count


@pytest.mark.parametrize("points", ["random", "two nets"])
@pytest.mark.parametrize("inner", [2, 64])
def test_the_page_gives_the_cores_error(points, inner):
    model = mv.Model(
        lambda x, y, a: [0, x + y - 900 * a, 2 * x - 1.5],
        {"x": NORMAL, "y": NORMAL, "a": stats.bernoulli(1e-3)},
    )
    problem, level = Problem(model._law, model._engine(), (), 1), Level(inner, points)
    scout, sampler = Scout(problem, (), Ledger(), 1e-3), Sampler(problem, ["x"])
    scout.start(UNLIMITED)
    joint = scout.draws(scout.sizes[-1], UNLIMITED)
    sampler.sample({level: 512})
    terms, own = Terms(sampler), sampler.levels[level]
    terms.weigh(joint, scout.survey)

    in_joint, in_all = by_size(joint.met), by_size(joint.met) + by_size(own.met)
    p = np.maximum.reduce(
        [
            (in_joint > 0) * (in_joint + 2) / joint.count,
            (in_all > 0) * (in_all + 2) / (joint.count + own.evaluations),
            by_size(scout.survey.exceedance).clip(max=2 / joint.count),
        ]
    ).clip(max=1)
    p = np.minimum(p, 1 - p)
    m, n = by_size(own.met), own.count
    unknown = 1 / ((1 + m) * (1 + m / 32))
    scattered = np.minimum(p, (m + 2) / (n * inner))
    clustered = p - scattered
    best = joint.regret.mean.argmin()
    chosen = own.chosen[0] | (np.arange(3) == best)
    rivals = ((scattered * unknown) @ WIDTHS)[chosen].max()
    most = (terms.joint.mean + 2 * np.sqrt(terms.joint.variance))[0]

    def variance(unmet, moments, spread):
        return np.maximum(unmet, one_more(moments, spread, level)).clip(max=most) ** 2

    missed = np.maximum(unknown, np.exp(-n * clustered / 2))
    unmet = np.maximum((scattered * unknown + clustered * missed) @ WIDTHS, rivals)
    by_decision = measured(own.regret, level) + variance(unmet, own.regret, own.rival_spread)
    base = terms.base(level)
    gaps = own.regret.mean[0] - base.mean
    contends = gaps <= 3 * np.sqrt(by_decision + by_decision[base.best])
    assert base.untied_variance[0] == pytest.approx(by_decision[contends].max())

    unmet = max((np.sqrt(p * scattered) * unknown)[best] @ WIDTHS, rivals)
    spread, z = terms.spread / np.sqrt(inner), measured(own.correction, level)
    assert terms.correction(level).variance[0] == pytest.approx(
        z + variance(unmet, own.correction, spread)
    )
    both = (np.sqrt(z) + np.sqrt(measured(own.bracket, level)) / 2) ** 2
    assert terms.closing(level)[0].variance[0] == pytest.approx(
        both + variance(2 * unmet, own.bracket, spread)
    )
