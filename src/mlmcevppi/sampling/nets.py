"""Generating matrices of Sobol' nets, in the forms that the core reads."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np

from .._arrays import Integers

_COLUMNS = 32
_STRIDE = 2**22  # points to skip between chances to see Ctrl-C


class _SobolColumns:
    """Columns as 64-bit fractions, read from SciPy's sequence only as far as they are needed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._found: dict[int, Integers] = {}

    def get(self, dimensions: int, count: int) -> Integers:
        width = max(1 << (dimensions - 1).bit_length(), 16) if dimensions < 2**14 else dimensions
        with self._lock:
            if width not in self._found or self._found[width].shape[1] < count:
                self._found[width] = self._read(width, max(count, 10))
            found = self._found[width]
        columns = np.zeros((dimensions, _COLUMNS), dtype=np.uint64)
        columns[:, :count] = found[:dimensions, :count]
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
        return (np.array(columns).T * 2.0**32).astype(np.uint64) << np.uint64(32)


_SOBOL = _SobolColumns()


def outer_columns(dimensions: Sequence[int], points: int) -> Integers:
    """Return the columns of these Sobol' dimensions for so many points, digits reversed."""
    columns = _SOBOL.get(max(dimensions, default=0) + 1, (points - 1).bit_length())[
        list(dimensions)
    ]
    digits = np.unpackbits((columns >> np.uint64(32)).astype(">u4").view(np.uint8), axis=1)
    return np.packbits(digits, axis=1, bitorder="little").view("<u4").astype(np.uint32)


def inner_columns(dimensions: Sequence[int], points: int) -> Integers:
    """Return the columns of the inner net, made symmetric about the median.

    Flipping all later digits where the first is one is a linear scramble, so the net stays a
    net. It pairs each point with its mirror image, which cancels every odd term of the model.
    """
    columns = _SOBOL.get(max(dimensions, default=0) + 1, (points - 1).bit_length())[
        list(dimensions)
    ]
    mirrored: Integers = columns ^ (columns >> np.uint64(63)) * np.uint64(2**63 - 1)
    return mirrored
