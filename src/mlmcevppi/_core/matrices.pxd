# The tape's matrix exponential. simd/exponential.h does the arithmetic.

from libc.math cimport NAN
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from .vector cimport LANES, Sparsity, routines


cdef inline void run_exponential(
    double* slots, Py_ssize_t stride, const int* operands, int rates, int entries,
    const int* plan, int n,
) noexcept nogil:
    """`plan` is the size, the length of the series' list, and then `Sparsity`'s three lists."""
    cdef Sparsity pattern
    pattern.size, pattern.rates, pattern.entries = plan[0], rates, entries
    pattern.rows = plan + 2
    pattern.series = pattern.rows + rates
    pattern.square = pattern.series + plan[1]
    cdef size_t row = LANES * sizeof(double)
    cdef char* memory = <char*>malloc((rates + 2 * entries + pattern.size + 1) * row)
    cdef double* work = <double*>(memory + (row - <size_t>memory % row))
    cdef Py_ssize_t group, index
    if memory == NULL:  # no exception can leave the threads; a NaN hands the draw to Python
        for index in range(rates, rates + entries):
            for group in range(n):
                slots[operands[index] * stride + group] = NAN
        return
    for group in range(n // LANES):
        for index in range(rates):
            memcpy(work + index * LANES, slots + operands[index] * stride + group * LANES, row)
        routines().exponential(work, &pattern)
        for index in range(rates, rates + entries):
            memcpy(slots + operands[index] * stride + group * LANES, work + index * LANES, row)
    free(memory)
