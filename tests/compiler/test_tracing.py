"""What traces, and that the tape then agrees with NumPy."""

import numpy as np
import pytest
from helpers import NORMAL, XY, on_tape, opaque
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import mlmcevppi as mv
from mlmcevppi.compiler import graph
from mlmcevppi.model import tracing

# These round as NumPy does, so any expression in them must agree to the last bit.
EXACT = [
    lambda a, b, c, k: a + b,
    lambda a, b, c, k: a - b,
    lambda a, b, c, k: a * b,
    lambda a, b, c, k: a / b,
    lambda a, b, c, k: a * b + c,
    lambda a, b, c, k: a * b * c,
    lambda a, b, c, k: k * a + b,
    lambda a, b, c, k: a - k * b,
    lambda a, b, c, k: k * a - b,
    lambda a, b, c, k: k - a,
    lambda a, b, c, k: a * k + 0.3,
    lambda a, b, c, k: k / a,
    lambda a, b, c, k: -(a**2),
    lambda a, b, c, k: np.sqrt(abs(a)),
    lambda a, b, c, k: np.floor(a) % 3,
    lambda a, b, c, k: np.maximum(a, k),
    lambda a, b, c, k: np.minimum(a, b),
    lambda a, b, c, k: np.clip(a, -1, 2),
    lambda a, b, c, k: np.where((a > b) & ~(c <= k), a, c),
    lambda a, b, c, k: np.where((a == b) | (c != k), k, b),
    lambda a, b, c, k: (a >= k) * b,
    lambda a, b, c, k: 1.0 * sum([a > 0, b > 0, c > 0]),
    lambda a, b, c, k: np.select([a > 1, b > 0], [c, k], a),
]
# These stay bounded and smooth, so that rounding cannot grow.
SMOOTH = [
    lambda a, b, c, k: np.sin(a + b),
    lambda a, b, c, k: np.cos(a) * np.tanh(b),
    lambda a, b, c, k: np.exp(-a * a),
    lambda a, b, c, k: np.expm1(-abs(a)),
    lambda a, b, c, k: np.log1p(a * a) - np.log(2 + np.sin(b)),
    lambda a, b, c, k: special.expit(a) - special.ndtr(b),
    lambda a, b, c, k: special.logit(0.5 + np.arctan(a) / 4),
    lambda a, b, c, k: (1.5 + np.sin(a)) ** np.cos(b),
]


def programs(operations):
    index = st.integers(0, 50)
    constant = st.sampled_from([0, 1, -1, 2, 0.1, -2.5, 1e-3])
    step = st.tuples(st.sampled_from(operations), index, index, index, constant)
    return st.lists(step, min_size=1, max_size=25)


