"""Digests of all that a function reads, by name, which hold from one process to the next.

fingerprint.py asks a quicker question, of the very same objects within one process.
"""

from __future__ import annotations

import dis
import enum
import hashlib
import logging
import pathlib
import random
import re
import sys
import types
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .arrays import is_labelled
from .containers import contents, is_container
from .fingerprint import READS_OUTSIDE, WRAPPED, class_members
from .functions.survival import is_distribution
from .merging import IMMUTABLE
from .ownership import (
    NUMERICAL_LIBRARIES,
    OWN_PACKAGE,
    TRANSPARENT_PACKAGES,
    is_model_code,
    package_of,
)
from .reachable import code_objects, names_in, unwrapped
from .workspace import home_of

# These end the names of entries.
CODE, ITEMS, ARRAY = "'s code", "'s items", "'s values"

# Beyond these, a container is one entry.
_MOST_ITEMS, _MOST_KEYS = 16, 512
_MORE_READERS = re.compile(r"environ|getenv|ctypes|subprocess|sqlite3|socket|urllib|shelve")
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)


@dataclass
class Inventory:
    """Attributes:
    unknown: Why the entries may not be all that the function depends on.
    """

    entries: dict[str, str] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def take_inventory(function: Any, name: str) -> Inventory:
    walk = _Walk(home_of(function))
    try:
        walk.visit(function, name)
        walk.visit_modules()
    except Exception as error:  # any object may misbehave, and a checkpoint is still of use
        walk.unknown.append(f"reads a value that cannot be followed ({type(error).__name__})")
    entries = {path: digest_of(found.digest()) for path, found in walk.hashes.items()}
    return Inventory(entries, [f"{name} {reason}" for reason in dict.fromkeys(walk.unknown)])


