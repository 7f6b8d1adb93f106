"""Finds the fastest way to run an R function: its trace, batches, or a loop in R."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._warnings import warn
from ...compiler.recording import Obstacle
from ...distributions.joint_law import Law
from ..audit import differing
from ..calls import _TOLERANT, Caller, Function, Reading
from ..engine import UNTRACED, Engine, choose_engine, compiled_engine
from ..probing import Probe
from .function import RFunction
from .tracing import RTrace, trace_in_r

_ONLY_BATCHES = Obstacle("it cannot be called on one draw of a parameter", "")
_TWO_ROWS = (
    "the R function returns two rows, which are read as in voi. {} Label them as costs and effects "
    "to say so, or otherwise."
)
_HOW_IT_RUNS = {
    "numpy": "It is vectorised, so R is given many draws in each call.",
    "python": "R loops over the draws.",
}


@dataclass
class _Trial:
    """Stands in for an R function while it is checked."""

    function: RFunction
    is_vectorized: bool
    evaluations: int = 0
    warns_singly: bool = False

    def __call__(self, /, **values: Any) -> Any:
        count = max(map(np.size, values.values()), default=1)
        self.evaluations += count
        outcomes, warned = self.function.run(values, in_turn=False, on_trial=True)
        # R only warns where a batch is recycled against another vector, or given to `&&`.
        if count == 1:
            self.warns_singly |= warned
        elif warned and not (self.is_vectorized or self.warns_singly or _TOLERANT.get()):
            raise RuntimeError("the R function gave a warning on a batch of draws")
        return outcomes


def choose_r_engine(
    function: Function, law: Law, decisions: tuple[str, ...] | None, vectorized: bool | None
) -> tuple[Engine, Callable[[], bool] | None]:
    """Return the engine and, if it is compiled, a test of whether it still holds."""
    engine, found = _choose(function, law, decisions, vectorized)
    assert isinstance(function.call, RFunction)
    reading, is_guess = function.call.reading()
    if is_guess:
        warn(_TWO_ROWS.format(reading))
    return engine, (lambda: found.is_current() and _gives_its_probe(engine)) if found else None


def _gives_its_probe(engine: Engine) -> bool:
    """This sees a change that no name shows, such as a method that has been registered."""
    outcomes = engine.probe_outcomes
    return not differing(engine.caller(engine.probe_draws[:, :1]), outcomes[:, :1], outcomes).any()


def _choose(
    function: Function, law: Law, decisions: tuple[str, ...] | None, vectorized: bool | None
) -> tuple[Engine, RTrace | None]:
    """Return the engine, and its trace if it is compiled."""
    r_function = function.call
    assert isinstance(r_function, RFunction)
    trial = _Trial(r_function, bool(vectorized))
    on_trial = replace(function, call=trial)
    in_turn = replace(function, call=r_function.in_turn)

    probe = Probe(on_trial, law, decisions)
    singly = probe.attempt(Reading.FLOATS_ONLY) if vectorized is not False else None
    found: RTrace | Obstacle = UNTRACED if vectorized is False else _ONLY_BATCHES
    if singly and function.names:
        found = trace_in_r(r_function, probe, singly)

    # A compiled function is tried on batches too if it seems written for them, as a mean of one
    # draw suggests: that refuses one which mixes its draws.
    if isinstance(found, Obstacle) or vectorized or found.reduced_a_draw:
        takes_batches = r_function.may_take_batches and function.names
        obstacle = found if isinstance(found, Obstacle) else UNTRACED
        engine = choose_engine(
            on_trial, law, decisions, vectorized if takes_batches else False, obstacle
        )
    if isinstance(found, RTrace):
        assert singly is not None
        engine = replace(
            compiled_engine(probe, singly, found.trace), rare_failure=found.rare_failure
        )
    else:
        mend = f"{found.mend}\n{_HOW_IT_RUNS[engine.name]}".lstrip()
        engine = replace(engine, obstacle=replace(found, mend=mend))
    caller = Caller(function if engine.name == "numpy" else in_turn, engine.layout, Reading.BATCHES)
    engine = replace(engine, caller=caller, evaluations=trial.evaluations)
    return engine, found if isinstance(found, RTrace) else None
