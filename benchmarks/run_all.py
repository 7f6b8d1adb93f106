"""Runs the benchmarks, all or those named, and prints their tables as Markdown."""

from __future__ import annotations

import argparse
import importlib
import subprocess
import sys

BENCHMARKS = [
    "per_evaluation",
    "end_to_end",
    "set_up",
    "evaluations",
    "accuracy",
    "black_boxes",
    "stored_draws",
    "studies",
    "scaling",
    "memory",
    "workers",
    "read_draws",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}")
    subprocess.run([sys.executable, "-m", "mlmcevppi", "info"], check=True)
    for name in names:
        importlib.import_module(name).main()


if __name__ == "__main__":
    main()
