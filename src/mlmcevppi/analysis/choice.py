"""Whether the emulator is the cheaper route. Only counts decide, so a seed fixes the choice."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..model.engine import Engine
from ..model.psa_tables import MAX_INPUTS, MAX_VALUES
from ..sampling.ledger import Work
from ..sampling.problem import Problem
from ..sampling.runs import TAIL_DEPTHS, recorded_names
from ..sampling.scout import EXPECTED_MEETINGS, default_rarest
from ..studies.study import Study
from .options import Options
from .selection import Inexact, Selection, revealed_by

# Costs are in multiplications. Those of a function that is not compiled are unknown, and these
# stand for a millisecond, and for 30 microseconds in a batch.
_EVALUATION = {"python": 3e6, "numpy": 1e5}
_FITTING, _ONE_GAIN = 5e9, 100
_EVALUATIONS_PER_GROUP, _MORE_RUNS = 50_000, 5_000
# A study takes more of the levels, and its posterior must be found on clouds and at every run.
_MORE_PER_STUDY, _CLOUDS_PER_STUDY, _ONE_POSTERIOR = 250_000, 1e9, 2e4


def evaluation_cost(engine: Engine) -> float:
    return engine.trace.operations if engine.trace else _EVALUATION[engine.name]


def most_runs(problem: Problem) -> int:
    """Return how many runs may be held in memory."""
    inputs = len(recorded_names(problem))
    fitting = MAX_VALUES // (inputs + problem.engine.layout.width)
    return (fitting - 2 * len(TAIL_DEPTHS) * inputs) * (inputs <= MAX_INPUTS)


def prefers_emulator(
    problem: Problem, options: Options, selections: Sequence[Selection], work: Work
) -> bool:
    engine = problem.engine
    if options.method != "auto":
        return options.method == "emulated"
    # A checkpoint goes on as it began.
    has_inexact = any(isinstance(selection, Inexact) for selection in selections)
    if engine.is_noisy or (work.emulation and not has_inexact):
        return True
    if work.scouts or any(ledger.furthest for ledger in work.groups) or options.adaptive:
        return False
    runs = EXPECTED_MEETINGS / (options.rarest or default_rarest(problem))
    # The levels make enough draws to meet the failure, which the function left in R would escape.
    if engine.rare_failure and runs < _EVALUATIONS_PER_GROUP:
        return 2 * runs <= most_runs(problem)
    groups = sum(not problem.law.fitted(revealed_by(s, problem.law)) for s in selections)
    studies = sum(isinstance(selection, Study) for selection in selections)
    cost = evaluation_cost(engine)
    saved = (_EVALUATIONS_PER_GROUP * groups + _MORE_PER_STUDY * studies - _MORE_RUNS) * cost
    spent = _FITTING + _ONE_GAIN * groups * runs * math.prod(problem.shape)
    spent += (_CLOUDS_PER_STUDY + _ONE_POSTERIOR * runs) * studies
    return saved > spent and 2 * runs <= most_runs(problem)
