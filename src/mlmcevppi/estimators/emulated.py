"""The emulator's bounds for any selection, from one set of runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Floats
from .._core.streams import subkey
from ..emulator.averaging import Averaged, Averages
from ..emulator.conditional import Conditional
from ..emulator.cross_fit import CrossFit, fit_to_halves
from ..emulator.integration import KnownLaw, Population
from .bounds import Bounds, Policy, bounds_of
from .integral import Integrator
from .tails import TailFindings

# A regression of k terms on n runs may miss as much as this many times k / n of their noise.
_MISSED_BY_REGRESSION = 3
_FOR_RUNS, _FOR_CLOUDS = 0, 2


class Emulated:
    """Figures are in the frame's unit. `options` are those of `bounds_of`.

    Attributes:
        tolerance: The error allowed in integrating the emulator.
        poll: Called often during that.
    """

    def __init__(
        self,
        fit: CrossFit,
        population: Population,
        key: int,
        tolerance: float,
        **options: Any,
    ) -> None:
        self.fit, self.runs, self._population = fit, fit.runs, population
        self.tolerance, self._key = tolerance, key
        self.poll: Callable[[], None] = lambda: None
        self._bounds = partial(bounds_of, fit, **options)
        # The means of stored draws are what they are.
        aim = tolerance if isinstance(population, KnownLaw) else math.inf
        self._averages = [Averages(g, population, self.runs.mixing, aim) for g in fit.emulators]

    def by_law(self, learned: Collection[str]) -> Bounds:
        """Return the bounds, with the emulator's own value integrated under the known law."""
        averaged, conditionals = self._conditionals(learned)
        integrator = Integrator(self.runs, conditionals, self.tolerance, self.poll)
        integrator.size_inner_nets(subkey(self._key, _FOR_CLOUDS))
        chooser, judge = self._at_runs(conditionals)
        integral = integrator.integrate(judge, subkey(self._key, _FOR_CLOUDS))
        whole = judge + self.fit.residuals
        return self._bounds(Policy(chooser, whole, judge, whole), integral, averaged)

    def evpi(self, *, is_wanted: bool) -> Bounds:
        """Return the value of learning all that a run depends on, which has no bias."""
        actual, population = self.runs.channels, self._population
        plain = self._bounds(Policy(actual, actual, None, None), None, [])
        if not isinstance(population, KnownLaw):
            return plain
        tolerance = self.tolerance * (1 if is_wanted else 4)
        conditionals = self._conditionals(population.law.uncertain)[1]
        integrator = Integrator(self.runs, conditionals, tolerance, self.poll, is_wanted=is_wanted)
        integral = integrator.integrate(self.fit.fitted, subkey(self._key, _FOR_CLOUDS))
        emulated = self._bounds(Policy(actual, actual, self.fit.fitted, None), integral, [])
        # A poor emulator only adds noise.
        return emulated if (emulated.rmse <= 2 * plain.rmse).all() else plain

    def by_draws(self, parts: Collection[int]) -> Bounds:
        """Return the bounds for learning whole parts, averaged over the runs' own inputs."""
        averaged, means = self._given(parts)
        whole = means + self.fit.residuals
        return self._bounds(Policy(means, whole, None, whole), None, averaged)

    def by_regression(self, learned: Floats, parts: Collection[int], threads: int) -> Bounds:
        """Return the value of a policy that is fitted to the `learned` rows. It has no upper bound.

        They must be independent of all but these `parts`, so the rest can be averaged out first.
        """
        averaged, means = self._given(parts)
        whole = means + self.fit.residuals
        runs = replace(self.runs, inputs=learned, channels=whole)
        fits = fit_to_halves(runs, self.runs.mixing, self.tolerance, threads, lambda: True)
        fitted = np.hstack([g(learned[:, fold]) for g, fold in zip(fits, runs.folds, strict=True)])
        terms = max(len(g.terms) for g in fits) + len(learned)
        missed = math.sqrt(min(_MISSED_BY_REGRESSION * terms / (runs.count / 2), 1))
        policy = Policy(fitted, whole, None, fitted + missed * (whole - fitted))
        return replace(self._bounds(policy, None, averaged), is_regression=True)

    def _given(self, parts: Collection[int]) -> tuple[list[Averaged], Floats]:
        averaged = [averages.keeping(parts) for averages in self._averages]
        folds = zip(averaged, self.runs.folds, strict=True)
        return averaged, np.hstack([a.emulator(self.runs.inputs[:, fold]) for a, fold in folds])

    def _conditionals(self, learned: Collection[str]) -> tuple[list[Averaged], list[Conditional]]:
        known, learned = self._population, frozenset(learned)
        assert isinstance(known, KnownLaw)
        averaged = [averages.keeping(known.parts_with(learned)) for averages in self._averages]
        influence, poll = self.fit.influence, self.poll
        return averaged, [Conditional(a.emulator, known, learned, influence, poll) for a in averaged]

    def _at_runs(self, conditionals: Sequence[Conditional]) -> tuple[Floats, Floats]:
        pairs = [
            conditional.at_runs(self.runs.inputs[:, fold], subkey(self._key, _FOR_RUNS + place))
            for place, (conditional, fold) in enumerate(zip(conditionals, self.runs.folds, strict=True))
        ]
        chooser, judge = (np.hstack(side) for side in zip(*pairs, strict=True))
        return chooser, judge


@dataclass(frozen=True)
class Stage:
    """What one number of runs gives every selection."""

    emulated: Emulated
    tails: TailFindings
    evpi: Bounds
