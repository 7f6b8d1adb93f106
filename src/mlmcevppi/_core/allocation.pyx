# cython: cpow=True
"""Shares draws among the terms of a sum. Every round asks this of every candidate sum."""

import numpy as np


def best_counts(
    const double[:, ::1] variances, const double[::1] counts, const double[::1] costs,
    const double[::1] budget, double rate=1,
):
    """Return the cheapest counts, none below today's, that bring the variance within `budget`.

    `variances` is by term and threshold, and each falls as its count to the power `rate`. For a
    rate of one this is the paper's N_l, proportional to sqrt(V_l / C_l).
    """
    cdef Py_ssize_t term, threshold, terms = counts.shape[0]
    found = np.array(counts)
    cdef double[::1] wanted = found, leverage = np.empty(terms)
    cdef double left, weight, scale = 0
    cdef bint is_settled
    for threshold in range(budget.shape[0]):
        for term in range(terms):
            weight = counts[term] * costs[term]
            leverage[term] = (variances[term, threshold] / weight) ** (1 / (rate + 1))
        # A term that already has more than its share keeps it, and the others may then take less.
        is_settled = False
        while not is_settled:
            left, weight, is_settled = budget[threshold], 0, True
            for term in range(terms):
                weight += leverage[term] * counts[term] * costs[term]
                if not leverage[term]:
                    left -= variances[term, threshold]
            scale = (weight / max(left, 1e-6 * budget[threshold])) ** (1 / rate)
            for term in range(terms):
                if 0 < leverage[term] * scale < 1:
                    leverage[term], is_settled = 0, False
        for term in range(terms):
            wanted[term] = max(wanted[term], counts[term] * leverage[term] * scale)
    return found
