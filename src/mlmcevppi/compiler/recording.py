"""Records a function as a graph, by calling a copy of it on symbols."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import entries
from .branches import WHOLE_FUNCTION, Brancher, Lessons, Restart
from .graph import RECORDING, Graph, UntraceableError
from .ownership import is_users_file, users_place
from .symbol import Symbol, cast, choose, node_of
from .workspace import Workspace, home_of

# Given the function's copy and a symbol for each parameter, returns the outcomes.
Invoker = Callable[[Any, list[Symbol]], Sequence[Any]]


@dataclass(frozen=True)
class Recording:
    """Where a check fails, the first output is NaN.

    Attributes:
        leaves_draws: Whether that may be so where the function itself does not fail.
    """

    graph: Graph
    inputs: list[int]
    outputs: list[int]
    leaves_draws: bool


@dataclass(frozen=True)
class Obstacle:
    """Why a function is not on the compiled path."""

    cause: str
    mend: str
    place: str = ""
    reduced_a_draw: bool = False


def record_function(
    function: Any, invoke: Invoker, names: Sequence[str], kind: type[Symbol]
) -> Recording | Obstacle:
    """Trace a function whose parameters are numbers of this kind."""
    lessons = Lessons(branching={WHOLE_FUNCTION})
    while True:
        graph = Graph()
        graph.brancher = brancher = Brancher(lessons)
        token = RECORDING.set(graph)
        try:
            found = _attempt(graph, function, invoke, names, kind)
        except Restart:
            continue
        except (Exception, SystemExit) as error:
            found = _obstacle(graph, error)
        finally:
            RECORDING.reset(token)
            # Nothing may branch from now on, and what the function made can go.
            del graph.brancher
        if isinstance(found, Obstacle) and brancher.has_categories:
            lessons.avoids_categories = True
        elif not brancher.is_void:  # the function may have swallowed a restart
            return found


def _attempt(
    graph: Graph, function: Any, invoke: Invoker, names: Sequence[str], kind: type[Symbol]
) -> Recording | Obstacle:
    brancher = graph.brancher
    inputs = [graph.add("parameter", (), name) for name in names]
    workspace = Workspace(brancher, home_of(function))
    twin = workspace.callee(workspace.copy(function))

    def run(_: None) -> tuple[Any, ...]:
        outcomes = invoke(twin, [kind(graph, node) for node in inputs])
        return tuple(cast(entries(outcome).item(), Symbol) for outcome in outcomes)

    brancher.constant.update(id(cell) for cell in run.__closure__ or ())
    first, *rest = brancher.region(WHOLE_FUNCTION, run)
    if brancher.text_place:
        return _made_text(brancher)
    if graph.refusal:
        raise graph.refusal
    workspace.check_for_changes()
    brancher.check_aliases()
    # The function may need any parameter on the draws that are left to it.
    for node in inputs if brancher.leaves_draws else ():
        brancher.stop_if(Symbol(graph, node) != Symbol(graph, node))
    outcomes = [choose(brancher.failure, np.nan, first), *rest]
    outputs = [node_of(graph, outcome) for outcome in outcomes]
    return Recording(graph, inputs, outputs, brancher.leaves_draws)


def _made_text(brancher: Brancher) -> Obstacle:
    mend = "Look values up by number, as in table[int(k)]."
    return Obstacle("it makes text from a parameter", mend, brancher.text_place)


def _obstacle(graph: Graph, error: BaseException) -> Obstacle:
    """Put what went wrong in the modeller's terms: a library's own message would only puzzle."""
    refusal = error if isinstance(error, UntraceableError) else graph.refusal
    if refusal:
        cause, mend = refusal.cause, refusal.mend
    elif graph.brancher.text_place:
        return _made_text(graph.brancher)
    elif isinstance(error, LookupError | ArithmeticError | NameError) and graph.brancher.has_forked:
        cause = f"one way through its branches fails with {type(error).__name__}"
        mend = "Every way is compiled, however unlikely: mend that one, or end it with `raise`."
    else:
        cause = "it does something with a parameter that needs a real number or array"
        mend = "Write that step with arithmetic, or with the functions that the manual lists."
    frames = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
    own = [code for code in frames if is_users_file(code.co_filename)]
    if own and own[-1] in graph.brancher.without_source:
        mend += (
            " More compiles if the function is in a file or notebook that has not been edited "
            "since it was loaded, and does not use locals() or eval()."
        )
    place = (refusal and refusal.place) or users_place(traceback.extract_tb(error.__traceback__))
    return Obstacle(cause, mend, place, graph.reduced_a_draw)
