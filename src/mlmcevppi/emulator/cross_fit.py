"""An emulator for each fold of the runs, which is fitted to the others and judged on that one."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._arrays import Booleans, Floats, Integers
from ..distributions.quantile_tables import TOLERANCE
from ..sampling.frame import Frame
from ..sampling.threads import ONE_BLAS_THREAD
from .emulator import Emulator, parameters_of, record_products
from .fitting import fit

MOST_FITTED_RUNS = 2**14

_MOST_FITTED_VALUES, _LEAST_FITTED_RUNS = 5 * 2**19, 2**12
_MOST_MIXTURES = 12
_RIVALS_SHOWN, _RUNS_SHOWN = 4, 400
_POLL_SECONDS = 0.05


@contextmanager
def repeatable() -> Iterator[None]:
    """No result may depend on how BLAS splits its sums."""
    with ONE_BLAS_THREAD.held(_thread_pools()):
        yield


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@dataclass(frozen=True, eq=False)
class Runs:
    """Independent joint draws. `inputs` and `channels` have a column for each."""

    inputs: Floats
    channels: Floats
    frame: Frame
    fold_count: int = 2

    @property
    def count(self) -> int:
        return len(self.channels.T)

    @property
    def folds(self) -> list[slice]:
        edges = [self.count * fold // self.fold_count for fold in range(self.fold_count + 1)]
        return [slice(*ends) for ends in pairwise(edges)]

    def outside(self, fold: slice, most: int) -> Integers:
        return np.delete(np.arange(self.count), fold)[:most]

    def by_fold(self, emulators: Sequence[Emulator], inputs: Floats) -> Floats:
        """Return what each fold's emulator gives for that fold of these inputs."""
        return np.hstack(
            [g(inputs[:, fold]) for g, fold in zip(emulators, self.folds, strict=True)]
        )

    @property
    def thresholds(self) -> range:
        return range(self.frame.shape[0])

    def benefits(self, threshold: int) -> Floats:
        return self.frame.benefits(self.channels, threshold)

    @property
    def floor(self) -> float:
        """The error that rounding and the tables of quantiles may cause."""
        return float(np.max(self.frame.resolution + TOLERANCE * self.plain.spread))

    @cached_property
    def plain(self) -> Plain:
        figures = [_plain_figures(self.benefits(threshold)) for threshold in self.thresholds]
        return Plain(*map(np.array, zip(*figures, strict=True)))

    @cached_property
    def mixing(self) -> Floats:
        """From the channels to what a fit must get right: the gaps between the contenders."""
        rows, identity = [], np.eye(len(self.channels))
        order = np.argsort(self.frame.wtp or [0])
        for threshold in (chosen := {order[0], order[len(order) // 2], order[-1]}):
            weights = np.sqrt(self.plain.wins[threshold] + 1) * self.plain.contends[threshold]
            benefits = self.frame.benefits(identity, threshold)
            centred = benefits - weights @ benefits / weights.sum()
            rows.append(np.sqrt(weights / np.sort(weights)[-2] / len(chosen))[:, None] * centred)
        mixing = np.vstack(rows)
        some = self.channels[:, :MOST_FITTED_RUNS]
        sizes, axes = np.linalg.eigh(np.atleast_2d(np.cov(mixing @ some)))
        is_kept = (sizes >= 1e-14 * sizes[-1]) & (sizes >= sizes[-_MOST_MIXTURES:][0])
        return np.asarray(axes[:, is_kept].T @ mixing)


@dataclass(frozen=True)
class Plain:
    """What the runs show without an emulator, by threshold.

    Attributes:
        wins: In how many runs each decision is the best.
        contends: Whether it ever is; if only one is, its nearest rival contends too.
        regret_sd: The spread of the best decision's regret, whose mean is `evpi`.
        spread: That of the gap between it and its nearest rival.
    """

    best: Any
    wins: Floats
    contends: Booleans
    evpi: Floats
    regret_sd: Floats
    changes: Floats
    spread: Floats


def _plain_figures(benefits: Floats) -> tuple[Any, ...]:
    regrets = benefits.max(axis=0) - benefits
    best, rival = np.argsort(regrets.mean(axis=1), kind="stable")[:2]
    wins = np.count_nonzero(regrets == 0, axis=1)
    contends = wins > 0
    contends[rival] |= contends.sum() == 1
    own, spread = regrets[best], (benefits[best] - benefits[rival]).std()
    return best, wins, contends, own.mean(), own.std(), np.count_nonzero(own), spread


def fit_folds(
    runs: Runs,
    parts: Sequence[Sequence[int]],
    enough: float,
    threads: int,
    may_go_on: Callable[[], bool],
) -> list[Emulator]:
    """Return the emulator for each fold. None is refined past an error of `enough`."""
    most = max(_MOST_FITTED_VALUES // (len(runs.inputs) + 1), _LEAST_FITTED_RUNS)
    mixing, is_stopped = runs.mixing, threading.Event()

    def fitted(fold: slice, may_go_on: Callable[[], bool]) -> Emulator:
        others = runs.outside(fold, min(most, MOST_FITTED_RUNS))
        inputs, channels = (rows.take(others, axis=1) for rows in (runs.inputs, runs.channels))
        return fit(inputs, channels, mixing, enough**2, may_go_on, parts)

    if threads == 1:
        return [fitted(fold, may_go_on) for fold in runs.folds]
    with ThreadPoolExecutor(threads) as pool:
        try:
            fits = [
                pool.submit(fitted, fold, lambda: not is_stopped.is_set()) for fold in runs.folds
            ]
            while wait(fits, _POLL_SECONDS).not_done and may_go_on():
                pass
        finally:
            is_stopped.set()
        return [future.result() for future in fits]


class CrossFit:
    """What each emulator leaves of the runs that it has not seen. Figures are by threshold.

    `sample` holds many more draws of the inputs, without outcomes.

    Attributes:
        unexplained: The share of the variance between the contenders that is left.
        misses: The widest gap that the residuals make between contenders in a run, greatest first.
        left, discord: The greatest mean square, between the best decision and a contender, of
            the residuals and of half of what parts two emulators. That is how far the folds
            depend on each other, and it also shows a wild fit where no run fell.
        step: The height of the greatest step, whose place is known only to within a run.
    """

    def __init__(self, runs: Runs, emulators: list[Emulator], sample: Floats) -> None:
        self.runs, self.emulators, frame = runs, emulators, runs.frame
        self.fitted = runs.by_fold(emulators, runs.inputs)
        self.residuals = runs.channels - self.fitted
        apart = np.diff([emulator(sample) for emulator in emulators], axis=0)
        apart = np.hstack(list(apart))
        steps = np.hstack([_steps(emulator, sample) for emulator in emulators])
        self.unexplained, self.left, self.discord, self.step = np.zeros((4, len(runs.thresholds)))
        self.misses = []
        for t in runs.thresholds:
            whole, left, between, heights = (
                self.between_contenders(frame.benefits(rows, t), t)
                for rows in (runs.channels, self.residuals, apart, steps)
            )
            total, squares = whole.var(axis=1).sum(), np.square(left).mean(axis=1)
            self.unexplained[t] = min(squares.sum() / total, 1) if total else 0
            self.left[t], self.discord[t] = squares.max(), np.square(between).mean(axis=1).max() / 2
            self.step[t] = np.ptp(heights, axis=0).max(initial=0)
            self.misses.append(-np.sort(-np.ptp(left, axis=0))[:MOST_FITTED_RUNS])

    def between_contenders(self, benefits: Floats, threshold: int) -> Floats:
        plain = self.runs.plain
        return np.asarray(benefits[plain.contends[threshold]] - benefits[plain.best[threshold]])

    def held_out(self, threshold: int, decisions: Sequence[str]) -> dict[str, Any]:
        """Return some runs' net benefits over the best decision's, fitted and actual, as lists."""
        runs, frame = self.runs, self.runs.frame
        best, ranked = (
            runs.plain.best[threshold],
            np.argsort(-runs.plain.wins[threshold], kind="stable"),
        )
        rivals = [d for d in ranked if d != best and runs.plain.contends[threshold, d]][
            :_RIVALS_SHOWN
        ]
        shown = np.unique(np.linspace(0, runs.count - 1, _RUNS_SHOWN).astype(int))
        fitted, actual = (
            frame.benefits(c[:, shown], threshold) for c in (self.fitted, runs.channels)
        )
        return {
            "wtp": frame.wtp[threshold] if frame.wtp else None,
            "unexplained": float(self.unexplained[threshold]),
            "best": decisions[frame.order[best]],
            "decisions": [decisions[frame.order[d]] for d in rivals],
            "fitted": ((fitted[rivals] - fitted[best]) * frame.unit).tolist(),
            "actual": ((actual[rivals] - actual[best]) * frame.unit).tolist(),
        }

    @cached_property
    def influence(self) -> Floats:
        """About how much each parameter matters."""
        influence, emulator = np.zeros(len(self.runs.inputs)), self.emulators[0]
        sizes = np.square(emulator.coefficients @ self.runs.mixing.T).sum(axis=1)
        for term, size in zip(emulator.terms, sizes, strict=True):
            influence[parameters_of([term])] += size
        return influence


def _steps(emulator: Emulator, sample: Floats) -> Floats:
    """Return, for each channel, about how far each term with a step in it jumps."""
    heights = [np.zeros(emulator.coefficients.shape[1])]
    for term, coefficients in zip(emulator.terms, emulator.coefficients, strict=True):
        for step in (factor for factor in term if factor.shape.kind == "step"):
            rest = tuple(factor for factor in term if factor != step)
            beside = record_products([rest], dict(enumerate(sample)))[0]
            heights.append(coefficients * step.coefficients[1] * np.sqrt(np.mean(beside**2)))
    return np.array(heights).T
