"""From the user's seed to the root of the tree of random streams."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ._checks import whole


def resolve_seed(seed: Any) -> int:
    """Return the given seed, or a fresh one that is small enough for an R integer."""
    return int.from_bytes(os.urandom(4)) >> 1 if seed is None else whole(seed, "seed")


def root_key(seed: int) -> int:
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
