"""A stand-in for one draw of one number, which records what is done to it.

Python's numbers and NumPy's follow different rules: `True + True` is 2, but NumPy's truths add as
"or". So a symbol's class says which types it stands for, and the class of a result is found by
doing the real operation on real numbers of those types.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NoReturn

import numpy as np

from .._caching import cached
from .graph import CODES, RECORDING, Graph, UntraceableError
from .number_types import MAY_RAISE, raise_as_python_would, result_types, standard_type

# By NumPy's name, how to record a function of numbers. The modules of functions/ fill it.
FORMULAS: dict[str, Callable[..., Any]] = {}
# Symbol and its subclasses, for telling quickly whether an array holds any.
KINDS: set[type] = set()

NUMBERS = (float, int, np.floating, np.integer, np.bool_)
_ADD, _SUBTRACT, _MULTIPLY, _AFFINE = (CODES[n] for n in ("add", "subtract", "multiply", "affine"))


def _refuse_stale() -> NoReturn:
    raise UntraceableError("it keeps values from an earlier call", "Do not store parameters.")


def _commuted(code: int, a: Symbol, b: Symbol) -> Symbol:
    # One order for both spellings, so that the graph finds the repeat.
    graph, first, second = a.graph, a.node, b.node
    if b.graph is not graph:
        _refuse_stale()
    node = graph.node(code, first, second) if first < second else graph.node(code, second, first)
    return Symbol(graph, node)


def add(a: Any, b: Any) -> Any:
    """Add two symbols or numbers, whatever their kinds; `subtract` and `multiply` likewise."""
    if not isinstance(a, Symbol):
        if not isinstance(b, Symbol):
            return float(a) + float(b)
        a, b = b, a
    if isinstance(b, Symbol):
        return _commuted(_ADD, a, b)
    return Symbol(a.graph, a.graph.node(_AFFINE, a.node, -1, -1, 1, b)) if b else a


def subtract(a: Any, b: Any) -> Any:
    if not isinstance(b, Symbol):
        return add(a, -float(b))
    if not isinstance(a, Symbol):
        return Symbol(b.graph, b.graph.node(_AFFINE, b.node, -1, -1, -1, a))
    return Symbol(a.graph, a.graph.node(_SUBTRACT, a.node, node_of(a.graph, b)))


def multiply(a: Any, b: Any) -> Any:
    """A product with a constant zero is zero, and is not recorded."""
    if not isinstance(a, Symbol):
        if not isinstance(b, Symbol):
            return float(a) * float(b)
        a, b = b, a
    if isinstance(b, Symbol):
        return _commuted(_MULTIPLY, a, b)
    if b == 0 or b == 1:
        return a if b else 0.0
    return Symbol(a.graph, a.graph.node(_AFFINE, a.node, -1, -1, b, -0.0))


def is_zero(value: Any) -> bool:
    """Whether a value is the constant zero, which costs a product nothing."""
    return not isinstance(value, Symbol) and value == 0


ARITHMETIC = {"add": add, "subtract": subtract, "multiply": multiply}


def _operators(name: str, function: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    def operate(a: Any, b: Any, other: Any) -> Any:
        if isinstance(other, SCALARS):
            return apply(name, function, a, b)
        if isinstance(other, list | tuple) and name == "multiply":
            symbol = b if other is a else a
            if symbol.is_whole:  # that repeats the list
                symbol.__index__()
        if isinstance(other, list | tuple) or getattr(other, "__array_ufunc__", None):
            return _dispatch().call_ufunc(getattr(np, name), "__call__", (a, b), {})
        return NotImplemented

    formula = ARITHMETIC.get(name)

    def forward(a: Any, b: Any) -> Any:
        # Most of a large model is this case, in which no kind need be worked out.
        if formula and type(a) is Symbol and type(b) is Symbol:
            return formula(a, b)
        return operate(a, b, b)

    return forward, lambda b, a: operate(a, b, a)


def _dispatch() -> Any:
    from . import dispatch  # arrays hold symbols, and symbols make arrays

    return dispatch


class Symbol:
    """One draw of one number: a NumPy float, unless a subclass says otherwise."""

    __slots__ = ("graph", "node")
    __pandas_priority__ = 5000
    types: frozenset[type] = frozenset({np.float64})
    is_boolean = is_whole = is_mixed = False
    shape, ndim, size = (), 0, 1

    def __init__(self, graph: Graph, node: int) -> None:
        self.graph = graph
        self.node = node

    def then(self, operation: str, payload: Hashable = None) -> Symbol:
        """Return the result of a tape operation on this value alone."""
        return Symbol(self.graph, self.graph.add(operation, (self.node,), payload))

    __add__, __radd__ = _operators("add", operator.add)
    __sub__, __rsub__ = _operators("subtract", operator.sub)
    __mul__, __rmul__ = _operators("multiply", operator.mul)
    __truediv__, __rtruediv__ = _operators("divide", operator.truediv)
    __floordiv__, __rfloordiv__ = _operators("floor_divide", operator.floordiv)
    __mod__, __rmod__ = _operators("remainder", operator.mod)
    __pow__, __rpow__ = _operators("power", operator.pow)
    __and__, __rand__ = _operators("bitwise_and", operator.and_)
    __or__, __ror__ = _operators("bitwise_or", operator.or_)
    __xor__, __rxor__ = _operators("bitwise_xor", operator.xor)
    __lt__, __gt__ = _operators("less", operator.lt)
    __le__, __ge__ = _operators("less_equal", operator.le)
    __eq__ = _operators("equal", operator.eq)[0]
    __ne__ = _operators("not_equal", operator.ne)[0]

    def __neg__(self) -> Any:
        return apply("negative", operator.neg, self)

    def __pos__(self) -> Any:
        return apply("positive", operator.pos, self)

    def __abs__(self) -> Any:
        return apply("absolute", abs, self)

    def __invert__(self) -> Any:
        if self.types != {np.bool_}:
            raise UntraceableError(
                "it applies ~ to a Python number or condition, which gives -1 or -2 for the latter",
                "Write `not`, or np.logical_not.",
            )
        return self == 0

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    def __round__(self, ndigits: int | None = None) -> Any:
        if ndigits is None:
            return cast(record("rint", self), INT)
        formula = "round" if np.float64 in self.types else "python_round"
        return cast(FORMULAS[formula](cast(self, Symbol), ndigits), type(self))

    def __bool__(self) -> bool:
        return self.graph.brancher.decide(truth(self))

    def __float__(self) -> NoReturn:
        raise UntraceableError(
            "it hands a parameter to code that needs a plain number",
            "Do that step with arithmetic, or with the functions that the manual lists.",
        )

    __int__ = __complex__ = __float__

    def __index__(self) -> NoReturn:
        raise UntraceableError(
            "a parameter sets a count or a size, as in range(int(n))",
            "Go to the greatest count, and leave out what lies beyond: "
            "`for t in range(50): if t < n: ...`, or `values * (np.arange(50) < n)`.",
        )

    def __hash__(self) -> NoReturn:
        raise UntraceableError(
            "it keeps a parameter in a set, or as the key of a mapping or a cache",
            "Compare it with ==, or look it up in a table that is made without it.",
        )

    def __format__(self, spec: str = "") -> str:
        self.graph.brancher.note_text()
        return "<a parameter>"

    __str__ = __format__

    def __deepcopy__(self, memo: Any = None) -> Symbol:
        return self

    __copy__ = __deepcopy__

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return _dispatch().scalar_attribute(self, name)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _dispatch().call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return _dispatch().call_library(function, args, kwargs)


SCALARS = (Symbol, *NUMBERS)
KINDS.add(Symbol)


@functools.cache
def _kind(types: frozenset[type]) -> type[Symbol]:
    if types == Symbol.types:
        return Symbol
    facts = {"is_boolean": types <= {bool, np.bool_}, "is_whole": not types & {float, np.float64}}
    facts["is_mixed"] = len({each.__module__ for each in types}) > 1  # Python's and NumPy's
    kind = type("Symbol", (Symbol,), {"__slots__": (), "types": types, **facts})
    KINDS.add(kind)
    return kind


@cached
def kind_of(*classes: type) -> type[Symbol]:
    """Return the class of symbol that stands for a number or symbol of any of these classes."""
    types: set[type] = set()
    for given in classes:
        types |= given.types if issubclass(given, Symbol) else {standard_type(given)}
    return _kind(frozenset(types))


FLOAT, INT, BOOL, NUMPY_INT, NUMPY_BOOL = map(kind_of, (float, int, bool, np.int64, np.bool_))


@cached
def _result_kind(function: Callable[..., Any], *classes: type) -> type[Symbol]:
    return kind_of(*result_types(function, [kind_of(given).types for given in classes]))


def cast(value: Any, kind: type[Symbol]) -> Any:
    """Return a symbol or number as one of this kind, which must suit its value."""
    if type(value) is kind:
        return value
    if isinstance(value, Symbol):
        return kind(value.graph, value.node)
    if kind is Symbol:
        return np.float64(value)
    if kind.is_mixed and (graph := RECORDING.get()):  # no one number would do
        return kind(graph, graph.constant(value))
    return max(kind.types, key=[bool, np.bool_, int, np.int64, float, np.float64].index)(value)


def apply(name: str, function: Callable[..., Any], *operands: Any) -> Any:
    """Record what `function` gives for these numbers, of which one at least is a symbol."""
    kind = _result_kind(function, *map(type, operands))
    if name in ARITHMETIC and not kind.is_whole:
        return cast(ARITHMETIC[name](*operands), kind)
    if name == "add" and np.bool_ in kind.types:
        if not kind.is_boolean:
            raise UntraceableError(
                "it adds conditions that are NumPy's on some draws and Python's on others",
                "Put int() around each to count them, or join them with `or`.",
            )
        name = "maximum"
    if name.startswith("bitwise") and not kind.is_boolean:
        raise UntraceableError("it uses &, | or ^ on numbers", "Compare them first.")
    plain = [cast(value, Symbol) for value in operands]
    result = (ARITHMETIC.get(name) or FORMULAS[name])(*plain)
    if function in MAY_RAISE and kind.types & {float, int}:
        graph = next(value.graph for value in plain if isinstance(value, Symbol))
        raise_as_python_would(graph, function, kind.types, plain, result)
    return cast(result, kind)


def truth(value: Any) -> Any:
    """Return whether a symbol or number is other than zero."""
    return value if isinstance(value, Symbol) and value.is_boolean else value != 0


def choose(condition: Any, yes: Any, no: Any) -> Any:
    """Return `yes if condition else no`, for symbols or numbers."""
    if not isinstance(condition, Symbol):
        return yes if condition else no
    kind = kind_of(type(yes), type(no))
    if isinstance(yes, Symbol) and isinstance(no, Symbol):
        is_same = yes.node == no.node
    else:
        is_same = not isinstance(yes, Symbol) and not isinstance(no, Symbol) and yes == no
    return cast(yes if is_same else record("where", condition, yes, no), kind)


def where(condition: Any, yes: Any, no: Any) -> Any:
    """As `choose`, but the result is a NumPy float, whose arithmetic never raises."""
    return cast(choose(condition, yes, no), Symbol)


def node_of(graph: Graph, value: Any) -> int:
    """Return the node that holds a symbol or a number."""
    if not isinstance(value, Symbol):
        return graph.constant(value)
    return value.node if value.graph is graph else _refuse_stale()


def record(operation: str, *operands: Any, payload: Hashable = None) -> Symbol:
    """Return the result of a tape operation, of whose operands at least one is a symbol."""
    for operand in operands:
        if isinstance(operand, Symbol):
            graph = operand.graph
    return Symbol(graph, graph.add(operation, [node_of(graph, x) for x in operands], payload))


def record_call(
    graph: Graph, operation: str, payload: Hashable, inputs: Sequence[Any], outputs: int
) -> list[Symbol]:
    """Return the results of an operation that takes a list, such as a "call" into Python."""
    nodes = graph.add_listed(operation, [node_of(graph, x) for x in inputs], payload, outputs)
    return [Symbol(graph, node) for node in nodes]
