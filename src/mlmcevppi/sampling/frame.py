"""The unit and the order of decisions in which a run's figures are held."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Floats


class Frame:
    """Made from a few draws' outcomes. `wtp` is empty if those are net benefits.

    A draw's channels are each decision's effect or net benefit less the first's, then any costs
    likewise, all in `order` and in `unit`s.

    Attributes:
        order: The model's decisions, starting with the one that is subtracted from all.
        unit: A power of two near the differences between decisions. Statistics are in this
            unit, so that fourth powers neither overflow nor vanish.
        resolution: The error that rounding alone may cause, for each threshold, in `unit`s.
        probe_benefits: The net benefits of those draws, in `order` and in `unit`s, less the first
            decision's: by threshold, decision and draw.
    """

    def __init__(self, outcomes: Floats, wtp: Sequence[float]) -> None:
        self.wtp = tuple(wtp)
        benefits = sizes = outcomes[None]
        if wtp:
            effects, costs = np.split(outcomes, 2)
            benefits = np.multiply.outer(wtp, effects) - costs
            sizes = np.abs(benefits + costs) + np.abs(costs)
        # Subtracting a far worse decision would cancel the digits that tell the good ones apart.
        best = int(np.median(benefits, axis=2).mean(axis=0).argmax())
        size = np.abs(sizes[:, best]).mean(axis=1)
        differences = benefits - benefits[:, [best]]
        gaps = np.abs(differences).mean(axis=(0, 2))
        self.unit = math.ldexp(1, math.frexp(gaps[gaps > 0].min() if gaps.any() else size.max())[1])
        self.order = (best, *(decision for decision in range(len(gaps)) if decision != best))
        self.resolution = np.finfo(float).eps * size / self.unit
        self.probe_benefits = differences[:, self.order] / self.unit

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of thresholds and of decisions."""
        return len(self.resolution), len(self.order)

    @property
    def rows(self) -> list[int]:
        """The outcome that each channel is made from."""
        starts = (0, len(self.order)) if self.wtp else (0,)
        return [start + decision for start in starts for decision in self.order[1:]]

    def channels(self, outcomes: Floats) -> Floats:
        firsts = [row - row % len(self.order) + self.order[0] for row in self.rows]
        return np.asarray((outcomes[self.rows] - outcomes[firsts]) / self.unit)

    def benefits(self, channels: Floats, threshold: int) -> Floats:
        """Return a row of net benefits for each decision, at the threshold with this number."""
        benefits = np.zeros((len(self.order), channels.shape[1]))
        others = len(self.order) - 1
        if self.wtp:
            np.multiply(channels[:others], self.wtp[threshold], out=benefits[1:])
            benefits[1:] -= channels[others:]
        else:
            benefits[1:] = channels
        return benefits
