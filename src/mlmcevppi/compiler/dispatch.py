"""Finds the rule that records a library's function, or calls the function itself on constants."""

from __future__ import annotations

import functools
import sys
import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .advice import no_rule
from .arrays import as_array, each, entries, has_symbols, plain, traced
from .graph import RECORDING, UntraceableError
from .model_errors import as_the_models
from .ownership import package_of
from .symbol import ARITHMETIC, BOOL, FORMULAS, SCALARS, Symbol, apply, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Rule:
    """With `always` it serves even where no symbol is passed, as it makes views or stores."""

    name: str
    record: Callable[..., Any]
    always: bool


# By dotted name, so that no library is imported for the sake of its rules.
_RULES: dict[str, Rule] = {}
# Each is tried on a ufunc's operands, and returns NotImplemented unless it knows their container.
WRAPPERS: list[Callable[[Callable[..., Any], tuple[Any, ...]], Any]] = []


def rule(module: str, names: str, *, always: bool = False) -> Callable[[_Function], _Function]:
    """Register a function as the way to record those of these names."""

    def register(record: _Function) -> _Function:
        for name in names.split():
            dotted = f"{module}.{name}".lstrip(".")
            _RULES[dotted] = Rule(dotted, record, always)
        return record

    return register


def rule_named(name: str) -> Callable[..., Any]:
    return _RULES[name].record


def rule_names() -> list[str]:
    return [name for name in _RULES if "." in name]


@functools.lru_cache(maxsize=1)
def _rules_by_identity(module_count: int) -> dict[int, Rule]:
    found = {}
    for name in rule_names():
        module, _, attribute = name.rpartition(".")
        # Not getattr, which warns of deprecated names.
        if (function := vars(sys.modules.get(module, sys)).get(attribute)) is not None:
            found[id(function)] = _RULES[name]
    return found


def rule_for(function: Any) -> Rule | None:
    return _rules_by_identity(len(sys.modules)).get(id(function))


