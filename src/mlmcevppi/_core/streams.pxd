from libc.stdint cimport uint64_t

from .vector cimport Scramble, Stream


cpdef uint64_t subkey(uint64_t key, uint64_t index) noexcept nogil
cdef void seed_stream(Stream* stream, uint64_t key) noexcept nogil
cdef void seed_scramble(Scramble* scramble, uint64_t key) noexcept nogil
