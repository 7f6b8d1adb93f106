"""Estimates several selections from a stored PSA, to which no run can be added."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._seeds import root_key
from ..distributions.dependence import independent_parts
from ..distributions.effective_draws import EffectiveDraws
from ..distributions.joint_law import group_label
from ..emulator.cross_fit import CrossFit, Runs, fit_folds, repeatable
from ..emulator.integration import KnownLaw, StoredDraws
from ..estimators.bounds import Bounds, Judge
from ..estimators.emulated import Emulated, Stage
from ..estimators.progress import Progress
from ..estimators.result import Result, percent
from ..estimators.tails import TailFindings
from ..model.psa import PSA
from ..sampling.frame import Frame
from ..sampling.scout import EXPECTED_MEETINGS
from ..studies.study import Study
from .bounded_results import Reporter
from .estimation import warn_of_doubts
from .options import Options, check_suits_a_psa, check_wtp_suits
from .selection import Selection, caveats_of, fields_of, label_of, regression_note

_FRAME_DRAWS = 64
# Few draws are quick to fit, and each fit needs all that it can get.
_FEW_DRAWS, _MORE_FOLDS = 2500, 5
# A chain is looked for in the inputs that matter most, and a lesser excess is taken for luck.
_CHAIN_COLUMNS, _LEAST_INFLUENCE, _LEAST_INFLATION = 12, 1e-3, 1.5
_MUCH_UNEXPLAINED = 0.25
_UNDESCRIBED = (
    "The distributions were not given, so the error includes the draws' own sampling error, and "
    "inputs count as independent unless a test finds otherwise."
)


class StoredEstimation:
    """Attributes:
    results: After `run`, for each selection a result for each threshold.
    """

    def __init__(self, psa: PSA, selections: Sequence[Selection], options: Options) -> None:
        check_suits_a_psa(options)
        check_wtp_suits(psa._layout, options.wtp)
        self._psa, self.selections, self._options = psa, selections, options
        # The same file should give the same figures, so the default seed is fixed.
        self.seed = options.seed or 0
        self._key, self._names = root_key(self.seed), psa._modelled
        self._order = np.random.default_rng(self._key).permutation(len(psa))
        self._notes = [*psa.notes, *[_UNDESCRIBED] * (psa._law is None)]
        self.results: list[list[Result]] = []

    def run(self) -> None:
        started, progress = time.monotonic(), Progress("groups", self._options.progress)
        try:
            with repeatable():
                self._estimate(progress)
        finally:
            progress.close()
        count, seconds = len(self._psa), time.monotonic() - started
        self.results[0] = [replace(r, evaluations=count, seconds=seconds) for r in self.results[0]]
        warn_of_doubts(self.results)

    def _estimate(self, progress: Progress) -> None:
        psa, options = self._psa, self._options
        self._emulated = emulated = self._fit()
        frame, evpi_notes = emulated.runs.frame, list[str]()
        if psa._chance:
            evpi, evpi_notes = self._bounds(tuple(filter(psa._is_learnable, self._names)))
        else:
            evpi = emulated.evpi(is_wanted=() in self.selections)
        stage = Stage(emulated, TailFindings.blank(frame.shape[0]), evpi)
        reporter = Reporter(
            frame,
            psa.decisions,
            eps=options.eps and options.eps / frame.unit,
            floor=emulated.runs.floor,
            notes=self._notes,
            engine="stored",
            seed=self.seed,
        )
        is_short = options.rarest and options.rarest * len(psa) < EXPECTED_MEETINGS
        for done, selection in enumerate(self.selections):
            label = label_of(**fields_of(selection))
            progress.show(len(psa) * done // len(self.selections), len(psa), label)
            bounds, notes = self._bounds(selection) if selection else (evpi, evpi_notes)
            unreached = options.rarest if is_short else None
            self.results.append(
                reporter.results(
                    selection,
                    bounds,
                    stage,
                    stopped_by=None,
                    unreached=unreached,
                    insists=True,
                    notes=notes,
                )
            )

    def _rows(self, names: Sequence[str]) -> Floats:
        rows = np.empty((len(names), len(self._order)))
        for row, name in zip(rows, names, strict=True):
            self._psa._columns[name].take(self._order, out=row)
        return rows

    def _fit(self) -> Emulated:
        psa, law, options = self._psa, self._psa._law, self._options
        frame = Frame(psa._rows[:, self._order[:_FRAME_DRAWS]], options.wtp)
        channels = frame.channels(psa._rows[:, self._order])
        folds = _MORE_FOLDS if len(psa) <= _FEW_DRAWS else 2
        runs = Runs(self._rows(self._names), channels, frame, folds)
        self._population: KnownLaw | StoredDraws
        if law:
            self._population = KnownLaw(law, self._names, self._key)
        else:
            parts = independent_parts([psa._columns[name] for name in self._names])
            self._population = StoredDraws(runs.inputs, parts, self._key)
        # No estimate from these draws can have a smaller error than this.
        least = runs.plain.regret_sd.max() / (runs.count / 2 if law else 4 * math.sqrt(runs.count))
        emulators = fit_folds(runs, self._population.parts, least, options.threads, lambda: True)
        fit = CrossFit(runs, emulators, self._population.sample())
        if (unexplained := fit.unexplained.max()) > _MUCH_UNEXPLAINED:
            self._notes.append(
                f"The emulator leaves {percent(unexplained)} of the variance unexplained, so the "
                "value is likelier too low than too high. The outcomes may be noisy, some inputs "
                "may be missing, or the tables' rows may be out of step."
            )
        judge = Judge(fit, inflation=self._inflation(fit), doubts_independence=law is None)
        tolerance = max(least, math.sqrt(fit.left.max() / runs.count) / 8, runs.floor)
        return Emulated(judge, self._population, tolerance)

    def _inflation(self, fit: CrossFit) -> float:
        """Return how many of the draws are worth one independent draw."""
        psa, ranked = self._psa, np.argsort(-fit.influence, kind="stable")[:_CHAIN_COLUMNS]
        matters = fit.influence >= _LEAST_INFLUENCE * fit.influence.max()
        columns = [psa._columns[self._names[row]] for row in ranked if matters[row]]
        first = fit.runs.benefits(0)[1, np.argsort(self._order)]
        worth = EffectiveDraws(np.column_stack([*columns, *psa._rows[:_CHAIN_COLUMNS], first]))
        if (inflation := len(psa) / worth.for_means()) < _LEAST_INFLATION:
            return 1
        self._notes.append(
            "The draws repeat or follow each other so closely as to be worth about "
            f"{len(psa) / inflation:,.0f} independent ones. The error allows for that."
        )
        return inflation

    def _parts_behind(self, names: Sequence[str]) -> list[int]:
        behind = self._psa._behind(names)
        rows = {row for row, name in enumerate(self._names) if behind is None or name in behind}
        return [p for p, part in enumerate(self._population.parts) if not rows.isdisjoint(part)]

    def _bounds(self, selection: Selection) -> tuple[Bounds, list[str]]:
        psa, population, emulated = self._psa, self._population, self._emulated
        if isinstance(selection, Study):
            if selection.law is psa._law:
                return emulated.by_study(selection), caveats_of(selection, selection.law)
            values, parts = self._rows(selection.names), self._parts_behind(selection.names)
            return emulated.by_reweighting(selection.design, values, parts), []
        varying = [psa._twins.get(n, n) for n in selection if n not in psa._constants]
        learned = [name for name in self._names if name in varying]
        # A quantity tells nothing more once all that it is made of is learned.
        others = [
            n
            for n in varying
            if n not in learned and not {*(psa._behind([n]) or [n])} <= {*learned}
        ]
        parts = self._parts_behind([*learned, *others])
        rest = [
            n
            for p in parts
            for row in population.parts[p]
            if (n := self._names[row]) not in learned
        ]
        if others:
            reason = f"nothing says how the other inputs vary once {others[0]} is known"
        elif isinstance(population, KnownLaw) and population.law.can_condition_on(
            learned, self._names
        ):
            return emulated.by_law(learned), population.law.caveats(learned)
        elif not rest:
            return emulated.by_draws(parts), []
        else:
            reason = f"the group depends on {group_label(rest)}, by a law that is not known"
        own = [self._names.index(name) for name in learned]
        return emulated.by_regression(own, self._rows(others), parts), [regression_note(reason)]
