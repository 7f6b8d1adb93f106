"""Numbers that are read from a study's function, on the tape if it compiles, or in Python."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Floats
from ..compiler.arrays import traced
from ..compiler.graph import Graph
from ..compiler.recording import Obstacle, Recording, record_function
from ..compiler.subroutine import Subroutine
from ..compiler.symbol import FLOAT, Symbol, record_call
from ..model.audit import conditions_of, covering_draws, differing
from ..model.calls import Function

# From the function, or its twin in a trace, and the inputs of one draw.
Reader = Callable[[Function, Sequence[Any]], list[Any]]

_CHECKED_DRAWS = 24
_RANDOM = (
    "the study draws its own random numbers, or keeps state. It should only describe the data, as "
    "in mv.data.binomial(n, p): they are simulated for it. Only data.Custom's simulate may draw."
)
_UNLIKE_ITS_TRACE = Obstacle("its trace does not give all that the function itself does", "")


@dataclass(frozen=True, eq=False)
class _InPython:
    function: Function
    read: Reader
    width: int

    def __call__(self, inputs: Floats) -> Floats:
        found = np.full((inputs.shape[1], self.width), np.nan)
        with np.errstate(all="ignore"):
            for row, draw in zip(found, inputs.T.tolist(), strict=True):
                try:
                    row[:] = self.read(self.function, draw)
                except Exception:  # it is raised again if data are simulated from such a draw
                    continue
        return found.T


class Formula:
    """It gives NaN where the function fails. Its trace is checked on some of the `draws`.

    Attributes:
        compiled: Its trace, if that can be used.
        obstacle: Why it does not compile, if it does not.
    """

    def __init__(self, function: Function, read: Reader, width: int, draws: Floats) -> None:
        self._in_python = _InPython(function, read, width)
        self.compiled: Subroutine | None = None
        self.obstacle: Obstacle | None = None

        def invoke(twin: Any, symbols: list[Symbol]) -> list[Any]:
            return read(replace(function, call=twin, wrap=traced), symbols)

        found = record_function(function.call, invoke, [*map(str, range(len(draws)))], FLOAT)
        if isinstance(found, Obstacle):
            self.obstacle = found
        elif found.leaves_draws or not self._is_faithful(found, compiled := _routine(found), draws):
            self.obstacle = _UNLIKE_ITS_TRACE
        else:
            self.compiled = compiled
        if self.obstacle:
            first, again = (self._in_python(draws[:, :_CHECKED_DRAWS]) for _ in range(2))
            if not np.array_equal(first, again, equal_nan=True):
                raise ValueError(_RANDOM)

    def __call__(self, graph: Graph, inputs: Sequence[Any]) -> list[Any]:
        if self.compiled is not None:
            return self.compiled(graph, inputs)
        return record_call(graph, "call", self._in_python, inputs, self._in_python.width)

    def evaluate(self, draws: Floats) -> Floats:
        return self._in_python(draws) if self.compiled is None else self.compiled.evaluate(draws)

    def _is_faithful(self, recording: Recording, compiled: Subroutine, draws: Floats) -> bool:
        taped = compiled.evaluate(draws)
        works = np.asarray(np.isfinite(taped).all(axis=0))
        ends = [*draws.argmin(axis=1), *draws.argmax(axis=1)][:_CHECKED_DRAWS]
        covering = covering_draws(recording, conditions_of(recording), draws, _CHECKED_DRAWS)
        some = np.r_[covering, ends, works.argmin()]
        with warnings.catch_warnings(action="ignore"):
            expected = self._in_python(draws[:, some])
        is_usual = np.isfinite(expected).all(axis=0)
        if (is_usual != works[some]).any():
            return False
        return not (is_usual.any() and differing(expected, taped[:, some], taped[:, works]).any())


def _routine(recording: Recording) -> Subroutine:
    graph = recording.graph
    inputs, outputs = (
        [Symbol(graph, node) for node in nodes] for nodes in (recording.inputs, recording.outputs)
    )
    return Subroutine(graph, inputs, outputs)
