"""Arrays to and from R. They cross as bytes, as reticulate may not suit this version of NumPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Floats


def packed(values: Any) -> dict[str, Any]:
    array = np.asarray(values, dtype=float)
    return {"bytes": bytearray(array.tobytes("F")), "shape": list(array.shape)}


def unpacked(crossing: dict[str, Any]) -> Floats:
    shape = [int(size) for size in crossing["shape"]]
    return from_bytes(crossing["bytes"]).reshape(shape, order="F")


def from_bytes(raw: bytearray) -> Floats:
    return np.frombuffer(raw, dtype=float)
