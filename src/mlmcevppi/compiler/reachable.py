"""What a function can reach besides its arguments: globals, closures and their helpers."""

from __future__ import annotations

import functools
import hashlib
import pickle
import random
import types
from collections.abc import Iterator
from typing import Any

import numpy as np


def code_objects(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from code_objects(constant)


def names_in(code: types.CodeType) -> set[str]:
    """Return the globals and attributes that code names, with those of the functions in it."""
    return {name for each in code_objects(code) for name in each.co_names}


def unwrapped(value: Any) -> Any:
    """Return the Python function behind a cache, or behind Numba's compiled one."""
    module = type(value).__module__
    if module == "functools" and hasattr(value, "cache_info"):
        return value.__wrapped__
    return getattr(value, "py_func", value) if module.startswith("numba.") else value


def _home(function: Any) -> str | None:
    return getattr(getattr(function, "func", function), "__module__", None)


def reachable(function: Any) -> list[Any]:
    """Return the function, and the values that it and the helpers in its module refer to."""
    home = _home(function)
    found = {id(function): function}
    pending = [function]
    while pending:
        for value in _references(pending.pop(), home):
            if id(value) not in found:
                found[id(value)] = value
                pending.append(value)
    return list(found.values())


def _references(value: Any, home: str | None) -> list[Any]:
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if getattr(value, "__module__", None) != home or isinstance(value, type):
        return []
    if not isinstance(value, types.FunctionType):
        return list(getattr(value, "__dict__", {}).values())
    references = [value.__globals__.get(name) for name in sorted(names_in(value.__code__))]
    references += [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
    for cell in value.__closure__ or ():
        try:
            references.append(cell.cell_contents)
        except ValueError:  # not yet assigned
            continue
    return references


def generators(function: Any) -> list[Any]:
    """Return the modules that hold a global generator, then those that the function can reach."""
    found = [
        value
        for value in reachable(function)
        if isinstance(value, np.random.Generator | np.random.RandomState)
        or type(value) is random.Random
    ]
    return [random, np.random, *found]


def state_of(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    return generator.getstate() if hasattr(generator, "getstate") else generator.get_state()


def random_states(function: Any) -> list[bytes]:
    return [pickle.dumps(state_of(generator)) for generator in generators(function)]


def code_digest(function: Any) -> str:
    """Return a hash of the numbers that the function and its helpers hold or refer to.

    Whole-number variables are left out, because counters change without changing the model.
    """
    numbers: list[float] = []
    for value in reachable(function):
        if isinstance(value, float):
            numbers.append(value)
        elif isinstance(value, types.FunctionType) and value.__module__ == _home(function):
            for code in code_objects(value.__code__):
                numbers += [c for c in code.co_consts if isinstance(c, int | float)]
    return hashlib.sha256(repr(sorted(set(map(float, numbers)))).encode()).hexdigest()
