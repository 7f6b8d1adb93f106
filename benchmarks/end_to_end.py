"""What a user waits for: importing the package, and one whole estimate."""

from __future__ import annotations

import compileall
import functools
import itertools
import subprocess
import sys

import numpy as np
from peers import in_numba
from timing import figure, interleaved, print_table, with_spread

import mlmcevppi as mv

PAPERS_EVALUATIONS = 4.1e7  # for the medical model's x5 and x14, at eps = 1
LOOP_LEVEL, LOOP_EVALUATIONS = 4, 2**21
ROUNDS = 15
ESTIMATE = "mv.evppi(mv.examples.bkoc(), ['x5', 'x14'], eps=1, seed=1, threads=1)"


def in_new_process(code: str) -> None:
    subprocess.run([sys.executable, "-c", code], check=True)


def importing() -> None:
    compileall.compile_dir(mv.__path__[0], quiet=1)  # as installing a wheel does
    names = ("mlmcevppi", "numpy")
    seconds = interleaved(
        {n: functools.partial(in_new_process, f"import {n}") for n in names}, ROUNDS
    )
    ratio = with_spread(seconds["mlmcevppi"] / seconds["numpy"])
    print_table("Starting Python and importing the package", ["Time over NumPy's"], [[ratio]])


def whole_estimate() -> None:
    seeds = itertools.count()

    def estimate(**options: float) -> None:
        mv.evppi(mv.examples.bkoc(), ["x5", "x14"], eps=1, seed=next(seeds), threads=1, **options)

    rivals = {
        "Building the model and estimating": estimate,
        "The same with rarest=1e-3": functools.partial(estimate, rarest=1e-3),
    }
    numba_loop = functools.partial(in_numba.medical, LOOP_LEVEL, LOOP_EVALUATIONS >> LOOP_LEVEL, 1)
    cold = functools.partial(in_new_process, f"import mlmcevppi as mv; {ESTIMATE}")
    rows = []
    # Apart, as a new process empties the caches for whatever follows it.
    for group in (rivals, {"The default in a new process, which imports SciPy": cold}):
        seconds = interleaved(group | {"Numba": numba_loop}, ROUNDS)
        loop = seconds.pop("Numba") * PAPERS_EVALUATIONS / LOOP_EVALUATIONS
        rows += [[name, figure(np.median(s)), with_spread(loop / s)] for name, s in seconds.items()]
    header = ["x5 and x14 to eps = 1", "Seconds", "The Numba loop's 4.1e7 evaluations over that"]
    print_table("A whole estimate on the medical model", header, rows)


def main() -> None:
    importing()
    whole_estimate()


if __name__ == "__main__":
    main()
