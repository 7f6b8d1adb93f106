"""Stand-ins for the functions and classes of libraries, which a traced function calls instead."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .advice import no_rule
from .arrays import as_array, as_python, each, entries, has_symbols, scalar
from .dispatch import call_library, call_on_constants, call_ufunc, rule, rule_for
from .functions.interpolation import interpolate, is_interpolator
from .functions.labelled import call_pandas
from .functions.python import ask_of_type
from .functions.rearranging import Concatenator
from .functions.survival import Distribution, is_distribution
from .graph import UntraceableError
from .ownership import NUMERICAL_LIBRARIES, TRANSPARENT_PACKAGES, package_of
from .symbol import kind_of


class StandIn:
    """Passes for a function or class in all but its calls."""

    def __init__(self, original: Any, call: Callable[[Any, Any, dict[str, Any]], Any]) -> None:
        self.__wrapped__, self._call = original, call

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        if kwargs:
            kwargs = {name: _real_class(value) for name, value in kwargs.items()}
        return self._call(self.__wrapped__, tuple(map(_real_class, args)), kwargs)

    def __getattr__(self, name: str) -> Any:
        if name == "dtype" and isinstance(self.__wrapped__, type):  # np.dtype looks for this
            return np.dtype(self.__wrapped__)
        attribute = getattr(self.__wrapped__, name)
        return attribute if name.startswith("_") else for_library(attribute)

    def __or__(self, other: Any) -> Any:
        return self.__wrapped__ | _real_class(other)

    def __ror__(self, other: Any) -> Any:
        return other | self.__wrapped__

    def __eq__(self, other: object) -> bool:
        return self is other or self.__wrapped__ is other

    def __hash__(self) -> int:
        return hash(self.__wrapped__)


def _real_class(value: Any) -> Any:
    if type(value) is StandIn and isinstance(value.__wrapped__, type):
        return value.__wrapped__
    return value


@functools.cache
def _for_rule(function: Any) -> StandIn:
    """One for each function, so that `type(x) is float` holds."""
    return StandIn(function, call_library)


def _call_ufunc_method(method: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    return call_ufunc(method.__self__, method.__name__, args, kwargs)


def _call_other(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """A library that has no rules may still do nothing but arithmetic."""
    if not has_symbols((args, kwargs)):
        return call_on_constants(function, args, kwargs)
    try:
        return function(*args, **kwargs)
    except Exception:
        raise no_rule(function) from None


def for_library(value: Any, *, is_called: bool = False) -> Any:
    """Return what serves for something from a library. A class changes only where it is called."""
    if rule_for(value):
        return _for_rule(value)
    if is_distribution(value):
        return Distribution(value)
    if value is np.r_ or value is np.c_:
        return Concatenator(value)
    owner = getattr(value, "__self__", None)
    if not callable(value) or (isinstance(value, type) and not is_called):
        return value
    if isinstance(owner, np.ufunc):
        return StandIn(value, _call_ufunc_method)
    if is_distribution(owner):
        return getattr(Distribution(owner), value.__name__)
    if is_interpolator(value):
        return StandIn(value, lambda curve, args, kwargs: interpolate(curve, *args, **kwargs))
    package = "numpy" if isinstance(value, np.ufunc) else package_of(value)
    if package in ("math", "cmath"):
        return StandIn(value, call_library)
    if package in TRANSPARENT_PACKAGES or isinstance(owner, np.ndarray):
        return value
    if package == "pandas":
        return StandIn(value, lambda function, args, kwargs: call_pandas(function, *args, **kwargs))
    return StandIn(value, call_library if package in NUMERICAL_LIBRARIES else _call_other)


def call_vectorized(function: Callable[..., Any], original: Any, *args: Any) -> Any:
    """As `np.vectorize(function)(*args)`, which takes its dtype from the first result."""
    if original.excluded or original.signature:
        raise no_rule("numpy.vectorize with excluded= or signature=")
    kinds = []

    def apply(*values: Any) -> Any:
        result = scalar(function(*map(as_python, values)))
        kinds.append(kind_of(type(result)))
        return result

    results = as_array(entries(each(apply, *args)))
    if original.otypes or kinds[0].is_whole:
        return results.astype(original.otypes[0] if original.otypes else next(iter(kinds[0].types)))
    if not kinds[0].types <= {float, np.float64}:
        raise UntraceableError(
            "np.vectorize would round every result on the draws where the first is a whole number",
            "Give it otypes=[float].",
        )
    return results


@rule("builtins", "isinstance", always=True)
def _isinstance(value: Any, kinds: Any) -> Any:
    kinds = tuple(map(_real_class, kinds)) if isinstance(kinds, tuple) else kinds
    return ask_of_type(isinstance, value, kinds)


@rule("builtins", "type", always=True)
def _type(*args: Any) -> Any:
    return for_library(ask_of_type(type, *args)) if len(args) == 1 else type(*args)


@rule("numpy", "errstate", always=True)
def _errstate(**settings: Any) -> Any:
    if "raise" in settings.values():
        raise UntraceableError("it asks NumPy to raise errors", "Test the values with `if`.")
    return np.errstate(**settings)
