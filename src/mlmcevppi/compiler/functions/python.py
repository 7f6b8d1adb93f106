"""Python's own functions of numbers: the built-in ones, and the math module's."""

from __future__ import annotations

import builtins
import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import SymbolArray, convert, entries, has_symbols, scalar
from ..categories import for_each_option
from ..dispatch import rule
from ..graph import RECORDING, UntraceableError
from ..masks import Selection
from ..symbol import BOOL, FLOAT, INT, SCALARS, Symbol, cast, choose, truth
from .reductions import in_order
from .special import special


def number(value: Any) -> Any:
    """Return a number, or the one that an array holds."""
    return entries(value).item() if isinstance(value, SymbolArray) and value.size == 1 else value


for _name, _kind in [("float", FLOAT), ("int", INT), ("bool", BOOL)]:
    rule("builtins", _name)(
        lambda value, kind=_kind: (
            convert(number(value), kind) if isinstance(number(value), Symbol) else bool(value)
        )
    )


def _extreme(builtin: Any, is_better: Any, *args: Any, **options: Any) -> Any:
    values = [scalar(value) for value in (args[0] if len(args) == 1 else args)]
    if "key" in options or not values or not all(isinstance(x, SCALARS) for x in values):
        return builtin(values, **options)
    return functools.reduce(lambda best, x: choose(is_better(x, best), x, best), values)


rule("builtins", "max", always=True)(functools.partial(_extreme, max, operator.gt))
rule("builtins", "min", always=True)(functools.partial(_extreme, min, operator.lt))


@rule("builtins", "sorted", always=True)
def _sorted(iterable: Any, *, key: Any = None, reverse: bool = False) -> Any:
    values = list(iterable)
    if key or not has_symbols(values) or not all(isinstance(x, SCALARS) for x in values):
        return sorted(values, key=key, reverse=reverse)
    return in_order(values)[:: -1 if reverse else 1]


def _is_any(wanted: bool, iterable: Any) -> Any:
    found: Any = False
    for value in map(number, iterable):
        if isinstance(value, Symbol):
            found = choose(found, True, cast(truth(value) == wanted, BOOL))
        elif bool(value) == wanted:
            return True
    return found


def negation(value: Any) -> Any:
    """As `not value`."""
    value = number(value)
    return cast(value == 0, BOOL) if isinstance(value, Symbol) else not value


rule("builtins", "any", always=True)(functools.partial(_is_any, True))
rule("builtins", "all", always=True)(lambda iterable: negation(_is_any(False, iterable)))


def ask_of_type(question: Callable[..., Any], value: Any, *rest: Any) -> Any:
    """Answer `isinstance` and the like as the number or array that a value stands for would."""
    if not isinstance(value, Symbol):
        is_array = isinstance(value, SymbolArray | Selection)
        return for_each_option(lambda x: question(x, *rest), np.empty(0) if is_array else value)
    answers = {question(each(1), *rest) for each in value.types}
    if len(answers) > 1:
        raise UntraceableError(
            "it tests the type of a number whose type depends on a parameter",
            "Leave out the test, or pass the number through float() first.",
        )
    return answers.pop()


def is_same(a: Any, b: Any) -> Any:
    """As `a is b`."""
    if isinstance(a, bool) and isinstance(b, Symbol):
        a, b = b, a
    if isinstance(a, Symbol) and isinstance(b, bool):
        return ask_of_type(lambda sample: type(sample) is bool, a) and a == b
    return for_each_option(lambda x: for_each_option(lambda y: x is y, b), a)


class Identical:
    """Equal to what is its value, so that `case True` can be written as a comparison."""

    __array_ufunc__ = None
    __hash__ = object.__hash__

    def __init__(self, value: bool) -> None:
        self.value = value

    def __eq__(self, other: object) -> Any:
        return is_same(other, self.value)


rule("builtins", "hasattr")(functools.partial(ask_of_type, hasattr))


@rule("builtins", "print", always=True)
@rule("warnings", "warn", always=True)
@rule("logging", "debug info warning error", always=True)
def say_nothing(*_: Any, **__: Any) -> None:
    """A message is no part of the outcomes, and this may be a branch that no draw takes."""
    if graph := RECORDING.get():
        graph.brancher.text_place = ""


def _math(formula: Callable[..., Any], kind: type[Symbol], fails: Any, *operands: Any) -> Any:
    numbers = [cast(number(operand), Symbol) for operand in operands]
    result = formula(*numbers)
    brancher = next(x for x in numbers if isinstance(x, Symbol)).graph.brancher
    for error, test in fails.items():
        brancher.fail_if(test(result, *numbers), error())
    return cast(result, kind)


def _log(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    a, b = cast(number(a), Symbol), cast(number(b), Symbol)
    allowed = np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)
    return cast((a == b) | (abs(a - b) <= allowed) & np.isfinite(a - b), BOOL)


# When math raises, by the result and the arguments, where NumPy gives a NaN or an infinity.
_OVERFLOWS = {OverflowError: lambda result, *_: abs(result) == math.inf}
_NOT_REAL = {ValueError: lambda result, *_: result != result}
_NOT_FINITE = {ValueError: lambda result, *_: (abs(result) < math.inf) == 0}
_NEVER: dict[type, Any] = {}
_RENAMED = {"pow": "power", "lgamma": "gammaln"}

for _names, _kind, _fails in [
    ("exp expm1 exp2 sinh cosh", FLOAT, _OVERFLOWS),
    ("log1p log2 log10 atanh", FLOAT, _NOT_FINITE),
    ("sqrt asin acos acosh fmod", FLOAT, _NOT_REAL),
    ("pow", FLOAT, _NOT_REAL | _OVERFLOWS),
    ("sin cos tan atan atan2 asinh tanh cbrt fabs copysign degrees radians", FLOAT, _NEVER),
    ("floor ceil trunc", INT, _NEVER),
    ("isnan isinf isfinite", BOOL, _NEVER),
]:
    for _name in _names.split():
        _ufunc = getattr(np, "arc" + _name[1:] if _name[0] == "a" else _RENAMED.get(_name, _name))
        rule("math", _name)(functools.partial(_math, _ufunc, _kind, _fails))
for _name, _fails in [
    ("erf", _NEVER),
    ("erfc", _NEVER),
    ("gamma", _NOT_FINITE),
    ("lgamma", _NOT_FINITE),
]:
    _formula = functools.partial(special, _RENAMED.get(_name, _name))
    rule("math", _name)(functools.partial(_math, _formula, FLOAT, _fails))
rule("math", "log")(functools.partial(_math, _log, FLOAT, _NOT_FINITE))
rule("math", "hypot")(
    functools.partial(_math, lambda *xs: functools.reduce(np.hypot, xs, 0.0), FLOAT, _NEVER)
)
rule("math", "isclose")(_isclose)


@rule("math", "fsum", always=True)
def _fsum(iterable: Any) -> Any:
    values = list(iterable)
    if not has_symbols(values):
        return math.fsum(values)
    total = lost = np.float64(0)
    for value in (cast(number(each), Symbol) for each in values):  # Knuth's error-free sum
        rounded = total + value
        taken = rounded - total
        total, lost = rounded, lost + ((total - (rounded - taken)) + (value - taken))
    return cast(total + lost, FLOAT)


rule("math", "prod")(math.prod)


@rule("statistics", "mean fmean", always=True)
def _mean(data: Any) -> Any:
    values = list(data)
    return _fsum(values) / len(values)


@rule("builtins", "round")
def _round(number: Any, ndigits: int | None = None) -> Any:
    return builtins.round(scalar(number), ndigits)
