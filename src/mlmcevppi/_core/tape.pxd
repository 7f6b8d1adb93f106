from cpython.array cimport array

from .vector cimport Quantile, Stream

# In the order of `OPERATIONS`. From CONSTANT on, up to the maps, they run as steps.
cdef enum:
    INPUT, NORMAL, QUANTILE, LOOKUP, TAKE, SEARCH, SPECIAL, CORRELATE, EXPM, KERNEL, CALL
    CONSTANT, ADD, SUBTRACT, MULTIPLY, DIVIDE, MAXIMUM, MINIMUM, AFFINE, SCALE_ADD, MULTIPLY_ADD
    MULTIPLY_TWICE, FIRST_MAP


cdef packed struct Instruction:
    int code, out, a, b, c, extra, readers
    double k, m


# The one seam to the source of draws. `fill` writes n values of the tape's input number `index`.
# The first `stream_count` inputs are the next tails of `streams`, which the tape may draw itself.
cdef struct Feed:
    void (*fill)(void* source, int index, double* out, int n) noexcept nogil
    void* source
    Stream* streams
    int stream_count


cdef class Tape:
    cdef const Instruction[::1] stages
    cdef array steps
    cdef const int[::1] lists
    cdef const double[::1] numbers
    cdef const int[::1] outputs
    cdef Quantile* tables
    cdef void** specials
    cdef readonly int slot_count
    cdef list cells
    cdef tuple callbacks
    cdef readonly tuple arguments

    cdef int plan(self, const Instruction[::1] instructions) except -1
    cdef int run(self, double* slots, int stride, int n, Feed feed) except -1 nogil
    cdef int call_python(
        self, const Instruction* step, double* slots, int stride, int n
    ) except -1 with gil