class _Walk:
    def __init__(self, home: str) -> None:
        self.home = home
        self.hashes: dict[str, Any] = {}
        self.unknown: list[str] = []
        self.seen: dict[int, tuple[str, Any]] = {}
        self.names: set[str] = set()
        self.modules: list[tuple[types.ModuleType, str, set[str]]] = []
        self.folded: str | None = None

    def note(self, path: str, fact: Any) -> None:
        found = self.hashes.setdefault(self.folded or path, hashlib.sha256())
        found.update(fact if isinstance(fact, bytes) else ascii(fact).encode())

    def visit(self, value: Any, path: str) -> None:
        if isinstance(value, IMMUTABLE) and not isinstance(value, enum.Enum):
            self.note(path, _spelling(value))
        elif isinstance(value, tuple):
            self.visit_items(value, path)
        elif id(value) in self.seen:
            self.note(path, self.seen[id(value)][0])
        else:
            self.seen[id(value)] = path, value
            self.visit_object(value, path)

    def visit_items(self, items: Any, path: str) -> None:
        self.note(path + ITEMS, (len(items), getattr(items, "_fields", ())))
        named = ((f"{path}[{index}]", item) for index, item in enumerate(items))
        self.visit_each(named, path + ITEMS if len(items) > _MOST_ITEMS else None)

    def visit_mapping(self, mapping: Mapping[Any, Any], path: str, form: str = "{}[{}]") -> None:
        keys = [key if form != "{}[{}]" else _spelling(key) for key in mapping]
        self.note(f"{path}'s keys", keys)
        named = zip((form.format(path, key) for key in keys), mapping.values(), strict=True)
        self.visit_each(named, f"{path}'s keys" if len(keys) > _MOST_KEYS else None)

    def visit_each(self, named: Iterable[tuple[str, Any]], fold_into: str | None = None) -> None:
        before, self.folded = self.folded, self.folded or fold_into
        for path, value in named:
            self.visit(value, path)
        self.folded = before

    def visit_object(self, value: Any, path: str) -> None:
        if isinstance(value, types.ModuleType | type | types.FunctionType):
            self.visit_code(value, path)
        elif isinstance(value, types.MethodType | types.BuiltinMethodType):
            self.note(path, self.checked(value.__name__))
            self.visit(getattr(value, "__func__", None), f"{path}.__func__")
            self.visit(value.__self__, f"{path}.__self__")
        elif (inner := unwrapped(value)) is not value:
            self.visit(inner, path)
        elif names := WRAPPED.get(type(value)):
            self.visit_each((f"{path}.{name}", getattr(value, name)) for name in names)
        elif isinstance(value, enum.Enum):
            self.visit(value.value, f"{path}.{value.name}")
        elif isinstance(value, set | frozenset):
            self.note(path, sorted(map(_spelling, value)))
        elif isinstance(value, dict | types.MappingProxyType):
            self.visit_mapping(value, path)
            self.visit(getattr(value, "default_factory", None), f"{path}.default_factory")
        elif is_container(type(value)):
            self.visit_container(value, path)
        else:
            self.visit_data(value, path)
            return
        if is_model_code(type(value), self.home):
            self.visit(type(value), f"{path}.__class__")
            if isinstance(value, dict | list):
                self.visit_mapping(getattr(value, "__dict__", {}), f"{path}.__dict__")

    def visit_container(self, value: Any, path: str) -> None:
        held = contents(value)
        if isinstance(value, types.CellType):
            self.visit(held.get(0), path)
        elif all(isinstance(key, int) for key in held):
            self.visit_items(list(held.values()), path)
        else:
            self.visit_mapping(held, path, "{}.{}")

    def visit_data(self, value: Any, path: str) -> None:
        self.note(path, type(value).__name__.strip("_"))
        if is_labelled(value):
            columns = [value] if value.ndim == 1 else [column for _, column in value.items()]
            parts = [*(axis.to_numpy() for axis in value.axes), *(c.to_numpy() for c in columns)]
            self.visit_each(((path, part) for part in parts), path + ARRAY)
        elif type(value) in (np.ndarray, np.memmap, np.matrix):
            self.note(path, (value.shape, value.dtype.str))
            if value.dtype.hasobject:
                self.visit_each([(path, value.tolist())], path + ARRAY)
            else:
                self.note(path + ARRAY * (value.size > 1), value.tobytes())
        elif is_distribution(value) and hasattr(value, "kwds"):
            self.visit((value.dist, value.args, value.kwds), path)
        elif is_distribution(value):
            names = ("name", "a", "b", "xk", "pk", "_histogram")
            self.visit(tuple(getattr(value, name, None) for name in names), path)
        elif isinstance(value, pathlib.PurePath):
            self.note(path, value.as_posix())
        elif callable(value) and isinstance(getattr(value, "__name__", None), str):
            self.visit_library_code(value, path)
        elif not isinstance(value, (*_GENERATORS, logging.Logger)):
            self.visit_state(value, path)

    def visit_state(self, value: Any, path: str) -> None:
        """Visit what a pickle of some other object would hold."""
        package = package_of(value).lstrip("_")
        if package in (OWN_PACKAGE, "threading", "thread", "typing"):
            return
        self.visit_code(type(value), f"{path}.__class__")
        try:
            state = value.__reduce_ex__(2)[1:]
        except Exception:
            self.unknown.append(f"uses a {type(value).__name__}, whose contents cannot be read")
            return
        parts = tuple(list(part) if hasattr(part, "__next__") else part for part in state)
        self.visit_each([(path, parts)], path + ARRAY * (package in NUMERICAL_LIBRARIES))

    def checked(self, name: str) -> str:
        if READS_OUTSIDE.fullmatch(name) or _MORE_READERS.fullmatch(name):
            self.unknown.append(f"may read from outside itself (it uses {name})")
        return name

    def visit_library_code(self, value: Any, path: str) -> None:
        package = self.checked(package_of(value).lstrip("_"))
        self.note(path, self.checked(value.__name__.rpartition(".")[2]))
        if not {package, f"_{package}"} & {*NUMERICAL_LIBRARIES, *TRANSPARENT_PACKAGES}:
            self.unknown.append(f"uses {package}, whose code is not checked")

    def visit_code(self, value: Any, path: str) -> None:
        is_native = str(getattr(value, "__file__", "")).endswith((".so", ".pyd"))
        if is_native or not is_model_code(value, self.home):
            self.visit_library_code(value, path)
            self.visit_each((f"{path}.{n}", getattr(value, n, None)) for n in _DECORATED)
        elif isinstance(value, types.ModuleType):
            self.modules.append((value, path, set()))
        elif isinstance(value, type):
            self.visit(value.__bases__, f"{path}.__bases__")
            self.visit_mapping(class_members(value), path, "{}.{}")
        else:
            self.visit_function(value, path)

    def visit_function(self, function: types.FunctionType, path: str) -> None:
        code, scope = function.__code__, function.__globals__
        self.names |= set(map(self.checked, names_in(code)))
        read = {}
        for each in code_objects(code):
            steps = list(dis.get_instructions(each))
            spelled = [(step.opname, _spelling(step.argval)) for step in steps]
            arguments = each.co_varnames[: each.co_argcount + each.co_kwonlyargcount]
            self.note(path + CODE, (spelled, arguments, each.co_exceptiontable))
            for step in steps:
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in scope:
                    read[step.argval] = scope[step.argval]
                elif step.opname == "IMPORT_NAME":
                    read |= self.imported(step.argval, scope.get("__package__"))
        read |= dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        read |= {"defaults": (function.__defaults__, function.__kwdefaults__), **vars(function)}
        self.visit_each((f"{path} > {name}", read[name]) for name in sorted(read))

    def imported(self, name: str, package: str | None) -> dict[str, Any]:
        module = sys.modules.get(name) or sys.modules.get(f"{package}.{name}".rstrip("."))
        if module is None:
            self.unknown.append(f"may import {name}")
        return {f"import {name}": module} if module else {}

    def visit_modules(self) -> None:
        """Of the user's modules, visit each attribute that any of the code names."""
        while waiting := [
            (vars(module)[name], f"{path}.{name}", done, name)
            for module, path, done in self.modules
            for name in sorted(vars(module).keys() - done)
            if name in self.names or (self.names & {"getattr", "vars"} and name[:2] != "__")
        ]:
            for value, path, done, name in waiting:
                done.add(name)
                self.visit(value, path)


# Where a library's decorator keeps the user's functions.
_DECORATED = ("__wrapped__", "registry")


def _spelling(value: Any) -> str:
    """Return text for a constant or key that holds no address, nor the order of any hashes."""
    if isinstance(value, frozenset):
        return f"{{{', '.join(sorted(map(_spelling, value)))}}}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_spelling, value))})"
    if isinstance(value, np.generic):
        return repr(value.item())
    if isinstance(value, IMMUTABLE):
        return repr(value)
    return str(getattr(value, "__name__", type(value).__name__))
