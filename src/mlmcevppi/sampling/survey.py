"""A pilot that varies one coordinate at a time: how much each matters, and what its tails hold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Booleans, Floats, Integers
from .._core.errors import EDGES
from .._core.sampler import REPLICATES
from .._core.streams import random_tails, subkey
from .journal import Span
from .program import Program

SURVEY_BATCH = 1024

_INFLUENCE_DRAWS = 24
_STRESS_DRAWS = 3
_RING_EDGES = 2.0 ** -np.arange(4, 34, 2)
# What is found at an edge is taken to hold all the way in to the edge before.
_EDGE_PROBABILITIES = 3 * _RING_EDGES
# The most probable that anything found between two edges can be. The first ring is the yardstick.
_RING_PROBABILITIES = _RING_EDGES[1:-1]
# A step between rings counts only for its excess over this many times the first ring's step.
_ORDINARY_GROWTH = 1.5
_DEEPEST_RINGS = 5


@dataclass(frozen=True)
class Survey:
    """What the pilot found, in the problem's unit. The first axis is the threshold.

    Attributes:
        identities: The coordinates that were varied.
        effects: The variance that each causes between decisions that can be best.
        jumps: For each ring of the tails, the squared changes that the centre does not foretell,
            summed over the coordinates.
        exceedance: By decision and size, how probable such a regret is, from the tails alone.
    """

    identities: Integers
    effects: Floats
    jumps: Floats
    exceedance: Floats

    @classmethod
    def blank(cls, thresholds: int, decisions: int) -> Survey:
        jumps = np.zeros((thresholds, len(_RING_PROBABILITIES)))
        nothing = np.zeros((thresholds, decisions, 0))
        return cls(np.zeros(0, dtype=int), nothing[:, 0], jumps, nothing)

    @property
    def spread(self) -> Floats:
        return np.asarray(np.sqrt(self.effects.sum(axis=1)))

    def lacks_moment(self, order: int) -> Booleans:
        """Return, by threshold, whether the tails grow too fast for this moment to be finite."""
        deepest = (self.jumps ** (order / 2) * _RING_PROBABILITIES)[:, -_DEEPEST_RINGS:]
        keeps_up = (deepest[:, 1:] >= 0.98 * deepest[:, :-1]).all(axis=1)
        return np.asarray(keeps_up & (deepest[:, 0] > 0))

    def ranks(self, identities: Sequence[int]) -> Integers:
        """Return each one's place by influence. One that only a selection has comes first."""
        shares = self.effects / (self.effects.sum(axis=1, keepdims=True) + 1e-300)
        influence = dict(zip(self.identities.tolist(), shares.sum(axis=0), strict=True))
        order = np.argsort([-influence.get(i, np.inf) for i in identities], kind="stable")
        return np.argsort(order)


