"""Mergeable statistics: all that an estimator sees of the draws."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Booleans, Floats, Records
from .._core.errors import EDGES, rival_spread
from .._core.moments import MOMENTS, add_meetings, merge_in_order
from .._core.sampler import COLUMNS, REPLICATES
from .jobs import Output


@dataclass(frozen=True)
class Moments:
    """One quantity's moments over the outer draws. The first axis is the threshold."""

    records: Records
    count: int

    @cached_property
    def mean(self) -> Floats:
        return self.records["mean"]

    @cached_property
    def variance(self) -> Floats:
        return np.asarray(self.records["second"] / max(self.count - 1, 1))

    @cached_property
    def kurtosis(self) -> Floats:
        """The fourth central moment over the squared variance; 0 where nothing varies."""
        second = self.records["second"]
        return _ratio(self.count * _ratio(self.records["fourth"], second), second)

    @cached_property
    def nonzero(self) -> Floats:
        return self.records["nonzero"]

    @cached_property
    def replicate_means(self) -> Floats:
        return np.asarray(self.records["lane_sums"] * (REPLICATES / self.count))

    @cached_property
    def replicate_variance(self) -> Floats:
        """The variance of `mean`, judged by how the replicates differ."""
        deviations = self.replicate_means - self.mean[..., None]
        variance: Floats = np.square(deviations).sum(axis=-1) / (REPLICATES * (REPLICATES - 1))
        return variance


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.inf)


@dataclass(frozen=True)
class Statistics:
    """What the first `count` outer draws of a level gave; simd/reduce.h defines the columns.

    Attributes:
        met: By threshold, decision and size of `EDGES`, how many outer draws had an inner draw
            in which that decision lost so much or more. It ends at the greatest size reached.
        uncounted: How many outer draws `met` leaves out, as they are from an earlier release.
        derived: Where estimators keep what they have worked out from these figures.
    """

    records: Records
    met: Floats
    count: int
    evaluations: int
    uncounted: int = 0
    derived: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def empty(cls, thresholds: int, decisions: int) -> Statistics:
        records = np.zeros((thresholds, COLUMNS["regret"] + decisions), dtype=MOMENTS)
        return cls.uncounted_from(records, 0, 0)

    @classmethod
    def uncounted_from(cls, records: Records, count: int, evaluations: int) -> Statistics:
        met = np.zeros((len(records), records.shape[1] - COLUMNS["regret"], 0))
        return cls(records, met, count, evaluations, count)

    @classmethod
    def of_draws(cls, benefits: Floats) -> Statistics:
        """Return those of pseudo-random single draws, given by threshold, decision and draw."""
        regrets, count = benefits.max(axis=1, keepdims=True) - benefits, benefits.shape[2]
        records = cls.empty(*benefits.shape[:2]).records
        columns, deviations = records[:, COLUMNS["regret"] :], regrets - regrets.mean(2)[..., None]
        columns["count"], columns["mean"] = count, regrets.mean(axis=2)
        columns["nonzero"] = np.count_nonzero(regrets, axis=2)
        for power, name in enumerate(("second", "third", "fourth"), start=2):
            columns[name] = (deviations**power).sum(axis=2)
        reached = EDGES[:-1][EDGES[:-1] <= regrets.max()]
        return cls(records, (regrets[..., None] >= reached).sum(axis=2, dtype=float), count, 0)

    @property
    def block_bytes(self) -> int:
        """The memory of one block's output."""
        return self.records.nbytes + 4 * len(EDGES) * self.regret.records.size

    def extended(self, blocks: Output, count: int) -> Statistics:
        """Return these statistics with the next blocks, which reach to `count`, merged in."""
        records = self.records.copy()
        merge_in_order(records.reshape(-1), np.ascontiguousarray(blocks.moments))
        met = add_meetings(self.met, np.ascontiguousarray(blocks.sizes))
        evaluations = self.evaluations + int(blocks.evaluations.sum())
        return Statistics(records, met, int(count), evaluations, self.uncounted)

    @cached_property
    def counted_evaluations(self) -> float:
        return self.evaluations * (1 - self.uncounted / max(self.count, 1))

    @cached_property
    def means(self) -> Floats:
        return self.records["mean"]

    @cached_property
    def is_best(self) -> Booleans:
        return np.asarray(self.regret.mean == self.regret.mean.min(axis=1, keepdims=True))

    @cached_property
    def rival_spread(self) -> Floats:
        return rival_spread(self.regret.records)

    @cached_property
    def chosen(self) -> Booleans:
        """Whether each decision has been the best for some outer draw."""
        regret = self.regret.records
        return np.asarray(regret["nonzero"] < regret["count"])

    @cached_property
    def correction(self) -> Moments:
        """The paper's Z."""
        return Moments(self.records[:, COLUMNS["correction"]], self.count)

    @cached_property
    def bracket(self) -> Moments:
        """The gap between an upper and a lower estimate, if the halves are independent."""
        return Moments(self.records[:, COLUMNS["bracket"]], self.count)

    @cached_property
    def difference(self) -> Moments:
        """The paper's P."""
        return Moments(self.records[:, COLUMNS["difference"]], self.count)

    @cached_property
    def regret(self) -> Moments:
        """What each decision loses against the best for that outer draw."""
        return Moments(self.records[:, COLUMNS["regret"] :], self.count)
