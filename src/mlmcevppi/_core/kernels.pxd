cdef void run_kernel(
    int kernel, double* slots, Py_ssize_t stride, const int* inputs, const int* outputs, int n
) noexcept nogil
