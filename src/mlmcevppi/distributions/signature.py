"""Numbers that change with any distribution, however it was given, but not with rounding."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from .._arrays import Floats
from ..compiler.graph import Graph
from ..compiler.lowering import lower, run_tape
from ..compiler.symbol import node_of
from .blocks import Custom, Dirichlet, MultivariateNormal
from .coordinates import Coordinates
from .joint_law import Law, group_label
from .marginals import Discrete, Marginal

_KEY, _CUSTOM_DRAWS = 0x5167, 2**14
# Tails, in rows whose mean quantiles are compared: evenly over the middle, then down to 2**-33.
_HALF = np.r_[np.arange(0.5, 1024) / 2048, 2.0 ** -np.arange(5, 33, 1 / 16)].reshape(-1, 32)
_TAILS = np.vstack([_HALF, -_HALF])
_CLOSE, _ROUNDING = 1e-8, 1e-13


def signatures(law: Law, used: Collection[str]) -> dict[str, Floats]:
    """Return a row of numbers, and one of their tolerances, for each parameter or block."""
    found = {}
    for name, marginal in law.marginals_behind(used).items():
        found[name] = _of_steps(marginal) if isinstance(marginal, Discrete) else _of_grid(marginal)
    for block in law.blocks:
        if isinstance(block, MultivariateNormal):
            sd = np.sqrt(np.diag(block.cov))
            figures = [block.mean, sd, *(_weights(len(sd)) @ block._copula.correlation)]
            scales = [sd, sd, *np.ones((2, len(sd)))]
            found[group_label(block.names)] = _with_tolerance(np.ravel(figures), np.ravel(scales))
        elif isinstance(block, Dirichlet):
            found[group_label(block.names)] = _with_tolerance(block.alpha, block.alpha)
        elif isinstance(block, Custom):
            draws = law.sample(block.names, _CUSTOM_DRAWS, _KEY)
            sums = _weights(_CUSTOM_DRAWS) @ draws.T
            found[group_label(block.names)] = _with_tolerance(sums, 100 * draws.std(axis=1))
    return found


def _weights(count: int) -> Floats:
    """Return two rows without a pattern, so that changes do not cancel."""
    return np.asarray(1 + np.outer([2**0.5, 3**0.5], np.arange(1, count + 1)) % 1)


def _with_tolerance(figures: Floats, scale: Floats) -> Floats:
    return np.array([figures.ravel(), (_CLOSE * scale + _ROUNDING * np.abs(figures)).ravel()])


def _of_grid(marginal: Marginal) -> Floats:
    graph = Graph()
    tail = Coordinates(graph, {"": 0}, ())("", outer=True)
    tape = lower(graph, [node_of(graph, tail)], [node_of(graph, marginal.from_tail(tail))])
    means = run_tape(tape, _TAILS.reshape(1, -1)).reshape(_TAILS.shape).mean(axis=1)
    distances = np.abs(means - np.median(means))
    # SciPy's quantiles lose digits in the far tails, and not alike in every version.
    rounding = 1e-6 / np.abs(_TAILS).min(axis=1)
    return _with_tolerance(means, (distances + np.median(distances)) * np.maximum(rounding, 1))


def _of_steps(marginal: Discrete) -> Floats:
    """Roots give an improbable value its say."""
    mass, first, _ = marginal.steps
    terms = (
        _weights(len(mass))[:, None] * np.sqrt(mass) * [np.ones_like(mass), first + marginal.shift]
    )
    return _with_tolerance(terms.sum(axis=2), np.abs(terms).sum(axis=2))
