"""`mlmcevppi info`: what this installation runs on."""

from __future__ import annotations

import platform
from argparse import Namespace

import numpy as np
import scipy

from .._core import sampler, vector
from .._version import __version__
from ..sampling.threads import resolve_threads
from .messages import Exit


def execute(given: Namespace) -> Exit:
    paths = ", ".join(vector.available_paths())
    facts = {
        "vector path": f"{vector.current_path()} (available: {paths})",
        "threading": "OpenMP" if sampler.HAS_OPENMP else "Python threads",
        "threads": resolve_threads(None),
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
    }
    print(f"mlmcevppi {__version__}")
    for label, fact in facts.items():
        print(f"{label}: {fact}")
    return Exit.SUCCESS