def survey_size(coordinates: int, *, with_tails: bool) -> int:
    """Return the pilot's evaluations, which a tape rounds up to whole rows."""
    stress = 2 * len(_RING_EDGES) * _STRESS_DRAWS * with_tails
    size = _INFLUENCE_DRAWS + coordinates * (_INFLUENCE_DRAWS + stress)
    return -(-size // REPLICATES) * REPLICATES


class Designs:
    """The pilot's draws, made a batch at a time so that many parameters need little memory.

    Without `with_tails`, for a Custom block, only the effects mean anything.
    """

    def __init__(self, program: Program, root_key: int, *, with_tails: bool) -> None:
        self.program, self.with_tails = program, with_tails
        self.identities = (*program.outer_coordinates, *program.inner_coordinates)
        key = subkey(root_key, 0)  # no level has zero inner draws
        tails = [random_tails(subkey(key, i), 2 * _INFLUENCE_DRAWS) for i in self.identities]
        self.base, redrawn = np.hsplit(np.reshape(tails, (-1, 2 * _INFLUENCE_DRAWS)), 2)
        stress = np.r_[_RING_EDGES, -_RING_EDGES].repeat(_STRESS_DRAWS)[: None if with_tails else 0]
        self.values = np.hstack([redrawn, np.tile(stress, (len(self.identities), 1))])
        self.base_of = np.r_[np.arange(_INFLUENCE_DRAWS), np.arange(stress.size) % _STRESS_DRAWS]
        self.size = _INFLUENCE_DRAWS + self.values.size

    def batches(self, size: int, first: int = 0) -> Iterator[tuple[Span, Floats]]:
        for start in range(first, self.size, size):
            yield Span("pilot", start, start + size), self._batch(start, start + size)

    def _batch(self, start: int, stop: int) -> Floats:
        """Return the base draws, then for each coordinate copies of them with it changed."""
        number = np.arange(start, min(stop, self.size))
        varied = np.flatnonzero(number >= _INFLUENCE_DRAWS)
        coordinate, change = np.divmod(number[varied] - _INFLUENCE_DRAWS, self.base_of.size)
        number[varied] = self.base_of[change]
        tails: Floats = self.base.take(number, axis=1)
        tails[coordinate, varied] = self.values[coordinate, change]
        return tails

    def findings(self, channels: Floats) -> Survey:
        """Return the survey, given what `Program.evaluate` gave for all the batches."""
        thresholds, count = self.program.thresholds, len(self.identities)
        effects = np.zeros((len(thresholds), count))
        jumps = np.zeros((len(thresholds), len(_RING_PROBABILITIES)))
        exceedance = np.zeros((len(thresholds), self.program.decision_count, len(EDGES)))
        for index, threshold in enumerate(thresholds):
            with np.errstate(all="ignore"):
                others = self.program.net_benefits(channels, threshold)
                benefits = np.vstack([np.zeros(self.size), others])
                contenders = _contenders(benefits)
                changes = self._varied(contenders)[..., :_INFLUENCE_DRAWS]
                effects[index] = _mean_square(changes - contenders[:, None, :_INFLUENCE_DRAWS]) / 2
                if self.with_tails:
                    steps = np.sqrt(_mean_square(np.diff(self._rings(contenders), axis=3)))
                    excess = np.maximum(steps[..., 1:] - _ORDINARY_GROWTH * steps[..., :1], 0)
                    jumps[index] = np.square(excess).sum(axis=(0, 1))
                    exceedance[index] = _exceedance(self._rings(benefits.max(axis=0) - benefits))
        width = np.count_nonzero(exceedance.any(axis=(0, 1)))
        return Survey(
            np.array(self.identities, int), effects, jumps, exceedance[..., :width].copy()
        )

    def _varied(self, values: Floats) -> Floats:
        return values[:, _INFLUENCE_DRAWS:].reshape(len(values), *self.values.shape)

    def _rings(self, values: Floats) -> Floats:
        """Return the values in the tails: by row, coordinate, side, edge and base draw."""
        shape = (len(values), len(self.identities), 2, len(_RING_EDGES), _STRESS_DRAWS)
        return self._varied(values)[..., _INFLUENCE_DRAWS:].reshape(shape)


def _exceedance(regrets: Floats) -> Floats:
    sizes = EDGES[:-1].searchsorted(np.where(np.isfinite(regrets), regrets, 0), side="right")
    weights = np.broadcast_to(_EDGE_PROBABILITIES[:, None] / _STRESS_DRAWS, regrets.shape[1:])
    at_size = [np.bincount(row.ravel(), weights.ravel(), len(EDGES) + 1)[1:] for row in sizes]
    return np.cumsum(np.array(at_size, dtype=float)[:, ::-1], axis=1)[:, ::-1]


def _contenders(benefits: Floats) -> Floats:
    """Return the decisions that were ever best, and the nearest other, less the usual best."""
    finite = benefits[:, np.isfinite(benefits).all(axis=0)]
    wins = np.bincount(finite.argmax(axis=0), minlength=len(benefits))
    keep = wins > 0
    if keep.sum() == 1:
        closest = (finite - finite.max(axis=0)).max(axis=1)
        keep[np.where(keep, -np.inf, closest).argmax()] = True
    keep[wins.argmax()] = not keep.any()
    return np.asarray(benefits[keep] - benefits[wins.argmax()])


def _mean_square(changes: Floats) -> Floats:
    """Average over draws, the last axis, and take the largest over decisions, the first.

    Draws at which the function failed count for nothing.
    """
    bounded = np.clip(np.where(np.isfinite(changes), changes, 0), -1e100, 1e100)
    largest: Floats = np.square(bounded).mean(axis=-1).max(axis=0)
    return largest
