"""Rewrites a function so that the tracer sees what Python gives a symbol no say in.

    if x > 0:                   def _mv_block(_mv_test):
        y = table[k]                nonlocal y
                                    if _mv_test:
                                        y = _mv_table(table)[k]
                                _mv_region("line 1", _mv_block, x > 0)

On real numbers the two mean the same. workspace.py supplies the names that begin `_mv_`.
"""

from __future__ import annotations

import ast
import copy
import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from types import CodeType
from typing import Any

from .function_source import Definition, recompiled
from .reachable import names_in

_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda, ast.ClassDef)
_LOOPS = (ast.For, ast.While)
# These would see the blocks' variables, not the function's.
_INTROSPECTING = {"locals", "eval", "exec", "dir", "vars", "_getframe", "currentframe"}
_FROM_FUNCTION = (ast.Return, ast.Yield, ast.YieldFrom)
_JUMPS = (*_FROM_FUNCTION, ast.Break, ast.Continue)
_HOOKED_TESTS = {ast.In: "contains", ast.NotIn: "contains", ast.Is: "is", ast.IsNot: "is"}
_TEST = "_mv_test"

_REWRITTEN: dict[tuple[CodeType, str], CodeType | None] = {}
_MOST_KEPT = 512


def rewritten(code: CodeType, names: dict[str, Any]) -> CodeType | None:
    """Return a function's code as the tracer runs it, or None if it must run as it is."""
    key = (code, code.co_filename)
    if key not in _REWRITTEN:
        if len(_REWRITTEN) >= _MOST_KEPT:
            _REWRITTEN.clear()
        change = _Rewriter(code.co_filename).visit
        is_safe = _INTROSPECTING.isdisjoint(names_in(code))
        _REWRITTEN[key] = recompiled(code, names, change) if is_safe else None
    return _REWRITTEN.get(key)


