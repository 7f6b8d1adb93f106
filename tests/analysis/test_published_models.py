"""Published models compile as they are written, and give the values found without this package."""

import numpy as np
import published_models
import pytest

import mlmcevppi as mv


def assert_near(found, error, expected, its_error):
    assert abs(found - expected) < 3 * np.hypot(error, its_error)


def test_sick_sicker():
    """The references are from nested Monte Carlo in NumPy."""
    model = published_models.sick_sicker()
    result = mv.evppi(model, ["u_S1", "u_A"], wtp=100_000, eps=20, seed=1)
    assert result.engine == "compiled"
    assert_near(result.value, result.rmse, 6056, 18)
    assert_near(result.evpi, result.evpi_std_error, 7648, 27)


@pytest.mark.parametrize("name", ["survival", "colorectal"])
def test_the_larger_models_compile(name):
    assert getattr(published_models, name)().explain().startswith("Engine: compiled")


@pytest.mark.thorough
def test_survival():
    """The reference is from nested Monte Carlo in NumPy."""
    result = mv.evppi(published_models.survival(), "hr_os", eps=0.5, seed=1)
    assert result.engine == "compiled"
    assert_near(result.value, result.rmse, 49.26, 0.27)


@pytest.mark.thorough
def test_colorectal():
    """The reference is the published run of Goda's code."""
    result = mv.evppi(published_models.colorectal(), "root", eps=40, seed=1)
    assert result.engine == "compiled"
    assert_near(result.difference, result.rmse + result.evpi_std_error, 1755, 5)
