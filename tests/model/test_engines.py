"""Which engine runs a function, and that none gives a silently wrong answer."""

import math
import random
import threading
import traceback
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from helpers import ENGINES, NORMAL, XY, linear, on_engine, opaque
from scipy import stats

import mlmcevppi as mv

EVPPI = NORMAL.pdf(0)


def branching(x, y):
    if x + y > 100:
        return [0, 0]
    return [0, x + y]


def caught(x, y):
    try:
        total = math.fsum([x, y])
    except TypeError:
        total = x + y
    return [0, total]


def changes_its_arguments(x, y):
    x = np.asarray(x, dtype=float)
    x += y
    return [0, x]


@pytest.mark.parametrize(
    ("function", "engine"),
    [
        (linear, "compiled"),
        (lambda x, y: [0, np.interp(x, [-9, 9], [-9, 9]) + y], "compiled"),
        (lambda x, y: [0, opaque(x) + y], "numpy"),
        (lambda x, y: [np.zeros(len(x)), x + y], "numpy"),
        (lambda x, y: np.column_stack([0 * x, np.stack([x, y], axis=1).sum(axis=1)]), "numpy"),
        (changes_its_arguments, "compiled"),
        (caught, "compiled"),
        (branching, "compiled"),
        (lambda x, y: [0, math.log(math.exp(x)) + y], "compiled"),
        (lambda x, y: [0, math.nextafter(x, x) + y], "python"),
    ],
)
def test_each_function_gets_its_engine_and_the_right_answer(function, engine):
    result = mv.evppi(mv.Model(function, XY), "x", eps=0.005, seed=1)
    assert result.engine == engine
    assert abs(result.value - EVPPI) < 3 * 0.005


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "options",
    [{"method": m} for m in ("mlqmc", "mlmc", "nested", "unbiased")]
    + [{"method": m, "adaptive": True} for m in ("mlqmc", "mlmc")],
    ids=str,
)
def test_every_method_runs_on_every_engine(engine, options):
    model = on_engine(engine, lambda x, y: [0.0, x + y * y - 1])
    result = mv.evppi(model, "x", eps=0.03, seed=1, **options)
    assert (result.engine, result.method) == (engine, options["method"])
    assert abs(result.value - EVPPI) < 3 * 0.03


def test_evaluations_count_every_draw_that_the_function_gets():
    def counting(x, y):
        sizes.append(np.size(x))
        return [0, opaque(x) + y]

    sizes = []
    assert mv.evppi(mv.Model(counting, XY), "x", seed=1).evaluations == sum(sizes)


def test_python_functions_are_called_on_the_callers_thread_with_floats():
    def function(x, y):
        seen.add((threading.get_ident(), type(x)))
        return [0, x + y]

    seen = set()
    mv.evppi(mv.Model(function, XY, vectorized=False), "x", eps=0.05, threads=4, seed=1)
    assert seen == {(threading.get_ident(), float)}


RNG = np.random.default_rng(1)


@pytest.mark.parametrize("vectorized", [None, False])
@pytest.mark.parametrize(
    "noise",
    [
        lambda: np.random.normal(),  # noqa: NPY002
        lambda: random.random(),
        lambda: np.random.default_rng().normal(),
        lambda: 1e6 * (random.random() < 1e-9),
        lambda: 1e6 * RNG.binomial(1, 1e-9),
        iter(range(10**6)).__next__,
    ],
)
def test_the_levels_refuse_a_function_with_its_own_random_numbers(noise, vectorized):
    model = mv.Model(lambda x, y: [0, x + noise()], XY, vectorized=vectorized)
    with pytest.raises(ValueError, match="own random numbers"):
        mv.evppi(model, "x", method="mlqmc")


def test_a_microsimulation_seeded_by_a_parameter_is_accepted():
    def simulate(x, seed):
        return [0, x + random.Random(seed).gauss()]

    model = mv.Model(simulate, {"x": NORMAL, "seed": stats.randint(0, 2**31)}, vectorized=False)
    assert abs(mv.evppi(model, "x", eps=0.04, seed=1).value - EVPPI) < 3 * 0.04


