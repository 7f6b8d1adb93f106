"""Stand-ins for one draw of a value, and for small arrays of them, that record what is done."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NoReturn

import numpy as np

from .graph import Graph

# Filled by operations.py: NumPy's names for functions, and how to record each.
ELEMENTWISE: dict[str, Callable[..., Any]] = {}
ARRAY_FUNCTIONS: dict[str, Callable[..., Any]] = {}

_NUMBERS = (float, int, np.floating, np.integer, np.bool_)
_REDUCTIONS = "sum prod mean std var min max ptp any all cumsum cumprod argmin argmax sort argsort"
REDUCTIONS = frozenset(
    f"{_REDUCTIONS} amin amax median average quantile percentile nanmean nansum".split()
)


def _operator(name: str, reflected: bool = False) -> Callable[[Symbol, Any], Any]:
    def apply(self: Symbol, other: Any) -> Any:
        operands = (other, self) if reflected else (self, other)
        if isinstance(other, _SCALARS):
            return ELEMENTWISE[name](*operands)
        return getattr(np, name)(*operands)

    return apply


def _refusal(cause: str, mend: str) -> Callable[..., NoReturn]:
    def refuse(self: Symbol, *_: Any) -> NoReturn:
        raise self.graph.refuse(cause, mend)

    return refuse


class Symbol:
    """One draw of one number."""

    __slots__ = ("graph", "is_boolean", "node")
    shape = ()
    ndim = 0

    def __init__(self, graph: Graph, node: int, is_boolean: bool = False) -> None:
        self.graph = graph
        self.node = node
        self.is_boolean = is_boolean

    def then(self, operation: str, payload: Hashable = None) -> Symbol:
        """Return the result of a tape operation on this value alone."""
        return Symbol(self.graph, self.graph.add(operation, (self.node,), payload))

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __floordiv__, __rfloordiv__ = _operator("floor_divide"), _operator("floor_divide", True)
    __mod__, __rmod__ = _operator("remainder"), _operator("remainder", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __and__, __rand__ = _operator("bitwise_and"), _operator("bitwise_and", True)
    __or__, __ror__ = _operator("bitwise_or"), _operator("bitwise_or", True)
    __xor__, __rxor__ = _operator("bitwise_xor"), _operator("bitwise_xor", True)
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")

    def __neg__(self) -> Any:
        return ELEMENTWISE["negative"](self)

    def __pos__(self) -> Symbol:
        return self

    def __abs__(self) -> Any:
        return ELEMENTWISE["absolute"](self)

    def __invert__(self) -> Any:
        return ELEMENTWISE["invert"](self)

    __bool__ = _refusal(
        "it branches on a parameter (if, and, or, max, min)",
        "Use np.where, np.maximum and np.minimum, and & and | for conditions.",
    )
    __float__ = __int__ = __index__ = __round__ = __hash__ = _refusal(
        "it turns a parameter into a plain number (math functions, float, int, a float array)",
        "Use NumPy's functions, such as np.exp for math.exp, and build arrays from lists.",
    )

    def astype(self, dtype: Any) -> Any:
        kind = np.dtype(dtype)
        if kind.kind == "b":
            return self != 0
        if kind.kind == "i" or kind == np.float64:
            return np.trunc(self) if kind.kind == "i" else Symbol(self.graph, self.node)
        raise self.graph.refuse(f"it converts a parameter to {kind}", "Keep values as float.")

    def copy(self) -> Symbol:
        return self

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return ARRAY_FUNCTIONS["clip"](self, min, max)

    def __deepcopy__(self, memo: Any) -> Symbol:
        return self

    def __getattr__(self, name: str) -> Any:
        if name in REDUCTIONS:
            raise _reduction_refusal(self, name)
        if name in ELEMENTWISE:  # NumPy calls np.exp(objects) as objects[i].exp()
            return lambda *others: ELEMENTWISE[name](self, *others)
        raise AttributeError(f"a single draw has no attribute {name!r}")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method in ("reduce", "accumulate"):
            raise _reduction_refusal(self, f"{ufunc.__name__}.{method}")
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function.__name__ in REDUCTIONS and args and isinstance(args[0], Symbol):
            raise _reduction_refusal(self, f"np.{function.__name__}")
        return _apply_function(function, args, kwargs)


_SCALARS = (Symbol, *_NUMBERS)


class SymbolArray(np.ndarray[Any, np.dtype[np.object_]]):
    """A vector or matrix, for one draw, whose entries are symbols and numbers."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return _apply_function(function, args, kwargs)

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        def convert(entry: Any) -> Any:
            return (entry if isinstance(entry, Symbol) else np.float64(entry)).astype(dtype)

        return each(convert, self)


