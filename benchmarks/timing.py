"""Times rivals in turn, so that a noisy machine slows them alike, and prints Markdown."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

OUTPUT = Path(__file__).parents[1] / "build" / "figures"

Name = TypeVar("Name", bound=Hashable)


def interleaved(rivals: Mapping[Name, Callable[[], object]], rounds: int) -> dict[Name, np.ndarray]:
    """Return each rival's seconds in every round, after one round that warms them up."""
    seconds: dict[Name, list[float]] = {name: [] for name in rivals}
    for _ in range(1 + rounds):
        for name, run in rivals.items():
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    return {name: np.array(times[1:]) for name, times in seconds.items()}


def figure(value: float) -> str:
    """Return three significant digits, or a whole number."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def with_spread(values: np.ndarray) -> str:
    """Return the median, with the least and the greatest."""
    return f"{figure(np.median(values))} ({figure(values.min())} to {figure(values.max())})"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)
