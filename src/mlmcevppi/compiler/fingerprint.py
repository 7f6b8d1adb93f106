"""Tells whether anything that a function can read has changed since it was last traced."""

from __future__ import annotations

import dataclasses
import dis
import enum
import functools
import hashlib
import logging
import pickle
import re
import sys
import types
from typing import Any

import numpy as np

from .containers import contents, is_container
from .functions.survival import is_distribution
from .merging import IMMUTABLE
from .ownership import NUMERICAL_LIBRARIES, OWN_PACKAGE, is_model_code, package_of
from .reachable import code_objects, names_in, unwrapped
from .workspace import home_of

# The functions of these give the same results for the same arguments, but for the readers below.
_PURE = {*NUMERICAL_LIBRARIES, OWN_PACKAGE} | set(
    "builtins abc bisect cmath collections contextlib copy dataclasses decimal enum fractions "  # noqa: SIM905
    "functools heapq itertools logging math numbers operator re statistics string types typing "
    "warnings".split()
)
READS_OUTSIDE = re.compile(
    r"open|input|eval|exec|globals|__import__|read_\w+|load|loadtxt|loadmat|genfromtxt|fromfile"
    r"|fromregex|memmap|open_memmap|ExcelFile|HDFStore|now|today|io"
)


@dataclasses.dataclass(frozen=True)
class Fingerprint:
    digest: bytes
    # The digest has their ids, which must not pass to other objects.
    kept: list[Any] = dataclasses.field(compare=False, repr=False)


class _UnknowableError(Exception):
    pass


def fingerprint(function: Any) -> Fingerprint | None:
    """Return a summary of all that a function can read, or None if it may read a file or such."""
    walk = _Walk(home_of(function))
    try:
        walk.visit(function)
        walk.visit_modules()
    except (_UnknowableError, RecursionError):
        return None
    return Fingerprint(walk.hash.digest(), list(walk.seen.values()))