def call_library(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """Call a function of NumPy, SciPy or the like, on values that may hold symbols."""
    if isinstance(function, np.ufunc):
        return call_ufunc(function, "__call__", args, kwargs)
    if kwargs:  # NumPy's own functions pass on this mark for an option that was not given
        kwargs = {k: v for k, v in kwargs.items() if type(v).__name__ != "_NoValueType"}
    if (out := kwargs.pop("out", None)) is not None:
        out[...] = call_library(function, args, kwargs)
        return out
    found = rule_for(function)
    if found and (found.always or has_symbols((args, kwargs))):
        return recorded(found.name, found.record, args, kwargs)
    if has_symbols((args, kwargs)):
        return _through_its_source(function, args, kwargs)
    return call_on_constants(function, args, kwargs)


def _through_its_source(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """Much of NumPy is plain Python on top of the functions that have rules, and traces as such."""
    source, graph = getattr(function, "_implementation", function), RECORDING.get()
    if not isinstance(source, types.FunctionType | types.MethodType | type):
        source = source.__call__
    if isinstance(source, types.MethodType):
        args, source = (source.__self__, *args), source.__func__
    if graph is None or not isinstance(source, types.FunctionType) or package_of(source) != "numpy":
        raise no_rule(function)
    # What NumPy does to single numbers on the way says nothing of how the model was written.
    reduced = graph.reduced_a_draw or (
        source.__name__.startswith(("nan", "percentile", "quantile"))
        and isinstance(args[0], Symbol)
    )
    try:
        return graph.brancher.twin_of(source)(*args, **kwargs)
    except Exception as error:
        raise no_rule(function) from error
    finally:
        graph.reduced_a_draw = reduced


def call_on_constants(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    given = plain(list(args))
    try:
        result = function(*given, **plain(kwargs))
    except Exception as error:
        # It may have met a symbol by way of a function that it was given, as `quad` does.
        if any(callable(x) and not isinstance(x, type) for x in (*args, *kwargs.values())):
            raise no_rule(function) from error
        as_the_models(error)
        raise
    for original, copy in zip(args, given, strict=True):
        if result is None and isinstance(copy, np.ndarray) and copy.flags.writeable:
            original[...] = copy  # it worked in place
    return traced(result)


def recorded(name: str, record: Callable[..., Any], args: Any, kwargs: dict[str, Any]) -> Any:
    """Apply a rule. A fault in it must not pass for an error of the function's own."""
    try:
        return record(*args, **kwargs)
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        is_meant = isinstance(error, UntraceableError) or hasattr(error, "is_the_models")
        if is_meant or not has_symbols((args, kwargs)):
            raise
        options = f" with {', '.join(f'{option}=' for option in kwargs)}" if kwargs else ""
        raise UntraceableError(
            f"this form of {name}{options} does not compile",
            f"Call it {'with fewer options, ' * bool(kwargs)}on NumPy arrays of numbers.",
        ) from error


@functools.cache
def elementwise(ufunc: Any) -> Callable[..., Any]:
    """Return a ufunc as a function of single symbols or numbers."""
    name = ufunc.__name__
    formula = ARITHMETIC.get(name)

    def on_numbers(*values: Any) -> Any:
        if formula and type(values[0]) is Symbol:  # then so is the result
            return cast(formula(*values), Symbol)
        for value in values:
            if isinstance(value, Symbol):
                return apply(name, ufunc, *values)
        return ufunc(*values)

    return on_numbers


def broadcast(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply a function of numbers to numbers, arrays, or containers such as pandas'."""
    if all(isinstance(operand, SCALARS) for operand in operands):
        return function(*operands)
    for wrapper in WRAPPERS if any(type(x).__module__ not in _BARE for x in operands) else ():
        result = wrapper(functools.partial(each, function), operands)
        if result is not NotImplemented:
            return result
    return each(function, *operands)


_BARE = frozenset({"builtins", "numpy", Symbol.__module__, as_array.__module__})


def _is_known(ufunc: Any) -> bool:
    name = ufunc.__name__
    homes = (np, sys.modules.get("scipy.special"))
    return name in FORMULAS and any(getattr(home, name, None) is ufunc for home in homes)


def call_ufunc(ufunc: Any, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    options = dict(options)
    out = options.pop("out", None)
    if method == "__call__" and len(inputs) > ufunc.nin:
        inputs, out = inputs[: ufunc.nin], inputs[ufunc.nin :]
    out = out[0] if isinstance(out, tuple) else out
    if out is Ellipsis:  # NumPy 2.3 asks so for an array, even of no dimensions
        return as_array(entries(call_ufunc(ufunc, method, inputs, options)))
    mask = options.pop("where", True) if method == "__call__" else True
    if not has_symbols((inputs, options)) and method != "at":
        result = call_on_constants(getattr(ufunc, method), inputs, options)
    else:
        result = _record_ufunc(ufunc, method, inputs, options)
    if mask is not True:
        result = rule_named("numpy.where")(mask, result, 0.0 if out is None else out)
    if out is None:
        return result
    out[...] = result
    return out


def _record_ufunc(ufunc: Any, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    name = f"numpy.{ufunc.__name__}"
    if method == "__call__" and (found := rule_for(ufunc)):
        return recorded(name, found.record, inputs, options)
    if not _is_known(ufunc):
        raise no_rule(ufunc)
    if method == "__call__" and not options:
        return recorded(name, broadcast, (elementwise(ufunc), *inputs), {})
    if f"ufunc {method}" not in _RULES:
        raise no_rule(getattr(ufunc, method))
    return recorded(f"{name}.{method}", rule_named(f"ufunc {method}"), (ufunc, *inputs), options)


def ufunc_method(method: str) -> Callable[[_Function], _Function]:
    """Register how to record a method, such as "reduce", of every ufunc."""

    def register(record: _Function) -> _Function:
        _RULES[f"ufunc {method}"] = Rule(method, record, always=False)
        return record

    return register


def scalar_attribute(symbol: Symbol, name: str) -> Any:
    """Return an attribute of one draw: as NumPy's numbers do, it has those of an array."""
    if name == "is_integer":
        return lambda: cast(symbol == np.floor(symbol), BOOL)
    if name == "astype":
        return lambda dtype: as_array(entries(symbol)).astype(dtype)[()]
    if name in ("copy", "conjugate"):
        return lambda: symbol
    if name == "real":
        return symbol
    if name in FORMULAS and not hasattr(np.ndarray, name):  # np.exp(objects) calls each one's exp
        return functools.partial(getattr(np, name), symbol)
    return getattr(as_array(entries(symbol)), name)
