"""Finds the syntax tree that a function was compiled from, and compiles another in its place."""

from __future__ import annotations
import __future__

import ast
import copy
import dis
import functools
import linecache
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable
from types import CodeType
from typing import Any

Definition = ast.FunctionDef | ast.Lambda

_NAME = "_mv_function"
_WITH_VALUES = {*dis.hasname, *dis.haslocal, *dis.hasfree, *dis.hascompare}


def recompiled(
    code: CodeType, names: dict[str, Any], change: Callable[[Definition], Definition]
) -> CodeType | None:
    """Return the code of `change(tree)`; None if the source is missing, or has been edited since.

    `names` are the function's globals, by which the source of a zipped module is found.
    """
    for is_retry in (False, True):
        if is_retry:  # the module may have been reloaded since its lines were read
            linecache.checkcache(code.co_filename)
        source = "".join(linecache.getlines(code.co_filename, names)) or _command(code)
        for tree, owner in _definitions(source).get((code.co_firstlineno, code.co_name), ()):
            # Test runners rewrite assertions, and nothing else.
            checks = (node for node in ast.walk(tree) if isinstance(node, ast.Assert))
            skipped = {n for c in checks for n in range(c.lineno, (c.end_lineno or 0) + 1)}
            if _marks(_compile(copy.deepcopy(tree), owner, code), skipped) == _marks(code, skipped):
                return _compile(change(copy.deepcopy(tree)), owner, code)
    return None


def _command(code: CodeType) -> str:
    """Return the text after `python -c`, if code may be from there."""
    words = sys.orig_argv if code.co_filename == "<string>" else []
    return words[words.index("-c") + 1] if "-c" in words[:-1] else ""


@functools.lru_cache(maxsize=8)
def _definitions(source: str) -> dict[tuple[int, str], list[tuple[Definition, str | None]]]:
    """Return, by first line and name, each function and the class that it is written in."""
    found = defaultdict(list)
    try:
        with warnings.catch_warnings(action="ignore"):  # they were given on import
            pending: list[tuple[ast.AST, str | None]] = [(ast.parse(source), None)]
    except (SyntaxError, ValueError):
        return {}
    while pending:
        node, owner = pending.pop()
        if isinstance(node, Definition):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", ())])
            found[first, getattr(node, "name", "<lambda>")].append((node, owner))
        owner = node.name if isinstance(node, ast.ClassDef) else owner
        pending += ((child, owner) for child in ast.iter_child_nodes(node))
    return found


def _compile(tree: Definition, owner: str | None, like: CodeType) -> CodeType:
    """Compile a function with the free variables of `like`, and private names as in its class."""
    # The function object holds these already.
    tree.args.defaults, tree.args.kw_defaults = [], [None] * len(tree.args.kwonlyargs)
    if isinstance(tree, ast.FunctionDef):
        tree.name, tree.decorator_list, tree.returns = _NAME, [], None
    for argument in ast.walk(tree.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    free = [name for name in like.co_freevars if name != "__class__"]
    lines = [f"def _mv_outer({', '.join(free)}):"]
    if owner:
        lines += [f" global {owner}"] * (owner not in free) + [f" class {owner}: pass"]
    module: Any = ast.parse("\n".join(lines) + "\n pass" * (not owner))
    scope = module.body[0].body[-1] if owner else module.body[0]
    scope.body = [tree if isinstance(tree, ast.FunctionDef) else ast.Expr(tree)]
    flags = like.co_flags & __future__.annotations.compiler_flag
    with warnings.catch_warnings(action="ignore"):
        code: CodeType = compile(
            ast.fix_missing_locations(module), like.co_filename, "exec", flags, True
        )
    while code.co_name not in (_NAME, "<lambda>"):
        code = next(constant for constant in code.co_consts if isinstance(constant, CodeType))
    return code.replace(co_name=like.co_name, co_qualname=like.co_qualname)


def _marks(code: CodeType, skipped_lines: set[int]) -> set[Any]:
    """Return each name, constant and operator with its place. The bytes vary with the context."""
    marks: set[Any] = set()
    for step in dis.get_instructions(code):
        place = step.positions and (step.positions.end_lineno, step.positions.end_col_offset)
        if not place or place[0] is None or place[0] in skipped_lines:
            continue
        if isinstance(step.argval, CodeType):
            marks |= _marks(step.argval, skipped_lines)
        elif step.opcode in dis.hasconst:
            # The names of keywords stand elsewhere if the compiler saw the callee imported.
            value = code.co_consts[step.arg or 0]
            marks |= (
                {(not isinstance(value, tuple) and place, value)} if value is not None else set()
            )
        elif step.opcode in _WITH_VALUES or step.opname.endswith("_OP"):
            marks.add((place, step.argval))
        elif step.opname.startswith("UNARY"):
            marks.add((place, step.opname))
    return marks