class _Walk:
    def __init__(self, home: str) -> None:
        self.home = home
        self.hash = hashlib.sha256()
        self.seen: dict[int, Any] = {}
        self.names: set[str] = set()
        self.modules: list[tuple[types.ModuleType, set[str]]] = []

    def note(self, *facts: Any) -> None:
        self.hash.update(repr(facts).encode())

    def visit_all(self, values: Any) -> None:
        self.note(len(values))
        for value in values:
            self.visit(value)

    def visit(self, value: Any) -> None:
        if isinstance(value, IMMUTABLE) and not isinstance(value, enum.Enum):
            self.note(type(value), value.tobytes() if isinstance(value, np.generic) else value)
        elif isinstance(value, tuple | frozenset):
            self.note(type(value))
            self.visit_all(value)
        elif isinstance(value, types.MethodType | types.BuiltinMethodType):
            self.note(value.__name__)
            self.check_name(value.__name__)
            self.visit_all((value.__self__, getattr(value, "__func__", None)))
        else:
            self.note(id(value))
            if id(value) not in self.seen:
                self.seen[id(value)] = value
                self.visit_object(value)

    def visit_object(self, value: Any) -> None:
        if isinstance(value, types.ModuleType | type | types.FunctionType):
            self.visit_code(value)
        elif is_container(type(value)) or isinstance(value, types.MappingProxyType):
            held = dict(value) if isinstance(value, types.MappingProxyType) else contents(value)
            attributes = vars(value).values() if hasattr(value, "__dict__") else ()
            factory = getattr(value, "default_factory", None) if isinstance(value, dict) else None
            self.visit_all([type(value), *held, *held.values(), *attributes, factory])
        elif isinstance(value, enum.Enum):
            self.visit_all((type(value), value.value))
        elif (inner := unwrapped(value)) is not value:
            self.visit(inner)
        elif names := WRAPPED.get(type(value)):
            self.visit_all([getattr(value, name) for name in names])
        elif is_distribution(value):
            self.visit_all((getattr(value, "args", ()), getattr(value, "kwds", None)))
        elif not isinstance(value, _FIXED) and package_of(value) != "typing":
            self.visit_data(value)

    def visit_data(self, value: Any) -> None:
        if package_of(value) not in NUMERICAL_LIBRARIES:
            raise _UnknowableError
        self.check_name(str(getattr(value, "__name__", "")) if callable(value) else "")
        if isinstance(value, np.ndarray) and value.dtype == object:
            self.visit_all((value.shape, *value.flat))
            return
        try:
            self.hash.update(pickle.dumps(value))
        except Exception as error:
            raise _UnknowableError from error

    def check_name(self, name: str) -> None:
        if READS_OUTSIDE.fullmatch(name):
            raise _UnknowableError

    def visit_code(self, value: Any) -> None:
        if not is_model_code(value, self.home):
            self.check_name(value.__name__.rpartition(".")[2])
            if package_of(value).lstrip("_") not in _PURE:
                raise _UnknowableError
            self.visit_all([getattr(value, name, None) for name in ("__wrapped__", "registry")])
        elif isinstance(value, types.ModuleType):
            self.modules.append((value, set()))
        elif isinstance(value, type):
            members = class_members(value)
            self.visit_all([*value.__bases__, *members, *members.values()])
        else:
            self.visit_function(value)

    def visit_function(self, function: types.FunctionType) -> None:
        code, scope = function.__code__, function.__globals__
        self.seen[id(code)] = code
        self.note(id(code))
        self.names |= (names := names_in(code))
        for name in sorted(filter(str.isidentifier, names)):  # test runners add others
            self.check_name(name)
            self.visit_all((name, scope[name]) if name in scope else ())
        self.visit_all([sys.modules.get(name) for name in _imports(code)])
        parts = (function.__closure__, function.__defaults__, function.__kwdefaults__)
        self.visit_all((*parts, function.__dict__))

    def visit_modules(self) -> None:
        """Of the user's modules, visit each attribute that any of the code names."""
        while True:
            before = len(self.seen), len(self.names)
            reads_any = not self.names.isdisjoint({"getattr", "vars", "__dict__"})
            for module, done in self.modules:
                wanted = (
                    n for n in vars(module) if n in self.names or (reads_any and n[:2] != "__")
                )
                for name in sorted(set(wanted) - done):
                    done.add(name)
                    self.visit_all((name, vars(module)[name]))
            if before == (len(self.seen), len(self.names)):
                return


def class_members(kind: type) -> dict[str, Any]:
    """Return the methods and attributes that a class's author wrote."""
    members = {}
    for name, member in vars(kind).items():
        is_method = isinstance(member, types.FunctionType)
        is_generated = is_method and _is_generated(member)
        if (is_method or not name.startswith(("__", "_abc"))) and not is_generated:
            members[name] = member
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        for default in (field.default, field.default_factory):
            if default is not dataclasses.MISSING:
                members[field.name] = default
    return members


def _is_generated(method: Any) -> bool:
    """Whether `dataclass` wrote this method, from fields that are visited on their own."""
    return "__create_fn__" in getattr(method, "__wrapped__", method).__code__.co_qualname


@functools.lru_cache(maxsize=512)
def _imports(code: types.CodeType) -> list[str]:
    steps = (step for each in code_objects(code) for step in dis.get_instructions(each))
    imported = [step.argval for step in steps if step.opname == "IMPORT_NAME"]
    if not all(name in sys.modules for name in imported):  # it is relative, or not yet run
        raise _UnknowableError
    return imported


_FIXED = (np.ufunc, logging.Logger, types.MemberDescriptorType, types.GenericAlias, types.UnionType)
WRAPPED: dict[type, tuple[str, ...]] = {
    functools.partial: ("func", "args", "keywords"),
    functools.cached_property: ("func",),
    property: ("fget", "fset"),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    np.vectorize: ("pyfunc", "otypes"),
}
