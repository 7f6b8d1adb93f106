"""Keyed random streams. Keys form a tree, so no draw depends on who asks for it, or when."""

import numpy as np

from libc.stdint cimport uint32_t, uint64_t

from .vector cimport LANES, SCRAMBLE_KEYS, STREAM_LANES, Scramble, Stream, routines


cdef inline uint64_t _mix(uint64_t x) noexcept nogil:
    # The finaliser of SplitMix64 (Steele, Lea and Flood, with Stafford's constants).
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cpdef uint64_t subkey(uint64_t key, uint64_t index) noexcept nogil:
    """Return the key of child number `index`."""
    return _mix(key + (index + 1) * 0x9E3779B97F4A7C15ULL)


cdef void seed_stream(Stream* stream, uint64_t key) noexcept nogil:
    cdef int word, lane
    stream.counter = 1
    for word in range(3):
        for lane in range(STREAM_LANES):
            stream.word[word][lane] = subkey(key, 3 * lane + word)


cdef void seed_scramble(Scramble* scramble, uint64_t key) noexcept nogil:
    cdef int word, lane
    for word in range(SCRAMBLE_KEYS):
        for lane in range(LANES):
            scramble.key[word][lane] = <uint32_t>subkey(key, SCRAMBLE_KEYS * lane + word)


def random_tails(uint64_t key, Py_ssize_t count):
    """Return the first `count` uniform draws of a stream, as tails."""
    cdef Py_ssize_t start, padded = (count + LANES - 1) // LANES * LANES
    cdef Stream stream
    tails = np.empty(padded)
    cdef double[::1] out = tails
    with nogil:
        seed_stream(&stream, key)
        for start in range(0, padded, 4096):
            routines().random_tails(&out[start], &stream, <int>min(4096, padded - start))
    return tails[:count]
