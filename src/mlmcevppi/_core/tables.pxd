# The tape's look-ups in constant tables. No value can make one read outside its table.

from libc.math cimport NAN


cdef inline void resample(
    double* out, const double* uniform, const double* table, int rows, int n
) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = table[min(<int>(uniform[i] * rows), rows - 1)]


cdef inline void take(
    double* out, const double* position, const double* table, int rows, int n
) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = table[<int>position[i]] if 0 <= position[i] < rows else NAN


cdef inline void search(
    double* out, const double* value, const double* table, int rows, bint ties_count, int n
) noexcept nogil:
    """As `np.searchsorted`: how many entries of a sorted table come before each value."""
    cdef int i, low, left, half
    for i in range(n):
        low, left = 0, rows
        while left:
            half = left // 2
            if table[low + half] > value[i] or (table[low + half] == value[i] and not ties_count):
                left = half
            else:
                low, left = low + half + 1, left - half - 1
        out[i] = low
