"""A default estimate's time, over that of another installed version of this package."""

from __future__ import annotations

import argparse
import subprocess
import sys
from collections.abc import Callable

from timing import figure, interleaved, print_table, with_spread

ROUNDS = 31
WTP = "wtp=20_000"
# The model, and the call. Each is timed on a new model, and on one that has been used.
CASES = {
    "simple 1": ("simple(1)", "evppi(model, 'x', **options)"),
    "simple 2": ("simple(2)", "evppi(model, 'x', **options)"),
    "medical: x5, x14": ("bkoc()", "evppi(model, ['x5', 'x14'], **options)"),
    "medical: x5, x6, x14, x15": ("bkoc()", "evppi(model, ['x5', 'x6', 'x14', 'x15'], **options)"),
    "medical: EVPI": ("bkoc()", "evpi(model, **options)"),
    "medical: table": ("bkoc()", "evppi_table(model, **options)"),
    "depression: CBT": (
        "depression()",
        f"evppi(model, ['lor_rec_cbt', 'lor_rel_cbt'], {WTP}, **options)",
    ),
    "chemotherapy: log_or": ("chemotherapy()", f"evppi(model, 'log_or', {WTP}, **options)"),
}
SERVER = """
import sys, mlmcevppi as mv
for line in sys.stdin:
    exec(line)
    print(flush=True)
"""


def server(python: str) -> Callable[[str], None]:
    """Return what runs a line in that Python, which stays up so that no import is timed."""
    process = subprocess.Popen(
        [python, "-I", "-c", SERVER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )

    def run(line: str) -> None:
        print(line, file=process.stdin, flush=True)
        if not process.stdout.readline():
            raise RuntimeError(f"{python} failed on {line}")

    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has the other version")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    servers = {"ours": server(sys.executable), "other": server(arguments.python)}
    rows = []
    for name, (model, call) in CASES.items():
        build = f"model = mv.examples.{model}; "
        estimate = f"options['seed'] += 1; mv.{call}"
        rows.append([name])
        for line in (build + estimate, estimate):
            for run in servers.values():
                run(f"options = dict(seed=0, threads={arguments.threads})")
            rivals = {who: lambda run=run, line=line: run(line) for who, run in servers.items()}
            seconds = interleaved(rivals, ROUNDS)
            ours = sorted(seconds["ours"])[ROUNDS // 2]
            rows[-1] += [figure(1000 * ours), with_spread(seconds["ours"] / seconds["other"])]
    header = ["Estimate", "New model, ms", "Over the other's", "Used model, ms", "Over the other's"]
    print_table("Default estimates", header, rows)


if __name__ == "__main__":
    main()
