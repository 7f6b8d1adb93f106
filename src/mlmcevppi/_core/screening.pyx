"""Judges from a few inner draws which outer draws lie near a change of decision."""

from libc.math cimport fabs
from libc.string cimport memset

from .vector cimport Halves, routines
from .workspace cimport Workspace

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


cdef void _keep_probabilities(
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


cdef int keep_near_boundary(Workspace* work, const double[::1] thresholds, int n) noexcept nogil:
    """Keep each outer draw with a known probability, and move the kept ones to the front.

    Weighting by the inverse probability leaves the mean of every correction exact, however
    badly the screen judges.
    """
    cdef Py_ssize_t index, row = work.source.outer_stride
    cdef int i, kept = 0
    memset(work.weights, 0, n * sizeof(double))
    for index in range(thresholds.shape[0]):
        _keep_probabilities(work.weights, work.scratch, &work.halves, thresholds[index], n)
    routines().random_tails(work.scratch, &work.roulette, n)
    for i in range(n):
        if 2 * fabs(work.scratch[i]) < work.weights[i]:
            work.kept[kept], work.weights[kept] = i, 1 / work.weights[i]
            for index in range(work.source.carried_count):
                work.carried[index * row + kept] = work.carried[index * row + i]
            for index in range(work.source.shift_sets * work.source.inner_count):
                work.source.shifts[index * row + kept] = work.source.shifts[index * row + i]
            kept += 1
    return kept
