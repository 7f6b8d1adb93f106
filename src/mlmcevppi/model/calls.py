"""Calls the user's function on real draws: a batch at a time, or one draw at a time."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import suggestion
from .outcomes import AmbiguousShapeError, Layout

_TOLERANT = ContextVar("tolerant", default=False)


class NotFiniteError(ValueError):
    """The function gave NaN or an infinity."""


@contextmanager
def tolerating_failures(tolerant: bool = True) -> Iterator[None]:
    """Let the function fail, giving NaN. For probing draws too extreme to occur in a run."""
    token = _TOLERANT.set(tolerant)
    try:
        yield
    finally:
        _TOLERANT.reset(token)


def argument_names(function: Callable[..., Any], names: Sequence[str]) -> tuple[str, ...]:
    """Return the parameters that the function takes."""
    try:
        arguments = inspect.signature(function).parameters
    except ValueError:  # some compiled functions have no signature
        return tuple(names)
    for name, argument in arguments.items():
        if argument.default is not argument.empty or argument.kind in (
            argument.VAR_KEYWORD,
            argument.VAR_POSITIONAL,
        ):
            continue
        if argument.kind == argument.POSITIONAL_ONLY:
            raise TypeError(f"the function must take {name!r} by keyword")
        if name not in names:
            raise ValueError(
                f"the function takes {name!r}, which is not a parameter. {suggestion(name, names)}"
            )
    if any(argument.kind == argument.VAR_KEYWORD for argument in arguments.values()):
        return tuple(names)
    return tuple(name for name in names if name in arguments)


@dataclass(frozen=True, eq=False)
class Function:
    """The user's function, with the uncertain parameters and the constants that it takes."""

    call: Callable[..., Any]
    names: tuple[str, ...]
    constants: Mapping[str, float]

    def __call__(self, values: Any) -> Any:
        with np.errstate(all="ignore"):  # what matters is reported, with the draw that gave it
            return self.call(**dict(zip(self.names, values, strict=True)), **self.constants)

    def describe(self, draw: Any) -> str:
        return ", ".join(f"{n}={float(v)!r}" for n, v in zip(self.names, draw, strict=True))


@dataclass(frozen=True, eq=False)
class Caller:
    """Maps a row of draws for each parameter to a row of values for each outcome."""

    function: Function
    layout: Layout
    in_batches: bool
    # Python's floats are faster, but NumPy's follow the rules that a trace does.
    numpy_scalars: bool = False

    def __call__(self, draws: Floats) -> Floats:
        outcomes = self.unchecked(draws)
        if not _TOLERANT.get():
            self.check_finite(draws, outcomes)
        return outcomes

    def unchecked(self, draws: Floats) -> Floats:
        if self.in_batches:
            return self._batch(draws)
        rows = draws.T if self.numpy_scalars else draws.T.tolist()
        outcomes = np.array([self._single(row) for row in rows], dtype=float)
        return outcomes.reshape(-1, self.layout.width).T

    def check_finite(self, draws: Floats, outcomes: Floats) -> None:
        if not np.isfinite(outcomes).all():
            column, row = np.argwhere(~np.isfinite(outcomes.T))[0]
            raise NotFiniteError(
                f"{self.layout.label(row)} is {outcomes[row, column]} at "
                f"{self.function.describe(draws[:, column])}. Every outcome must be finite: "
                "check that the distributions stay within the range that the function allows."
            )

    def _batch(self, draws: Floats) -> Floats:
        try:
            return self.layout.read_batch(self.function(draws.copy()), draws.shape[1])
        except AmbiguousShapeError:
            if draws.shape[1] != len(self.layout.decisions):
                raise
            return self._batch(np.column_stack([draws, draws[:, 0]]))[:, :-1]
        except Exception:
            if not _TOLERANT.get():
                raise
            return np.full((self.layout.width, draws.shape[1]), np.nan)

    def _single(self, draw: Any) -> list[float]:
        try:
            return self.layout.read_draw(self.function(draw))
        except Exception as error:
            if not _TOLERANT.get():
                error.add_note(f"The model was called with {self.function.describe(draw)}")
                raise
            return [np.nan] * self.layout.width
