"""The masses of SciPy's counts, inside and outside their range."""

import itertools

import numpy as np
import pytest
from helpers import on_tape
from scipy import stats

COUNTS, SIZES = [-1, 0, 1, 2.5, 7, 40, np.nan], [-1, 0, 1, 2.5, 40]
PROBABILITIES = [-0.1, 0, 1e-9, 0.3, 1, 1.1]


@pytest.mark.parametrize("method", ["pmf", "logpmf"])
@pytest.mark.parametrize(
    "call",
    [
        lambda method, k, n, p: getattr(stats.bernoulli, method)(k, p),
        lambda method, k, n, p: getattr(stats.binom(n, p), method)(k),
        lambda method, k, n, p: getattr(stats.nbinom, method)(k, n, p=p),
        lambda method, k, n, p: getattr(stats.poisson, method)(k=k, mu=n * p, loc=1),
    ],
)
def test_masses_are_scipys(call, method):
    columns = np.transpose([*itertools.product(COUNTS, SIZES, PROBABILITIES)])
    found = on_tape(lambda k, n, p: call(method, k, n, p), *columns)
    np.testing.assert_allclose(found, call(method, *columns), rtol=1e-11, atol=1e-300)
