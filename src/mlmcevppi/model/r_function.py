"""An R function as a model: its arguments, its calls, and the engine that runs it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .._checks import suggestion
from ..compiler.recording import Obstacle
from ..distributions.joint_law import Law
from ..r_bridge import session
from .arguments import offered_names
from .calls import _TOLERANT, Caller, Function, Reading
from .engine import Engine, choose_engine
from .outcomes import CostEffect, OutcomeError
from .probing import NotRepeatableError

_CAUSE = "it is an R function"
_RANDOM = (
    "the R function draws its own random numbers. Only method='emulated', and 'auto' by way of it, "
    "can take such noise. For anything else, make each random input a parameter. For a "
    "microsimulation, add one such as seed = mv$uniform(0, 1e9), name it in chance, call "
    "set.seed(seed), and pass vectorized = FALSE."
)
_MENDS = {
    "numpy": "It is vectorised, so R is given many draws in each call.",
    "python": (
        "R loops over the draws. For speed, write it for vectors (ifelse, pmax) and return a "
        "list, matrix or data frame with an entry or column for each decision."
    ),
}


class WholeArray:
    """Marks an array that belongs to one draw, where a bare one would be taken for a batch."""

    def __init__(self, values: Any) -> None:
        self.array = np.asarray(values, dtype=float)


class RFunction:
    """Calls an R function with keywords, each a number or an array of draws."""

    def __init__(self, function: Any) -> None:
        adapted = session.adapt(function, "model")
        self.arguments: list[str] = adapted["arguments"]
        self.required: list[str] = adapted["required"]
        self.call_in_r, self.reads = adapted["call"], adapted["reads"]

    def taken_names(self, law: Law) -> list[str]:
        """Return the parameters, and the arrays of them, that the function takes."""
        names = offered_names(law, self.arguments)
        for name in self.required:
            if name not in names:
                raise ValueError(
                    f"the R function takes {name!r}, which is not a parameter: it needs one "
                    f"argument for each parameter that it uses. {suggestion(name, names)}"
                )
        if "..." not in self.arguments:
            return [name for name in names if name in self.arguments]
        for argument in self.arguments[: self.arguments.index("...")]:
            for name in () if argument in names else names:
                if name not in self.arguments and argument.startswith(name):
                    raise ValueError(
                        f"R would match the parameter {name!r} to the argument {argument!r}, "
                        f"which it abbreviates: put {argument!r} after the dots"
                    )
        return names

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
        numbers = {name: float(v) for name, v in values.items() if isinstance(v, Real)}
        whole = {name: v.array for name, v in values.items() if isinstance(v, WholeArray)}
        # R stores a matrix by columns, so this needs no reordering on the way.
        draws = np.array([*arrays.values()], dtype=float).T if arrays else np.zeros((1, 1))
        reply = self.call_in_r(
            draws, list(arrays), numbers | whole, in_turn, _TOLERANT.get(), on_trial
        )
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
        return NotRepeatableError(_RANDOM)
    if reply["failure"] == "outcome":
        return OutcomeError(reply["message"])
    place = ", ".join(f"{name} = {value!r}" for name, value in draw.items())
    return RuntimeError(
        f"the R function failed {f'at {place}' if place else 'on a batch of draws'}: "
        + reply["message"]
    )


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
) -> Engine:
    """Check an R function as any other, but leave any loop over draws to R."""
    r_function = function.call
    assert isinstance(r_function, RFunction)
    trial = _Trial(r_function, bool(vectorized))
    # Only single numbers cross to R in batches.
    is_batched = bool(function.names) and not function.arguments.arrays
    vectorized = vectorized if is_batched else False
    on_trial = replace(function, call=trial)
    engine = choose_engine(on_trial, law, decisions, vectorized, Obstacle(_CAUSE, ""))
    if engine.name == "python" and not function.arguments.arrays:
        function = replace(function, call=r_function.in_turn)
    reading = Reading.FLOATS_ONLY if function.arguments.arrays else Reading.BATCHES
    return replace(
        engine,
        caller=Caller(function, engine.layout, reading),
        obstacle=Obstacle(_CAUSE, _MENDS[engine.name]),
        evaluations=trial.evaluations,
    )
