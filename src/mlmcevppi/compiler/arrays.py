"""Arrays that can hold symbols, and conversions to and from NumPy's own.

While a function is traced, each of its arrays of floats is an array of objects, so that a symbol
may be stored anywhere, and views and aliases behave as they really do. The entries of one array
are all floats, all whole numbers or all truths.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._caching import cached
from .graph import RECORDING, UntraceableError
from .symbol import (
    BOOL,
    FLOAT,
    INT,
    KINDS,
    NUMPY_BOOL,
    NUMPY_INT,
    SCALARS,
    Symbol,
    _dispatch,
    cast,
    kind_of,
    truth,
)

Objects: TypeAlias = NDArray[np.object_]
Kind: TypeAlias = type[Symbol]

# A larger table can be read, but takes no symbols: as objects it would fill the memory.
_MOST_BOXED = 2**22
_WIDENING = [NUMPY_BOOL, NUMPY_INT, Symbol]
_ENTRY_TYPES = {
    NUMPY_BOOL: {NUMPY_BOOL, bool, np.bool_},
    NUMPY_INT: {NUMPY_INT, int, np.int64},
    Symbol: {Symbol, float, np.float64},
}
_AS_NUMPY: dict[type, Any] = {float: np.float64, int: np.int64, bool: np.bool_}
_AS_PYTHON = {Symbol: FLOAT, NUMPY_INT: INT, NUMPY_BOOL: BOOL}
# Methods that do what NumPy's function of the same name does.
_FUNCTION_METHODS = (
    "sum prod mean std var min max any all cumsum cumprod argmin argmax argsort clip round dot "
    "trace take searchsorted nonzero"
)


class SymbolArray(np.ndarray[Any, Any]):
    """An array for one draw. Whole numbers and truths keep their dtype unless they must vary."""

    __pandas_priority__ = 5000

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _dispatch().call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return _dispatch().call_library(function, args, kwargs)

    def __getitem__(self, key: Any) -> Any:
        if not _is_basic(key):
            if has_symbols(key):
                return _dispatch().rule_named("getitem")(self, key)
            key = plain(key)
        value = super().__getitem__(key)
        return _AS_NUMPY[type(value)](value) if type(value) in _AS_NUMPY else value

    def __setitem__(self, key: Any, value: Any) -> None:
        if not _is_basic(key):
            if has_symbols(key):
                _dispatch().rule_named("setitem")(self, key, value)
                return
            key = plain(key)
        kind, target = kind_of_array(self), self.view(np.ndarray)
        if self.dtype != object and not has_symbols(value):
            target[key] = plain(value)
        elif kind is Symbol and isinstance(value, SCALARS):
            target[key] = cast(value, Symbol)
        elif kind is widest(kind, kind_of_array(entries(value))) or not has_symbols(value):
            need_objects(self)
            target[key] = converted(entries(value), kind)[()]
        else:
            raise UntraceableError(
                "it stores a fraction in an array of whole numbers or truths, which rounds it",
                "Make the array one of floats: np.array([1.0, 0, 0]), or dtype=float.",
            )

    # NumPy's own first asks whether the exponent is a whole number, which a symbol must refuse.
    def __pow__(self, exponent: Any, modulus: None = None) -> Any:
        return np.power(self, exponent)

    def __ipow__(self, exponent: Any, modulus: None = None) -> Any:
        return np.power(self, exponent, out=self)

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        if not has_symbols(self):
            return traced(plain(self).astype(dtype, *args, **kwargs))
        if np.dtype(dtype) == object:
            return self.copy()
        values = converted(entries(self), kind_of_dtype(dtype))
        return as_array(values.copy() if kwargs.get("copy", True) else values)

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, *args: Any, **kwargs: Any) -> None:
        self[...] = np.sort(self, *args, **kwargs)

    def item(self, *args: Any) -> Any:
        return as_python(super().item(*args))

    def tolist(self) -> Any:
        return [row.tolist() for row in self] if self.ndim else self.item()


def _boxes_whole_numbers() -> bool:
    graph = RECORDING.get()
    return graph is not None and graph.brancher.lessons.boxes_whole_numbers


def need_objects(array: NDArray[Any]) -> None:
    """Start the trace again if an array of whole numbers or truths turns out to need symbols."""
    graph = RECORDING.get()
    if graph and array.dtype != object and not _boxes_whole_numbers():
        graph.brancher.lessons.boxes_whole_numbers = True
        graph.brancher.restart()


def _as_method(name: str) -> Callable[..., Any]:
    return lambda *args, **kwargs: _dispatch().call_library(getattr(np, name), args, kwargs)


for _name in _FUNCTION_METHODS.split():
    setattr(SymbolArray, _name, _as_method(_name))


def _is_basic(key: Any) -> bool:
    return type(key) is int or (type(key) is tuple and set(map(type, key)) <= {int})


def is_labelled(value: Any) -> bool:
    """Whether this is a pandas Series or DataFrame. It never imports pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def have_same_labels(first: Any, second: Any) -> bool:
    pairs = zip(first.axes, second.axes, strict=False)
    return first.ndim == second.ndim and all(a.equals(b) for a, b in pairs)


def has_symbols(value: Any) -> bool:
    if isinstance(value, SCALARS):
        return isinstance(value, Symbol)
    if isinstance(value, np.ndarray):
        return value.dtype == object and not KINDS.isdisjoint(map(type, value.flat))
    if isinstance(value, list | tuple):
        return any(map(has_symbols, value))
    if isinstance(value, dict):
        return any(map(has_symbols, value.values()))
    if isinstance(value, slice):
        return has_symbols((value.start, value.stop, value.step))
    if is_labelled(value):
        return has_symbols(value.to_numpy())
    return getattr(type(value), "stands_for_symbols", False)


