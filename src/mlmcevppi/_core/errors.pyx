# cython: cpow=True
"""The error of a term of the sum. docs/errors.md states these formulas, under these names.

    variance = measured + unseen

Arrays run over thresholds, then decisions or columns, then the sizes in `EDGES`.
"""

import numpy as np

from libc.math cimport erfc, exp, sqrt

from .moments cimport Moments
from .vector cimport LANES, LEAST_SIZE, SIZES

# Every count of a rare outcome allows for this many more.
cdef double MORE = 2
# After about so many meetings, a term's own variance speaks for an outcome.
cdef double ENOUGH = 32
# No net's variance falls faster than this power of its size.
cdef double BEST_RATE = 3
# A decision contends while it is within this many standard errors of the best.
cdef double CONTENDER_SIGMAS = 3
# Draws whose regrets were not counted have surely met all but this many of those expected.
cdef double UNSURE_MEETINGS = 8

# A decision's standing.
cdef enum:
    NEVER_CHOSEN, CHOSEN, BEST

MORE_MEETINGS, BEST_NET_RATE = MORE, BEST_RATE
EDGES = LEAST_SIZE * np.outer(2.0 ** np.arange(SIZES // 2), [1, 1.5]).ravel()
cdef double[::1] edges = EDGES


def measured(const Moments[:, ::1] now, const Moments[:, ::1] before, bint is_net):
    """Return the variance of each column's mean, as the term's own draws show it.

    `before` is the same net at the size before, or None.
    """
    found = np.empty((now.shape[0], now.shape[1]))
    cdef double[:, ::1] out = found
    cdef const Moments* column
    cdef Py_ssize_t t, c
    cdef double variance, growth, kurtosis, doubt
    for t in range(now.shape[0]):
        for c in range(now.shape[1]):
            column = &now[t, c]
            if not is_net:
                variance = column.second / max(column.count - 1, 1) / column.count
            else:
                variance = _between_replicates(column)
                if before is not None:  # replicates may agree by luck
                    growth = (column.count / before[t, c].count) ** BEST_RATE
                    variance = max(variance, _between_replicates(&before[t, c]) / growth)
            kurtosis = 0
            if column.second > 0:
                kurtosis = column.count * (column.fourth / column.second) / column.second
            # A sample variance is raised by its own standard error.
            doubt = max(kurtosis - 1, 0) / column.count + is_net * 2.0 / (LANES - 1)
            out[t, c] = variance * (1 + sqrt(min(doubt, 1)))
    return found


cdef double _between_replicates(const Moments* column) noexcept:
    cdef double deviation, total = 0
    cdef int lane
    for lane in range(LANES):
        deviation = column.lane_sums[lane] * (LANES / column.count) - column.mean
        total += deviation * deviation
    return total / (LANES * (LANES - 1))


def exceedance(
    const double[:, :, ::1] joint_met, double joint_draws, list levels_met, double evaluations,
    const double[:, :, ::1] pilot,
):
    """Return the probability that one draw gives a decision a regret of each size or more.

    It is the greatest that the joint draws, all `evaluations` together, or the pilot suggest.
    """
    cdef const double[:, :, ::1] met
    cdef Py_ssize_t t, d, s, width = max(pilot.shape[2], joint_met.shape[2])
    cdef double probability, pilots_most = MORE / max(joint_draws, MORE)
    for met in levels_met:
        width = max(width, met.shape[2])

    found = np.zeros((joint_met.shape[0], joint_met.shape[1], width))
    cdef double[:, :, ::1] out = found
    for met in [joint_met, *levels_met]:
        for t in range(met.shape[0]):
            for d in range(met.shape[1]):
                for s in range(met.shape[2]):
                    out[t, d, s] += met[t, d, s]
    for t in range(out.shape[0]):
        for d in range(out.shape[1]):
            for s in range(width):
                probability = 0
                if out[t, d, s]:
                    probability = (out[t, d, s] + MORE) / evaluations
                if s < joint_met.shape[2] and joint_met[t, d, s]:
                    probability = max(probability, (joint_met[t, d, s] + MORE) / joint_draws)
                if s < pilot.shape[2]:
                    probability = max(probability, min(pilot[t, d, s], pilots_most))
                out[t, d, s] = min(probability, 1)
    return found


def unmet(
    const double[:, :, ::1] probabilities, const double[:, :, ::1] met, double outer_draws,
    double inner_draws, double uncounted, const int[:, ::1] standing, bint is_base,
):
    """Return how far large regrets that a term has seldom or never met could move it.

    A base has a column for each decision, and a correction one. `met` counts the term's outer
    draws that reached each size, leaving out `uncounted` draws.
    """
    found = np.zeros((probabilities.shape[0], probabilities.shape[1] if is_base else 1))
    cdef double[:, ::1] out = found
    cdef Py_ssize_t t, d, s
    cdef double probability, width, meetings, unknown, scattered, clustered, missed
    cdef double own, as_rival, from_others
    for t in range(probabilities.shape[0]):
        from_others = 0
        for d in range(probabilities.shape[1]):
            own = as_rival = 0
            for s in range(probabilities.shape[2]):
                width = edges[s + 1] - edges[s]
                probability = min(probabilities[t, d, s], 1 - probabilities[t, d, s])
                meetings = met[t, d, s] if s < met.shape[2] else 0
                meetings += max(uncounted * probabilities[t, d, s] - UNSURE_MEETINGS, 0)
                unknown = 1 / ((1 + meetings) * (1 + meetings / ENOUGH))
                scattered = min(probability, (meetings + MORE) / (outer_draws * inner_draws))
                as_rival += width * scattered * unknown
                if is_base:
                    clustered = probability - scattered
                    missed = exp(-outer_draws * clustered / 2)
                    own += width * (scattered * unknown + clustered * max(unknown, missed))
                else:
                    own += width * sqrt(probability * scattered) * unknown
            if is_base:
                out[t, d] = own
            elif standing[t, d] == BEST:
                from_others = max(from_others, own)
            if standing[t, d] != NEVER_CHOSEN and inner_draws > 1:
                from_others = max(from_others, as_rival)
        for d in range(out.shape[1]):
            out[t, d] = max(out[t, d], from_others)
    return found


def unseen(
    const Moments[:, :] columns, const double[::1] spread, const double[:, ::1] unmet,
    const double[::1] most, bint is_net,
):
    """Return the square of what each column's draws may not show: `unmet`, and one more draw.

    While few draws are other than zero, theirs is no guide to its size, and `spread` is.
    """
    found = np.empty((columns.shape[0], columns.shape[1]))
    cdef double[:, ::1] out = found
    cdef const Moments* column
    cdef Py_ssize_t t, c
    cdef double size
    for t in range(columns.shape[0]):
        for c in range(columns.shape[1]):
            column = &columns[t, c]
            size = MORE * spread[t] / (1 + 2 * column.nonzero / ENOUGH)
            if is_net and column.second > 0:  # a step may fall alike in every replicate
                size = max(size, sqrt(column.fourth / column.second))
            out[t, c] = min(max(unmet[t, c], size / column.count), most[t]) ** 2
    return found


def rival_spread(const Moments[:, :] regrets):
    """Return about the standard deviation between the best decision and the nearest other."""
    found = np.empty(regrets.shape[0])
    cdef double[::1] out = found
    cdef Py_ssize_t t, d, rival
    cdef double least, of_best
    for t in range(regrets.shape[0]):
        least, of_best, rival = regrets[t, 0].mean, 0, -1
        for d in range(regrets.shape[1]):
            least = min(least, regrets[t, d].mean)
        for d in range(regrets.shape[1]):
            if regrets[t, d].mean == least:
                of_best = max(of_best, regrets[t, d].second)
            elif rival < 0 or regrets[t, d].mean < regrets[t, rival].mean:
                rival = d
        of_best += regrets[t, max(rival, 0)].second
        out[t] = sqrt(of_best / max(regrets[t, 0].count - 1, 1))
    return found


def least_regret(const double[:, :] means, const double[:, :] variances):
    """Return the best decision, its mean regret, how many may be the best, and two variances.

    Any contender could have given the minimum, so the first is the greatest of theirs. The second
    adds the squared bias of taking the least of several.
    """
    cdef Py_ssize_t t, d, other, count = means.shape[0]
    chosen, figures = np.zeros((2, count), dtype=np.intp), np.zeros((3, count))
    cdef Py_ssize_t[:, ::1] whole = chosen
    cdef double[:, ::1] out = figures
    cdef Py_ssize_t best, ties
    cdef double gap, variance
    cdef bint is_twin
    for t in range(count):
        best = 0
        for d in range(means.shape[1]):
            if means[t, d] < means[t, best]:
                best = d
        ties, variance = 0, 0
        for d in range(means.shape[1]):
            gap = means[t, d] - means[t, best]
            if gap <= CONTENDER_SIGMAS * sqrt(variances[t, d] + variances[t, best]):
                variance = max(variance, variances[t, d])
                is_twin = False  # decisions that are the same in every draw count as one
                for other in range(d):
                    is_twin |= abs(means[t, d] - means[t, other]) <= 1e-9 * means[t, best]
                ties += not is_twin
        whole[0, t], whole[1, t] = best, ties
        out[0, t], out[1, t] = means[t, best], variance
        out[2, t] = variance * _mean_square_of_minimum(ties)
    return chosen[0], figures[0], chosen[1], figures[1], figures[2]


cdef double _mean_square_of_minimum(Py_ssize_t count) noexcept:
    """Of `count` standard normals; for two it is still 1."""
    if count <= 2:
        return 1
    cdef double z, density, total = 0, weight = 0
    cdef int step
    for step in range(-32, 33):
        z = step / 4.0
        density = exp(-z * z / 2) * (erfc(z / sqrt(2)) / 2) ** (count - 1)
        total += z * z * density
        weight += density
    return total / weight
