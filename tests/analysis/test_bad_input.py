"""Bad input gets an error that names the cause."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import ENGINES, NORMAL, XY, linear, on_engine
from scipy import stats

import mlmcevppi as mv


def never_called(price, y):
    raise AssertionError("the arguments must be checked before the model runs")


@pytest.mark.parametrize(
    ("learned", "options", "error", "message"),
    [
        ("prise", {}, ValueError, "unknown parameter 'prise'. Did you mean 'price'"),
        ("PRICE", {}, ValueError, "Did you mean 'price'"),
        ([], {}, ValueError, "is empty"),
        (["y", "y"], {}, ValueError, "'y' is repeated"),
        (3, {}, TypeError, "as names"),
        ("y", {"eps": 0}, ValueError, "eps must be positive"),
        ("y", {"eps": -1}, ValueError, "eps must be positive"),
        ("y", {"eps": np.nan}, ValueError, "eps must be finite"),
        ("y", {"eps": np.inf}, ValueError, "eps must be finite"),
        ("y", {"eps": "1"}, TypeError, "eps must be a number"),
        ("y", {"method": "mlcm"}, ValueError, "Did you mean 'mlmc'"),
        ("y", {"seed": 1.5}, ValueError, "seed must be a whole number"),
        ("y", {"seed": -1}, ValueError, "seed must be at least 0"),
        ("y", {"threads": 0}, ValueError, "threads must be at least 1"),
        ("y", {"outer": 10, "inner": 10}, ValueError, "for method='nested'"),
        ("y", {"method": "nested", "outer": 10}, ValueError, "both outer and inner"),
        ("y", {"method": "nested", "adaptive": True}, ValueError, "adaptive=True is for"),
        ("y", {"max_evaluations": 5}, ValueError, "max_evaluations must be at least"),
        ("y", {"max_seconds": 0}, ValueError, "max_seconds must be positive"),
        ("y", {"executor": 4}, TypeError, "executor must be"),
        ("y", {"wtp": [1, 2]}, ValueError, "evppi_table takes a list"),
        ("y", {"wtp": -1}, ValueError, "wtp must not be negative"),
    ],
)
def test_arguments(learned, options, error, message):
    with pytest.raises(error, match=message):
        mv.evppi(mv.Model(never_called, {"price": NORMAL, "y": NORMAL}), learned, **options)


XYZ = {**XY, "z": NORMAL}
NOT_DEFINITE = [("x", "y", 0.9), ("y", "z", 0.9), ("x", "z", -0.9)]
LOPSIDED = pd.DataFrame([[1, 0.2], [0.3, 1]], index=["x", "y"], columns=["x", "y"])


@pytest.mark.parametrize(
    ("parameters", "options", "error", "message"),
    [
        (XYZ, {"correlation": NOT_DEFINITE}, ValueError, "x, y, z is not positive semi-definite"),
        (XY, {"correlation": [("x", "y", 1.2)]}, ValueError, "between -1 and 1"),
        (XY, {"correlation": [("x", "w", 0.2)]}, ValueError, "'w', which is not a parameter"),
        (XY, {"correlation": LOPSIDED}, ValueError, "both 0.2 and 0.3"),
        (XY, {"correlation": np.eye(2)}, TypeError, "labelled"),
        ({"x": NORMAL, "y": 2}, {"correlation": [("x", "y", 0.2)]}, ValueError, "a constant"),
        ({"x": NORMAL}, {}, ValueError, "takes 'y', which is not a parameter"),
        ({"x": NORMAL, "y": "normal"}, {}, TypeError, "'y' must be a number or a SciPy"),
        ({"x": NORMAL, "y": stats.beta}, {}, TypeError, "'y' needs its figures"),
        ({"x": NORMAL, "y": stats.norm(0, -1)}, {}, ValueError, "'y' has impossible figures"),
        ({"x": NORMAL, "y": stats.norm([0, 1])}, {}, ValueError, "array of distributions"),
        ({"x": NORMAL, "y": np.nan}, {}, ValueError, "'y' must be finite"),
        (XY, {"joint": mv.Dirichlet({"y": 1, "z": 1})}, ValueError, "'y' is repeated"),
        (XY, {"joint": [NORMAL]}, TypeError, "joint must be a list"),
        (XY, {"decisions": ["only"]}, ValueError, "at least two decisions"),
        (XY | dict.fromkeys(map(str, range(5000)), 1), {}, ValueError, "may have 5,000 parameters"),
    ],
)
def test_models(parameters, options, error, message):
    with pytest.raises(error, match=message):
        mv.Model(linear, parameters, **options)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mv.MultivariateNormal(["a", "b"], [0, 0], [[1, 2], [2, 1]]), "semi-definite"),
        (lambda: mv.MultivariateNormal(["a", "b"], [0, 0], [[1, 0], [0.5, 1]]), "not symmetric"),
        (lambda: mv.MultivariateNormal(["a", "b"], [0], np.eye(2)), "needs 2 means"),
        (lambda: mv.Dirichlet({"a": 1, "b": 0}), "alpha of 'b' must be positive"),
        (lambda: mv.Empirical({"a": [1, 2], "b": [1, 2, 3]}), "'a' has 2 and 'b' has 3"),
        (lambda: mv.Empirical({"a": [1, np.nan]}), "draw 2 of 'a' is nan"),
        (lambda: mv.population(1000, 10, 3.5), "such as 0.035"),
        (lambda: mv.evpi(mv.examples.depression()), "give a willingness to pay"),
        (lambda: mv.evpi(mv.examples.simple(1), wtp=1), "wtp has no use"),
        (lambda: mv.sample_level(mv.examples.simple(1), "x", 99, 1), "level must be at most 30"),
    ],
)
def test_blocks_and_the_rest(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("vectorized", [None, True, False])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, y: x + y, "at least two decisions"),
        (lambda x, y: [x + y], "at least two decisions"),
        (lambda x, y: None, "one net benefit for each decision"),
        (lambda x, y: np.zeros((2, 3, 4)), r"shape \(2, 3, 4\)"),
        (lambda x, y: [x, np.zeros(3)], r"'decision 2' has shape \(3,\)"),
        (lambda x, y: [x, "y"], "must be a real number"),
        (lambda x, y: [x] * 1001, "may have 1,000 decisions"),
        (lambda x, y: mv.CostEffect(costs=[1, 2, 3], effects=[x, y]), "returned 3 where"),
    ],
)
def test_outcomes(function, message, vectorized):
    with pytest.raises(ValueError, match=message):
        mv.evppi(mv.Model(function, XY, vectorized=vectorized), "x")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", ["auto", "mlmc"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_rare_outcome_that_is_not_finite_shows_its_draw(engine, method, bad):
    model = on_engine(engine, lambda x, y: {"old": 0, "new": np.where(y > 3, bad, x + y)})
    with pytest.raises(ValueError, match=f"the net benefit of 'new' is {bad} at x=") as caught:
        mv.evppi(model, "x", eps=0.002, method=method, seed=1, threads=2)
    assert float(re.search(r"y=(\d\.\d+)", str(caught.value))[1]) > 3


@pytest.mark.parametrize("engine", ENGINES)
def test_a_failure_too_far_out_to_be_drawn_does_not_stop_the_pilot(engine):
    model = on_engine(engine, lambda x, y: [0, x + y + 0 * np.sqrt(6 - y)])
    assert abs(mv.evppi(model, "x", eps=0.01, seed=1).value - NORMAL.pdf(0)) < 3 * 0.01


def test_whole_floats_and_single_items_are_accepted():
    model = mv.Model(linear, XY)
    as_r_sends = mv.evppi(model, "x", seed=1.0, threads=2.0, max_evaluations=1e6)
    assert as_r_sends == mv.evppi(model, ["x"], seed=1, threads=2)
    assert mv.sample_level(model, "x", 2.0, 1e3, seed=1.0).samples == 1000
