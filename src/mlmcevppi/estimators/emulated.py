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
from ..emulator.emulator import Emulator
from ..emulator.integration import KnownLaw, Population
from ..emulator.posterior_means import PosteriorMeans
from ..studies.design import Design
from ..studies.study import Study
from .bounds import Bounds, Integral, Judge, Policy
from .integral import Integrator, Rule, gain_from_shuffling
from .regression import first_guesses, leaning_on, mended, under_a_copula
from .reweighting import Reweighter
from .tails import TailFindings

# Among the children of the population's key, of which each parameter has one.
_FOR_RUNS, _FOR_CLOUDS = 2**32, 2**33
# Every point of a study's cloud has inner nets, so its integral costs the cube of its accuracy.
_STUDY_SLACK = 1.75


class Emulated:
    """Figures are in the frame's unit.

    Attributes:
        tolerance: The error allowed in integrating the emulator.
        poll: Called often during that.
    """

    def __init__(self, judge: Judge, population: Population, tolerance: float) -> None:
        self.fit, self.runs, self._population = judge.fit, judge.fit.runs, population
        self.tolerance, self._key = tolerance, population.key
        self.poll: Callable[[], None] = lambda: None
        self._bounds = judge.bounds
        # The means of stored draws are what they are.
        aim = tolerance if isinstance(population, KnownLaw) else math.inf
        self._averages = [
            Averages(g, population, self.runs.mixing, aim) for g in self.fit.emulators
        ]

    def by_law(self, learned: Collection[str]) -> Bounds:
        """Return the bounds, with the emulator's own value integrated under the known law."""
        averaged, conditionals = self._conditionals(learned)
        integrator = Integrator(self.runs, conditionals, self.tolerance, self.poll)
        integrator.size_inner_nets(subkey(self._key, _FOR_CLOUDS))
        chooser, judge = map(np.hstack, zip(*self._at_runs(conditionals), strict=True))
        integral = integrator.integrate(judge, subkey(self._key, _FOR_CLOUDS))
        whole = judge + self.fit.residuals
        return self._bounds(Policy(chooser, whole, judge, whole), integral, averaged)

    def by_study(self, study: Study) -> Bounds:
        """Return the bounds for a study's data, likewise."""
        known, runs, key = self._population, self.runs, subkey(self._key, _FOR_CLOUDS)
        assert isinstance(known, KnownLaw)
        averaged = [averages.keeping(known.parts_with(study.names)) for averages in self._averages]
        means = [PosteriorMeans(each.emulator, known, study, self.poll) for each in averaged]
        integrator = Integrator(runs, means, _STUDY_SLACK * self.tolerance, self.poll)
        integrator.size_inner_nets(key)
        chooser = np.hstack(self._at_runs(means))
        ceiling = PosteriorMeans.lent * chooser + self.fit.residuals
        policy = Policy(chooser, chooser + self.fit.residuals, chooser, ceiling)
        return self._bounds(policy, integrator.integrate(chooser, key), averaged)

    def by_reweighting(self, design: Design, values: Floats, parts: Sequence[int]) -> Bounds:
        """Return them for a study that tells of these parts, given its parameters at each run."""
        averaged, means = self._given(parts)
        whole, reweighter = (
            means + self.fit.residuals,
            Reweighter(self.runs, design, values, self.poll),
        )
        chooser, judge, integral = reweighter.means(
            [each.emulator for each in averaged], whole, subkey(self._key, _FOR_RUNS)
        )
        policy = Policy(chooser, whole, None, judge + self.fit.residuals)
        return self._bounds(policy, integral, averaged)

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

    def by_draws(self, parts: Sequence[int]) -> Bounds:
        """Return the bounds for learning whole parts, averaged over the runs' own inputs."""
        averaged, means = self._given(parts)
        emulators, whole = [each.emulator for each in averaged], means + self.fit.residuals
        integral = self._shuffled(emulators, emulators, parts)
        return self._bounds(Policy(means, whole, None, whole), integral, averaged)

    def by_regression(self, rows: Sequence[int], others: Floats, parts: Sequence[int]) -> Bounds:
        """Return the value of a policy that is fitted to some `rows` of the inputs, and `others`.

        These must be independent of all but the `parts`, so that the rest can be averaged out
        first. There is no upper bound.
        """
        runs, (averaged, means) = self.runs, self._given(parts)
        emulators, whole = [each.emulator for each in averaged], means + self.fit.residuals
        learned = np.vstack([runs.inputs[rows], others])

        def bounds_by(
            fits: Sequence[Emulator], judge: Floats, missed: float, *, is_fit: bool
        ) -> Bounds:
            fitted, rules = runs.by_fold(fits, learned), [partial(_of_rows, f, rows) for f in fits]
            judges = rules if is_fit else emulators
            integral = None if len(others) else self._shuffled(judges, rules, parts)
            policy = Policy(fitted, judge, None, fitted + missed * (judge - fitted))
            return replace(self._bounds(policy, integral, averaged), is_regression=True)

        smoothed = under_a_copula(runs, emulators, rows, learned, self._population)
        guesses = [] if smoothed is None else first_guesses(runs, learned, smoothed)
        fits, missed = mended(runs, learned, whole, guesses, self.tolerance)
        bounds = bounds_by(fits, whole, missed, is_fit=False)
        if smoothed is None:
            return bounds
        return leaning_on(bounds_by(guesses, smoothed + self.fit.residuals, 0, is_fit=True), bounds)

    def _given(self, parts: Collection[int]) -> tuple[list[Averaged], Floats]:
        averaged = [averages.keeping(parts) for averages in self._averages]
        return averaged, self.runs.by_fold([each.emulator for each in averaged], self.runs.inputs)

    def _shuffled(
        self, judges: Sequence[Rule], rules: Sequence[Rule], parts: Sequence[int]
    ) -> Integral | None:
        if len(parts) < 2:
            return None
        rows = [self._population.parts[part] for part in parts]
        return gain_from_shuffling(self.runs, judges, rules, rows)

    def _conditionals(self, learned: Collection[str]) -> tuple[list[Averaged], list[Conditional]]:
        known, learned = self._population, frozenset(learned)
        assert isinstance(known, KnownLaw)
        averaged = [averages.keeping(known.parts_with(learned)) for averages in self._averages]
        influence, poll = self.fit.influence, self.poll
        return averaged, [
            Conditional(a.emulator, known, learned, influence, poll) for a in averaged
        ]

    def _at_runs(self, conditionals: Sequence[Conditional | PosteriorMeans]) -> list[Any]:
        return [
            conditional.at_runs(self.runs.inputs[:, fold], subkey(self._key, _FOR_RUNS + place))
            for place, (conditional, fold) in enumerate(
                zip(conditionals, self.runs.folds, strict=True)
            )
        ]


def _of_rows(emulator: Emulator, rows: Sequence[int], inputs: Floats) -> Floats:
    return emulator(inputs[rows])


@dataclass(frozen=True)
class Stage:
    """What one number of runs gives every selection."""

    emulated: Emulated
    tails: TailFindings
    evpi: Bounds
