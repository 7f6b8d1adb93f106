"""A pilot that varies one coordinate at a time: how much each matters, and what its tails hide."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Integers
from .._core.streams import random_tails, subkey
from .program import Program

SURVEY_BATCH = 1024

_INFLUENCE_DRAWS = 24
_STRESS_DRAWS = 3
_RING_EDGES = 2.0 ** -np.arange(4, 34, 2)
# The most probable that anything found between two edges can be. The first ring is the yardstick.
RING_PROBABILITIES = _RING_EDGES[1:-1]
# A step between rings counts only for its excess over this many times the first ring's step.
_ORDINARY_GROWTH = 1.5


@dataclass(frozen=True)
class Survey:
    """What the pilot found, in the program's unit. The first axis is the threshold.

    Attributes:
        outer_ranks: Each outer coordinate's place by influence, from 0; `inner_ranks` likewise.
        outer_spread: The standard deviation that the outer coordinates cause between decisions
            that can be best; `inner_spread` likewise.
        outer_jumps: For each of `RING_PROBABILITIES`, the squared changes in that ring of the
            tails which the centre does not foretell, summed over the outer coordinates;
            `inner_jumps` likewise.
    """

    outer_ranks: Integers
    inner_ranks: Integers
    outer_spread: Floats
    inner_spread: Floats
    outer_jumps: Floats
    inner_jumps: Floats


def survey_size(program: Program, with_tails: bool) -> int:
    stress = 2 * len(_RING_EDGES) * _STRESS_DRAWS * with_tails
    return _INFLUENCE_DRAWS + program.coordinate_count * (_INFLUENCE_DRAWS + stress)


def blank_survey(program: Program) -> Survey:
    """Return a survey that found nothing, for when there is no time for one."""
    spread = np.zeros(len(program.thresholds))
    jumps = np.zeros((len(spread), len(RING_PROBABILITIES)))
    outer, inner = len(program.outer_coordinates), len(program.inner_coordinates)
    return Survey(np.arange(outer), np.arange(inner), spread, spread, jumps, jumps)


def take_survey(
    program: Program, key: int, with_tails: bool, evaluate: Callable[[Designs], Floats]
) -> Survey:
    """Run the pilot. Without `with_tails`, for a Custom block, only the spreads mean anything."""
    designs = Designs(program, key, with_tails)
    channels = evaluate(designs)
    outer_count, count = len(program.outer_coordinates), program.coordinate_count
    effects = np.zeros((len(program.thresholds), count))
    jumps = np.zeros((len(program.thresholds), count, len(RING_PROBABILITIES)))
    for index, threshold in enumerate(program.thresholds):
        with np.errstate(all="ignore"):
            benefits = _contenders(program.net_benefits(channels, threshold))
            base = benefits[:, None, :_INFLUENCE_DRAWS]
            varied = benefits[:, _INFLUENCE_DRAWS:].reshape(
                len(base), count, designs.per_coordinate
            )
            effects[index] = _mean_square(varied[..., :_INFLUENCE_DRAWS] - base) / 2
            if with_tails:
                shape = (len(base), count, 2, len(_RING_EDGES), _STRESS_DRAWS)
                rings = varied[..., _INFLUENCE_DRAWS:].reshape(shape)
                steps = np.sqrt(_mean_square(np.diff(rings, axis=3)))
                excess = np.maximum(steps[..., 1:] - _ORDINARY_GROWTH * steps[..., :1], 0)
                jumps[index] = np.square(excess).sum(axis=1)

    influence = (effects / (effects.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
    outer, inner = slice(outer_count), slice(outer_count, None)
    return Survey(
        np.argsort(np.argsort(-influence[outer], kind="stable")),
        np.argsort(np.argsort(-influence[inner], kind="stable")),
        np.sqrt(effects[:, outer].sum(axis=1)),
        np.sqrt(effects[:, inner].sum(axis=1)),
        jumps[:, outer].sum(axis=1),
        jumps[:, inner].sum(axis=1),
    )


class Designs:
    """The pilot's draws, made a batch at a time so that many parameters need little memory."""

    def __init__(self, program: Program, key: int, with_tails: bool) -> None:
        identities = (*program.outer_coordinates, *program.inner_coordinates)
        tails = [random_tails(subkey(key, i), 2 * _INFLUENCE_DRAWS) for i in identities]
        self.base, redrawn = np.hsplit(np.reshape(tails, (-1, 2 * _INFLUENCE_DRAWS)), 2)
        stress = np.r_[_RING_EDGES, -_RING_EDGES].repeat(_STRESS_DRAWS)[: None if with_tails else 0]
        self.values = np.hstack([redrawn, np.tile(stress, (len(identities), 1))])
        self.base_of = np.r_[np.arange(_INFLUENCE_DRAWS), np.arange(stress.size) % _STRESS_DRAWS]
        self.per_coordinate = self.base_of.size
        self.size = survey_size(program, with_tails)

    def batches(self, size: int) -> Iterator[Floats]:
        return (self._batch(start, start + size) for start in range(0, self.size, size))

    def _batch(self, start: int, stop: int) -> Floats:
        """Return the base draws, then for each coordinate copies of them with it changed."""
        number = np.arange(start, min(stop, self.size))
        varied = np.flatnonzero(number >= _INFLUENCE_DRAWS)
        coordinate, change = np.divmod(number[varied] - _INFLUENCE_DRAWS, self.per_coordinate)
        number[varied] = self.base_of[change]
        tails: Floats = self.base[:, number]
        tails[coordinate, varied] = self.values[coordinate, change]
        return tails


def _contenders(benefits: Floats) -> Floats:
    """Return the decisions that were ever best, and the nearest other, less the usual best."""
    benefits = np.vstack([np.zeros(benefits.shape[1]), benefits])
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
