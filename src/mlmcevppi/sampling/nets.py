"""Generating matrices of Sobol' nets, in the forms that the core reads."""

from __future__ import annotations

import functools
import threading
from collections.abc import Sequence

import numpy as np

from .._arrays import Integers

_COLUMNS = 32
_LEAST_BITS = 10
_REMEMBERED = 8
_STRIDE = 2**22  # points to skip between chances to see Ctrl-C


class _SobolColumns:
    """Columns as 32-bit fractions, read from SciPy's sequence only as far as they are needed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._found: dict[int, Integers] = {}

    def get(self, dimensions: Sequence[int], count: int) -> Integers:
        """Return a row for each dimension, in which the first `count` columns are filled."""
        needed = max(dimensions, default=0) + 1
        width = max(1 << (needed - 1).bit_length(), 16) if needed < 2**14 else needed
        with self._lock:
            if width not in self._found or self._found[width].shape[1] < count:
                self._found[width] = self._read(width, count)
            found = self._found[width]
        columns = np.zeros((len(dimensions), _COLUMNS), dtype=np.uint32)
        columns[:, :count] = found[list(dimensions), :count]
        return columns

    @staticmethod
    def _read(dimensions: int, count: int) -> Integers:
        from scipy.stats import qmc

        sequence = qmc.Sobol(dimensions, scramble=False)
        columns = []
        for column in range(count):
            # In Gray-code order, point 2**(k + 1) - 1 is column k itself.
            while gap := 2 ** (column + 1) - 1 - sequence.num_generated:
                sequence.fast_forward(min(gap, max(_STRIDE // dimensions, 1)))
            columns.append(sequence.random(1)[0])
        return np.asarray(np.array(columns).T * 2.0**32, dtype=np.uint32)


sobol_columns = _SobolColumns().get


@functools.lru_cache(maxsize=_REMEMBERED)
def outer_columns(dimensions: tuple[int, ...], bits: int) -> Integers:
    """Return the columns of these Sobol' dimensions for `2**bits` points, digits reversed."""
    digits = np.unpackbits(sobol_columns(dimensions, bits).astype(">u4").view(np.uint8), axis=1)
    return np.packbits(digits, axis=1, bitorder="little").view("<u4").astype(np.uint32)


@functools.lru_cache(maxsize=_REMEMBERED)
def inner_columns(dimensions: tuple[int, ...], bits: int) -> Integers:
    """Return the columns of the inner net, placed on a float's sign and mantissa."""
    first, later = np.divmod(sobol_columns(dimensions, bits).astype(np.uint64), np.uint64(2**31))
    placed: Integers = first << np.uint64(63) | later << np.uint64(21)
    return placed


def bits_for(points: int) -> int:
    """Return how many columns to read for so many points. Spare ones are never used."""
    return max((points - 1).bit_length(), _LEAST_BITS)
