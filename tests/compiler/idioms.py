"""What the tests of idioms share. An idiom is a function of x, y and k."""

import enum
import warnings

import numpy as np
from helpers import assert_traces_exactly

RNG = np.random.default_rng(1)
# x and y are real, with some ties and zeros; k is one of 0 to 4.
COLUMNS = (
    np.r_[0, 0, 1, RNG.normal(0, 1.5, 150)],
    np.r_[0, 1, 1, RNG.normal(0, 1.5, 150)],
    np.r_[0, 1, 4, RNG.integers(5, size=150)].astype(float),
)

BASE = np.array([[0.9, 0.1, 0], [0, 0.8, 0.2], [0, 0, 1]])
YEARS = np.arange(8)


class Arm(enum.Enum):
    OLD, NEW = 1, 2


def new_collection():
    """Return a list, and a decorator that adds to it."""
    idioms = []

    def idiom(function):
        idioms.append(function)
        return function

    return idioms, idiom


def banded(value, limit=1.0):
    if value < 0:
        return 0
    if value > limit:
        return limit
    return value * value


def assert_traces(idiom, *, may_fail=False):
    """The tape must give what the function does on Python's floats."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        failed = assert_traces_exactly(idiom, *COLUMNS)
    assert failed.any() == may_fail
    assert failed.mean() < 0.6