def as_function(program):
    def function(*values):
        values = list(values)
        for operation, *operands, constant in program:
            values.append(operation(*(values[-1 - i % len(values)] for i in operands), constant))
        return values[-1] + values[len(values) // 2]

    return function


COLUMNS = np.random.default_rng(1).normal(size=(3, 300))


@settings(max_examples=300)
@given(programs(EXACT))
def test_random_arithmetic_agrees_with_numpy_exactly(program):
    columns = np.hstack([COLUMNS, COLUMNS.round()])
    with np.errstate(all="ignore"):
        expected = as_function(program)(*columns)
    np.testing.assert_array_equal(on_tape(as_function(program), *columns), expected)


@settings(max_examples=100)
@given(programs(SMOOTH))
def test_random_smooth_expressions_agree_with_numpy(program):
    function = as_function(program)
    np.testing.assert_allclose(on_tape(function, *COLUMNS), function(*COLUMNS), atol=1e-11)


@settings(max_examples=30)
@given(programs(SMOOTH), st.sampled_from([["a"], ["b"], ["a", "c"]]))
def test_hoisting_changes_nothing(program, learned):
    def sample(convert):
        model = mv.Model(
            lambda a, b, c: [0.3, as_function(program)(*map(convert, (a, b, c)))],
            dict.fromkeys("abc", NORMAL),
        )
        return mv.sample_level(model, learned, 3, 500, seed=1)

    traced, batched = sample(lambda v: v), sample(opaque)
    assert (traced.engine, batched.engine) == ("compiled", "numpy")
    assert (traced.mean, traced.p_mean) == pytest.approx((batched.mean, batched.p_mean), abs=1e-10)


WEIGHTS = np.array([0.5, -1.0, 2.0])


def matrix_loop(x, y):
    p, q = special.expit(x), special.expit(y)
    matrix = np.array([[1 - p, p, 0], [0, 1 - q, q], [0, 0, 1]])
    state, total = np.array([1.0, 0, 0]), 0
    for cycle in range(10):
        state = state @ matrix
        total += state @ WEIGHTS / 1.035**cycle
    return total


def filled_in(x, y):
    matrix = np.zeros((2, 2))
    matrix[0, 0], matrix[0, 1], matrix[1] = x, 1 - x, [y, 2]
    history = np.zeros((4, 2))
    history[0] = [1, 0]
    for cycle in range(3):
        history[cycle + 1] = history[cycle].dot(matrix)
    return np.sum(history * np.array([x, 3]), axis=0)[1] + history.mean()


def in_place(x, y):
    total = np.ones(3)
    total *= x
    total[1:] += y
    x += 1
    return total.sum() * x


SMALL_ARRAYS = [
    matrix_loop,
    filled_in,
    in_place,
    lambda x, y: np.array([x, y, x * y]) @ WEIGHTS,
    lambda x, y: WEIGHTS @ np.stack([x, y, np.ones_like(x)]),
    lambda x, y: (x * WEIGHTS + y).sum(),
    lambda x, y: np.exp(np.stack([x, y]))[::-1][0],
    lambda x, y: np.exp(np.array([x, 1.0, y])).sum(),
    lambda x, y: np.maximum(np.array([x, y, 0.5]), 0).sum(),
    lambda x, y: special.expit(np.array([x, y])).prod(),
    lambda x, y: np.array([x, y], dtype=float).max(),
    lambda x, y: np.sum([x, y]) + np.max([x, y, 0]),
    lambda x, y: np.sum([x > 0, y > 0, x > y]),
    lambda x, y: np.where(WEIGHTS > 0, x, y).cumsum()[1],
    lambda x, y: np.sum(np.outer(np.stack([x, y]), WEIGHTS).T @ np.stack([y, x])),
    lambda x, y: np.linalg.matrix_power(np.stack([np.stack([x, y]), np.stack([y, 1])]), 3)[0, 1],
    lambda x, y: np.concatenate([x * WEIGHTS, [y]]).mean(),
    lambda x, y: (x > y).astype(float) + np.zeros_like(y) + np.full_like(x, 2.0),
]


@pytest.mark.parametrize("function", SMALL_ARRAYS)
def test_small_vectors_and_matrices(function):
    expected = [function(x, y) for x, y in COLUMNS[:2].T]
    model = mv.Model(lambda x, y: [0, function(x, y)], XY)
    assert "Engine: compiled" in model.explain()
    found = model.evaluate({"x": COLUMNS[0], "y": COLUMNS[1]}).iloc[:, 1]
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-13)


def test_repeated_and_dead_work_leaves_the_tape():
    def wasteful(x, y):
        np.sin(y)
        return [np.exp(x * y), np.exp(y * x)]

    lean = mv.Model(lambda x, y: [np.exp(x * y)] * 2, XY)
    assert mv.Model(wasteful, XY).explain() == lean.explain()


def test_a_tape_past_its_length_falls_back(monkeypatch):
    monkeypatch.setattr(graph, "MAX_NODES", 50)
    explanation = mv.Model(lambda x, y: [0, sum(x * k + y for k in range(99))], XY).explain()
    assert "Engine: numpy" in explanation
    assert "more than 50 operations" in explanation


def test_a_tape_past_its_width_falls_back(monkeypatch):
    def stores_every_cycle(x, y):
        history = [np.sin(x * k + y) for k in range(99)]
        total = sum(history)
        return [0, sum(abs(value - total) for value in history)]

    monkeypatch.setattr(tracing, "MAX_LIVE_VALUES", 50)
    assert "more than 50 values at once" in mv.Model(stores_every_cycle, XY).explain()
