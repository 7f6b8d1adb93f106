"""What the emulator's few runs far out in the tails show."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Booleans, Floats
from ..emulator.cross_fit import CrossFit
from ..sampling.runs import TAIL_DEPTHS

_RATIO = TAIL_DEPTHS[0] / TAIL_DEPTHS[1]
# Each run stands for the tail out from halfway to the depth before.
_MASSES = TAIL_DEPTHS * np.sqrt(_RATIO)


class TailFindings(NamedTuple):
    """By threshold.

    Attributes:
        unseen: What the residuals there add up to, as far as no joint draw is likely to meet them.
    """

    unseen: Floats
    lacks_mean: Booleans
    lacks_variance: Booleans

    @classmethod
    def blank(cls, thresholds: int) -> TailFindings:
        return cls(np.zeros(thresholds), *np.zeros((2, thresholds), dtype=bool))


def tail_findings(fit: CrossFit, inputs: Floats, outcomes: Floats) -> TailFindings:
    """Draws at which the function failed count for nothing."""
    runs, findings = fit.runs, TailFindings.blank(len(fit.runs.thresholds))
    masses = _MASSES / (1 + runs.count * _MASSES)
    with np.errstate(all="ignore"):
        actual = runs.frame.channels(outcomes)
        residuals = [actual - emulator(inputs) for emulator in fit.emulators]
        for t in runs.thresholds:
            benefits = runs.frame.benefits(actual, t)
            matters = runs.plain.contends[t][:, None] | (benefits == benefits.max(axis=0))
            left = [runs.frame.benefits(rows, t) for rows in residuals]
            misses = np.mean([np.abs(each - each[runs.plain.best[t]]) for each in left], axis=0)
            widest = _finite(misses * matters).max(axis=0).reshape(-1, len(masses))
            findings.unseen[t] = np.linalg.norm(widest @ masses)

            between = fit.between_contenders(benefits, t)
            steps = _finite(np.abs(np.diff(between.reshape(len(between), -1, len(masses)))))
            growth = (steps[..., 1:] / steps[..., :-1]).min(axis=-1) * (steps[..., 0] > 0)
            findings.lacks_mean[t] = (growth >= 0.98 * _RATIO).any()
            findings.lacks_variance[t] = (growth >= 0.98 * np.sqrt(_RATIO)).any()
    return findings


def _finite(values: Floats) -> Floats:
    return np.minimum(np.where(np.isfinite(values), values, 0), 1e100)
