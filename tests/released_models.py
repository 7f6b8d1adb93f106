"""The runs whose checkpoints, written by release c580303, are in sampling/released/.

Users hold such files: if a test of them fails, migrate them, and do not write them again.
"""

import math

import numpy as np
from scipy import special, stats

import mlmcevppi as mv

NORMAL = stats.norm()


def capped(cap=4.0):
    return lambda x, y, z: [0, x + np.minimum(y, cap) + 0.1 * z]


def cohort(x, y, z):
    p = special.expit(y - 1)
    moves = np.array([[1 - p, p, 0], [0, 0.9, 0.1], [0, 0, 1]])
    state = np.array([1.0, 0, 0]) @ moves
    return [0, x + state @ np.array([0.5, -1, z])]  # z meets only a zero


def interpolated(x, y, z):
    return [0, x + np.interp(y, [-1, 2], [-1, 1])]


def bessel(x, y, z):
    return [0, x + special.jv(1, y) + 0.1 * z]


def branching(cap=4.0):
    def function(x, y, z):
        if y > cap:
            return [0, x]
        return [0, x + math.sin(y)]

    return function


def catches(x, y, z):
    try:
        penalty = np.interp(y, [2.5, 3], [0, 80])
    except Exception:
        penalty = 0
    return [0, x - penalty + z]


def updates_in_place(x, y, z):
    usual = z + 1
    new = usual
    new -= 30 * (y > 2.5)
    return [usual, new + np.round(x, 2)]


def model(function, **options):
    return mv.Model(function, dict.fromkeys("xyz", NORMAL), **options)


# By file: the function, the model's options, and the engine on which the release ran it.
RUNS = {
    "capped": (capped(), {}, "compiled"),
    "cohort": (cohort, {}, "compiled"),
    "interpolated": (interpolated, {}, "numpy"),
    "bessel": (bessel, {}, "numpy"),
    "branching": (branching(), {}, "python"),
    "singly": (capped(), {"vectorized": False}, "python"),
    "catches": (catches, {}, "compiled"),
    "updates_in_place": (updates_in_place, {}, "numpy"),
}
