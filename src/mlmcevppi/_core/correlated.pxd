cdef void correlate(
    double* out, const double* slots, Py_ssize_t stride, const int* shocks,
    const double* weights, int terms, double mean, int n,
) noexcept nogil
