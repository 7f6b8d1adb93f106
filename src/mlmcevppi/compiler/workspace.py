"""A private copy of all that a function can reach, for it to run in while it is traced.

In the copy, functions are rewritten, libraries are stand-ins, and tables can take symbols.
Nothing is patched: the user's modules, and other threads, see no change.
"""

from __future__ import annotations

import builtins
import contextlib
import dataclasses
import dis
import functools
import inspect
import itertools
import logging
import types
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import SymbolArray, dtype_of, is_labelled, traced
from .branches import Brancher
from .containers import (
    another_like,
    are_same,
    contents,
    is_container,
    is_plain,
    memory_of,
    refill,
    tuple_like,
)
from .dispatch import rule_names
from .functions import labelled, lookups
from .functions.python import Identical, ask_of_type, is_same, negation, say_nothing
from .graph import UntraceableError
from .ownership import is_model_code, package_of
from .reachable import code_objects, names_in, unwrapped
from .rewriting import rewritten
from .stand_ins import StandIn, call_vectorized, for_library
from .symbol import KINDS

_INERT = {float, int, bool, str, type(None), np.float64, SymbolArray, StandIn}
_MOST_ROUNDS = 4
_CHANGES_WHAT_IT_MAKES = (
    "it changes a class, or an array inside a library's object, that it makes on each call",
    "Keep what changes in variables, or in the attributes of an instance.",
)
_LEFT_ALONE = {list, dict, tuple, functools.partial}


