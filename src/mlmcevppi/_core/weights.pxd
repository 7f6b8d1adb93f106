# Likelihood weights on the inner draws. They are relative to the anchor's, so none overflows.

from .vector cimport LANES


cdef inline void divide_sums(
    double* sums, int rows, Py_ssize_t stride, double* weight_sums, double inner_draws, int n
) noexcept nogil:
    """Scale each outer draw's sums as if its weights had a mean of one."""
    cdef Py_ssize_t row, i
    for i in range(n // LANES * LANES):
        weight_sums[i] = inner_draws / weight_sums[i]
    for row in range(rows):
        for i in range(n // LANES * LANES):
            sums[row * stride + i] *= weight_sums[i]


cdef inline void cap_weights(double* scales, const double* weights, int n) noexcept nogil:
    """Return what takes a weighted value to one whose weight is at most one."""
    cdef Py_ssize_t i
    for i in range(n // LANES * LANES):
        scales[i] = 1 / max(weights[i], 1)
