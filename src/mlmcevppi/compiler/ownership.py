"""Tells the user's own code from that of Python and of libraries."""

from __future__ import annotations

import functools
import random
import sys
import traceback
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

NUMERICAL_LIBRARIES = ("numpy", "scipy", "pandas")
OWN_PACKAGE = __name__.partition(".")[0]
# Their functions take symbols as they are.
TRANSPARENT_PACKAGES = frozenset({OWN_PACKAGE, *sys.stdlib_module_names})


@functools.lru_cache(maxsize=1024)
def is_users_file(filename: str) -> bool:
    """Whether code is the user's own, not Python's, this package's or another library's."""
    folders = Path(filename).parents
    if Path(random.__file__).parent in folders or Path(__file__).parents[1] in folders:
        return False
    is_installed = any(folder.name in ("site-packages", "dist-packages") for folder in folders)
    return not is_installed and not filename.startswith("<frozen")


def is_users_module(name: str) -> bool:
    package = name.partition(".")[0]
    if package in (*NUMERICAL_LIBRARIES, OWN_PACKAGE):
        return False
    file = getattr(sys.modules.get(name), "__file__", None)
    if file:
        return is_users_file(file)
    return name == "__main__" or not (package in sys.stdlib_module_names or name.startswith("_"))


def users_place(frames: traceback.StackSummary) -> str:
    """Return the innermost line of the user's own code, if there is one."""
    own = [frame for frame in frames if is_users_file(frame.filename)]
    return f"{own[-1].filename}, line {own[-1].lineno}: {own[-1].line}" if own else ""


def package_of(value: Any) -> str:
    """Return the top-level package that a function, method, class, module or object is from."""
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0]
    owner = None if isinstance(value, type) else getattr(value, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType):
        value = owner if isinstance(owner, type) else type(owner)
    module = getattr(value, "__module__", None) or type(value).__module__
    return str(module).partition(".")[0]


def is_model_code(value: Any, home: str) -> bool:
    """Whether a function, class or module is the user's, or of the package that the model is in."""
    package = package_of(value)
    if package == home and not (home in NUMERICAL_LIBRARIES or home in TRANSPARENT_PACKAGES):
        return True
    if isinstance(value, FunctionType):
        return is_users_file(value.__code__.co_filename)
    if isinstance(value, ModuleType):
        return is_users_module(value.__name__)
    return isinstance(value, type) and is_users_module(value.__module__)
