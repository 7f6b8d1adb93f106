"""What a tape costs, and the accuracy of its matrix functions where they are hardest."""

import numpy as np
import pytest
from helpers import assert_traces_exactly, trace_of
from scipy import linalg

from mlmcevppi.compiler.lowering import run_tape

CYCLES = 10


def by_loops(cohort, moves):
    return [
        sum(share * row[j] for share, row in zip(cohort, moves, strict=True))
        for j in range(len(moves))
    ]


@pytest.mark.parametrize(
    "step",
    [
        np.matmul,
        np.dot,
        by_loops,
        lambda cohort, moves: np.einsum("i,ij->j", cohort, moves),
        lambda cohort, moves: (cohort[:, None] * moves).sum(axis=0),
        lambda cohort, moves: (np.diag(cohort) @ moves).sum(axis=0),
    ],
)
def test_a_cohort_costs_what_its_entries_do(step):
    def nodes(states):
        def function(p):
            moves = np.diag(np.full(states, 1 - p)) + np.diag(np.full(states - 1, p), 1)
            cohort = np.eye(states)[0]
            for _ in range(CYCLES):
                cohort = step(cohort, moves)
            return cohort[: CYCLES + 1]

        return len(trace_of(function, 1).graph)

    # Cycle t has t occupied states, each with two moves and a sum.
    assert nodes(40) == nodes(12) <= 3 * CYCLES * (CYCLES + 1) / 2 + 2


def exponentials(pattern, rates):
    def function(*values):
        matrix = np.zeros(pattern.shape)
        matrix[pattern] = values
        return linalg.expm(matrix).ravel()

    found = run_tape(trace_of(function, pattern.sum()).tape, rates[:, pattern].T)
    return found.T.reshape(rates.shape)


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize(("size", "density"), [(1, 1), (3, 1), (9, 0.2), (20, 0.1), (12, 1)])
def test_exponentials_of_any_matrix(size, density):
    rng = np.random.default_rng(size)
    pattern = rng.random((size, size)) < density
    rates = pattern * rng.normal(size=(50, size, size)) * 10 ** rng.uniform(-8, 1, (50, 1, 1))
    expected = linalg.expm(rates)
    errors = np.abs(exponentials(pattern, rates) - expected).max(axis=(1, 2))
    assert (errors <= 1e-11 * np.abs(expected).max(axis=(1, 2))).all()


@pytest.mark.usefixtures("vector_path")
def test_a_slow_rate_keeps_its_digits_beside_a_fast_one():
    slow, fast = np.geomspace(1e-12, 30, 40), np.geomspace(1e12, 70, 40)
    rates = np.zeros((40, 3, 3))
    rates[:, 0, 0], rates[:, 0, 1], rates[:, 1, 1], rates[:, 1, 2] = -slow, slow, -fast, fast
    found = exponentials(rates[0] != 0, rates)
    passing = slow / (fast - slow) * (np.exp(-slow) - np.exp(-fast))
    expected = [np.exp(-slow), passing, -np.expm1(-slow) - passing]
    np.testing.assert_allclose(found[:, 0].T, expected, rtol=1e-13)


def test_a_draw_that_is_not_finite_spoils_no_other():
    found = exponentials(np.ones((1, 1), bool), np.reshape([1, np.nan, np.inf, -700], (4, 1, 1)))
    np.testing.assert_allclose(found.ravel(), [np.e, np.nan, np.nan, np.exp(-700)], rtol=1e-12)


def test_solving_exchanges_rows_on_the_draws_that_need_it():
    def function(a, b):
        return np.linalg.solve([[a, 1, 0], [1, b, 1], [0, 1, 0]], [1, 2, 3])

    failed = assert_traces_exactly(function, [1e-20, 1, 0, -3], [1, 1e-20, 2, 0])
    assert failed.tolist() == [False, False, True, False]
