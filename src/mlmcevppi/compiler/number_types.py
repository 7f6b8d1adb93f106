"""Where Python's numbers and NumPy's differ: the type of a result, and what raises an error."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .graph import Graph, UntraceableError

MAY_RAISE = (operator.truediv, operator.floordiv, operator.mod, operator.pow)

# In this order, as np.float64 is also a float, and a bool an int.
_STANDARD_TYPES: dict[type, type] = {
    np.bool_: np.bool_,
    np.integer: np.int64,
    np.floating: np.float64,
    bool: bool,
    int: int,
    float: float,
}


def standard_type(given: type) -> type:
    """Return the one type that stands for all of this one's family."""
    for family, standard in _STANDARD_TYPES.items():
        if issubclass(given, family):
            return standard
    raise TypeError(f"a {given.__name__} is not a real number")


def result_types(function: Callable[..., Any], operands: Sequence[frozenset[type]]) -> set[type]:
    """Return the types that a function may give, by trying it on each type of each operand."""
    samples = itertools.product(*([each(1) for each in types] for types in operands))
    with np.errstate(all="ignore"):
        found = {type(function(*sample)) for sample in samples}
    if not found.isdisjoint((np.float16, np.int8)):
        raise UntraceableError(
            "NumPy would work on its conditions as numbers of very few digits",
            "Multiply them by 1.0 first.",
        )
    # A whole number to a negative power is not whole.
    return found | {float} if function is operator.pow and int in found else found


def raise_as_python_would(
    graph: Graph, function: Any, types: frozenset[type], operands: list[Any], result: Any
) -> None:
    """Python's floats raise where NumPy's give an infinity. That matters only if it is caught."""
    (a, b), brancher = operands, graph.brancher
    for error in (ZeroDivisionError, OverflowError)[: 1 + (function is operator.pow)]:
        if not brancher.catches(error):
            continue
        if types - {float, int}:
            raise UntraceableError(
                f"it catches {error.__name__} from a number that is NumPy's on some draws",
                "Test the value with `if`, in place of `try`.",
            )
        if error is OverflowError:
            brancher.fail_if(abs(result) == np.inf, error())
        else:
            brancher.fail_if((a == 0) & (b < 0) if function is operator.pow else b == 0, error())
