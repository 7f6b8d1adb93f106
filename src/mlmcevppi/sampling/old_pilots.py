"""Takes over the pilots of a version 1 checkpoint, which had one for each selection."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from .ledger import Ledger, Work
from .problem import Problem
from .program import compile_program
from .runners import evaluate_tolerantly
from .survey import SURVEY_BATCH, Designs


def adopt_pilots(
    work: Work, problem: Problem, selections: Sequence[Sequence[str]], old_engine: str
) -> bool:
    """Fit each ledger to today's tape, and return whether the function repeats the pilots.

    That shows an edit which changes their ordinary draws, or a jump in any tail.
    """
    for ledger, selection in zip(work.groups, selections, strict=True):
        ledger.small_blocks = old_engine == "python"
        is_taped = "compiled" in (old_engine, problem.engine.name)
        if ledger.survey and is_taped and not _adopt(ledger, problem, selection, old_engine):
            return False
        ledger.survey = None
    return True


def _adopt(ledger: Ledger, problem: Problem, selection: Sequence[str], old_engine: str) -> bool:
    law, engine, old, old_ranks = problem.law, problem.engine, ledger.survey, ledger.ranks
    assert old is not None
    assert old_ranks is not None
    program = compile_program(problem, selection or (law.names if old_ranks[0].size else ()))
    designs = Designs(program, problem.key, with_tails=law.is_monotone)
    outputs = [evaluate_tolerantly(batch, program) for _, batch in designs.batches(SURVEY_BATCH)]
    new = designs.findings(np.hstack(outputs))

    ranks = new.ranks(program.outer_coordinates), new.ranks(program.inner_coordinates)
    if [*map(len, ranks)] != [*map(len, old_ranks)]:
        ledger.ranks = ranks  # a parameter has left the tape, as it meets only zeros
    # A block's draws depend on which of its parameters are used, and a sampler's on the tape.
    used = engine.trace.parameters if engine.trace else engine.caller.function.names
    idle = set(engine.caller.function.names).difference(used)
    repeats = law.is_monotone and all(idle.isdisjoint(block.names) for block in law.blocks)
    if old_engine != "compiled" or not repeats:
        return True

    effects = [side.sum(axis=1) for side in np.hsplit(new.effects, [len(ranks[0])])]
    before: Floats = np.sqrt(np.hstack([old.effects, old.jumps]))
    rounding = 1e-6 * before.max(axis=1) + 1e4 * problem.resolution
    now = np.sqrt(np.column_stack([*effects, new.jumps]))
    return bool((np.abs(before - now) <= rounding[:, None]).all())
