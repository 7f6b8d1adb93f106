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
        is_view: Whether `values` is the array itself, as it is for a slice.
    """

    values: Any
    mask: Any
    axis: int | None
    is_view: bool

    stands_for_symbols = True

    @classmethod
    def of(cls, values: Any, mask: Any, axis: int, *, is_view: bool) -> Selection:
        after = values.ndim - axis - mask.ndim
        whole = np.broadcast_to(mask.reshape(mask.shape + (1,) * after), values.shape)
        return cls(values, whole.copy(), axis if mask.ndim == 1 else None, is_view)

    def copy(self) -> Selection:
        return replace(self, values=self.values.copy(), is_view=False)

    def mask_along(self, axis: int | None) -> Any:
        """Return the mask for a reduction, which must remove the axis whose length varies."""
        if axis is not None and range(self.values.ndim)[axis] != self.axis:
            self.refuse()
        return self.mask

    def matching(self, operand: Any) -> Any:
        """Return another operand for every entry, selected or not."""
        if isinstance(operand, Selection) and _identity(operand.mask) == _identity(self.mask):
            return operand.values
        if not isinstance(scalar(operand), SCALARS):
            self.refuse()
        return operand

    def assign(self, value: Any) -> None:
        self.values[...] = rule_named("numpy.where")(self.mask, self.matching(value), self.values)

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
            "Keep the whole array, and choose with np.where, or multiply by the condition.",
        )

    __len__ = __iter__ = __getitem__ = __array__ = __bool__ = refuse

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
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
    return replace(first, values=function(*map(first.matching, operands)), is_view=False)


WRAPPERS.append(_keeping_mask)
