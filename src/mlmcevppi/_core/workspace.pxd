from libc.stdint cimport int64_t, uint32_t

from .feeds cimport Source
from .vector cimport Halves, Stream, Tally


# One thread's memory. Its size depends on the model, never on the level or the sample size.
cdef struct Workspace:
    Source source
    Halves halves
    Stream roulette
    double* outer_slots
    double* inner_slots
    double* carried
    double* sums
    double* columns
    double* weights  # of the outer draws that a screen kept
    double* weight_sums  # of each outer draw's inner ones
    double* scratch
    int64_t* kept
    Tally* tallies
    double* greatest
    uint32_t* sizes  # the counts of the block in hand
    int64_t evaluations


cdef inline void* reserve(list memory, Py_ssize_t size) except NULL:
    """Return `size` zeroed bytes, from the start of a cache line, that live as long as `memory`."""
    cdef bytearray block = bytearray(size + 64)
    cdef char* start = block
    memory.append(block)
    return start + (-<size_t>start) % 64
