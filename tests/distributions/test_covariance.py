"""Covariance matrices as they are published and read from files."""

import numpy as np
import pandas as pd
import pytest

import mlmcevppi as mv

NAMES = ["gain", "cost"]
SWAPPED = [[4, 1], [1, 9]]  # cost first


def test_uneven_rounding_is_accepted():
    cov = [[0.005081143, -0.0010271285], [-0.001027128, 0.0002115364]]
    found = mv.MultivariateNormal(NAMES, [0, 0], cov).cov
    assert found[0, 1] == found[1, 0] == pytest.approx(-0.00102712825, rel=1e-12)


def test_a_mistyped_entry_is_named():
    with pytest.raises(ValueError, match=r"not symmetric: it has both 0.31 and 0.13 for 'gain'"):
        mv.MultivariateNormal(NAMES, [0, 0], [[1, 0.31], [0.13, 1]])


@pytest.mark.parametrize(
    "cov",
    [
        pd.DataFrame(SWAPPED, columns=["cost", "gain"]),
        pd.DataFrame(SWAPPED, index=["cost", "gain"]),
        pd.DataFrame(SWAPPED, index=["1", "2"], columns=["cost", "gain"]),
        pd.DataFrame([[1, 9], [4, 1]], index=NAMES, columns=["cost", "gain"]),
        pd.DataFrame([[9, 1], [1, 4]], columns=["(Intercept)", "arm"]),
    ],
)
def test_labels_on_either_side_give_the_order(cov):
    np.testing.assert_array_equal(mv.MultivariateNormal(NAMES, [0, 0], cov).cov, [[9, 1], [1, 4]])


def test_labels_that_contradict_the_order_are_refused():
    with pytest.raises(ValueError, match="is labelled cost, gian"):
        mv.MultivariateNormal(NAMES, [0, 0], pd.DataFrame(SWAPPED, columns=["cost", "gian"]))
