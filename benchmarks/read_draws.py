"""Time `read_draws` against a plain `pandas.read_csv` on 100,000 draws of 100 parameters."""

from __future__ import annotations

import functools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import interleaved, print_table, with_spread

import mlmcevppi as mv

ROWS, COLUMNS = 100_000, 100


def write_as_r_does(path: Path) -> None:
    """Write draws like `write.csv`: quoted names and row labels, and 15 significant digits."""
    draws = np.random.default_rng(1).normal(size=(ROWS, COLUMNS))
    names = ",".join(f'"mu[{number}]"' for number in range(1, COLUMNS + 1))
    table = np.column_stack([np.arange(1, ROWS + 1), draws])
    np.savetxt(path, table, fmt='"%d"' + ",%.15g" * COLUMNS, header=f'"",{names}', comments="")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "draws.csv"
        write_as_r_does(path)
        np.testing.assert_allclose(mv.read_draws(path), pd.read_csv(path, index_col=0), rtol=1e-12)
        readers = {"ours": mv.read_draws, "plain": pd.read_csv}
        seconds = interleaved({n: functools.partial(read, path) for n, read in readers.items()}, 5)
    print_table(
        f"Reading {ROWS:,} draws of {COLUMNS} parameters",
        ["Time over pandas.read_csv's"],
        [[with_spread(seconds["ours"] / seconds["plain"])]],
    )


if __name__ == "__main__":
    main()
