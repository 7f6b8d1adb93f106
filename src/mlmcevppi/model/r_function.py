"""An R function as a model: its arguments, its calls, and the engine that runs it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import suggestion
from ..compiler.symbol import Symbol
from ..distributions.joint_law import Law
from ..r_bridge import session
from .calls import _TOLERANT, Caller, Function
from .engine import Engine, choose_engine
from .outcomes import CostEffect, OutcomeError
from .tracing import Obstacle

_RANDOM = (
    "the R function draws its own random numbers, so the same parameters give different "
    "outcomes. Make each random input a parameter. For a microsimulation, add a parameter such "
    "as seed = mv$uniform(0, 1e9), call set.seed(seed) first, and pass vectorized = FALSE."
)
_CAUSE = "it is an R function"
_MENDS = {
    "numpy": "It is vectorised, so R is given many draws in each call.",
    "python": (
        "R loops over the draws. For speed, write it for vectors (ifelse, pmax) and return a "
        "list, matrix or data frame with an entry or column for each decision."
    ),
}


class RFunction:
    """Calls an R function with keywords, each a number or an array of draws."""

    def __init__(self, function: Any) -> None:
        adapted = session.adapt(function, "model")
        self.arguments: list[str] = adapted["arguments"]
        self.required: list[str] = adapted["required"]
        self.call_in_r = adapted["call"]

    def argument_names(self, names: Sequence[str]) -> tuple[str, ...]:
        """Return the parameters that the function takes."""
        for name in self.required:
            if name not in names:
                raise ValueError(
                    f"the R function takes {name!r}, which is not a parameter: it needs one "
                    f"argument for each parameter that it uses. {suggestion(name, names)}"
                )
        if "..." not in self.arguments:
            return tuple(name for name in names if name in self.arguments)
        for argument in self.arguments[: self.arguments.index("...")]:
            for name in () if argument in names else names:
                if name not in self.arguments and argument.startswith(name):
                    raise ValueError(
                        f"R would match the parameter {name!r} to the argument {argument!r}, "
                        f"which it abbreviates: put {argument!r} after the dots"
                    )
        return tuple(names)

    def __call__(self, /, **values: Any) -> Any:
        return self.run(values, in_turn=False)[0]

    def in_turn(self, /, **values: Any) -> Any:
        """Take a batch, over which R loops."""
        return self.run(values, in_turn=True)[0]

    def run(
        self, values: dict[str, Any], *, in_turn: bool, on_trial: bool = False
    ) -> tuple[Any, bool]:
        """Return the outcomes as a Python function would, and whether R warned."""
        session.check_thread()
        arrays = {name: v for name, v in values.items() if isinstance(v, np.ndarray)}
        numbers = {name: float(v) for name, v in values.items() if name not in arrays}
        # R stores a matrix by columns, so this needs no reordering on the way.
        draws = np.array([*arrays.values()], dtype=float).T if arrays else np.zeros((1, 1))
        reply = self.call_in_r(draws, list(arrays), numbers, in_turn, _TOLERANT.get(), on_trial)
        if "failure" in reply:
            row = reply.get("draw") or (len(draws) == 1)
            draw = {name: float(array[row - 1]) for name, array in arrays.items()} if row else {}
            raise _failure(reply, draw | numbers if row else {})
        parts = []
        for table, labels in zip(reply["tables"], reply["labels"], strict=True):
            columns = list(np.array(table.T)) if arrays else table[0].tolist()
            parts.append(dict(zip(labels, columns, strict=True)) if labels else columns)
        outcomes = CostEffect(effects=parts[0], costs=parts[1]) if len(parts) == 2 else parts[0]
        return outcomes, reply["warned"]


def _failure(reply: dict[str, Any], draw: dict[str, float]) -> Exception:
    if reply["failure"] == "random":
        return ValueError(_RANDOM)
    if reply["failure"] == "outcome":
        return OutcomeError(reply["message"])
    place = ", ".join(f"{name} = {value!r}" for name, value in draw.items())
    return RuntimeError(
        f"the R function failed {f'at {place}' if place else 'on a batch of draws'}: "
        + reply["message"]
    )


@dataclass
class _Trial:
    """Stands in for an R function while it is checked, and keeps the tracer away from R."""

    function: RFunction
    is_vectorized: bool
    evaluations: int = 0
    warns_singly: bool = False

    def __call__(self, /, **values: Any) -> Any:
        if any(isinstance(value, Symbol) for value in values.values()):
            raise TypeError(_CAUSE)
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
) -> Engine:
    """Check an R function as any other, but leave any loop over draws to R."""
    r_function = function.call
    assert isinstance(r_function, RFunction)
    trial = _Trial(r_function, bool(vectorized))
    # With no uncertain parameter there is no symbol by which to recognise the tracer.
    vectorized = vectorized if function.names else False
    engine = choose_engine(replace(function, call=trial), law, decisions, vectorized)
    if engine.name == "python":
        function = replace(function, call=r_function.in_turn)
    return replace(
        engine,
        caller=Caller(function, engine.layout, in_batches=True),
        obstacle=Obstacle(_CAUSE, _MENDS[engine.name]),
        evaluations=trial.evaluations,
    )
