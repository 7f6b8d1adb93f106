"""Time `read_draws` against a plain `pandas.read_csv` on 100,000 draws of 100 parameters."""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from mlmcevppi.io.draws import read_draws


def write_as_r_does(path: Path, rows: int, columns: int, line_end: str) -> None:
    """Write draws like `write.csv`: quoted names and row labels, and 15 significant digits."""
    draws = np.random.default_rng(1).normal(size=(rows, columns))
    names = ",".join(f'"mu[{number}]"' for number in range(1, columns + 1))
    with path.open("w", newline="") as file:
        np.savetxt(
            file,
            np.column_stack([np.arange(1, rows + 1), draws]),
            fmt='"%d"' + ",%.15g" * columns,
            newline=line_end,
            header=f'"",{names}',
            comments="",
        )


def seconds(read: Callable[[Path], pd.DataFrame], path: Path) -> float:
    start = time.perf_counter()
    read(path)
    return time.perf_counter() - start


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--columns", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--crlf", action="store_true", help="use Windows line ends")
    options = parser.parse_args(arguments)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "draws.csv"
        write_as_r_does(path, options.rows, options.columns, "\r\n" if options.crlf else "\n")
        megabytes = path.stat().st_size / 1e6
        # The check also warms the file cache for both readers.
        np.testing.assert_allclose(read_draws(path), pd.read_csv(path, index_col=0), rtol=1e-12)
        pairs = [
            (seconds(read_draws, path), seconds(pd.read_csv, path)) for _ in range(options.repeats)
        ]

    ratios = [ours / plain for ours, plain in pairs]
    ours, plain = (statistics.median(times) for times in zip(*pairs, strict=True))
    print(f"{options.rows:,} x {options.columns}, {megabytes:.0f} MB, pandas {pd.__version__}")
    print(f"read_draws {ours:.2f} s, pandas.read_csv {plain:.2f} s (medians)")
    print(
        f"ratio {statistics.median(ratios):.2f} "
        f"({min(ratios):.2f} to {max(ratios):.2f} over {len(ratios)} interleaved pairs)"
    )


if __name__ == "__main__":
    main()
