"""What a result must say, in plain words, when its error needs a second look."""

from __future__ import annotations

import numpy as np

from .._arrays import Booleans
from ..sampling.survey import RING_PROBABILITIES, Survey
from .method import Estimate

_DEEPEST_RINGS = 5
# With a kurtosis above this share of the draws, a handful of them make up the variance.
_FEW_EVENTS = 1 / 10


def lacks_moment(survey: Survey, order: int) -> Booleans:
    """Return, by threshold, whether the tails grow too fast for this moment to be finite."""
    jumps = (survey.outer_jumps + survey.inner_jumps) ** (order / 2) * RING_PROBABILITIES
    deepest = jumps[:, -_DEEPEST_RINGS:]
    keeps_up = (deepest[:, 1:] >= 0.98 * deepest[:, :-1]).all(axis=1)
    return np.asarray(keeps_up & (deepest[:, 0] > 0))


def cautions(estimate: Estimate, survey: Survey, threshold: int) -> list[str]:
    notes = []
    if lacks_moment(survey, 1)[threshold]:
        notes.append(
            "The net benefits have tails so heavy that they seem to have no mean, and then there "
            "is no value of information to estimate. Truncate the distributions."
        )
    elif lacks_moment(survey, 2)[threshold]:
        notes.append(
            "The net benefits have tails so heavy that their variance seems infinite, so the "
            "true error may be far larger than stated. Truncate the distributions."
        )
    for term in estimate.terms:
        kurtosis = term.kurtosis[threshold]
        # Where the allowance for unseen draws outweighs those seen, it already covers them.
        matters = term.draw_variance[threshold] / term.count > 0.25 * estimate.rmse[threshold] ** 2
        if matters and kurtosis > _FEW_EVENTS * term.count:
            notes.append(
                f"A few rare draws make up much of the error (kurtosis {kurtosis:,.0f} in "
                f"{term.count:,} draws), so the error is itself uncertain. Try a smaller eps."
            )
            break
    base = estimate.base
    if not base.events[threshold]:
        notes.append(
            f"None of {base.count:,} draws changed the best decision. The error allows for "
            "changes too rare to have been seen."
        )
    elif base.ties[threshold] > 1:
        notes.append("The best decisions today are tied within the error; the value allows for it.")
    return [*notes, *estimate.doubts]
