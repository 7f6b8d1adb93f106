"""What a result must say, in plain words, when its error needs a second look."""

from __future__ import annotations

from .method import Estimate
from .terms import Terms

# With a kurtosis above this share of the draws, a handful of them make up the variance.
_FEW_EVENTS = 1 / 10


NO_MEAN = (
    "The net benefits have tails so heavy that they seem to have no mean, and then there is no "
    "value of information to estimate. Truncate the distributions."
)
NO_VARIANCE = (
    "The net benefits have tails so heavy that their variance seems infinite, so the true error "
    "may be far larger than stated. Truncate the distributions."
)
ONLY_BOUNDED = "So far it is known only to lie between zero and EVPI."
TIED = "The best decisions today are tied within the error; the value allows for it."


def no_change(draws: int) -> str:
    return (
        f"None of {draws:,} draws changed the best decision. The error allows for changes too rare "
        "to have been seen."
    )


def cautions(estimate: Estimate, terms: Terms, threshold: int) -> list[str]:
    notes = []
    if terms.survey.lacks_moment(1)[threshold]:
        notes.append(NO_MEAN)
    elif terms.survey.lacks_moment(2)[threshold]:
        notes.append(NO_VARIANCE)
    for term in estimate.terms:
        draws = term.draws
        kurtosis = draws.kurtosis[threshold]
        # Where the allowance for unseen draws outweighs those seen, it already covers them.
        matters = draws.variance[threshold] / term.count > 0.25 * estimate.rmse[threshold] ** 2
        if matters and kurtosis > _FEW_EVENTS * term.count:
            notes.append(
                f"A few rare draws make up much of the error (kurtosis {kurtosis:,.0f} in "
                f"{term.count:,} draws), so the error is itself uncertain. Try a smaller eps."
            )
            break
    base = estimate.base
    if estimate.is_bound:
        notes.append(ONLY_BOUNDED)
    if not base.events[threshold] and not terms.joint.events[threshold]:
        notes.append(no_change(max(base.count, terms.joint.count)))
    elif base.ties[threshold] > 1:
        notes.append(TIED)
    return [*notes, *estimate.doubts]
