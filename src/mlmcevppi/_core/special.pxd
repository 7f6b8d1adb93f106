# The tape's special functions are SciPy's own, from its public Cython interface. They are found
# when a tape is made, so that building needs no SciPy and a wheel suits every version of it.

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_IsValid

ctypedef double (*OfOne)(double, int) noexcept nogil
ctypedef double (*OfTwo)(double, double, int) noexcept nogil
ctypedef double (*OfThree)(double, double, double, int) noexcept nogil


cdef inline void* find_special(str name, int arguments) except NULL:
    from scipy.special import cython_special

    cdef bytes signature = f"double ({'double, ' * arguments}int __pyx_skip_dispatch)".encode()
    for key in (name, *[f"__pyx_fuse_{variant}{name}" for variant in range(4)]):
        capsule = cython_special.__pyx_capi__.get(key)
        if PyCapsule_IsValid(capsule, signature):
            return PyCapsule_GetPointer(capsule, signature)
    raise LookupError(f"this version of SciPy has no {name} for compiled code")


cdef inline void run_special(
    void* function, int arguments, double* out, const double* a, const double* b,
    const double* c, int n,
) noexcept nogil:
    cdef int i
    for i in range(n):
        if arguments == 1:
            out[i] = (<OfOne>function)(a[i], 0)
        elif arguments == 2:
            out[i] = (<OfTwo>function)(a[i], b[i], 0)
        else:
            out[i] = (<OfThree>function)(a[i], b[i], c[i], 0)
