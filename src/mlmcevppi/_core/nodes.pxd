from cpython.array cimport array


# With `count` above zero, that many operands are in place. Below zero, `operands` holds an offset
# into the lists, the number of operands there, and the number of results.
cdef packed struct Node:
    int code, count
    int operands[3]
    int payload
    double k, m


cdef class Nodes:
    cdef Node* nodes
    cdef int* buckets
    cdef array lists
    cdef int size, capacity, first_shared
    cdef public Py_ssize_t work, most_nodes, most_work

    cdef int store(self, Node* node) except -1
    cdef int* bucket(self, const Node* node) noexcept
    cdef int grow(self) except -1
    cdef int* operands_of(self, int number, int* count) noexcept
