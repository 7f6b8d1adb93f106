"""Steps in registers, their order, and the factoring of long sums."""

import itertools
import math
from fractions import Fraction

import numpy as np
import published_models
import pytest
from helpers import on_tape, trace_of

from mlmcevppi.compiler.lowering import run_tape, tape_digest
from mlmcevppi.model import tracing
from mlmcevppi.model.calls import Reading

EDGES = [0.0, -0.0, 1.0, -2.5, 1e-310, 1e300, np.inf, -np.inf, np.nan]
FORMS = [
    lambda a, b, c: a + b,
    lambda a, b, c: a - b,
    lambda a, b, c: a * b,
    lambda a, b, c: a / b,
    lambda a, b, c: 1.5 / a,
    lambda a, b, c: 0.3 * a + 0.7,
    lambda a, b, c: 0.3 * a + b,
    lambda a, b, c: a - 0.3 * b,
    lambda a, b, c: a * b + c,
    lambda a, b, c: a * b * c,
    lambda a, b, c: a + b * c * b,
    lambda a, b, c: np.maximum(a, b),
    lambda a, b, c: np.minimum(a, b),
    lambda a, b, c: abs(a),
]


def random_arithmetic(seed, length):
    """Operands are mostly recent, so that results pass in registers in every position."""

    def function(*values):
        rng, values = np.random.default_rng(seed), list(values)
        for _ in range(length):
            reach = rng.choice([1, 2, 3, len(values)], 3)
            operands = [values[-1 - rng.integers(most)] for most in reach]
            values.append(FORMS[rng.integers(len(FORMS))](*operands))
        return [*values[3 :: length // 6], values[-1]]

    return function


@pytest.mark.parametrize(("length", "programs"), [(12, 60), (150, 10), (2000, 2)])
def test_arithmetic_has_numpys_bits_in_any_order(vector_path, monkeypatch, length, programs):
    monkeypatch.setattr(tracing, "_WORTH_FACTORING", 0)
    edges = np.reshape(np.meshgrid(EDGES, EDGES, EDGES), (3, -1))
    draws = np.hstack([edges, np.random.default_rng(length).normal(size=(3, 100))])
    for seed in range(programs):
        function = random_arithmetic(seed, length)
        with np.errstate(all="ignore"):
            expected = function(*draws)
        found = run_tape(trace_of(function, 3, Reading.NUMPY).tape, draws)
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("build", [published_models.sick_sicker, published_models.survival])
def test_a_model_that_stores_every_cycle_needs_room_for_a_few(build):
    # In the order of their making, each keeps over 900 values.
    assert build()._engine().trace.tape.slot_count < 100


def random_rewards(seed, number=float):
    """Sums of products with shared factors, signs, constants, and sums within them."""

    def function(*values):
        rng = np.random.default_rng(seed)
        states = [values[t % 4] * values[t // 4 % 4] / (values[0] + t + 2) for t in range(40)]
        weights = [number(w) for w in rng.choice([1, -1, 0.5, 0.97, -0.3, 1e-120], 40)]
        totals = []
        for _ in range(6):
            total = number(rng.normal())
            for weight, state, other in zip(weights, states, states[::-1], strict=True):
                a, b, c = (values[place] for place in rng.integers(4, size=3))
                terms = [a * state, b * (a * other), state * state, 2 - c * state, a, 3 * b * state]
                paid = weight * sum(terms[place] for place in rng.choice(6, 3, replace=False))
                total = total + paid if rng.random() < 0.8 else total - paid
            totals.append(total)
        return [*totals, totals[0] * totals[1] - totals[2], values[0] * (3 * sum(totals))]

    return function


@pytest.mark.parametrize("seed", range(8))
def test_factored_sums_give_the_exact_answer_to_rounding(monkeypatch, seed):
    draws = np.random.default_rng(seed).uniform(-1, 1, (4, 8))
    monkeypatch.setattr(tracing, "_WORTH_FACTORING", np.inf)
    factored = trace_of(random_rewards(seed), 4).tape
    monkeypatch.setattr(tracing, "_WORTH_FACTORING", 0)
    assert tape_digest(factored) != tape_digest(trace_of(random_rewards(seed), 4).tape)
    exact = [random_rewards(seed, Fraction)(*map(Fraction, draw)) for draw in draws.T]
    expected = np.array(exact, dtype=float).T
    np.testing.assert_allclose(run_tape(factored, draws), expected, rtol=1e-13, atol=1e-12)


def test_differences_of_near_numbers_keep_their_digits(monkeypatch):
    monkeypatch.setattr(tracing, "_WORTH_FACTORING", np.inf)

    def gains(x, y):
        levels = [1e12 + np.sqrt(y + k) for k in range(101)]
        return sum(0.97**k * x * (b - a) for k, (a, b) in enumerate(itertools.pairwise(levels)))

    def exact_total(x, y):
        return math.fsum([1e16 * x, *(np.sqrt(y + k) for k in range(100)), -1e16 * x])

    for function in (gains, exact_total):
        found = on_tape(function, [0.3], [1.7])
        np.testing.assert_allclose(found, function(0.3, 1.7), rtol=1e-13)


def test_the_tunnel_model_is_factored_and_gives_its_functions_outcomes():
    model = published_models.sick_sicker(tunnels=True)
    draws = model.sample(3, seed=1)
    found = model.evaluate(draws)
    assert len(model._engine().trace.tape) < 25_000  # of 37,000 as written
    for row, draw in enumerate(draws.to_dict("records")):
        expected = model.function(**draw)
        for kind in ("costs", "effects"):
            values = list(getattr(expected, kind).values())
            np.testing.assert_allclose(found[kind].iloc[row], values, rtol=1e-13)


@pytest.mark.parametrize("jump", [np.floor, lambda total: np.where(total < 210, 1.0, 2.0)])
def test_a_sum_that_reaches_a_jump_keeps_its_rounding(jump):
    def total(x, y):
        return sum(x * np.exp(k * y) * 2 * 0.5 for k in range(1, 301))

    x, y = np.array([0.7]), np.array([0.0])
    assert total(x, y) < 210 == on_tape(total, x, y)
    assert on_tape(lambda x, y: jump(total(x, y)), x, y) == jump(total(x, y))
