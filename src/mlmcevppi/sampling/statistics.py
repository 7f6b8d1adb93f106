"""Mergeable statistics: all that an estimator sees of the draws."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Floats, Integers, Records
from .._core.moments import MOMENTS, merge_in_order
from .._core.sampler import COLUMNS, REPLICATES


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
        return _ratio(self.count * self.typical_jump**2, self.records["second"])

    @cached_property
    def typical_jump(self) -> Floats:
        """The size of the deviations that make up most of the variance."""
        return np.sqrt(_ratio(self.records["fourth"], self.records["second"]))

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
        derived: Where estimators keep what they have worked out from these figures.
    """

    records: Records
    count: int
    evaluations: int
    derived: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def empty(cls, thresholds: int, decisions: int) -> Statistics:
        return cls(np.zeros((thresholds, COLUMNS["regret"] + decisions), dtype=MOMENTS), 0, 0)

    def extended(self, blocks: Records, evaluations: Integers, count: int) -> Statistics:
        """Return these statistics with the next blocks, which reach to `count`, merged in."""
        records = self.records.copy()
        merge_in_order(records.reshape(-1), np.ascontiguousarray(blocks))
        return Statistics(records, count, self.evaluations + int(evaluations.sum()))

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
