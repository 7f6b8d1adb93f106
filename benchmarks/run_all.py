"""Runs the benchmarks, all or those named, and prints their tables as Markdown."""

from __future__ import annotations

import argparse
import subprocess
import sys
import time
from pathlib import Path

from timing import print_table

BENCHMARKS = [
    "headline",
    "per_evaluation",
    "vectoriser",
    "end_to_end",
    "read_draws",
    "set_up",
    "evaluations",
    "black_boxes",
    "stored_draws",
    "studies",
    "scaling",
    "memory",
    "workers",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}")
    subprocess.run([sys.executable, "-m", "mlmcevppi", "info"], check=True)
    seconds = {}
    for name in names:
        start = time.perf_counter()
        # In a process of its own, so that no benchmark inherits another's threads or memory.
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
        seconds[name] = time.perf_counter() - start
        print(f"\n{name} took {seconds[name]:.0f} seconds.", flush=True)
    seconds["total"] = sum(seconds.values())
    rows = [[name, f"{taken:.0f}"] for name, taken in seconds.items()]
    print_table("Durations", ["Benchmark", "Seconds"], rows)


if __name__ == "__main__":
    main()
