"""The part of an array that a parameter selects, such as `cost[t < duration]` or `cost[:n]`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .arrays import entries, scalar
from .dispatch import WRAPPERS, call_library, call_ufunc, rule_named
from .graph import RECORDING, UntraceableError
from .symbol import SCALARS, Symbol


@dataclass(frozen=True, eq=False)
class Selection(NDArrayOperatorsMixin):
    """Its length varies, so it is held as the whole array and a mask of the same shape.

    Attributes:
        axis: The one along which entries are left out, or None if the mask spans several.
        is_view: Whether `whole` is the array itself, as it is for a slice.
        has_labels: Whether it is from a Series, where a whole number in brackets is a label.
    """

    whole: Any
    mask: Any
    axis: int | None
    is_view: bool
    has_labels: bool = False

    stands_for_symbols = True

    @classmethod
    def of(cls, values: Any, mask: Any, axis: int, *, is_view: bool) -> Selection:
        after = values.ndim - axis - mask.ndim
        whole = np.broadcast_to(mask.reshape(mask.shape + (1,) * after), values.shape)
        return cls(values, whole.copy(), axis if mask.ndim == 1 else None, is_view)

    def copy(self) -> Selection:
        return replace(self, whole=self.whole.copy(), is_view=False)

    def mask_along(self, axis: int | None) -> Any:
        """Return the mask for a reduction, which must remove the axis whose length varies."""
        if axis is not None and range(self.whole.ndim)[axis] != self.axis:
            self.refuse()
        return self.mask

    def matching(self, operand: Any) -> Any:
        """Return another operand for every entry, selected or not."""
        if isinstance(operand, Selection) and _identity(operand.mask) == _identity(self.mask):
            return operand.whole
        if not isinstance(scalar(operand), SCALARS):
            self.refuse()
        return operand

    def assign(self, value: Any) -> None:
        self.whole[...] = rule_named("numpy.where")(self.mask, self.matching(value), self.whole)

    def __getitem__(self, place: Any) -> Any:
        """Return one of the selected entries or rows, as `rates[ages <= age][-1]` does."""
        if not isinstance(place, int | np.integer) or self.axis != 0 or self.has_labels:
            self.refuse()
        taken = self.mask.reshape(len(self.mask), -1)[:, 0]
        count = taken.sum()
        count.graph.brancher.fail_if(count <= (place if place >= 0 else -place - 1), IndexError())
        return self.whole[np.sum(taken.cumsum() <= (place if place >= 0 else count + place))]

    def __setitem__(self, key: Any, value: Any) -> None:
        if key is not Ellipsis and not (isinstance(key, slice) and key == slice(None)):
            self.refuse()
        self.assign(value)

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        graph = RECORDING.get()
        if graph and not graph.brancher.lessons.needs_windows:
            graph.brancher.lessons.needs_windows = True
            graph.brancher.restart()
        raise UntraceableError(
            "it needs the length or order of entries that a parameter selects",
            "Keep the whole array, and choose with np.where, or multiply by the condition. To find "
            "a place in a sorted table, use np.searchsorted.",
        )

    __len__ = __iter__ = __array__ = __bool__ = refuse

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in ("values", "iloc", "iat"):
            return replace(self, has_labels=False)
        if name == "to_numpy":
            return lambda: self.values
        if name == "item":
            return lambda: self.values[0].item()
        if name not in ("sum", "prod", "mean", "max", "min", "any", "all", "clip", "round"):
            self.refuse()
        return lambda *args, **kwargs: call_library(getattr(np, name), (self, *args), kwargs)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        if ufunc is np.matmul and all(np.ndim(self.matching(x)) == 1 for x in inputs):
            return (inputs[0] * inputs[1]).sum()
        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return call_library(function, args, kwargs)


def _identity(mask: Any) -> Any:
    return mask.shape, [(x.node,) if isinstance(x, Symbol) else x for x in entries(mask).flat]


def _keeping_mask(function: Callable[..., Any], operands: tuple[Any, ...]) -> Any:
    first = next((operand for operand in operands if isinstance(operand, Selection)), None)
    if first is None:
        return NotImplemented
    return replace(first, whole=function(*map(first.matching, operands)), is_view=False)


WRAPPERS.append(_keeping_mask)
