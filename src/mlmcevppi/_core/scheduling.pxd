from cpython.array cimport array

from .nodes cimport Nodes


cdef array reordered(Nodes graph, array order, const int* uses)
