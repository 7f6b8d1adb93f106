from libc.stdint cimport int64_t, uint32_t, uint64_t

from .tape cimport Feed
from .vector cimport Scramble, Stream

cdef enum:
    NET_COLUMNS = 32


# Coordinates are numbered outer first, then inner.
cdef struct Source:
    int outer_count, inner_count
    const int64_t* identities  # names each coordinate's pseudo-random stream
    Stream* streams

    # Quasi-random only. Sobol' dimensions are the outer coordinates, then each set of shifts.
    int shift_sets  # 0 for pseudo-random draws; 2 when the halves are shifted independently
    const uint32_t* sobol_columns
    const uint64_t* net_columns
    const Scramble* scrambles
    uint64_t* shifts

    # What the outer tape left for the inner one.
    const double* carried
    int outer_stride, carried_count

    # For a study, the last values carried are the tails at which these inner coordinates give the
    # draw that made the data. That draw is the anchor: each outer draw's first inner one.
    const int64_t* anchored
    int anchored_count

    # The position of the tile's first row.
    int64_t point  # of the outer sequence
    int group  # within the outer tile
    int64_t draw, inner_draws


cdef void start_block(Source* source, uint64_t key) noexcept nogil
cdef void draw_shifts(Source* source, int n) noexcept nogil
cdef Feed outer_feed(Source* source) noexcept nogil
cdef Feed inner_feed(Source* source) noexcept nogil