def _own_nodes(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Walk the nodes, without going into other functions, or the targets of comprehensions."""
    for node in nodes:
        yield node
        if isinstance(node, ast.comprehension):
            yield from _own_nodes([node.iter, *node.ifs])
        elif not isinstance(node, _SCOPES):
            yield from _own_nodes(ast.iter_child_nodes(node))


def _bound_names(statements: Iterable[ast.AST]) -> set[str]:
    names = set()
    for node in _own_nodes(statements):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.add(node.id)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name.partition(".")[0])
        elif name := getattr(node, "name", None) or getattr(node, "rest", None):
            names.add(name)
    return names


def _leaves(nodes: Iterable[ast.AST], jumps: tuple[type, ...]) -> bool:
    """Whether one of these kinds of jump leads out of the nodes."""
    for node in nodes:
        if isinstance(node, _LOOPS):
            others = [child for child in ast.iter_child_nodes(node) if child not in node.body]
            found = _leaves(node.body, _FROM_FUNCTION) or _leaves(others, jumps)
        else:
            inside = () if isinstance(node, _SCOPES) else ast.iter_child_nodes(node)
            found = isinstance(node, jumps) or _leaves(inside, jumps)
        if found:
            return True
    return False


def _name(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def _hook(name: str, *arguments: Any) -> ast.Call:
    return ast.Call(_name(f"_mv_{name}"), list(arguments), [])


def _template(text: str, place: ast.AST) -> Any:
    statement = ast.parse(text).body[0]
    for node in ast.walk(statement):
        ast.copy_location(node, place)
    return statement


def _without_filter(call: ast.Call) -> ast.Call | None:
    """Return `sum(x for ... if test)` as `sum(x if test else 0 for ...)`, whose length is fixed."""
    match call:
        case ast.Call(ast.Name("sum"), [ast.GeneratorExp() | ast.ListComp() as terms], []):
            if tests := (terms := copy.deepcopy(terms)).generators[-1].ifs:
                terms.generators[-1].ifs = []
                for test in reversed(tests):
                    terms.elt = ast.copy_location(ast.IfExp(test, terms.elt, ast.Constant(0)), test)
                return ast.copy_location(ast.Call(_name("sum"), [terms], []), call)
    return None


@dataclass
class _Scope:
    declared: dict[type, set[str]]  # by ast.Global and ast.Nonlocal
    is_generator: bool
    first_argument: str | None


class _Rewriter(ast.NodeTransformer):
    def __init__(self, filename: str) -> None:
        self.filename = filename
        self.scopes: list[_Scope] = []

    def visit(self, node: ast.AST) -> Any:
        new = super().visit(node)
        for each in new if isinstance(new, list) else [new]:
            if hasattr(node, "lineno") and not hasattr(each, "lineno"):
                ast.copy_location(each, node)
        return new

    def visit_all(self, statements: list[ast.stmt]) -> list[Any]:
        return list(self.generic_visit(ast.Module(statements, [])).body)  # type: ignore[attr-defined]

    def site(self, node: Any, part: str = "") -> ast.Constant:
        place = (node.lineno, node.col_offset, node.end_lineno, node.end_col_offset)
        return ast.Constant(f"{self.filename} {place} {type(node).__name__} {part}")

    # Functions

    def enter(self, node: Definition) -> list[str]:
        """Open a function's scope, and return the names of its arguments."""
        node.args.defaults = [self.visit(value) for value in node.args.defaults]
        given = node.args
        listed = [*given.posonlyargs, *given.args, *given.kwonlyargs, given.vararg, given.kwarg]
        arguments = [argument.arg for argument in listed if argument]
        own = list(_own_nodes(node.body if isinstance(node.body, list) else [node.body]))
        declared = {
            kind: {name for each in own if isinstance(each, kind) for name in each.names}
            for kind in (ast.Global, ast.Nonlocal)
        }
        is_generator = any(isinstance(each, ast.Yield | ast.YieldFrom) for each in own)
        self.scopes.append(_Scope(declared, is_generator, next(iter(arguments), None)))  # type: ignore[arg-type]
        return arguments

    def visit_Lambda(self, node: ast.Lambda) -> Any:
        self.enter(node)
        node.body = self.visit(node.body)
        self.scopes.pop()
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> Any:
        arguments = self.enter(node)
        scope = self.scopes[-1]
        own = _bound_names(node.body).difference(*scope.declared.values())
        node.body = self.visit_all(node.body)
        declaring = [_template(f"if False: {name} = None", node) for name in sorted(own)]
        if scope.is_generator:
            node.body[:0] = self.declarations(scope.declared[ast.Nonlocal]) + declaring
        else:
            # The variables are this block's own, so none is merged once the function has returned.
            passed = "".join(f", {name}={name}" for name in arguments)
            block = self.block(node, scope.declared[ast.Nonlocal], declaring + node.body, passed)
            call = _hook("region", self.site(node), _name(block.name))
            node.body = [block, ast.copy_location(ast.Return(call), node)]
        self.scopes.pop()
        return node

    def block(self, place: ast.AST, names: set[str], body: list[Any], more: str = "") -> Any:
        block = _template(f"def _mv_block({_TEST}{more}): pass", place)
        block.body = self.declarations(names) + body
        return block

    def declarations(self, names: set[str]) -> list[Any]:
        shared = self.scopes[-1].declared[ast.Global]
        declarations = [(ast.Global, shared), (ast.Nonlocal, names - shared)]
        return [kind(sorted(listed)) for kind, listed in declarations if listed]

    def leave_as_it_is(self, node: ast.AST) -> Any:
        return node

    visit_ClassDef = visit_AsyncFunctionDef = visit_MatchValue = visit_MatchClass = leave_as_it_is
    visit_MatchMapping = leave_as_it_is

    def visit_Global(self, node: ast.Global | ast.Nonlocal) -> Any:
        return ast.Pass()

    visit_Nonlocal = visit_Global

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        # An annotated name cannot be nonlocal.
        return (
            self.generic_visit(ast.Assign([node.target], node.value)) if node.value else ast.Pass()
        )

    # Statements

    def as_region(self, node: Any, names: set[str], body: list[Any], *rest: Any) -> list[Any]:
        """`rest` is the site, and then the test if there is one."""
        block = self.block(node, names, body)
        call = _hook("region", rest[0], _name(block.name), *rest[1:])
        return [block, ast.copy_location(ast.Expr(call), node)]

    def visit_If(self, node: Any) -> Any:
        """A statement that a jump leads out of is part of the region where the jump lands."""
        is_region = not _leaves([node], _JUMPS)
        names = _bound_names([node])
        if isinstance(node, _LOOPS):
            self.visit_loop(node)
        else:
            self.generic_visit(node)
        if isinstance(node, ast.Try) and node.handlers:
            self.watch_handlers(node)
        if not is_region:
            return node
        tests = []
        if isinstance(node, ast.If | ast.Assert):
            tests, node.test = [node.test], _name(_TEST)
        return self.as_region(node, names, [node], self.site(node), *tests)

    visit_For = visit_While = visit_Try = visit_Match = visit_Assert = visit_If

    def visit_loop(self, node: Any) -> None:
        is_region = not _leaves(node.body, (*_FROM_FUNCTION, ast.Break))
        names = _bound_names(node.body)
        self.generic_visit(node)
        if is_region:
            once = _template("for _mv_once in (0,): pass", node)  # where `continue` lands
            once.body = node.body
            node.body = self.as_region(node, names, [once], self.site(node, "body"))

    def watch_handlers(self, node: ast.Try) -> None:
        watching = _template("with _mv_catching(()): pass", node)
        kinds = [handler.type or _name("BaseException") for handler in node.handlers]
        watching.items[0].context_expr.args[0].elts = kinds
        watching.body, node.body = node.body, [watching]
        for handler in node.handlers:
            handler.body.insert(0, _template("_mv_caught()", handler))

    # Expressions

    def as_lambda(self, node: ast.expr, site: ast.Constant, *test: ast.expr) -> Any:
        function = _template(f"lambda {_TEST}: 0", node).value
        function.body = node
        return ast.copy_location(_hook("region", site, function, *test), node)

    @staticmethod
    def can_move(node: ast.expr) -> bool:
        stays = ast.NamedExpr | ast.Yield | ast.YieldFrom
        return not any(isinstance(each, stays) for each in ast.walk(node))

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        self.generic_visit(node)
        if not self.can_move(node):
            return node
        test, node.test = node.test, _name(_TEST)
        return self.as_lambda(node, self.site(node), test)

    def visit_BoolOp(self, node: ast.BoolOp) -> Any:
        self.generic_visit(node)
        if not self.can_move(node):
            return node

        def joined(rest: ast.expr, numbered: tuple[int, ast.expr]) -> Any:
            pair = ast.copy_location(ast.BoolOp(node.op, [_name(_TEST), rest]), node)
            return self.as_lambda(pair, self.site(node, str(numbered[0])), numbered[1])

        return functools.reduce(
            joined, reversed(list(enumerate(node.values[:-1]))), node.values[-1]
        )

    def visit_Compare(self, node: ast.Compare) -> Any:
        operands = [node.left, *node.comparators]
        if len(node.ops) > 1 and all(
            isinstance(x, ast.Name | ast.Constant) for x in operands[1:-1]
        ):
            pairs = zip(node.ops, itertools.pairwise(operands), strict=True)
            tests = [ast.copy_location(ast.Compare(a, [op], [b]), node) for op, (a, b) in pairs]
            return self.visit(ast.copy_location(ast.BoolOp(ast.And(), list(tests)), node))
        self.generic_visit(node)
        if len(node.ops) > 1:
            return self.as_lambda(node, self.site(node)) if self.can_move(node) else node
        test = type(node.ops[0])
        if test not in _HOOKED_TESTS:
            return node
        found = _hook(_HOOKED_TESTS[test], node.left, *node.comparators)
        return _hook("not", found) if test in (ast.NotIn, ast.IsNot) else found

    def visit_MatchSingleton(self, node: ast.MatchSingleton) -> Any:
        if node.value is None:
            return node
        return ast.MatchValue(_template(f"_mv_singletons.{str(node.value).lower()}", node).value)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        self.generic_visit(node)
        return _hook("not", node.operand) if isinstance(node.op, ast.Not) else node

    def visit_Call(self, node: ast.Call) -> Any:
        if isinstance(node.func, ast.Name) and node.func.id == "super" and not node.args:
            node.args = [_name("__class__"), _name(self.scopes[-1].first_argument or "")]
            return node
        unfiltered = _without_filter(node)
        for call in filter(None, (node, unfiltered)):
            self.generic_visit(call)
            call.func = _hook("callee", call.func)
        is_builtin = ast.Compare(_name("sum"), [ast.Is()], [_name("_mv_sum")])
        return ast.IfExp(is_builtin, unfiltered, node) if unfiltered else node

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            node.value = _hook("settable", node.value)
        if not isinstance(node.ctx, ast.Load) or node.attr.startswith("__"):
            return node
        return _hook("attribute", node.value, ast.Constant(node.attr))

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        self.generic_visit(node)
        if not (isinstance(node.slice, ast.Constant) and isinstance(node.ctx, ast.Load)):
            node.value = _hook("table", node.value)
        return node
