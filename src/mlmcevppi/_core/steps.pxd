from cpython.array cimport array

from .tape cimport Instruction


cdef int write_steps(array words, const Instruction* run, Py_ssize_t count) except -1
