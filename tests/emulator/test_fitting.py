"""What the emulator can follow, judged on draws that it has not seen."""

import json

import numpy as np
import pytest

from mlmcevppi.emulator.emulator import Emulator, record_products
from mlmcevppi.emulator.fitting import fit


def draws(count, seed):
    rng = np.random.default_rng(seed)
    normals = rng.normal(size=(6, count))
    return np.vstack(
        [
            normals,
            rng.poisson(2, count),
            rng.random(count) < 0.2,
            np.exp(normals[0] + rng.normal(size=count)),
        ]
    )


def fitted(function, count=2000):
    inputs = draws(count, 1)
    return fit(inputs, np.atleast_2d(function(*inputs)), np.eye(1), 0)


@pytest.mark.parametrize(
    ("function", "most"),
    [
        (lambda a, b, c, *_: (a + 1) * (b - 2) * c + 1e6, 1e-12),
        (lambda a, b, c, d, e, f, *_: e * f, 1e-12),
        (lambda a, b, *_: np.maximum(a - 0.7, 0) * (2 + b), 1e-3),
        (lambda a, b, c, d, *_: (a > 0.7) * (2 + b) + 3 * (c > 1) * (d < 0), 0.02),
        (lambda a, b, c, d, e, f, n, coin, _: np.sqrt(n) * (1 + coin * a), 1e-3),
        (lambda a, b, *rest: np.log(rest[-1]) + np.minimum(rest[-1], 3) * b, 0.01),
    ],
    ids=["product", "no main effect", "kink", "steps", "discrete", "heavy tail"],
)
def test_it_leaves_little_of(function, most):
    others = draws(20_000, 2)
    truth = function(*others)
    assert np.mean((fitted(function)(others)[0] - truth) ** 2) < most * truth.var()


def test_it_follows_what_parts_two_closely_correlated_parameters():
    def close(count, seed):
        a, b = draws(count, seed)[:2]
        return np.array([a, a + b / 20]), np.sin(b)[None] * (2 + a)

    emulator = fit(*close(2000, 1), np.eye(1), 0, parts=[(0, 1)])
    others, truth = close(20_000, 2)
    assert np.mean((emulator(others) - truth) ** 2) < 0.005 * truth.var()


def test_noise_does_not_make_it_grow():
    noise = np.random.default_rng(3).normal(size=2000)
    emulator = fitted(lambda a, *_: a + noise)
    assert len(emulator.terms) < 8
    assert 0 in emulator.parameters


def test_far_beyond_the_runs_it_grows_no_faster_than_a_line():
    emulator = fitted(lambda a, *_: np.sin(2 * a) + a**2)
    far = np.zeros((9, 3)) + 1
    far[0] = [1e2, 1e4, 1e6]
    assert np.abs(emulator(far)[0] / far[0]).max() < 100


def test_the_tape_and_the_stored_form_give_what_numpy_does():
    emulator = fitted(lambda a, b, c, *rest: np.abs(a) * np.log(rest[-1]) + (b > 0) + np.sin(c))
    others = draws(500, 2)
    columns = np.broadcast_arrays(*record_products(emulator.terms, dict(enumerate(others))))
    np.testing.assert_allclose(emulator(others), emulator.coefficients.T @ columns, atol=1e-9)
    again = Emulator.from_lists(json.loads(json.dumps(emulator.to_lists())))
    assert (again(others) == emulator(others)).all()
