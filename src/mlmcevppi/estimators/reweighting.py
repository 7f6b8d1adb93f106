"""Values a study where the prior is known only by the runs, which its likelihood reweights.

The other folds' runs choose. A run's own fold judges: its runs are independent draws of the true
prior, and one made the data, so their weighted mean is an exact mean given more than the data.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._arrays import Floats, Integers
from .._core.streams import random_tails, subkey
from ..emulator.cross_fit import Runs
from ..emulator.emulator import Emulator
from ..studies.design import Design
from ..studies.draws import normalised
from .bounds import Integral, gains_over_each

# Pairs of a run and a simulated data set, for a compiled study and for one in Python.
_MOST_PAIRS, _MOST_SLOW_PAIRS, _STRETCH = 2**24, 2**19, 2**15
_LEAST_ROWS, _MOST_REPEATS = 64, 8


class Reweighter:
    """`values` has the studied parameters of each run."""

    def __init__(
        self, runs: Runs, design: Design, values: Floats, poll: Callable[[], None]
    ) -> None:
        self._runs, self._design, self._values, self._poll = runs, design, values, poll
        self._simulator, self._likelihood = design.simulator(), design.likelihood()
        pairs = _MOST_SLOW_PAIRS if self._likelihood.tape.calls_python else _MOST_PAIRS
        self._rows = max(pairs // runs.count, _LEAST_ROWS)
        self._repeats = min(max(self._rows // runs.count, 1), _MOST_REPEATS)

    def means(
        self, emulators: Sequence[Emulator], outcomes: Floats, key: int
    ) -> tuple[Floats, Floats, Integral]:
        """Return the chooser and the judge at each run, and what more data sets add to the gain.

        That gain is by `outcomes`. The error with one data set a run can only be the greater.
        """
        runs, places = self._runs, np.arange(self._runs.count)
        data = [self._simulate(subkey(key, repeat)) for repeat in range(self._repeats)]
        choosers, judge = np.zeros((len(data), *outcomes.shape)), np.zeros_like(outcomes)
        for emulator, fold in zip(emulators, runs.folds, strict=True):
            fitted, others = emulator(runs.inputs), runs.outside(fold, runs.count)
            for own in np.array_split(places[fold], -(-len(places[fold]) // self._rows)):
                judge[:, own] = self._weighted(fitted, own, data[0][:, own])
                rows, others = others[: self._rows], np.roll(others, -self._rows)
                for chooser, each in zip(choosers, data, strict=True):
                    chooser[:, own] = self._weighted(fitted, rows, each[:, own])
        more = np.zeros(runs.frame.shape)
        for t in runs.thresholds:
            pairs = (
                (runs.frame.benefits(c, t), runs.frame.benefits(outcomes, t)) for c in choosers
            )
            gains = [gains_over_each(*pair).mean(axis=1) for pair in pairs]
            more[t] = np.mean(gains, axis=0) - gains[0]
        return choosers[0], judge, Integral(more, np.zeros_like(more))

    def _simulate(self, key: int) -> Floats:
        noises = random_tails(key, self._design.noises * self._runs.count)
        data = self._simulator.evaluate(
            np.vstack([self._values, noises.reshape(-1, self._runs.count)])
        )
        own = self._likelihood.evaluate(np.vstack([self._values, data]))
        self._design.check(np.vstack([own, self._values]))
        return data

    def _weighted(self, fitted: Floats, rows: Integers, data: Floats) -> Floats:
        """Return the mean of `fitted` over these runs, given each data set."""
        values, fitted, parts = self._values[:, rows], fitted[:, rows], []
        step = max(min(_STRETCH, 2**22 // len(data)) // len(rows), 1)
        for start in range(0, data.shape[1], step):
            self._poll()
            some = data[:, start : start + step]
            pairs = np.empty((len(values) + len(data), some.shape[1], len(rows)))
            pairs[: len(values)], pairs[len(values) :] = values[:, None], some[..., None]
            found = self._likelihood.evaluate(pairs.reshape(len(pairs), -1))
            parts.append(fitted @ normalised(found.reshape(pairs.shape[1:])).T)
        return np.hstack(parts)
