"""The one function that the R package calls. Only lists, scalars and bytes cross, either way.

A value that is more than that is a list with a `TAG`: see r/R/bridge.R.
"""

from __future__ import annotations

import functools
import importlib
import math
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._warnings import GOES_ON
from .crossing import packed, unpacked

# The R package asks for this, and says what to do if it is not its own.
PROTOCOL = 1
TAG = ".tag"

_R_INTEGERS = 2**31


def call(name: str, arguments: Any, on: Any = None) -> dict[str, Any]:
    """Call one of the package's public names, or an attribute of `on`.

    Returns its `value`, an `error`, or what was done when it was `interrupted`; and `warnings`.
    """
    caught: list[dict[str, str]] = []

    def keep(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message).endswith(GOES_ON):
            print(f"Warning: {message}", file=sys.stderr, flush=True)
        # Those of NumPy and the like to their own callers would only puzzle.
        if issubclass(category, UserWarning):
            caught.append({"message": str(message), "classes": _classes(category)})

    reply: dict[str, Any] = {"warnings": caught}
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = keep
        try:
            reply["value"] = _to_r(_called(name, _from_r(arguments), on))
        except KeyboardInterrupt as interrupt:
            reply["interrupted"] = {"partial": _to_r(getattr(interrupt, "partial", None))}
        except Exception as error:
            notes = getattr(error, "__notes__", ())
            reply["error"] = {
                "message": "\n".join([str(error), *notes]),
                "classes": _classes(type(error)),
            }
    return reply


def _classes(kind: type) -> Any:
    return [base.__name__ for base in kind.__mro__]


def _called(name: str, arguments: Any, on: Any = None) -> Any:
    if name.startswith("scipy.stats."):
        on, name = importlib.import_module("scipy.stats"), name.removeprefix("scipy.stats.")
    root = sys.modules[__name__.partition(".")[0]] if on is None else on
    target = functools.reduce(getattr, name.split("."), root)
    if not callable(target):
        return target
    return target(*arguments["positional"], **(arguments["named"] or {}))


def _from_r(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_from_r, value))
    if not isinstance(value, dict):
        return value
    parts = {key: part if key == "bytes" else _from_r(part) for key, part in value.items()}
    match parts.pop(TAG, None):
        case "array":
            return unpacked(parts)
        case "call":
            return _called(parts["name"], parts)
        case "frame":
            import pandas as pd

            frame = pd.DataFrame(dict(enumerate(parts["columns"])), index=parts["rows"] or None)
            return frame.set_axis(parts["names"], axis=1)
    return parts


def _to_r(value: Any) -> Any:
    """Objects that have no plain form, such as a model, are left for R to hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return value[:]  # reticulate may not know a subclass
    if isinstance(value, int) and abs(value) >= _R_INTEGERS:
        return float(value)
    if isinstance(value, Mapping):
        return {str(key): _to_r(part) for key, part in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(_to_r, value))
    if hasattr(value, "to_dict") and hasattr(value, "levels"):
        fields = value.to_dict() | {"levels": value.levels}
        return {TAG: "result", "fields": _to_r(fields), "text": repr(value)}
    if type(value).__name__ == "DataFrame":
        columns = tuple(_column(column) for _, column in value.items())
        names = tuple(map(str, value.columns))
        return {TAG: "frame", "columns": columns, "names": names, "attrs": _to_r(value.attrs)}
    return value


def _column(column: Any) -> Any:
    if column.dtype.kind in "fiu":
        return packed(column.to_numpy(dtype=float, na_value=math.nan))
    return {"values": tuple(map(_to_r, column.tolist()))}
