"""An R function as a study: called on real draws, and traced in R when it is given symbols."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..compiler.arrays import as_array, entries, has_symbols
from ..compiler.graph import UntraceableError
from ..compiler.symbol import Symbol, node_of
from ..model.in_r.function import RArguments, RSignature
from ..r_bridge import session
from ..r_bridge.advice import FAILURES, obstacle_of
from ..r_bridge.crossing import packed, unpacked
from ..r_bridge.replay import Replay
from . import observations


class RStudy:
    """Its first call must be on real numbers, which are the pilot of every trace."""

    def __init__(self, signature: RSignature, size: str, arguments: RArguments) -> None:
        self.reads, self._calls = signature.reads, signature.bind(arguments.plan() | {"size": size})
        self._pilot: list[float] = []
        self._pilot_data: dict[tuple[float, int], list[float]] = {}

    @staticmethod
    def signature_of(function: Any) -> tuple[RSignature, str]:
        """Return what it takes after the size, and the name of that."""
        signature = RSignature(function, "study")
        size, *signature.arguments = signature.arguments or [""]
        signature.required = [name for name in signature.required if name != size]
        return signature, size

    def __call__(self, n: float, /, **given: Any) -> list[Any]:
        size, values = float(n), list(given.values())
        if has_symbols(values):
            reply, outputs = self._traced(size, 0, self._pilot, values)
        else:
            self._pilot = self._pilot or values
            reply = self._call("observe", size, packed(values))
            if "in_python" in reply:
                return list(reply["in_python"])
            outputs = unpacked(reply["outputs"]).tolist()
        numbers, found = iter(outputs), list[Any]()
        for place, (kind, shapes) in enumerate(
            zip(reply["kinds"], reply["shapes"], strict=True), 1
        ):
            if kind == "custom":
                parts = (
                    functools.partial(part, size, place, values)
                    for part in (self._simulate, self._likelihood)
                )
                found.append(observations.Custom(*parts))
            else:
                figures = [_shaped([*itertools.islice(numbers, math.prod(s))], s) for s in shapes]
                found.append(getattr(observations, kind)(*figures))
        return found

    def _simulate(
        self, size: float, place: int, values: list[float], rng: np.random.Generator
    ) -> Any:
        reply = self._call("simulate", size, place, packed(values), int(rng.integers(2**31)))
        data = unpacked(reply["outputs"])
        self._pilot_data.setdefault((size, place), data.tolist())
        return data

    def _likelihood(self, size: float, place: int, values: list[Any], data: Any) -> Any:
        given = [*values, *entries(data).ravel().tolist()]
        if not has_symbols(given):
            return unpacked(self._call("likelihood", size, place, packed(given))["outputs"])
        pilot = [*self._pilot, *self._pilot_data[size, place]]
        return as_array(entries(self._traced(size, place, pilot, given)[1]), Symbol)

    def _call(self, name: str, *arguments: Any) -> dict[str, Any]:
        reply = session.call(self._calls[name], *arguments)
        if reply.get("failure") == "outcome":
            raise TypeError(reply["message"])
        if "failure" in reply:
            raise RuntimeError(f"the study's R function failed: {reply['message']}")
        return reply

    def _traced(
        self, size: float, place: int, pilot: list[float], values: list[Any]
    ) -> tuple[dict[str, Any], list[Any]]:
        reply = self._call("trace", size, place, packed(pilot), [])
        if "obstacle" in reply:
            raise _refusal(reply["obstacle"])
        graph = next(value.graph for value in values if isinstance(value, Symbol))

        def leave(condition: Any, cause: int) -> None:
            # No draw of a study can be left to R, unless R would fail on it too.
            if reply["causes"][cause]["kind"] not in FAILURES:
                raise _refusal(reply["causes"][cause])
            graph.brancher.fail_if(Symbol(graph, node_of(graph, condition)), ValueError())

        inputs = [Symbol(graph, node_of(graph, value)) for value in values]
        return reply, Replay(reply["steps"], graph, inputs, leave).outputs


def _shaped(numbers: list[Any], shape: Sequence[int]) -> Any:
    if not shape:
        return numbers[0]
    array = as_array(entries(numbers), Symbol) if has_symbols(numbers) else np.array(numbers)
    return array.reshape(shape, order="F")


def _refusal(cause: dict[str, str]) -> UntraceableError:
    obstacle = obstacle_of(cause)
    error = UntraceableError(obstacle.cause, obstacle.mend)
    error.place = obstacle.place
    return error
