"""An R function as a tape, which is used only if it leaves few draws to R and agrees with it."""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Booleans, Floats
from ..compiler.graph import UntraceableError
from ..compiler.lowering import lower, run_tape
from ..compiler.recording import Obstacle, record_function
from ..compiler.symbol import Symbol, node_of
from ..r_bridge.advice import obstacle_of
from ..r_bridge.crossing import packed
from ..r_bridge.replay import Replay, either
from .audit import differing, strained_draws, telling_draws
from .calls import Caller, tolerating_failures
from .engine import check_count
from .outcomes import OutcomeError
from .probing import PROBE_DRAWS, Probe
from .r_function import RFunction, as_returned
from .tracing import Trace, lowered

_KEY = 0x27ACE
# The share of draws that may be left to R, and how many draws show that it is no more.
_MOST_LEFT, _POOL_DRAWS, _LEAST_POOL, _POOL_OPERATIONS = 1e-3, 2**14, 2**10, 2**27
_MOST_ATTEMPTS, _TRIED_IN_R, _NUDGES = 6, 3, 3
_LONG_NUMBER = re.compile(r"\d+\.\d{6,}(e-?\d+)?")
# R has a costlier way to trace these, for where they differ much from draw to draw.
_MAY_VARY = ("mask", "integral")
_UNLIKE_ITS_TRACE = Obstacle(
    "its trace does not give the outcomes that the function itself does",
    "The usual causes are code that looks at the type or the text of a number, an S4 object, and "
    "a step that loses most of its digits.",
)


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


class _Attempt:
    """One record from R, as a graph.

    Attributes:
        leaving: By the number of its cause, where a draw is left to R.
    """

    def __init__(
        self, reply: dict[str, Any], caller: Caller, nudges: Iterator[float] | None = None
    ) -> None:
        self.reply, self._layout, self._nudges = reply, caller.layout, nudges
        self.leaving: dict[int, Any] = {}
        found = record_function(int, self._invoke, caller.function.names, Symbol)
        self.found = found if isinstance(found, Obstacle) else lowered(found)

    def _invoke(self, _: Any, symbols: list[Symbol]) -> list[Any]:
        graph = symbols[0].graph

        def leave(condition: Any, cause: int) -> None:
            self.leaving[cause] = either(self.leaving.get(cause, 0.0), condition)
            graph.brancher.stop_if(Symbol(graph, node_of(graph, condition)))

        outputs = iter(Replay(self.reply["steps"], graph, symbols, leave, self._nudges).outputs)
        parts = [list(itertools.islice(outputs, width)) for width in self.reply["widths"]]
        try:
            return self._layout.entries(as_returned(parts, self.reply["labels"]), None)
        except OutcomeError:
            raise UntraceableError(_UNLIKE_ITS_TRACE.cause, _UNLIKE_ITS_TRACE.mend) from None

    def left(self, trace: Trace, pool: Floats) -> Booleans:
        """Return, for each cause, which draws it leaves."""
        nodes = [node_of(trace.graph, condition) for condition in self.leaving.values()]
        if not nodes:
            return np.zeros((0, pool.shape[1]), dtype=bool)
        return np.asarray(run_tape(lower(trace.graph, trace.inputs, nodes), pool) != 0)


def trace_in_r(function: RFunction, probe: Probe, singly: Caller) -> RTrace | Obstacle:
    """Trace again while that may help: at a more usual draw, or knowing which masks vary."""
    usual = probe.repeated(singly, 1)
    pool = probe.law.sample(probe.function.names, _POOL_DRAWS, _KEY)
    pilot, varying, has_moved = probe.draws[:, 0], list[str](), False
    for _ in range(_MOST_ATTEMPTS):
        reply = function.trace(packed(pilot), varying)
        if "obstacle" in reply:
            return obstacle_of(reply["obstacle"])
        attempt = _Attempt(reply, singly)
        if isinstance(trace := attempt.found, Obstacle):
            return trace
        some = pool[:, : max(_POOL_OPERATIONS // (len(trace.tape) + 1), _LEAST_POOL)]
        left = attempt.left(trace, some)
        is_left = left.any(axis=0)
        # If R fails on them, the run stops with the function's own error on any engine.
        if is_left.mean() <= _MOST_LEFT or _failure(probe, singly, some[:, is_left]):
            if not _is_faithful(attempt, trace, probe, singly, usual):
                return _UNLIKE_ITS_TRACE
            strained = strained_draws(probe.law, probe.function.names, _LEAST_POOL)
            failure = _failure(
                probe, singly, strained[:, attempt.left(trace, strained).any(axis=0)]
            )
            return RTrace(trace, reply["is_current"], reply["reduced_a_draw"], failure)
        shares = left.mean(axis=1)
        causes = [reply["causes"][number] for number in attempt.leaving]
        sites = {
            c["code"]
            for c, share in zip(causes, shares, strict=True)
            if share and c["kind"] in _MAY_VARY
        }
        if sites - {*varying}:
            varying = sorted({*varying, *sites})
        elif is_left.mean() > 1 - 1 / PROBE_DRAWS and not has_moved:
            pilot, has_moved = some[:, is_left.argmax()], True
        else:
            break
    return obstacle_of(causes[shares.argmax()])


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


def _is_faithful(
    attempt: _Attempt, trace: Trace, probe: Probe, singly: Caller, first: Floats
) -> bool:
    """Whether the tape gives what R does, on ordinary draws and on each rare branch."""
    count = check_count(trace)
    ordinary = probe.draws[:, 1 : min(PROBE_DRAWS, count // 2)]
    telling = telling_draws(trace, probe.law, probe.function.names, count - ordinary.shape[1] - 1)
    usual = np.hstack([first, probe.call(singly, ordinary)])
    with tolerating_failures(), warnings.catch_warnings(action="ignore"):
        expected = np.hstack([usual, probe.call(singly, telling)])
    draws = np.hstack([probe.draws[:, :1], ordinary, telling])
    taped = run_tape(trace.tape, draws)
    is_taped = np.isfinite(taped).all(axis=0)  # the rest are mended in a run
    if is_taped[: usual.shape[1]].mean() < 0.5:
        return False
    if not (differing(expected, taped, usual) & is_taped).any():
        return True
    # R's own integrals are right only to their tolerance.
    slack = _reach_of_integrals(attempt, singly, draws, taped)
    nearest = np.clip(expected, taped - slack, taped + slack)
    return not (differing(expected, nearest, usual) & is_taped).any()


def _reach_of_integrals(attempt: _Attempt, singly: Caller, draws: Floats, taped: Floats) -> Floats:
    reach, rng = np.zeros_like(taped), np.random.default_rng(_KEY)
    for _ in range(_NUDGES * ("integral" in attempt.reply["steps"]["operations"])):
        signs = (float(rng.choice([-1, 1])) for _ in itertools.count())
        if isinstance(nudged := _Attempt(attempt.reply, singly, signs).found, Trace):
            reach = np.fmax(reach, np.abs(run_tape(nudged.tape, draws) - taped))
    return reach
