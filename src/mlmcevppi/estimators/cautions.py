"""What a result must say, in plain words, when its error needs a second look."""

from __future__ import annotations

from .method import Estimate
from .terms import Terms

# With a kurtosis above this share of the draws, a handful of them make up the variance.
_FEW_EVENTS = 1 / 10


def cautions(estimate: Estimate, terms: Terms, threshold: int) -> list[str]:
    notes = []
    if terms.survey.lacks_moment(1)[threshold]:
        notes.append(
            "The net benefits have tails so heavy that they seem to have no mean, and then there "
            "is no value of information to estimate. Truncate the distributions."
        )
    elif terms.survey.lacks_moment(2)[threshold]:
        notes.append(
            "The net benefits have tails so heavy that their variance seems infinite, so the "
            "true error may be far larger than stated. Truncate the distributions."
        )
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
        notes.append("So far it is known only to lie between zero and EVPI.")
    if not base.events[threshold] and not terms.joint.events[threshold]:
        notes.append(
            f"None of {max(base.count, terms.joint.count):,} draws changed the best decision. The "
            "error allows for changes too rare to have been seen."
        )
    elif base.ties[threshold] > 1:
        notes.append("The best decisions today are tied within the error; the value allows for it.")
    return [*notes, *estimate.doubts]
