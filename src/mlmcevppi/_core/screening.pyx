"""Judges from a few inner draws which outer draws lie near a change of decision."""

from .vector cimport Halves

# An outer draw within this many standard errors of the boundary is always kept.
cdef double _NEAR = 2.5
# Bounds the weight of a draw that the screen misjudged.
LEAST_KEPT_IN = 16
cdef double _LEAST_PROBABILITY = 1.0 / LEAST_KEPT_IN


cdef inline double _net_benefit(
    const double* sums, const Halves* halves, double wtp, int decision
) noexcept nogil:
    cdef double total = wtp * sums[(decision - 1) * halves.stride]
    if halves.has_costs:
        total -= sums[(halves.decisions + decision - 2) * halves.stride]
    return total * halves.share


cdef void keep_probabilities(
    double* probability, double* gap, const Halves* halves, double wtp, int n
) noexcept nogil:
    """Raise `probability` to what this threshold needs. `gap` is scratch space."""
    cdef double best, runner_up, best_split, runner_up_split, a, b, ratio, noise = 0
    cdef int i, decision
    for i in range(n):
        best = best_split = runner_up = runner_up_split = 0
        for decision in range(1, halves.decisions):
            a = _net_benefit(halves.first + i, halves, wtp, decision)
            b = _net_benefit(halves.second + i, halves, wtp, decision)
            if a + b > best:
                runner_up, runner_up_split = best, best_split
                best, best_split = a + b, a - b
            elif decision == 1 or a + b > runner_up:
                runner_up, runner_up_split = a + b, a - b
        gap[i] = best - runner_up
        # The halves' difference has the variance of their sum.
        noise += (best_split - runner_up_split) * (best_split - runner_up_split) / n
    for i in range(n):
        ratio = 1
        if gap[i] * gap[i] > _NEAR * _NEAR * noise:
            ratio = _NEAR * _NEAR * noise / (gap[i] * gap[i])
        probability[i] = max(probability[i], ratio * ratio, _LEAST_PROBABILITY)