def _reduction_refusal(symbol: Symbol, name: str) -> Exception:
    symbol.graph.reduced_a_draw = True
    return symbol.graph.refuse(
        f"it takes {name} of a parameter, which in a batch would span many draws",
        "Compute each draw's outcomes from that draw alone.",
    )


def node_of(graph: Graph, value: Any) -> int:
    """Return the node that holds a symbol or a number."""
    if not isinstance(value, Symbol):
        # The sign keeps 0.0 and -0.0 apart.
        return graph.add("constant", (), (float(value), math.copysign(1, value)))
    if value.graph is not graph:
        raise graph.refuse("it keeps values from an earlier call", "Do not store parameters.")
    return value.node


def record(operation: str, *operands: Any, is_boolean: bool = False) -> Symbol:
    """Return the result of a tape operation, of whose operands at least one is a symbol."""
    for operand in operands:
        if isinstance(operand, Symbol):
            graph = operand.graph
    nodes = tuple([node_of(graph, operand) for operand in operands])
    return Symbol(graph, graph.add(operation, nodes), is_boolean)


def record_call(
    graph: Graph, operation: str, callee: Hashable, inputs: Sequence[Any], outputs: int
) -> list[Symbol]:
    """Return the results of a built-in "kernel", or of a "call" into Python."""
    call = graph.add(operation, tuple(node_of(graph, value) for value in inputs), (callee, outputs))
    return [Symbol(graph, graph.add("result", (call,), index)) for index in range(outputs)]


def as_objects(value: Any) -> Any:
    """Return a plain object array, on which NumPy does not call back here."""
    return np.asarray(value, dtype=object).view(np.ndarray)


def as_symbolic(value: Any) -> Any:
    """Undo `as_objects`."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(SymbolArray) if value.ndim else value.item()
    return value


def each(function: Callable[..., Any], *arrays: Any) -> Any:
    """Apply a function of scalars to every entry, broadcasting."""
    return as_symbolic(np.frompyfunc(function, len(arrays), 1)(*map(as_objects, arrays)))


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    name = ufunc.__name__
    (out,) = options.pop("out", (None,))
    if options.pop("where", True) is not True or options.pop("dtype", None) not in (None, float):
        raise TypeError(f"{name} with where= or dtype= is not on the tape")
    arrays = [as_objects(value) for value in inputs]
    if name == "matmul":
        result = np.matmul(*arrays, **options)
    elif name in ELEMENTWISE:

        def scalar(*values: Any) -> Any:
            has_symbol = any(isinstance(value, Symbol) for value in values)
            return ELEMENTWISE[name](*values) if has_symbol else ufunc(*values)

        if method != "__call__" and name == "add":  # a sum counts conditions
            arrays[0] = as_objects(0 + arrays[0])
        if method == "reduce" and options.get("axis", 0) is None:
            arrays[0], options["axis"] = arrays[0].ravel(), 0
        result = getattr(np.frompyfunc(scalar, ufunc.nin, 1), method)(*arrays, **options)
    else:
        raise TypeError(f"the function {name} is not on the tape")
    if out is None:
        return as_symbolic(result)
    out[...] = result
    return out


def _apply_function(function: Any, args: Any, kwargs: Any) -> Any:
    if function.__name__ not in ARRAY_FUNCTIONS:
        raise TypeError(f"np.{function.__name__} is not on the tape")
    return ARRAY_FUNCTIONS[function.__name__](*args, **kwargs)