class Workspace:
    def __init__(self, brancher: Brancher, home: str) -> None:
        self.brancher, self.home = brancher, home
        self._copies: dict[int, tuple[Any, Any]] = {}  # by id, an original and its copy
        self._expected: dict[int, Any] = {}  # by the original's id, what the copy should hold
        self._owners: dict[int, tuple[Any, bool]] = {}
        self._modules: dict[int, types.ModuleType] = {}  # by the id of their original names
        self._builtins = vars(builtins) | {
            name: for_library(getattr(builtins, name))
            for module, _, name in (each.partition(".") for each in rule_names())
            if module == "builtins"
        }
        self._builtins |= {
            "__import__": lambda *args, **kwargs: self.copy(__import__(*args, **kwargs)),
            "_mv_region": brancher.region,
            "_mv_catching": brancher.catching,
            "_mv_caught": brancher.caught,
            "_mv_callee": self.callee,
            "_mv_attribute": self.attribute,
            "_mv_settable": self.settable,
            "_mv_table": lambda x: x if type(x) is SymbolArray else lookups.Table(x),
            "_mv_contains": lookups.contains,
            "_mv_not": negation,
            "_mv_sum": sum,
            "_mv_is": is_same,
            "_mv_singletons": types.SimpleNamespace(true=Identical(True), false=Identical(False)),
        }
        brancher.twin_of = self._twin_of_library
        for original in brancher.lessons.changed.values():
            self._prepare_to_change(original)

    def copy(self, value: Any) -> Any:
        """Return the twin of something that was there before the trace began."""
        if type(value) in _INERT or type(value) in KINDS:
            return value
        if id(value) in self._copies:
            return self._copies[id(value)][1]
        if isinstance(value, tuple):
            return tuple_like(value, list(map(self.copy, value)))
        if isinstance(value, functools.partial):
            func, args, keywords = map(self.copy, (value.func, value.args, value.keywords))
            return functools.partial(func, *args, **keywords)
        if isinstance(value, types.MethodType) and is_container(type(value.__self__)):
            return types.MethodType(self.copy(value.__func__), self.copy(value.__self__))
        if isinstance(value, types.BuiltinMethodType) and is_container(type(value.__self__)):
            return self.attribute(self.copy(value.__self__), value.__name__)
        if type(value) is np.ndarray or is_labelled(value):
            return self._expect(value, self._keep(value, traced(value.copy())))
        if not is_container(type(value)):
            return self.stand_in(value)
        twin = self._keep(value, another_like(value))
        refill(twin, {key: self.copy(entry) for key, entry in contents(value).items()})
        return self._expect(value, twin)

    def stand_in(self, value: Any) -> Any:
        """Return what serves for code. Containers are left, as the trace may have made them."""
        kind = type(value)
        if kind in _INERT or kind in KINDS or kind in _LEFT_ALONE:
            return value
        if id(value) in self._copies:
            return self._copies[id(value)][1]
        if isinstance(value, types.ModuleType):
            return value if self._is_copy(vars(value)) else self._module(vars(value), value)
        if kind is np.ndarray and value.dtype != object:
            return self.copy(value)
        if kind is np.vectorize:
            return functools.partial(call_vectorized, self.stand_in(value.pyfunc), value)
        if kind is types.FunctionType and hasattr(value, "registry"):  # functools.singledispatch
            return lambda first, *args, **kwargs: self.stand_in(
                ask_of_type(lambda sample: value.dispatch(type(sample)), first)
            )(first, *args, **kwargs)
        if value is dataclasses.replace:
            return self._replace
        if value is contextlib.suppress:
            self.brancher.catches_anything = True
        if isinstance(getattr(value, "__self__", None), logging.Logger):
            return say_nothing
        if (inner := unwrapped(value)) is not value:
            return self.stand_in(inner)
        if kind is types.MethodType and self._is_own(value.__func__):
            return types.MethodType(self.stand_in(value.__func__), value.__self__)
        if kind is types.FunctionType and self._is_own(value):
            return value if self._is_copy(value.__globals__) else self._function(value)
        is_own = self._is_own(value if isinstance(value, type) else kind)
        return value if is_own else for_library(value)

    def callee(self, value: Any) -> Any:
        if type(value) in (StandIn, functools.partial):
            return value
        if isinstance(value, type):
            if not self._is_own(value):
                return for_library(value, is_called=True)
            can_make = is_container(value) and is_plain(value)
            return functools.partial(self._construct, value) if can_make else value
        return self.stand_in(value.__call__ if self._is_own(type(value)) else value)

    def attribute(self, owner: Any, name: str) -> Any:
        kind = type(owner)
        if kind is SymbolArray or kind in KINDS:
            if name == "dtype":
                return dtype_of(owner)
            return getattr(owner, name)
        if name == "get" and (isinstance(owner, dict) or is_labelled(owner)):
            return functools.partial(lookups.get, owner)
        if is_labelled(owner):
            return labelled.attribute(owner, name)
        if isinstance(owner, type) and self._is_own(owner):
            return self._set_on_class(owner, name, lambda: self.copy(getattr(owner, name)))
        if name not in getattr(owner, "__dict__", ()) and self._is_own(kind):
            member = inspect.getattr_static(kind, name, None)
            if isinstance(member, property):
                return self.stand_in(member.fget)(owner)
            if isinstance(member, functools.cached_property):
                return vars(owner).setdefault(name, self.stand_in(member.func)(owner))
            if member is not None and not hasattr(member, "__get__"):
                return self._set_on_class(kind, name, lambda: self.copy(member))
        return self.stand_in(getattr(owner, name))

    def settable(self, owner: Any) -> Any:
        """Return what takes an attribute in a class's place, as classes are not copied."""
        if not isinstance(owner, type):
            return owner
        if not self._is_own(owner):
            raise UntraceableError(*_CHANGES_WHAT_IT_MAKES)
        known = self.brancher.lessons.class_values
        if owner not in known:
            members = ((n, v) for n, v in vars(owner).items() if not n.startswith("__"))
            values = {name: value for name, value in members if not hasattr(value, "__get__")}
            known[owner] = types.SimpleNamespace(**values)
        return self.copy(known[owner])

    def _set_on_class(self, kind: type, name: str, original: Callable[[], Any]) -> Any:
        for base in kind.__mro__:
            if base in self.brancher.lessons.class_values and name in vars(self.settable(base)):
                return getattr(self.settable(base), name)
            if name in vars(base):
                break
        return original()

    def check_for_changes(self) -> None:
        """Restart if the function changes something that its branches took to be constant."""
        arrays = [original for original, _ in self._copies.values() if type(original) is np.ndarray]
        sharing = Counter(id(memory_of(array)) for array in arrays)
        changed = {}
        for key, held in self._expected.items():
            original, twin = self._copies[key]
            if not are_same(contents(twin), held):
                changed[key] = original
                if sharing[id(memory_of(original))] > 1:
                    raise UntraceableError(
                        "it changes a global array of which another global is a view",
                        "Make the array, or a copy of it, inside the function.",
                    )
        lessons = self.brancher.lessons
        if self.brancher.has_forked and changed.keys() - lessons.changed.keys():
            lessons.changed |= changed
            lessons.rounds_of_change += 1
            if lessons.rounds_of_change > _MOST_ROUNDS:  # it is a new object on every attempt
                raise UntraceableError(*_CHANGES_WHAT_IT_MAKES)
            self.brancher.restart()

    def _prepare_to_change(self, original: Any) -> None:
        if isinstance(original, dict) and "__builtins__" in original:
            twin = vars(self._module(original))
            self._load(original, list(original))  # or undoing a branch would unload them
        else:
            twin = self.copy(original)
        self.brancher.changing.append(twin)

    def _is_own(self, value: Any) -> bool:
        if id(value) not in self._owners:  # each attribute and call asks
            self._owners[id(value)] = (value, is_model_code(value, self.home))
        return self._owners[id(value)][1]

    def _is_copy(self, names: dict[str, Any]) -> bool:
        return names.get("__builtins__") is self._builtins

    def _keep(self, original: Any, twin: Any) -> Any:
        self._copies[id(original)] = (original, twin)
        self.brancher.constant.add(id(memory_of(twin)))
        return twin

    def _expect(self, original: Any, twin: Any) -> Any:
        self._expected[id(original)] = contents(twin)
        return twin

    def _module(self, names: dict[str, Any], module: Any = None) -> types.ModuleType:
        """Return the twin of a module, into which each name is copied when it is first needed."""
        if id(names) in self._modules:
            return self._modules[id(names)]

        def load(name: str) -> Any:
            if name not in names:
                return self.stand_in(getattr(module, name))
            self._load(names, [name])
            return vars(twin)[name]

        twin = self._modules[id(names)] = types.ModuleType("twin")
        vars(twin).update({n: v for n, v in names.items() if str(n).startswith("__")})
        vars(twin).update(__builtins__=self._builtins, __getattr__=load)
        self.brancher.constant.update(map(id, vars(twin).values()))
        self._expect(names, self._keep(names, vars(twin)))
        return twin

    def _load(self, names: dict[str, Any], wanted: Any) -> None:
        twin = vars(self._module(names))
        module = types.ModuleType(str(names.get("__name__", "__main__")))
        is_shared = not is_model_code(module, self.home)  # a library's tables are never changed
        for name in wanted:
            if name in names and name not in twin:
                value = self.stand_in(names[name]) if is_shared else self.copy(names[name])
                twin[name] = self._expected[id(names)][name] = value
                self.brancher.constant.add(id(value))

    def _function(self, function: types.FunctionType) -> types.FunctionType:
        original = function.__code__
        code = rewritten(original, function.__globals__) or original
        if code is original:
            self.brancher.catches_anything |= _has_handlers(original)
            self.brancher.without_source.add(original)
        cells = dict(zip(original.co_freevars, function.__closure__ or (), strict=True))
        # The twin is registered before it is filled in, as helpers may refer to each other.
        fresh = [cell for cell in cells.values() if id(cell) not in self._copies]
        for cell in fresh:
            self._keep(cell, types.CellType())
        closure = tuple(self.copy(cells[name]) for name in code.co_freevars)
        names = vars(self._module(function.__globals__))
        twin = self._keep(function, types.FunctionType(code, names, None, None, closure))
        for cell in fresh:
            refill(self.copy(cell), {key: self.copy(x) for key, x in contents(cell).items()})
            self._expect(cell, self.copy(cell))
        twin.__defaults__ = self.copy(function.__defaults__)
        twin.__kwdefaults__ = self.copy(function.__kwdefaults__)
        twin.__dict__ = self.copy(function.__dict__)
        used = names_in(original)
        reads_any = not used.isdisjoint({"globals", "eval", "exec"})
        self._load(function.__globals__, list(function.__globals__) if reads_any else sorted(used))
        return twin  # type: ignore[no-any-return]

    def _twin_of_library(self, function: types.FunctionType) -> Any:
        known = self._copies.get(id(function))
        return known[1] if known else self._function(function)

    def _replace(self, instance: Any, /, **changes: Any) -> Any:
        kept = {f.name: getattr(instance, f.name) for f in dataclasses.fields(instance) if f.init}
        return self.callee(type(instance))(**kept | changes)

    def _construct(self, kind: Any, /, *args: Any, **kwargs: Any) -> Any:
        instance: Any = object.__new__(kind)
        attributes = getattr(instance, "__dict__", {})
        if hasattr(kind, "__post_init__"):  # a dataclass's __init__ has no source to rewrite
            attributes["__post_init__"] = self.stand_in(instance.__post_init__)
        self.stand_in(kind.__init__)(instance, *args, **kwargs)
        attributes.pop("__post_init__", None)
        return instance


def _has_handlers(code: types.CodeType) -> bool:
    """Whether code has an `except`, as opposed to only `with` or `finally`."""
    steps = [step.opname for each in code_objects(code) for step in dis.get_instructions(each)]
    return "CHECK_EXC_MATCH" in steps or ("PUSH_EXC_INFO", "POP_TOP") in itertools.pairwise(steps)


def home_of(function: Any) -> str:
    """Return the package that a model is from, whose code is traced even if it is installed."""
    return package_of(getattr(function, "func", function))