@pytest.mark.parametrize(
    "mixed",
    [
        lambda x: x - np.mean(x),
        lambda x: x - x.mean(),
        lambda x: x / np.max(np.abs(x)),
        lambda x: np.cumsum(x),
        lambda x: np.sort(x),
        lambda x: x[::-1],
        lambda x: x / len(x),
        lambda x: 0 * x if np.any(x > 5) else x,
        lambda x: x + np.random.default_rng(0).normal(size=np.shape(x)),
    ],
)
def test_a_function_that_mixes_draws_is_refused(mixed):
    with pytest.raises(ValueError, match="mixes draws"):
        mv.evppi(mv.Model(lambda x, y: [0, mixed(x) + y], XY), "x")


def test_a_scalar_function_that_would_mix_a_batch_runs_singly_with_a_warning():
    model = mv.Model(lambda x, y: [0, np.percentile([x, y], 50) + 0 * x], XY)
    with pytest.warns(UserWarning, match="one draw at a time"):
        result = mv.evppi(model, "x", eps=0.01, seed=1)
    assert result.engine == "python"
    assert abs(result.value - EVPPI / 2) < 3 * 0.01


def test_a_function_that_treats_symbols_differently_is_not_compiled():
    model = mv.Model(lambda x, y: [0, x + y if x.__class__ in (float, np.ndarray) else x], XY)
    assert "Engine: numpy" in model.explain()


class UsersError(Exception):
    pass


@pytest.mark.parametrize("limit", [-100, 3.5])
def test_the_users_exception_arrives_with_its_traceback(limit):
    def failing(x, y):
        if x > limit:
            raise UsersError("mine")
        return [0, x + y]

    with pytest.raises(UsersError, match="mine") as caught:
        mv.evppi(mv.Model(failing, XY), "x", eps=1e-4, seed=1)
    assert traceback.extract_tb(caught.tb)[-1].name == "failing"


Arms = namedtuple("Arms", "old new")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("function", "names"),
    [
        (lambda x, y: (0, x + y), ("decision 1", "decision 2")),
        (lambda x, y: {"old": 0, "new": x + y}, ("old", "new")),
        (lambda x, y: Arms(0, x + y), ("old", "new")),
        (lambda x, y: np.array([0 * x, x + y]), ("decision 1", "decision 2")),
        (lambda x, y: np.stack([0 * x, x + y], axis=-1), ("decision 1", "decision 2")),
    ],
)
def test_forms_of_result(engine, function, names):
    model = on_engine(engine, function)
    draws = pd.DataFrame({"x": [1.0, 2], "y": [10.0, 20]}, index=["a", "b"])
    expected = pd.DataFrame([[0.0, 11.0], [0.0, 22.0]], index=["a", "b"], columns=names)
    pd.testing.assert_frame_equal(model.evaluate(draws), expected)
    assert model.decisions == names


@pytest.mark.parametrize("count", [16, 17])
def test_as_many_decisions_as_draws_in_a_batch(count):
    model = mv.Model(lambda x, y: x[:, None] * np.arange(count) + y[:, None], XY)
    draws = model.sample(count, seed=1)
    expected = np.outer(draws["x"], np.arange(count)) + draws[["y"]].to_numpy()
    np.testing.assert_allclose(model.evaluate(draws), expected)


def test_mappings_are_read_by_name_whatever_their_order():
    def function(x, y):
        costs = {"a": 1, "b": 2} if x > 0 else {"b": 2, "a": 1}
        return mv.CostEffect(costs=costs, effects={"b": x, "a": y})

    outcomes = mv.Model(function, XY, decisions=["a", "b"]).evaluate({"x": [1, -1], "y": 5})
    assert outcomes["costs"].to_numpy().tolist() == [[1, 2], [1, 2]]
    assert outcomes["effects"].to_numpy().tolist() == [[5, 1], [5, -1]]


def test_the_function_gets_what_its_signature_names():
    parameters = {"x": NORMAL, "d[2]": NORMAL}
    with pytest.warns(UserWarning, match=r"no argument for d\[2\]"):
        model = mv.Model(lambda x, k=3: [k, x], parameters)
    assert model.evaluate({"x": 1}).iloc[0].tolist() == [3, 1]
    everything = mv.Model(lambda **p: [0, p["x"] + p["d[2]"]], parameters)
    assert abs(mv.evppi(everything, "d[2]", eps=0.005, seed=1).value - EVPPI) < 3 * 0.005
