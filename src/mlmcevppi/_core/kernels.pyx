"""The net benefits of the paper's models, written out by hand."""

from libc.string cimport memset

from .vector cimport routines

KERNELS = ("simple1", "simple2", "simple3", "bkoc")

cdef enum:
    LINEAR, CUBIC, DEAD_ZONE, MEDICAL


cdef void _simple(
    int kernel, const double* x, const double* y, double* first, double* second, int n
) noexcept nogil:
    if kernel == CUBIC:
        routines().cube(first, x, n)
    elif kernel == DEAD_ZONE:
        routines().dead_zone(first, x, n)
    routines().scaled_pair(second, 0, x if kernel == LINEAR else first, 1, y, 1, n)
    memset(first, 0, n * sizeof(double))


cdef void _treatment(const double** x, const double* day_cost, double* out, int n) noexcept nogil:
    """One arm of the medical model. `x` holds its nine parameters, from the drug's cost on."""
    cdef const double* rows[10]
    cdef double weights[4]
    # The response and the side effect, each valued at 10,000 a QALY; then hospital and the drug.
    rows[:] = [x[3], x[4], x[5], x[6], x[7], x[8], x[1], x[2], day_cost, x[0]]
    weights[:] = [1e4, 1e4, -1, -1]
    routines().three_products(out, rows, weights, n)


cdef void run_kernel(
    int kernel, double* slots, Py_ssize_t stride, const int* inputs, const int* outputs, int n
) noexcept nogil:
    cdef double* first = slots + outputs[0] * stride
    cdef double* second = slots + outputs[1] * stride
    cdef const double* arms[18]
    cdef int index
    if kernel != MEDICAL:
        _simple(kernel, slots + inputs[0] * stride, slots + inputs[1] * stride, first, second, n)
        return
    # The arms have nine parameters each, and share the fourth of the nineteen.
    for index in range(18):
        arms[index] = slots + inputs[index + (index >= 3)] * stride
    _treatment(arms, slots + inputs[3] * stride, first, n)
    _treatment(arms + 9, slots + inputs[3] * stride, second, n)
