from .vector cimport LANES, Tally


cdef packed struct Moments:
    double count, mean, second, third, fourth, nonzero
    double lane_sums[LANES]


cdef void summarise(Moments* out, const Tally* tally, double count) noexcept nogil
