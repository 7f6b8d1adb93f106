"""A cache that keeps its function's signature, which `functools.cache` hides from a checker."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


def cached(function: _Function) -> _Function:
    """For functions of classes. It is bounded, as a notebook defines new ones without end."""
    return cast(_Function, functools.lru_cache(maxsize=4096)(function))
