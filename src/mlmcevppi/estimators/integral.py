"""What a policy gains under the emulator alone, which takes no run of the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np

from .._arrays import Floats
from .._core.streams import subkey
from ..emulator.clouds import MOST_BITS, REPLICATES, cloud
from ..emulator.cross_fit import Runs
from ..sampling.budget import BudgetError
from .bounds import Integral, gains_over_each

_FIRST_SIZE, _TRIAL_SIZE, _MOST_GROWTH = 2**8, 2**6, 8
_MOST_INNER = 2**9
# In multiplications, for a fold: about two seconds, or a fifth of one.
_MOST_WORK, _MOST_WORK_ASIDE = 2**33, 2**29
_WORK_PER_GAIN = 20
_SHUFFLED_DRAWS, _LEAST_SHUFFLES, _MOST_SHUFFLES = 2**18, 2, 32

# From the inputs to the channels by which a policy chooses, or is judged.
Rule = Callable[[Floats], Floats]


class Conditional(Protocol):
    """An emulator's mean given what is learned, on inner nets of `inner_draws` points.

    Attributes:
        lent: The share of the chooser that goes to bound the gap at the runs. What is then left
            of the judge has a gap of its own.
    """

    dimensions: int
    inner_draws: int
    may_crowd: bool
    lent: float

    @property
    def work(self) -> int: ...

    def at_tails(self, tails: Floats, key: int) -> tuple[Floats, Floats]:
        """Return an estimate by which to choose, and an independent unbiased one to judge by."""


class Integrator:
    """Averages the folds' emulators, each on clouds of its own, until `tolerance` is met."""

    def __init__(
        self,
        runs: Runs,
        conditionals: Sequence[Conditional],
        tolerance: float,
        poll: Callable[[], None],
        *,
        is_wanted: bool = True,
    ) -> None:
        self._runs, self._frame, self._conditionals = runs, runs.frame, conditionals
        self._tolerance, self._poll = tolerance, poll
        self._most_work = _MOST_WORK if is_wanted else _MOST_WORK_ASIDE

    def size_inner_nets(self, key: int) -> None:
        """Enlarge them until the gap that their own noise opens is within the tolerance."""
        for place, conditional in enumerate(self._conditionals):
            while 1 < conditional.inner_draws < _MOST_INNER:
                pieces = self._pieces(conditional, _TRIAL_SIZE, subkey(~key % 2**64, place))
                sums = sum(self._gaps(conditional, pair) @ weights for weights, pair in pieces)
                gaps = np.asarray(sums) / (REPLICATES * _TRIAL_SIZE)
                is_dear = self._work(conditional) * self._runs.count > self._most_work
                if gaps.max() <= self._tolerance or is_dear:
                    break
                conditional.inner_draws *= 2

    def integrate(self, at_runs: Floats, key: int) -> Integral:
        """`at_runs` has the conditional mean at each run, which may show what a cloud has not."""
        benefits = (self._frame.benefits(at_runs, t) for t in self._runs.thresholds)
        reached = np.array([(each.max(axis=0) - each).max(axis=1) for each in benefits])
        work, size = max(map(self._work, self._conditionals)), _FIRST_SIZE
        most = min(self._most_work // (work * REPLICATES), 2**MOST_BITS)
        found = self._on_clouds(size, reached, key)
        with suppress(BudgetError):  # a rough integral is better than none
            while 2 * size <= most:
                best = np.arange(len(found.mean)), found.mean.argmin(axis=1)
                if (excess := math.sqrt(found.variance[best].max()) / self._tolerance) <= 1:
                    break
                growth = 2 ** math.ceil(math.log2(min(excess, _MOST_GROWTH)) * 1.25)
                size = min(size * growth, 1 << most.bit_length() - 1)
                found = self._on_clouds(size, reached, key)
        return found

    def _on_clouds(self, size: int, reached: Floats, key: int) -> Integral:
        folds = [
            self._of_fold(conditional, size, reached, subkey(key, place))
            for place, conditional in enumerate(self._conditionals)
        ]
        mean, variance, gap = (np.mean(figures, axis=0) for figures in zip(*folds, strict=True))
        inner = max(conditional.inner_draws for conditional in self._conditionals)
        return Integral(mean, variance / len(folds), len(folds) * REPLICATES * size, inner, gap)

    def _work(self, conditional: Conditional) -> int:
        return conditional.work + _WORK_PER_GAIN * math.prod(self._frame.shape)

    def _gaps(self, conditional: Conditional, pair: tuple[Floats, Floats]) -> Floats:
        """Return, by threshold and draw, what the choice loses by the judge's own lights."""
        pair = pair[0], pair[1] - conditional.lent * pair[0]
        sides = ([self._frame.benefits(side, t) for side in pair] for t in self._runs.thresholds)
        return -np.array([gains_over_each(*each).min(axis=0) for each in sides])

    def _pieces(
        self, conditional: Conditional, size: int, key: int
    ) -> Iterator[tuple[Floats, tuple[Floats, Floats]]]:
        points = cloud(conditional.dimensions, size, key, may_crowd=conditional.may_crowd)
        for place, (tails, weights) in enumerate(points):
            self._poll()
            yield weights, conditional.at_tails(tails, subkey(key, place))

    def _of_fold(
        self, conditional: Conditional, size: int, reached: Floats, key: int
    ) -> tuple[Floats, Floats, Floats]:
        shape, gaps = self._frame.shape, np.zeros(self._frame.shape[0])
        sums, greatest, weightiest = (
            np.zeros((*shape, REPLICATES)),
            np.zeros(shape),
            np.zeros(shape),
        )
        for weights, pair in self._pieces(conditional, size, key):
            if conditional.lent:
                gaps += self._gaps(conditional, pair) @ weights / (REPLICATES * size)
            for t in self._runs.thresholds:
                gains = gains_over_each(*(self._frame.benefits(side, t) for side in pair))
                greatest[t] = np.maximum(greatest[t], gains.max(axis=1))
                gains *= weights
                weightiest[t] = np.maximum(weightiest[t], gains.max(axis=1))
                sums[t] += gains.reshape(len(gains), REPLICATES, -1).sum(axis=2)
        # Replicates may agree by luck, so allow for one more point.
        unseen = np.maximum(weightiest, reached * (reached > 2 * greatest)) / (REPLICATES * size)
        spread = (sums / size).var(axis=2, ddof=3) / REPLICATES
        return sums.mean(axis=2) / size, spread + unseen**2, gaps


def gain_from_shuffling(
    runs: Runs, judges: Sequence[Rule], rules: Sequence[Rule], parts: Sequence[Sequence[int]]
) -> Integral:
    """Return how much more each fold's policy gains once the parts' rows are paired in other ways.

    The parts are independent, so their pairing in the runs is an accident, and only adds noise.
    The error of the unshuffled runs still serves, as it can only be the greater.
    """
    shuffles = min(max(_SHUFFLED_DRAWS // runs.count, _LEAST_SHUFFLES), _MOST_SHUFFLES)
    mean, rng = np.zeros(runs.frame.shape), np.random.default_rng(0)
    for judge, rule, fold in zip(judges, rules, runs.folds, strict=True):
        inputs = runs.inputs[:, fold].copy()
        for weight in [-1, *[1 / shuffles] * shuffles]:
            pair = rule(inputs), judge(inputs)
            for t in runs.thresholds:
                gains = gains_over_each(*(runs.frame.benefits(side, t) for side in pair))
                mean[t] += weight * gains.sum(axis=1) / runs.count
            for part in parts[1:]:
                inputs[part, :] = inputs[np.ix_(np.array(part), rng.permutation(inputs.shape[1]))]
    return Integral(mean, np.zeros_like(mean))
