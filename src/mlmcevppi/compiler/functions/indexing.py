"""Reading and writing an array at positions, masks and slices that vary."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays import as_array, each, entries, has_symbols, kind_of_array, scalar
from ..dispatch import recorded, rule
from ..masks import Selection
from ..symbol import NUMPY_BOOL, SCALARS, Symbol, cast, choose, kind_of, record
from .elementary import where


def pick(position: Any, values: Sequence[Any]) -> Any:
    """Return `values[position]`, for a position from 0 that is in range."""
    if not isinstance(position, Symbol):
        return values[int(position)]
    values = [scalar(value) for value in values]
    if not all(isinstance(value, SCALARS) for value in values):
        return position.graph.brancher.pick(position, values)
    if len(values) > 2 and not has_symbols(values) and len(set(values)) > 1:
        taken = record("take", position, payload=tuple(map(float, values)))
        return cast(taken, kind_of(*set(map(type, values))))
    picked = values[-1]
    for index, value in enumerate(values[:-1]):
        picked = choose(position == index, value, picked)
    return picked


def checked_position(index: Symbol, size: int) -> Any:
    """Return an index as a position from 0, with a check that it is in range."""
    index.graph.brancher.fail_if((index < -size) | (index >= size), IndexError())
    return choose(index < 0, index + size, index)


def split_key(key: Any) -> tuple[int, Any, Callable[[Any], Any]]:
    """Return which part of a key is the first to vary, that part, and how to replace it."""
    if not isinstance(key, tuple):
        return 0, scalar(key), lambda part: part
    place = next(i for i, part in enumerate(key) if has_symbols(part))
    return place, scalar(key[place]), lambda part: (*key[:place], part, *key[place + 1 :])


def _parts(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _axis(array: Any, key: Any, place: int) -> int:
    """Return the array's axis that a part of the key indexes."""
    before, after = _parts(key)[:place], _parts(key)[place:]
    if any(part is Ellipsis for part in before):
        return int(array.ndim - sum(part is not None for part in after))
    return sum(part is not None for part in before)


def select(array: Any, key: Any) -> Selection | None:
    """Return the part of an array that a varying mask or slice picks, if the key has one."""
    place, part, replaced = split_key(key)
    if not isinstance(part, slice) and kind_of_array(entries(part)) is not NUMPY_BOOL:
        return None
    if isinstance(part, Symbol) and not isinstance(key, tuple):  # one truth makes a new axis
        return Selection.of(array[None], as_array(entries([part])), 0, is_view=False)
    axis, rest = _axis(array, key, place), _parts(replaced(slice(None)))
    if has_symbols(rest) or any(np.ndim(p) for p in rest) or getattr(part, "step", None):
        raise TypeError("a varying mask or slice goes only with constant numbers and slices")
    if isinstance(part, slice):
        size = array.shape[axis]
        ends = (0 if part.start is None else part.start, size if part.stop is None else part.stop)
        start, stop = (choose(end < 0, end + size, end) for end in map(scalar, ends))
        mask = (np.arange(size) >= start) & (np.arange(size) < stop)
    else:
        mask = as_array(entries(part))
    axis += sum((p is None) - isinstance(p, int | np.integer) for p in rest[:place])
    return Selection.of(array[rest], mask, axis, is_view=isinstance(part, slice))


def _window(array: Any, key: Any) -> Any:
    """Return a slice such as `array[k : k + 10]`, if its length is fixed and must be known."""
    place, part, replaced = split_key(key)
    if not isinstance(part, slice) or part.step is not None:
        return None
    start, stop = scalar(part.start), scalar(part.stop)
    if not (isinstance(start, Symbol) and isinstance(stop, Symbol)):
        return None
    graph, axis = start.graph, _axis(array, key, place)
    (base, first), (other, last) = graph.as_shifted(start.node), graph.as_shifted(stop.node)
    if base != other or not graph.brancher.lessons.needs_windows:
        return None
    length, size = int(last - first), array.shape[axis]
    graph.brancher.stop_if((start < 0) | (stop > size))
    return pick(start, [array[replaced(slice(i, i + length))] for i in range(size - length + 1)])


def _read(array: Any, key: Any) -> Any:
    if (window := _window(array, key)) is not None:
        return window
    if (selection := select(array, key)) is not None:
        return selection if selection.is_view else selection.copy()
    place, index, replaced = split_key(key)
    axis = _axis(array, key, place)
    if isinstance(index, Symbol):
        size = array.shape[axis]
        return pick(checked_position(index, size), [array[replaced(i)] for i in range(size)])

    listed = [i for i, part in enumerate(_parts(key)) if _is_positions(part)]
    positions = np.broadcast_arrays(*(entries(_parts(key)[i]) for i in listed))
    found = []
    for at in zip(*(p.flat for p in positions), strict=True):
        single = dict(enumerate(_parts(key))) | dict(zip(listed, at, strict=True))
        found.append(array[tuple(single.values())])
    values = entries(found).reshape(positions[0].shape + entries(found[0]).shape)
    are_adjacent = listed == list(range(listed[0], listed[-1] + 1))
    first = _axis(array, key, listed[0]) if are_adjacent else 0
    count = positions[0].ndim
    moved = np.moveaxis(values, range(count), range(first, first + count))
    return as_array(moved.copy())


def _is_positions(part: Any) -> bool:
    return not (isinstance(part, slice) or part is None or part is Ellipsis)


def _write(array: Any, key: Any, value: Any) -> None:
    if (selection := select(array, key)) is not None:
        selection.assign(value)
        return
    place, index, replaced = split_key(key)
    if not isinstance(index, Symbol):
        raise TypeError("one varying position at a time")
    size = array.shape[_axis(array, key, place)]
    position, new = checked_position(index, size), entries(value).copy()
    for i in range(size):
        array[replaced(i)] = where(position == i, new, array[replaced(i)])


rule("", "getitem")(lambda *args: recorded("indexing", _read, args, {}))
rule("", "setitem")(lambda *args: recorded("indexing", _write, args, {}))


@rule("numpy", "take")
def _take(a: Any, indices: Any, axis: int | None = None) -> Any:
    array = as_array(entries(a))
    index = scalar(as_array(entries(indices)).astype(int))
    if axis is None:
        return array.ravel()[index]
    return array[(*[slice(None)] * range(array.ndim)[axis], index)]


@rule("numpy", "choose")
def _choose(a: Any, choices: Any) -> Any:
    return each(lambda index, *options: pick(index, options), a, *choices)