@cached
def widest(*kinds: Kind) -> Kind:
    """Return the kind of an array that holds all these."""
    ranks = [0 if kind.is_boolean else 1 if kind.is_whole else 2 for kind in kinds]
    return _WIDENING[max(ranks, default=2)]


def kind_of_dtype(dtype: Any) -> Kind:
    letter = np.dtype(dtype).kind
    if letter not in "biuf":
        raise UntraceableError(f"it makes a parameter {np.dtype(dtype)}", "Keep values as floats.")
    return NUMPY_BOOL if letter == "b" else Symbol if letter == "f" else NUMPY_INT


def kind_of_array(values: NDArray[Any]) -> Kind:
    if values.dtype != object:
        return kind_of_dtype(values.dtype)
    return _array_kind(type(np.ndarray.item(values, 0))) if values.size else Symbol


@cached
def _array_kind(entry: type) -> Kind:
    return widest(kind_of(entry))


def dtype_of(value: Any) -> np.dtype[Any]:
    """Return the dtype of the array that a traced one stands for."""
    array = value if isinstance(value, np.ndarray) else entries(value)
    return (
        array.dtype if array.dtype != object else np.dtype(next(iter(kind_of_array(array).types)))
    )


def as_python(value: Any) -> Any:
    """Return an entry as `item` would."""
    return cast(value, _AS_PYTHON[_array_kind(type(value))])


def convert(value: Any, kind: Kind) -> Any:
    """Return a symbol or number as `astype` would."""
    if kind.is_boolean:
        value = truth(value)
    elif kind.is_whole and not kind_of(type(value)).is_whole:
        value = np.trunc(value)
    return cast(value, kind)


def converted(values: Objects, kind: Kind) -> Objects:
    """Return entries of one kind: the same array, if they are so already."""
    if _ENTRY_TYPES[kind].issuperset(map(type, values.flat)):
        return values
    return _objects([convert(value, kind) for value in values.flat]).reshape(values.shape)


def _objects(values: Any) -> Objects:
    return np.fromiter(values, object, len(values))


def _uniform(values: Objects, least: Kind = NUMPY_BOOL) -> Objects:
    classes = set(map(type, values.flat))
    if classes <= _ENTRY_TYPES[Symbol]:
        return values
    if any(issubclass(each, np.ndarray) for each in classes):
        return _uniform(_objects([scalar(value) for value in values.flat]).reshape(values.shape))
    return converted(values, widest(least, *map(kind_of, classes)))


def entries(value: Any) -> Objects:
    """Return anything array-like as plain objects, on which NumPy does not call back here."""
    if isinstance(value, np.ndarray):
        if value.dtype != object:
            kind_of_dtype(value.dtype)
            return value.view(np.ndarray).astype(object)
        return value.view(np.ndarray) if type(value) is SymbolArray else _uniform(value)
    if isinstance(value, SCALARS):
        return _objects([cast(value, _array_kind(type(value)))]).reshape(())
    if not isinstance(value, list | tuple):
        return entries(np.asarray(value))
    if all(issubclass(kind, SCALARS) for kind in set(map(type, value))):
        return _uniform(_objects(value))
    return _uniform(np.stack([entries(entry) for entry in value]))


def floats(value: Any) -> Any:
    """Return anything array-like as a traced array of floats."""
    return converted(entries(value), Symbol).view(SymbolArray)


def as_array(values: Objects, least: Kind = NUMPY_BOOL) -> Any:
    """Undo `entries`. The result is of at least that kind."""
    values = _uniform(values, least)
    if kind_of_array(values) is not Symbol and not (has_symbols(values) or _boxes_whole_numbers()):
        values = np.array(values.tolist()).reshape(values.shape)
    return values.view(SymbolArray)


def scalar(value: Any) -> Any:
    """Return an array of no dimensions as its number, and anything else as it is."""
    return value[()] if isinstance(value, np.ndarray) and not value.ndim else value


def each(function: Callable[..., Any], *arrays: Any) -> Any:
    """Apply a function of numbers to every entry, broadcasting."""
    operands = [entries(array) for array in arrays]
    result = np.frompyfunc(function, len(arrays), 1)(*operands)
    return as_array(result) if any(operand.ndim for operand in operands) else result


def traced(value: Any) -> Any:
    """Return what a library gave, with its arrays able to take symbols."""
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        is_boxed = value.dtype.kind == "f" or (value.size and _boxes_whole_numbers())
        is_boxed = is_boxed and value.size <= _MOST_BOXED
        return (value.astype(object) if is_boxed else value).view(SymbolArray)
    if type(value) in (list, tuple):
        return type(value)(map(traced, value))
    if not is_labelled(value) or value.size > _MOST_BOXED:
        return value
    if value.ndim == 1 and value.dtype == np.float64:
        index, name = value.index, value.name
        return type(value)(_objects(value.to_numpy()), index, dtype=object, name=name)
    if value.ndim == 2:
        value = value.copy()
        for place in np.flatnonzero(value.dtypes == np.float64):
            value.isetitem(place, traced(value.iloc[:, place]))
    return value


def plain(value: Any) -> Any:
    """Undo `traced`, for a value that holds no symbol."""
    if isinstance(value, SymbolArray):
        return value.view(np.ndarray).astype(dtype_of(value), copy=False)
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if type(value) is dict:
        return {key: plain(entry) for key, entry in value.items()}
    return value.infer_objects() if is_labelled(value) else value
