"""The `par_fn` of the R package voi as a block, checked before it is trusted to condition."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import listed
from .blocks import Custom
from .coordinates import Coordinates, NoConditionalError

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
        self._checked_rest: dict[tuple[str, ...], set[str]] = {}
        self._samples: dict[int, _Samples] = {}

    def _draw(self, coordinates: Coordinates, learned: Collection[str]) -> dict[str, Any]:
        known = tuple(name for name in self.names if name in learned)
        rest = tuple(n for n in self.names if n not in learned and n in coordinates.used)
        if known and not {*rest} <= self._checked_rest.setdefault(known, set()):
            self._checked[known] = self._check(known, rest)
            self._checked_rest[known].update(rest)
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
        if count not in self._samples:
            self._samples[count] = _Samples(self.sample, self.names, count)
        samples, names = self._samples[count], [*known, *rest]
        found = _differing(samples.joint_ranks(names), samples.staged_ranks(known, rest, passed))
        if not found:
            return count
        involved = " and ".join(names[row] for row in found)
        if lacking := [name for name in known if name not in passed]:
            raise NoConditionalError(
                f"cannot learn {', '.join(known)}: the parameters are dependent (see {involved}), "
                f"and par_fn cannot draw the rest given {', '.join(lacking)}. Give it an argument "
                f"for each, as in function(n, {lacking[0]} = NULL), or learn them together."
            )
        raise NoConditionalError(
            f"cannot learn {', '.join(known)}: given their values, par_fn does not draw from the "
            f"conditional distribution, for the law of {involved} is not what par_fn(n) gives. "
            "Every parameter that depends on a given one must be drawn conditionally on it."
        )


class _Samples:
    """Three joint samples, which serve the check of every group in a table."""

    def __init__(self, sample: Callable[..., Any], names: Sequence[str], count: int) -> None:
        self._sample, self._count, rng = sample, count, np.random.default_rng(_CHECK_SEED)
        joint, self._outer, inner = (sample(count, rng, {}) for _ in range(3))
        self._knots = {name: np.quantile(joint[name], _KNOTS) for name in names}
        self._ranked = [self._ranks(draws, names) for draws in (joint, self._outer, inner)]

    def _ranks(self, draws: Mapping[str, Floats], names: Sequence[str]) -> dict[str, Any]:
        """Counting from both sides sets a value that ties with a knot apart from its neighbours."""
        found = {}
        for name in names:
            knots, values = self._knots[name], draws[name]
            ranks = knots.searchsorted(values) + knots.searchsorted(values, "right")
            found[name] = ranks.astype(np.int8)
        return found

    def joint_ranks(self, names: Sequence[str]) -> Floats:
        return np.array([self._ranked[0][name] for name in names], dtype=float)

    def staged_ranks(
        self, known: Sequence[str], rest: Sequence[str], passed: Sequence[str]
    ) -> Floats:
        """Return those of `known`, and of `rest` as drawn given the ones that are `passed`."""
        _, outer, inner = self._ranked
        if passed:
            given = {name: self._outer[name] for name in known}
            rng = np.random.default_rng(_CHECK_SEED + 1)
            inner = self._ranks(self._sample(self._count, rng, given), rest)
        return np.array([*(outer[n] for n in known), *(inner[n] for n in rest)], dtype=float)


def _differing(first: Floats, second: Floats) -> list[int]:
    """Return the row or pair of rows whose law differs between two samples' ranks beyond chance.

    Compares the means and cross moments of ranks, and of their distances from the middle. Both
    are bounded, so the normal approximation holds whatever the tails.
    """
    from scipy.stats import norm

    rows, count = first.shape
    ranks = [rank - first.mean(axis=1, keepdims=True) for rank in (first, second)]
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
