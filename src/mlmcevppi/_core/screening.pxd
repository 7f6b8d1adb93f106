from .vector cimport Halves


cdef void keep_probabilities(
    double* probability, double* gap, const Halves* halves, double wtp, int n
) noexcept nogil
