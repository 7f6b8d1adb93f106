"""Takes over the pilots of a version 1 checkpoint, which had one for each selection."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Floats
from .._core.streams import subkey
from .._seeds import root_key
from ..distributions.joint_law import Law
from ..model.engine import Engine
from .ledger import Ledger, Work
from .program import Program, compile_program
from .runners import evaluate_tolerantly
from .survey import SURVEY_BATCH, Designs, Survey, take_survey


def adopt_pilots(work: Work, law: Law, engine: Engine, old: dict[str, Any], seed: int) -> bool:
    """Return whether the function repeats them. `old` is the file's identity."""
    for ledger, selection in zip(work.groups, old["selections"], strict=True):
        ledger.small_blocks = old["engine"] == "python"
        if not _adopt(ledger, law, engine, old["engine"], selection, old["wtp"], seed):
            return False
    return True


def _adopt(
    ledger: Ledger,
    law: Law,
    engine: Engine,
    old_engine: str,
    selection: Sequence[str],
    wtp: Sequence[float],
    seed: int,
) -> bool:
    """Fit a ledger's pilot to today's tape, or say what it is from if not this function.

    Repeating the pilot shows an edit that changes its ordinary draws, or a jump in any tail.
    """
    old = ledger.survey
    if old is None or "compiled" not in (old_engine, engine.name):
        return True
    learned = selection or (law.names if old.outer_ranks.size else ())
    program = compile_program(law, engine, learned, wtp)

    def evaluate(designs: Designs) -> Floats:
        batches = designs.batches(SURVEY_BATCH)
        return np.hstack([evaluate_tolerantly(batch, program) for batch in batches])

    new = take_survey(program, subkey(root_key(seed), 0), law.is_monotone, evaluate)
    # A block's draws depend on which of its parameters are used, and a sampler's on the tape.
    used = engine.trace.parameters if engine.trace else engine.caller.function.names
    idle = set(engine.caller.function.names).difference(used)
    repeats = law.is_monotone and all(idle.isdisjoint(block.names) for block in law.blocks)
    if old_engine == "compiled" and repeats and not _are_alike(old, new, program):
        return False
    if (old.outer_ranks.size, old.inner_ranks.size) != (new.outer_ranks.size, new.inner_ranks.size):
        ledger.survey = new  # a parameter has left the tape, as it meets only zeros
    return True


def _are_alike(old: Survey, new: Survey, program: Program) -> bool:
    def sizes(survey: Survey) -> Floats:
        jumps = np.sqrt(np.hstack([survey.outer_jumps, survey.inner_jumps]))
        return np.column_stack([survey.outer_spread, survey.inner_spread, jumps])

    rounding = 1e-6 * sizes(old).max(axis=1) + 1e4 * program.resolution
    return bool((np.abs(sizes(old) - sizes(new)) <= rounding[:, None]).all())
