"""An R function as a model: which parameters it takes, and its calls."""

from __future__ import annotations

import difflib
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import suggestion
from ...distributions.joint_law import Law
from ...r_bridge import session
from ...r_bridge.crossing import packed, unpacked
from ..arguments import Arguments, offered_names
from ..calls import _TOLERANT
from ..outcomes import CostEffect, OutcomeError
from ..probing import NotRepeatableError

_RANDOM = (
    "the R function draws its own random numbers. Only method='emulated', and 'auto' by way of it, "
    "can take such noise. For anything else, make each random input a parameter. For a "
    "microsimulation, add one such as seed = mv_uniform(0, 1e9), name it in chance, call "
    "set.seed(seed), and pass vectorized = FALSE."
)
# An argument that is this like a parameter's name is a slip, and not a list of parameters.
_MISSPELT = 0.8


@dataclass(frozen=True, eq=False)
class RArguments(Arguments):
    """R is given a draw as it is. It keeps the constants, and makes up the arrays."""

    def keywords(self, values: Any, wrap: Callable[[Any], Any]) -> dict[str, Any]:
        return dict(zip(self.names, values, strict=True))

    def plan(self) -> dict[str, Any]:
        """Return what R/arguments.R needs. Its arrays are stored by columns."""
        arrays = {
            name: {"shape": list(shape), "members": np.reshape(members, shape).ravel("F").tolist()}
            for name, (shape, members) in self.arrays.items()
        }
        constants = {name: packed(value) for name, value in self.constants.items()}
        return {"names": list(self.names), "constants": constants, "arrays": arrays}


class RSignature:
    """What an R function takes. `helper` is the part of R/load.R that adapts it."""

    def __init__(self, function: Any, helper: str) -> None:
        adapted = session.adapt(function, helper)
        self.arguments: list[str] = adapted["arguments"]
        self.base_case: list[str] = adapted["base_case"]
        self.arrays: list[str] = adapted["arrays"]
        self.required: list[str] = adapted["required"]
        self.is_voi: bool = adapted["is_voi"]
        self.reads, self.bind = adapted["reads"], adapted["bind"]

    def bundle(self, law: Law) -> str | None:
        """Return the argument that takes all the parameters as one list, if there is one."""
        known = [*law.names, *law.vectors, *self.base_case]
        first, *others = self.arguments or ["..."]
        if self.is_voi or first in (*known, "...") or {*self.required} - {first, *known}:
            return None
        takes_others = not {*others}.isdisjoint(known)
        if self.base_case and not takes_others:
            return first if first in self.required or "..." not in others else None
        is_misspelt = difflib.get_close_matches(first, known, cutoff=_MISSPELT)
        is_likely = not is_misspelt and (self.base_case or not takes_others)
        return first if first in self.required and is_likely else None

    def taken_names(self, law: Law, what: str = "the R function") -> list[str]:
        """Return the parameters, and the arrays of them, that it takes by name."""
        names = offered_names(law, [*self.arguments, *self.arrays])
        for name in self.required:
            if name not in names and name not in self.base_case:
                raise ValueError(
                    f"{what} takes {name!r}, which is not a parameter: it needs one "
                    f"argument for each parameter that it uses. {suggestion(name, names)}"
                )
        if "..." not in self.arguments or self.is_voi:
            return [name for name in names if name in self.arguments]
        for argument in self.arguments[: self.arguments.index("...")]:
            for name in () if argument in names else names:
                if name not in self.arguments and argument.startswith(name):
                    raise ValueError(
                        f"R would match the parameter {name!r} to the argument {argument!r}, "
                        f"which it abbreviates: put {argument!r} after the dots"
                    )
        return names


class RFunction:
    """Calls an R function with a keyword for each uncertain parameter: a number, or draws."""

    def __init__(self, function: Any, law: Law, decisions: Sequence[str] | None) -> None:
        signature = RSignature(function, "model")
        self._bundle = signature.bundle(law)
        taken = (
            offered_names(law, [*signature.base_case, *signature.arrays])
            if self._bundle
            else signature.taken_names(law)
        )
        self.arguments = RArguments.of(law, taken)
        # Only single numbers are given in batches.
        self.may_take_batches = not signature.is_voi and not self.arguments.arrays
        self._is_bundle_a_guess = not signature.base_case  # until a call has worked
        plan = self.arguments.plan() | {"bundle": self._bundle, "decisions": list(decisions or ())}
        bound = signature.bind(plan)
        self.reads, self._call = signature.reads, bound["call"]
        self.trace = functools.partial(session.call, bound["trace"])
        self._reading = bound["reading"]

    def reading(self) -> tuple[str, bool]:
        """Say which of its outputs have been taken for what, and whether that was a guess."""
        found = self._reading()
        parts = {"net benefits" if k == "net" else k: v for k, v in dict(found["parts"]).items()}
        text = " ".join(f"Its {kind} are {labels}." for kind, labels in parts.items())
        return text, found["is_guess"]

    def __call__(self, /, **values: Any) -> Any:
        return self.run(values, in_turn=False)[0]

    def in_turn(self, /, **values: Any) -> Any:
        """Take a batch, over which R loops."""
        return self.run(values, in_turn=True)[0]

    def run(
        self, values: dict[str, Any], *, in_turn: bool, on_trial: bool = False
    ) -> tuple[Any, bool]:
        """Return the outcomes as a Python function would, and whether R warned."""
        is_batch = any(isinstance(value, np.ndarray) for value in values.values())
        draws = np.array([*values.values()] or [0], dtype=float).reshape(max(len(values), 1), -1).T
        reply = session.call(self._call, packed(draws), in_turn, _TOLERANT.get(), on_trial)
        if "failure" in reply:
            row = reply.get("draw") or (len(draws) == 1)
            draw = dict(zip(values, draws[row - 1].tolist(), strict=False)) if row else {}
            raise self._failure(reply, draw)
        self._is_bundle_a_guess = False
        tables = [table.T if is_batch else table[0] for table in map(unpacked, reply["tables"])]
        return as_returned(tables, reply["labels"]), reply["warned"]

    def _failure(self, reply: dict[str, Any], draw: dict[str, float]) -> Exception:
        if reply["failure"] == "random":
            return NotRepeatableError(_RANDOM)
        if reply["failure"] == "labels":
            return ValueError(reply["message"])
        if reply["failure"] == "outcome":
            return OutcomeError(reply["message"])
        place = ", ".join(f"{name} = {value!r}" for name, value in draw.items())
        message = f"the R function failed {f'at {place}' if place else 'on a batch of draws'}: "
        message += reply["message"]
        if self._bundle and self._is_bundle_a_guess:
            message += f". No parameter is named {self._bundle!r}, so that was a list of them all."
        return RuntimeError(message)


def as_returned(parts: Sequence[Any], labels: Sequence[Sequence[str]]) -> Any:
    """Return net benefits, or effects and then costs, as a Python function would."""
    named = [
        dict(zip(names, part, strict=True)) if names else list(part)
        for part, names in zip(parts, labels, strict=True)
    ]
    return CostEffect(effects=named[0], costs=named[1]) if len(named) == 2 else named[0]
