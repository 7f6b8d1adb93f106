"""The `par_fn` of the R package voi as a block, checked before it is trusted to condition."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import listed
from .blocks import Custom
from .coordinates import Coordinates

_CHECK_SEED = 0x701
_CHECK_DRAWS, _SLOW_CHECK_DRAWS = 100_000, 10_000
_FALSE_ALARM = 1e-6
_KNOTS = np.arange(1, 32) / 32


class ParFn(Custom):
    """A `par_fn` conditions only on its arguments; voi takes the rest to be independent.

    Args:
        sample: An R `function(n, given)`.
        conditions: The parameters that `par_fn` takes as arguments.
        is_fast: An R function that says whether `par_fn` takes vectors of these parameters.
    """

    def __init__(self, names: Any, sample: Any, conditions: Any, is_fast: Any) -> None:
        super().__init__(names, sample)
        self._conditions, self._is_fast = listed(conditions), is_fast
        self._checked: dict[tuple[str, ...], int] = {}

    def _draw(self, coordinates: Coordinates, learned: Collection[str]) -> dict[str, Any]:
        known = tuple(name for name in self.names if name in learned)
        rest = tuple(n for n in self.names if n not in learned and n in coordinates.used)
        if known and rest and known not in self._checked:
            self._checked[known] = self._check(known, rest)
        return super()._draw(coordinates, learned)

    def _caveat(self, learned: Collection[str]) -> str | None:
        known = tuple(name for name in self.names if name in learned)
        assumed = [name for name in known if name not in self._conditions]
        if not assumed or known not in self._checked:
            return None
        return (
            f"par_fn has no argument for {', '.join(assumed)}, so the other parameters were drawn "
            f"without regard to it. A test on {self._checked[known]:,} draws found no dependence, "
            "but it can miss a weak one."
        )

    def _check(self, known: tuple[str, ...], rest: tuple[str, ...]) -> int:
        """Refuse unless drawing `known` and then `rest` gives the joint law. Return the count."""
        passed = [name for name in known if name in self._conditions]
        count = _CHECK_DRAWS if not passed or self._is_fast(passed) else _SLOW_CHECK_DRAWS
        rng = np.random.default_rng(_CHECK_SEED)
        joint, outer = self.sample(count, rng, {}), self.sample(count, rng, {})
        given = {name: outer[name] for name in known}
        in_stages = self.sample(count, rng, given) | given
        names = [*known, *rest]
        found = _differing(*(np.array([draws[n] for n in names]) for draws in (joint, in_stages)))
        if not found:
            return count
        involved = " and ".join(names[row] for row in found)
        if lacking := [name for name in known if name not in passed]:
            raise ValueError(
                f"cannot learn {', '.join(known)}: the parameters are dependent (see {involved}), "
                f"and par_fn cannot draw the rest given {', '.join(lacking)}. Give it an argument "
                f"for each, as in function(n, {lacking[0]} = NULL), or learn them together."
            )
        raise ValueError(
            f"cannot learn {', '.join(known)}: given their values, par_fn does not draw from the "
            f"conditional distribution, for the law of {involved} is not what par_fn(n) gives. "
            "Every parameter that depends on a given one must be drawn conditionally on it."
        )


def _differing(first: Floats, second: Floats) -> list[int]:
    """Return the row or pair of rows whose law differs between two samples beyond chance.

    Compares the means and cross moments of ranks, and of their distances from the middle. Both
    are bounded, so the normal approximation holds whatever the tails.
    """
    from scipy.stats import norm

    rows, count = first.shape
    knots = np.quantile(first, _KNOTS, axis=1).T
    ranks = [np.array([*map(_ranks, knots, sample)]) for sample in (first, second)]
    ranks = [rank - ranks[0].mean(axis=1, keepdims=True) for rank in ranks]
    usual_distance = np.abs(ranks[0]).mean(axis=1, keepdims=True)
    means, variances = [], []
    for rank in ranks:
        features = np.vstack([rank, np.abs(rank) - usual_distance, np.ones(count)])
        squares = features**2
        means.append(features @ features.T / count)
        variances.append(squares @ squares.T / count - means[-1] ** 2)
    # The floor keeps rounding from counting where a feature is constant.
    errors = np.sqrt(np.maximum(variances[0] + variances[1], 1e-6) / count)
    scores = np.abs(means[0] - means[1]) / errors
    if scores.max() < norm.isf(_FALSE_ALARM / scores.size):
        return []
    worst = np.unravel_index(scores.argmax(), scores.shape)
    return sorted({int(feature) % rows for feature in worst if feature < 2 * rows})


def _ranks(knots: Floats, values: Floats) -> Any:
    """Counting from both sides sets a value that ties with a knot apart from its neighbours."""
    return knots.searchsorted(values) + knots.searchsorted(values, "right")
