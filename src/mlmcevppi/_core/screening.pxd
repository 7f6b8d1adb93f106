from .workspace cimport Workspace


cdef int keep_near_boundary(Workspace* work, const double[::1] thresholds, int n) noexcept nogil
