"""The R session that this process is embedded in, if any."""

from __future__ import annotations

import ctypes
import functools
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_LOAD = """function(folder) {
  place <- base::new.env(parent = base::baseenv())
  base::source(base::file.path(folder, "load.R"), place)$value(folder)
}"""
_PARKING_NAME = ".mlmcevppi_object"


def is_embedded() -> bool:
    return "rpycall" in sys.modules


def is_r_function(function: Any) -> bool:
    return getattr(function, "__module__", None) == "rpytools.call"


@functools.cache
def _helpers() -> dict[str, Callable[..., Any]]:
    r: Any = getattr(sys.modules["__main__"], "r", None)
    if type(r).__name__ != "R":
        raise RuntimeError(
            "reticulate's Python variable r, which leads to the R session, has been replaced. "
            "Restart R, and give your own variable another name."
        )
    helpers: dict[str, Callable[..., Any]] = r[_LOAD](str(Path(__file__).with_name("R")))
    return helpers


def check_thread() -> None:
    if threading.current_thread() is not threading.main_thread():
        raise RuntimeError("an R function can be called only from the main thread")


def call(function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """Return the reply of one of the bridge's functions. Ctrl-C in R is Ctrl-C here."""
    check_thread()
    reply: dict[str, Any] = function(*arguments)
    if reply.get("failure") == "interrupt":
        raise KeyboardInterrupt
    return reply


def _with_r_object(helper: str, capsule: Any) -> Any:
    """Call a helper of R/load.R on the R object that one of reticulate's capsules keeps alive."""
    check_thread()
    helpers = _helpers()
    if not helpers["is_opaque"](capsule):
        return helpers[helper](capsule)
    # Reticulate 1.28 cannot open its own capsules, so R's C interface hands the object over.
    address = ctypes.c_void_p
    r = ctypes.PyDLL("R.dll" if sys.platform == "win32" else None)
    opener = ctypes.PYFUNCTYPE(address, ctypes.py_object, ctypes.c_char_p)
    content = opener(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None)
    symbol = ctypes.PYFUNCTYPE(address, ctypes.c_char_p)(("Rf_install", r))(_PARKING_NAME.encode())
    define = ctypes.PYFUNCTYPE(None, address, address, address)(("Rf_defineVar", r))
    define(symbol, content, address.in_dll(r, "R_GlobalEnv"))
    return helpers["with_parked"](helper, _PARKING_NAME)


def _is_capsule(value: Any) -> bool:
    return type(value).__name__ == "PyCapsule"


def adapt(function: Any, helper: str) -> dict[str, Any]:
    """Return what a helper of R/load.R makes of the R function behind reticulate's wrapper."""
    (capsule,) = filter(_is_capsule, (cell.cell_contents for cell in function.__closure__))
    adapted: dict[str, Any] = _with_r_object(helper, capsule)
    return adapted


def with_labels(matrix: Any) -> Any:
    """Return a matrix from R as a DataFrame if it had column names, which reticulate drops."""
    from_r = is_embedded() and isinstance(matrix, np.ndarray) and _is_capsule(matrix.base)
    if not from_r or matrix.ndim != 2:
        return matrix
    rows, columns = _with_r_object("labels", matrix.base)
    if not (columns or rows):
        return matrix
    import pandas as pd

    is_square = matrix.shape[0] == matrix.shape[1]
    if is_square:
        rows, columns = rows or columns, columns or rows
    return pd.DataFrame(matrix, index=rows or None, columns=columns or None)


def as_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Return a table. In R its text is kept out of pyarrow, whose columns reticulate corrupts."""
    import pandas as pd

    table = pd.DataFrame(rows)
    texts = (name for name, column in table.items() if column.dtype.kind == "O" and is_embedded())
    return table.astype(dict.fromkeys(texts, object))
