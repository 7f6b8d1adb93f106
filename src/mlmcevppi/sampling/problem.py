"""What all the selections of a run have in common."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..distributions.joint_law import Law
from ..model.engine import Engine

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Problem:
    """A model at its thresholds, with a seed's key and the means to run it.

    `wtp` is empty for a model that returns net benefits.

    Attributes:
        order: The model's decisions, starting with the one that is subtracted from all.
        unit: A power of two near the differences between decisions. Statistics are in this
            unit, so that fourth powers neither overflow nor vanish.
        resolution: The error that rounding alone may cause, for each threshold, in `unit`s.
        probe_benefits: The net benefits of the engine's probe draws, in `order` and in `unit`s,
            less the first decision's: by threshold, decision and draw.
    """

    def __init__(
        self,
        law: Law,
        engine: Engine,
        wtp: Sequence[float],
        key: int,
        threads: int = 1,
        executor: Executor | None = None,
    ) -> None:
        self.law, self.engine, self.wtp = law, engine, tuple(wtp)
        self.key, self.threads, self.executor = key, threads, executor
        benefits = sizes = engine.probe_outcomes[None]
        if wtp:
            effects, costs = np.split(engine.probe_outcomes, 2)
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
