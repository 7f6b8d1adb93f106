"""Central moments that merge without cancellation, by Pébay's update formulas."""

import numpy as np

from libc.stdint cimport uint32_t

from .vector cimport LANES, SIZES, Tally

# `second` to `fourth` are sums of powers of deviations from the mean.
MOMENTS = np.dtype(
    [(name, np.double) for name in ("count", "mean", "second", "third", "fourth", "nonzero")]
    + [("lane_sums", np.double, (LANES,))]
)


cdef void summarise(Moments* out, const Tally* tally, double count) noexcept nogil:
    cdef double first = 0, second = 0, third = 0, fourth = 0, offset
    cdef int lane
    out.nonzero = 0
    for lane in range(LANES):
        first += tally.power[0][lane]
        second += tally.power[1][lane]
        third += tally.power[2][lane]
        fourth += tally.power[3][lane]
        out.nonzero += tally.nonzero[lane]
        out.lane_sums[lane] = tally.power[0][lane] + tally.shift * count / LANES
    offset = first / count
    out.count = count
    out.mean = tally.shift + offset
    out.second = max(second - offset * first, 0)
    out.third = third - offset * (3 * second - 2 * offset * first)
    out.fourth = max(fourth - offset * (4 * third - offset * (6 * second - 3 * offset * first)), 0)


cdef void _merge(Moments* total, const Moments* part) noexcept nogil:
    cdef double count = total.count + part.count, gap = part.mean - total.mean
    cdef double old = total.count / count, new = part.count / count
    cdef double spread = gap * gap * total.count * new
    cdef int lane
    total.fourth += (
        part.fourth
        + spread * gap * gap * (old * old - old * new + new * new)
        + 6 * gap * gap * (old * old * part.second + new * new * total.second)
        + 4 * gap * (old * part.third - new * total.third)
    )
    total.third += (
        part.third + spread * gap * (old - new) + 3 * gap * (old * part.second - new * total.second)
    )
    total.second += part.second + spread
    total.mean += gap * new
    total.count = count
    total.nonzero += part.nonzero
    for lane in range(LANES):
        total.lane_sums[lane] += part.lane_sums[lane]


def merge_in_order(Moments[::1] total, const Moments[:, ::1] blocks):
    """Add each row of `blocks` to `total`, first to last, so that rounding never varies."""
    cdef Py_ssize_t block, column
    with nogil:
        for block in range(blocks.shape[0]):
            for column in range(total.shape[0]):
                _merge(&total[column], &blocks[block, column])


def add_meetings(const double[:, :, ::1] met, const uint32_t[:, :, :, ::1] blocks):
    """Return `met` with the blocks added: how many outer draws reached each size or more.

    The blocks count draws at each size. Sizes that no draw has reached are left off the end.
    """
    cdef Py_ssize_t block, threshold, decision, size, width = met.shape[2]
    cdef double reached
    at_size = np.zeros((met.shape[0], met.shape[1], SIZES))
    cdef double[:, :, ::1] total = at_size
    for threshold in range(met.shape[0]):
        for decision in range(met.shape[1]):
            for block in range(blocks.shape[0]):
                for size in range(1, SIZES):
                    total[threshold, decision, size - 1] += blocks[block, threshold, decision, size]
            reached = 0
            for size in range(SIZES - 1, -1, -1):
                reached += total[threshold, decision, size]
                total[threshold, decision, size] = reached
                if size < met.shape[2]:
                    total[threshold, decision, size] += met[threshold, decision, size]
                elif reached:
                    width = max(width, size + 1)
    return at_size[:, :, :width].copy()
