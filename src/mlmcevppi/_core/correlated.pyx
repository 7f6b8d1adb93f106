"""Correlated normals by the Cholesky factor, with exact conditioning on any subset."""

import numpy as np

from libc.math cimport sqrt

from .vector cimport routines

# A conditional variance below this, out of one, is rounding: the variable is determined.
cdef double _DETERMINED = 1e-13


def staged_cholesky(const double[:, ::1] correlation, const int[::1] stage):
    """Return F with `F @ F.T == correlation`, which may be singular.

    Variables are eliminated stage by stage, and column j is the shock that variable j brings.
    So the variables of the early stages depend on their own shocks alone and determine them,
    and the other columns give the exact conditional law of the rest. Within a stage the
    largest remaining variance goes first, which keeps singular matrices stable.
    """
    cdef Py_ssize_t size = correlation.shape[0], row, column, pivot, _
    factor_array = np.zeros((size, size))
    cdef double[:, ::1] factor = factor_array
    cdef double[:, ::1] rest = np.array(correlation)
    cdef unsigned char[::1] done = np.zeros(size, dtype=np.uint8)
    cdef double root
    with nogil:
        for _ in range(size):
            pivot = -1
            for row in range(size):
                if not done[row] and (
                    pivot < 0
                    or stage[row] < stage[pivot]
                    or (stage[row] == stage[pivot] and rest[row, row] > rest[pivot, pivot])
                ):
                    pivot = row
            if rest[pivot, pivot] > _DETERMINED:
                root = sqrt(rest[pivot, pivot])
                for row in range(size):
                    if not done[row]:
                        factor[row, pivot] = rest[row, pivot] / root
                for row in range(size):
                    if factor[row, pivot] != 0:
                        for column in range(size):
                            rest[row, column] -= factor[row, pivot] * factor[column, pivot]
            done[pivot] = True
    return factor_array


cdef void correlate(
    double* out, const double* slots, Py_ssize_t stride, const int* shocks,
    const double* weights, int terms, double mean, int n,
) noexcept nogil:
    """One row of the factor: `out = mean + weights @ slots[shocks]`."""
    cdef int term, second = terms > 1
    routines().scaled_pair(
        out, mean, slots + shocks[0] * stride, weights[0], slots + shocks[second] * stride,
        second * weights[second], n,
    )
    for term in range(2, terms):
        routines().add_scaled(out, slots + shocks[term] * stride, weights[term], n)
