"""What to tell a modeller about a function that has no rule."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .graph import UntraceableError

_SCIPY_PARTS = ("special", "linalg", "integrate", "optimize", "interpolate", "signal", "stats")
_HOMES = ("math", "numpy", "numpy.linalg", *(f"scipy.{part}" for part in _SCIPY_PARTS))
_VARYING_SHAPE = "Keep the shape fixed: choose with np.where, or multiply by a condition."

# By the start of the function's dotted name; the first that fits is used.
_MENDS = {
    "scipy.integrate.quad": "Evaluate the integrand on a fixed grid, and use np.trapezoid, "
    "scipy.integrate.simpson or Gauss-Legendre weights.",
    "scipy.integrate": "Take a fixed number of steps in a loop, such as Runge-Kutta's; or use "
    "scipy.linalg.expm if the rates are constant.",
    "scipy.optimize": "Take a fixed number of Newton or bisection steps in a loop.",
    "scipy.interpolate": "Use np.interp along each axis, or a spline of one variable whose knots "
    "and values are constants.",
    "scipy.stats": "Write its formula with NumPy and scipy.special.",
    "numpy.random": "Make each random input a parameter; or, for a microsimulation, keep this "
    "engine and pass vectorized=False.",
    "numpy.linalg": "Of linear algebra, solve, inv, det, norm, matrix_power and expm compile.",
    "scipy.linalg": "Of linear algebra, solve, inv, det, norm, matrix_power and expm compile.",
    "numpy.nonzero": _VARYING_SHAPE,
    "numpy.flatnonzero": _VARYING_SHAPE,
    "numpy.argwhere": _VARYING_SHAPE,
    "numpy.unique": _VARYING_SHAPE,
    "numpy.matrix": "Use np.array, and @ for products.",
    "pandas": "Do that step on a NumPy array, from .to_numpy().",
    "numpy.arange": "Make the grid as long as it can ever be, and multiply by `grid < n`.",
    "": "Write that step with the functions that the manual lists; or tabulate it once, outside "
    "the function, and use np.interp.",
}


def dotted_name(function: Any) -> str:
    """Return the name under which users know a library's function or method."""
    owner = getattr(function, "__self__", None)
    name = getattr(function, "__name__", type(function).__name__)
    if isinstance(owner, np.ufunc):
        return f"{dotted_name(owner)}.{name}"
    for home in _HOMES:
        if vars(sys.modules.get(home, sys)).get(name) is function:
            return f"{home}.{name}"
    module = getattr(function, "__module__", None) or type(owner or function).__module__
    return ".".join([*(part for part in module.split(".")[:2] if part[0] != "_"), name])


def no_rule(function: Any) -> UntraceableError:
    name = function if isinstance(function, str) else dotted_name(function)
    mend = next(mend for start, mend in _MENDS.items() if name.startswith(start))
    return UntraceableError(f"it passes a parameter to {name}, which does not compile", mend)
