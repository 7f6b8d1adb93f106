"""Calls a study's function, and reads what it returns as rows of numbers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..compiler.arrays import as_array, entries, has_symbols
from ..compiler.containers import tuple_like
from ..model.calls import Function
from .kinds import Kind
from .observations import Custom, Observation, observations_in

MAX_DATA = 5000

_SUMMARISE = "Return sufficient statistics, such as counts and sums."


@dataclass(frozen=True, eq=False)
class Form:
    """What must be the same whatever the parameters are.

    Attributes:
        example: One simulation by each `Custom`, which shows the shape of its data.
    """

    kinds: tuple[Kind, ...]
    example: tuple[Any, ...]

    @classmethod
    def of(cls, function: Function, values: Sequence[float]) -> Form:
        parts, customs = _observed(function(values))
        if not parts and not customs:
            raise ValueError("the study returns no observation")
        rng = np.random.default_rng(0)
        form = cls(tuple(kind for kind, _ in parts), tuple(c.simulate(rng) for c in customs))
        if form.custom_size > MAX_DATA:
            raise ValueError(
                f"data.Custom may simulate {MAX_DATA:,} numbers, not {form.custom_size:,}. "
                + _SUMMARISE
            )
        return form

    @cached_property
    def custom_size(self) -> int:
        return len(_numbers(self.example))

    def figures(self, function: Function, values: Sequence[Any]) -> list[Any]:
        return [figure for _, own in self._read(function, values)[0] for figure in own]

    def custom_likelihood(self, function: Function, inputs: Sequence[Any]) -> list[Any]:
        """`inputs` are the parameters, and then the data of every `Custom`."""
        count = len(function.names)
        data = _shaped(self.example, iter(inputs[count:]), function.wrap)
        pairs = zip(self._read(function, inputs[:count])[1], data, strict=True)
        terms = [custom.log_likelihood(own) for custom, own in pairs]
        return [sum(t if isinstance(t, float) else sum(entries(t).ravel().tolist()) for t in terms)]

    def custom_data(
        self, function: Function, values: Sequence[float], rng: np.random.Generator
    ) -> list[float]:
        data = _numbers(tuple(c.simulate(rng) for c in self._read(function, values)[1]))
        if len(data) != self.custom_size:
            raise ValueError(
                f"data.Custom must simulate data of the same shape every time. {_SUMMARISE}"
            )
        if any(map(math.isnan, data)):
            raise ValueError("the simulator of data.Custom gave NaN")
        return data

    def _read(self, function: Function, values: Sequence[Any]) -> tuple[list[Any], list[Custom]]:
        parts, customs = _observed(function(values))
        if tuple(kind for kind, _ in parts) != self.kinds or len(customs) != len(self.example):
            raise ValueError(
                "the study's kinds of observation, their n and any follow_up must not depend on "
                "the parameters. Describe such a design with data.Custom."
            )
        return parts, customs


def _observed(returned: Any) -> tuple[list[Any], list[Custom]]:
    found = [*observations_in(returned)]
    parts = [part for each in found if isinstance(each, Observation) for part in each._parts]
    return parts, [each for each in found if isinstance(each, Custom)]


def _numbers(data: Any) -> list[float]:
    if isinstance(data, float | int):
        return [float(data)]
    if isinstance(data, tuple | Mapping):
        parts = data if isinstance(data, tuple) else data.values()
        return [number for part in parts for number in _numbers(part)]
    try:
        return [*np.array("" if data is None else data, dtype=float).ravel().tolist()]
    except (TypeError, ValueError):
        raise TypeError(
            "the simulator of data.Custom must return a number or an array, or a tuple or mapping "
            f"of those, not {data!r}"
        ) from None


def _shaped(example: Any, numbers: Iterator[Any], wrap: Callable[[Any], Any]) -> Any:
    if isinstance(example, Mapping):
        return {name: _shaped(part, numbers, wrap) for name, part in example.items()}
    if isinstance(example, tuple):
        return tuple_like(example, [_shaped(part, numbers, wrap) for part in example])
    if isinstance(example, float | int) or not np.ndim(example):
        return next(numbers)
    own = [*itertools.islice(numbers, np.size(example))]
    array = as_array(entries(own)) if has_symbols(own) else np.array(own)
    return wrap(array.reshape(np.shape(example)))
