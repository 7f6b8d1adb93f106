"""The time of one evaluation of the level sampler, against hand-written peers."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from cases import Case, long_tapes, medical_by_a_user, published, sampling
from peers import in_numba, in_numpy, in_python, long_in_numba
from timing import figure, interleaved, print_table, with_spread

import mlmcevppi as mv
from mlmcevppi.sampling.levels import Level, Points
from mlmcevppi.sampling.problem import Problem
from mlmcevppi.sampling.sampler import Sampler

LEVELS = (1, 4, 10)
ROUNDS = 9
# Enough evaluations for each rival to outlast its set-up many times over.
COMPILED_PEER, PYTHON_PEER = 2**19, 2**12

Run = tuple[Callable[[], object], int]  # and its evaluations
Peer = tuple[Callable[[int, int, int], np.ndarray], int]  # likewise


def ours(case: Case, level: int) -> Run:
    """The whole public call, on a model that has already traced its function."""
    run = sampling(case.model, case.learned, level, case.evaluations, wtp=case.wtp)
    return run, case.evaluations


def with_points(case: Case, level: int, points: Points) -> Run:
    """`sample_level` is always pseudo-random, so this goes through the private sampler."""

    def run() -> None:
        wtp = [] if case.wtp is None else [case.wtp]
        sampler = Sampler(Problem(case.model._law, case.model._engine(), wtp, 1), case.learned)
        sampler.sample({Level(2**level, points): evaluations >> level})

    evaluations = case.evaluations // 4
    return run, evaluations


def nanoseconds(runs: dict[str, Run]) -> dict[str, np.ndarray]:
    seconds = interleaved({name: run for name, (run, _) in runs.items()}, ROUNDS)
    return {name: 1e9 * seconds[name] / count for name, (_, count) in runs.items()}


def peers_of(name: str) -> dict[str, Peer]:
    return {
        "Numba": (getattr(in_numba, name), COMPILED_PEER),
        "NumPy": (getattr(in_numpy, name), COMPILED_PEER),
        "Python": (getattr(in_python, name), PYTHON_PEER),
    }


def check_agreement(case: Case, peers: dict[str, Peer]) -> None:
    """A peer that computes something else would make its ratio meaningless."""
    expected = mv.sample_level(case.model, case.learned, 1, case.evaluations, wtp=case.wtp, seed=1)
    for name, (sample, evaluations) in peers.items():
        corrections = sample(1, 4 * evaluations, 1)
        error = np.sqrt(expected.variance * (1 / corrections.size + 1 / expected.samples))
        if abs(corrections.mean() - expected.mean) > 4 * error:
            raise AssertionError(f"{name} gives {corrections.mean()}, not {expected.mean}")


def race(case: Case, peers: dict[str, Peer], level: int) -> list[str]:
    """Return our nanoseconds, and how many times as long each peer takes."""
    runs = {
        name: (functools.partial(sample, level, evaluations >> level, 1), evaluations)
        for name, (sample, evaluations) in peers.items()
    }
    cost = nanoseconds({"ours": ours(case, level), **runs})
    return [figure(np.median(cost["ours"])), *(with_spread(cost[p] / cost["ours"]) for p in peers)]


def against_peers() -> None:
    rows = []
    for name, case in published().items():
        check_agreement(case, peers := peers_of(name))
        rows += [[name, level, *race(case, peers, level)] for level in LEVELS]
    header = ["Model", "Level", "ns", "Numba loop", "Batched NumPy", "Python reference"]
    print_table("Time per evaluation, and how many times as long the peers take", header, rows)


def on_long_tapes() -> None:
    loops = long_in_numba.sick_sicker, long_in_numba.with_tunnels, long_in_numba.survival
    rows = []
    for (name, case), loop in zip(long_tapes().items(), loops, strict=True):
        check_agreement(case, peers := {"Numba": (loop, case.evaluations // 4)})
        rows.append([name, f"{len(case.model._engine().trace.tape):,}", *race(case, peers, 4)])
    print_table("Long models", ["Model", "Instructions", "ns", "Numba loop"], rows)


def traced_against_kernel() -> None:
    kernel = published()["medical"]
    traced = replace(kernel, model=medical_by_a_user())
    rows = []
    for level in LEVELS:
        cost = nanoseconds({"kernel": ours(kernel, level), "traced": ours(traced, level)})
        rows.append([level, with_spread(cost["traced"] / cost["kernel"])])
    print_table("The medical model as a user's function", ["Level", "Time over the kernel's"], rows)


def quasi_against_random() -> None:
    rows = []
    for name, case in published().items():
        for points in ("net", "two nets"):
            ratios = []
            for level in (0, *LEVELS):
                if points == "two nets" and not level:
                    ratios.append("")
                    continue
                cost = nanoseconds({p: with_points(case, level, p) for p in ("random", points)})
                ratios.append(with_spread(cost[points] / cost["random"]))
            rows.append([name, points, *ratios])
    header = ["Model", "Inner points", *(f"Level {level}" for level in (0, *LEVELS))]
    print_table("A quasi-random evaluation over a pseudo-random one", header, rows)


def main() -> None:
    against_peers()
    on_long_tapes()
    traced_against_kernel()
    quasi_against_random()


if __name__ == "__main__":
    main()
