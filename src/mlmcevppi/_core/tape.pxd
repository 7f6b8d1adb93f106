from .vector cimport Quantile


cdef packed struct Instruction:
    int code, out, a, b, c, extra
    double k, m


# Writes n values of the tape's input number `index`: the one seam to the source of draws.
ctypedef void (*Feed)(void* source, int index, double* out, int n) noexcept nogil


cdef class Tape:
    cdef const Instruction[::1] instructions
    cdef const int[::1] lists
    cdef const double[::1] numbers
    cdef const int[::1] outputs
    cdef Quantile* tables
    cdef void** specials
    cdef readonly int slot_count
    cdef list cells
    cdef tuple callbacks
    cdef readonly tuple arguments

    cdef int run(self, double* slots, int stride, int n, Feed feed, void* source) except -1 nogil
    cdef int call_python(
        self, const Instruction* step, double* slots, int stride, int n
    ) except -1 with gil


cdef object aligned_zeros(Py_ssize_t count)
