"""Feeds the tapes their uniform draws, pseudo-random or quasi-random."""

from libc.math cimport copysign
from libc.stdint cimport int64_t, uint64_t

from .streams cimport seed_stream, subkey
from .tape cimport Feed
from .vector cimport LANES, routines


cdef void start_block(Source* source, uint64_t key) noexcept nogil:
    """Give each coordinate its own stream, so that unused parameters do not shift the others."""
    cdef int index
    if not source.shift_sets:
        for index in range(source.outer_count + source.inner_count):
            seed_stream(&source.streams[index], subkey(key, source.identities[index]))


cdef inline void _sobol(Source* source, int dimension, uint64_t* out, int64_t point, int rows) \
        noexcept nogil:
    routines().sobol_points(
        out, source.sobol_columns + dimension * NET_COLUMNS, &source.scrambles[dimension], point,
        rows,
    )


cdef void draw_shifts(Source* source, int n) noexcept nogil:
    """Draw the digital shift that each outer draw of the tile applies to the inner net."""
    cdef Py_ssize_t index
    for index in range(source.shift_sets * source.inner_count):
        _sobol(
            source, source.outer_count + <int>index, source.shifts + index * source.outer_stride,
            source.point, n // LANES,
        )
    for index in range(source.anchored_count if source.shift_sets else 0):
        _shift_onto(
            <double*>source.shifts + source.anchored[index] * source.outer_stride,
            source.carried
            + (source.carried_count - source.anchored_count + index) * source.outer_stride,
            n,
        )


cdef void _shift_onto(double* shifts, const double* tails, int n) noexcept nogil:
    """A net's first point is its shift. This undoes `tail_of_point` in simd/uniforms.h."""
    cdef int i
    for i in range(n):
        shifts[i] = tails[i] + copysign(0.5 - 2.0**-54, tails[i])


cdef void _mark_anchors(Source* source, double* out, int rows) noexcept nogil:
    cdef int row, lane
    cdef double mark
    for row in range(rows):
        mark = (source.draw + row) % source.inner_draws == 0
        for lane in range(LANES):
            out[row * LANES + lane] = mark


cdef void _feed_outer(void* context, int index, double* out, int n) noexcept nogil:
    cdef Source* source = <Source*>context
    cdef uint64_t points[16 * LANES]
    cdef int start = 0, count
    if not source.shift_sets:
        routines().random_tails(out, &source.streams[index], n)
        return
    while start < n:
        count = min(16 * LANES, n - start)
        _sobol(source, index, points, source.point + start // LANES, count // LANES)
        routines().points_to_tails(out + start, points, count)
        start += count


cdef void _feed_net(Source* source, int index, double* out, int rows) noexcept nogil:
    cdef Py_ssize_t stride = source.outer_stride
    routines().net_tails(
        out, source.shifts + index * stride + source.group * LANES, source.inner_count * stride,
        source.net_columns + index * NET_COLUMNS, source.inner_draws >> (source.shift_sets - 1),
        source.draw, source.inner_draws, rows,
    )


cdef void _feed_inner(void* context, int index, double* out, int n) noexcept nogil:
    """The inner tape's inputs are its coordinates, the carried values, and the anchors' mark."""
    cdef Source* source = <Source*>context
    cdef Py_ssize_t carried = index - source.inner_count
    if carried == source.carried_count:
        _mark_anchors(source, out, n // LANES)
    elif carried >= 0:
        routines().repeat_rows(
            out, source.carried + carried * source.outer_stride + source.group * LANES,
            source.draw, source.inner_draws, n // LANES,
        )
    elif source.shift_sets:
        _feed_net(source, index, out, n // LANES)
    else:
        routines().random_tails(out, &source.streams[source.outer_count + index], n)


cdef Feed outer_feed(Source* source) noexcept nogil:
    return Feed(_feed_outer, source, source.streams, 0 if source.shift_sets else source.outer_count)


cdef Feed inner_feed(Source* source) noexcept nogil:
    cdef int count = 0 if source.shift_sets else source.inner_count
    return Feed(_feed_inner, source, source.streams + source.outer_count, count)
