"""Compares an R function with its tape, which is then trusted only where that has been done.

R can do much behind a tracer's back. So each comparison in the function is made to give both its
answers on some real draw. An answer too rare for that is doubted: a draw that gives it goes to R.
"""

from __future__ import annotations

import itertools
import warnings

import numpy as np

from ..._arrays import Booleans, Floats
from ...compiler.lowering import lower, run_tape
from ...distributions.joint_law import Law
from ..audit import differing, fewest_covering, strained_draws
from ..calls import tolerating_failures
from ..engine import check_count
from ..probing import PROBE_DRAWS, Probe
from ..tracing import Trace
from .record import Record

_KEY = 0xA0D18
_STRAINED_DRAWS, _LEAST_STRAINED, _MOST_WITNESSES, _LEAST_WITNESSES = 1024, 4, 256, 16
_DEEPEST_TAIL = 2.0**-32  # as far as the pilot of a run looks
_STRETCH_VALUES, _NUDGES = 2**22, 3


def far_draws(law: Law, names: tuple[str, ...]) -> Floats:
    """Return draws with many parameters far out at once, then with each in turn further still."""
    count = len(law.coordinates_behind(names))

    def deepen(tails: Floats) -> Floats:
        for side, half in zip((1, -1), np.hsplit(tails, 2), strict=True):
            np.fill_diagonal(half, side * _DEEPEST_TAIL)
        return tails

    strained = strained_draws(law, names, _STRAINED_DRAWS)
    return np.hstack([strained, law.sample(names, 2 * count, _KEY, deepen)])


def audited(record: Record, probe: Probe, ordinary: Floats, far: Floats) -> dict[int, bool] | None:
    """Return the answers to doubt, by their tests' places; or None if the tape is unlike R."""
    count, answers = check_count(record.trace), _Answers(record)
    usual_draws = probe.draws[:, : min(PROBE_DRAWS, count // 2)]
    is_common, witnesses = answers.survey(ordinary, far)
    most = max(count - usual_draws.shape[1] - _LEAST_STRAINED, _LEAST_WITNESSES)
    telling = np.hstack([answers.covering(usual_draws, witnesses, most), far[:, :_LEAST_STRAINED]])

    usual = probe.call(record.caller, usual_draws)
    with tolerating_failures(), warnings.catch_warnings(action="ignore"):
        expected = np.hstack([usual, probe.call(record.caller, telling)])
    draws = np.hstack([usual_draws, telling])
    taped = run_tape(record.trace.tape, draws)
    is_taped = np.asarray(np.isfinite(taped).all(axis=0))  # the rest are mended in a run
    if is_taped[: usual.shape[1]].mean() < 0.5:
        return None
    if (differing(expected, taped, usual) & is_taped).any():
        # R's own integrals are right only to their tolerance.
        slack = _reach_of_integrals(record, draws, taped)
        nearest = np.clip(expected, taped - slack, taped + slack)
        if (differing(expected, nearest, usual) & is_taped).any():
            return None
    is_checked = answers.given(draws[:, np.isfinite(expected).all(axis=0)])[1].any(axis=1)
    sides, places = np.nonzero(~(is_common | is_checked).reshape(2, -1))
    return dict(zip(places.tolist(), map(bool, sides), strict=True))


class _Answers:
    """Rows are answers: first each test's FALSE, and then each one's TRUE."""

    def __init__(self, record: Record) -> None:
        trace, self._count = record.trace, len(record.tests)
        self._tape = lower(trace.graph, trace.inputs, [trace.outputs[0], *record.tests])

    def given(self, draws: Floats) -> tuple[Booleans, Booleans]:
        """Return which answers each draw gives; and the same, but none for a draw that is left."""
        first, truths = np.split(run_tape(self._tape, draws), [1])
        given = np.vstack([truths == 0, truths != 0])
        return given, given & np.isfinite(first)

    def survey(self, ordinary: Floats, far: Floats) -> tuple[Booleans, Floats]:
        """Return which answers an ordinary draw gives, and some draws that give the most."""
        is_common, first_draw = np.zeros(2 * self._count, dtype=bool), np.full(2 * self._count, -1)
        step, offset = max(_STRETCH_VALUES // (self._count + 1), 16), 0
        for pool in (ordinary, far) if self._count else ():
            for start in range(0, pool.shape[1], step):
                given, taped = self.given(pool[:, start : start + step])
                is_common |= given.any(axis=1) & (pool is ordinary)
                is_new = (first_draw < 0) & taped.any(axis=1)
                first_draw[is_new] = offset + start + taped[is_new].argmax(axis=1)
            offset += pool.shape[1]
        places, counts = np.unique(first_draw[first_draw >= 0], return_counts=True)
        best = places[np.lexsort((-places, -counts))[:_MOST_WITNESSES]]
        return is_common, np.hstack([ordinary, far])[:, best]

    def covering(self, chosen: Floats, witnesses: Floats, most: int) -> Floats:
        """Return a few witnesses that between them give the answers which `chosen` do not."""
        unseen = self.given(witnesses)[1][~self.given(chosen)[1].any(axis=1)]
        return witnesses[:, fewest_covering(unseen, most)]


def _reach_of_integrals(record: Record, draws: Floats, taped: Floats) -> Floats:
    reach, rng = np.zeros_like(taped), np.random.default_rng(_KEY)
    for _ in range(_NUDGES * ("integral" in record.reply["steps"]["operations"])):
        signs = (float(rng.choice([-1, 1])) for _ in itertools.count())
        if isinstance(nudged := Record(record.reply, record.caller, nudges=signs).found, Trace):
            reach = np.fmax(reach, np.abs(run_tape(nudged.tape, draws) - taped))
    return reach
