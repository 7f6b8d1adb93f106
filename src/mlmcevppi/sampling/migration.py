"""Recognises the model of a version 1 checkpoint, which today's compiler traces differently."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._core.streams import subkey
from .._seeds import root_key
from ..compiler.reachable import code_digest
from ..distributions.joint_law import Law
from ..model.audit import agree, first_difference, strained_draws
from ..model.calls import Reading, tolerating_failures
from ..model.engine import Engine
from .ledger import Ledger
from .program import Program, compile_program
from .runners import evaluate_tolerantly
from .survey import SURVEY_BATCH, Designs, Survey, take_survey

_COMPARED_DRAWS = 256

_OTHER_MEANING = "an earlier release, which gave this function another meaning on some draws"
UNVERIFIED = (
    "is from an earlier release, whose record of a compiled function cannot be made again. The "
    "function gives the same outcomes on the draws that the file lets us repeat. If you have "
    "edited it since, in a way that seldom shows, start a new file."
)


def gave_these_probes(engine: Engine, old_engine: str, outcomes: Floats) -> bool:
    """The Python engine ran on Python's floats, but its probes were NumPy's."""
    if old_engine != "python" or engine.caller.reading is not Reading.FLOATS:
        return False
    with tolerating_failures():
        return agree(outcomes, replace(engine.caller, reading=Reading.NUMPY)(engine.probe_draws))


def function_mismatch(law: Law, engine: Engine, old_engine: str, old_digest: str) -> str | None:
    """Say what a file is from, if not this function. A compiled one is left to its pilot."""
    caller = engine.caller
    if old_engine != "compiled" and old_digest != code_digest(caller.function.call):
        return "another model (its function differs)"
    if old_engine == "numpy" and caller.reading is not Reading.BATCHES:
        draws = strained_draws(law, caller.function.names, _COMPARED_DRAWS)
        batches = replace(caller, reading=Reading.BATCHES)
        if first_difference(caller, batches, draws, engine.probe_outcomes)[0]:
            return _OTHER_MEANING
    return None


def adopt_pilot(
    ledger: Ledger,
    law: Law,
    engine: Engine,
    old_engine: str,
    selection: Sequence[str],
    wtp: Sequence[float],
    seed: int,
) -> str | None:
    """Fit a ledger's pilot to today's tape, or say what it is from if not this function.

    Repeating the pilot shows an edit that changes its ordinary draws, or a jump in any tail.
    """
    old = ledger.survey
    if old is None or "compiled" not in (old_engine, engine.name):
        return None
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
        return f"another model (its function differs), or from {_OTHER_MEANING}"
    if (old.outer_ranks.size, old.inner_ranks.size) != (new.outer_ranks.size, new.inner_ranks.size):
        ledger.survey = new  # a parameter has left the tape, as it meets only zeros
    return None


def _are_alike(old: Survey, new: Survey, program: Program) -> bool:
    def sizes(survey: Survey) -> Floats:
        jumps = np.sqrt(np.hstack([survey.outer_jumps, survey.inner_jumps]))
        return np.column_stack([survey.outer_spread, survey.inner_spread, jumps])

    rounding = 1e-6 * sizes(old).max(axis=1) + 1e4 * program.resolution
    return bool((np.abs(sizes(old) - sizes(new)) <= rounding[:, None]).all())
