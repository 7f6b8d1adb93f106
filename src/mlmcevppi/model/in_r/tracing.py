"""An R function as a tape, which is used only if it leaves few draws to R and agrees with it."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

from ..._arrays import Floats
from ...compiler.recording import Obstacle
from ...r_bridge.advice import UNLIKE_ITS_TRACE, obstacle_of
from ...r_bridge.crossing import packed
from ..calls import Caller
from ..probing import PROBE_DRAWS, Probe
from ..tracing import Trace
from .audit import audited, far_draws
from .function import RFunction
from .record import Record

_KEY = 0x27ACE
# The share of draws that may be left to R, and how many draws show that it is no more.
_MOST_LEFT, _POOL_DRAWS, _LEAST_POOL, _POOL_OPERATIONS = 1e-3, 2**14, 2**11, 2**27
_MOST_ATTEMPTS, _TRIED_IN_R = 6, 3
# R has a costlier way to trace these, for where they differ much from draw to draw.
_MAY_VARY = ("mask", "integral")
_LONG_NUMBER = re.compile(r"\d+\.\d{6,}(e-?\d+)?")


@dataclass(frozen=True, eq=False)
class RTrace:
    """Attributes:
    is_current: Says whether all that the function read while it was traced is as it was.
    rare_failure: The function's own error on a draw far out in the tails, if one was found.
    """

    trace: Trace
    is_current: Callable[[], bool]
    reduced_a_draw: bool
    rare_failure: str | None


def trace_in_r(function: RFunction, probe: Probe, singly: Caller) -> RTrace | Obstacle:
    """Trace again while that may help: at a more usual draw, or knowing which code varies."""
    probe.repeated(singly, 1)
    pool = probe.law.sample(probe.function.names, _POOL_DRAWS, _KEY)
    pilot, varying, has_moved = probe.draws[:, 0], set[str](), False
    for _ in range(_MOST_ATTEMPTS):
        reply = function.trace(packed(pilot), sorted(varying))
        if "obstacle" in reply:
            return obstacle_of(reply["obstacle"])
        record = Record(reply, singly)
        if isinstance(record.found, Obstacle):
            return record.found
        draws = pool[:, : max(_POOL_OPERATIONS // (len(record.trace.tape) + 1), _LEAST_POOL)]
        left = record.left(draws)
        is_left = left.any(axis=0)
        # If R fails on them, the run stops with the function's own error on any engine.
        if is_left.mean() <= _MOST_LEFT or _failure(probe, singly, draws[:, is_left]):
            return _checked(record, probe, draws)
        shares = left.mean(axis=1)
        causes = [reply["causes"][number] for number in record.leaving]
        blamed = (cause for cause, share in zip(causes, shares, strict=True) if share)
        if sites := {cause["code"] for cause in blamed if cause["kind"] in _MAY_VARY} - varying:
            varying |= sites
        elif is_left.mean() > 1 - 1 / PROBE_DRAWS and not has_moved:
            pilot, has_moved = draws[:, is_left.argmax()], True
        else:
            break
    return obstacle_of(causes[shares.argmax()])


def _checked(record: Record, probe: Probe, ordinary: Floats) -> RTrace | Obstacle:
    far, reply = far_draws(probe.law, probe.function.names), record.reply
    if (doubted := audited(record, probe, ordinary, far)) is None:
        return UNLIKE_ITS_TRACE
    failure = _failure(probe, record.caller, far[:, record.left(far).any(axis=0)])
    found = Record(reply, record.caller, doubted=doubted).found if doubted else record.found
    if isinstance(found, Obstacle):
        return found
    return RTrace(found, reply["is_current"], reply["reduced_a_draw"], failure)


def _failure(probe: Probe, singly: Caller, draws: Floats) -> str | None:
    """Return the function's error, if it has one on each of the first few of these draws."""
    message = None
    for draw in draws.T[:_TRIED_IN_R]:
        try:
            probe.call(singly, draw[:, None])
        except (RuntimeError, ValueError) as error:
            message = _LONG_NUMBER.sub(lambda number: f"{float(number[0]):.4g}", str(error))
        else:
            return None
    return message
