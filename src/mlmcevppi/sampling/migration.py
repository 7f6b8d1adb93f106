"""Recognises the model of a version 1 checkpoint, which today's compiler traces differently."""

from __future__ import annotations

from dataclasses import replace

from .._arrays import Floats
from ..compiler.reachable import code_digest
from ..distributions.joint_law import Law
from ..model.audit import agree, first_difference, strained_draws
from ..model.calls import Reading, tolerating_failures
from ..model.engine import Engine
from ..model.in_r.function import RFunction

_COMPARED_DRAWS = 256

_OTHER_MEANING = "an earlier release, which gave this function another meaning on some draws"
OTHER_PILOT = f"another model (its function differs), or from {_OTHER_MEANING}"
UNVERIFIED = (
    "is from an earlier release, which recorded less about the model. The model gives the same "
    "outcomes on the draws that the file lets us repeat. If you have edited it since, in a way "
    "that seldom shows, start a new file."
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
    # Of an R function, the digest held only the numbers in the bridge's own code.
    is_in_r = isinstance(getattr(call := caller.function.call, "__self__", call), RFunction)
    if old_engine != "compiled" and not is_in_r and old_digest != code_digest(call):
        return "another model (its function differs)"
    if old_engine == "numpy" and caller.reading is not Reading.BATCHES:
        draws = strained_draws(law, caller.function.names, _COMPARED_DRAWS)
        batches = replace(caller, reading=Reading.BATCHES)
        if first_difference(caller, batches, draws, engine.probe_outcomes)[0]:
            return _OTHER_MEANING
    return None
