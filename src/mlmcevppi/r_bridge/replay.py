"""Turns the steps that R/tracer recorded into nodes of a graph."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Floats, Integers
from ..compiler.arrays import as_array, entries
from ..compiler.functions.indexing import pick
from ..compiler.functions.interpolation import searcher
from ..compiler.functions.matrices import exponential, solved
from ..compiler.functions.reductions import in_order
from ..compiler.graph import Graph
from ..compiler.symbol import Symbol, add, cast, is_zero, multiply, record, subtract
from .crossing import from_bytes
from .formulas import formula_for

# The cause of leaving a draw that gives a doubted answer.
UNSEEN = -1
_TESTS = frozenset(
    {"<", ">", "<=", ">=", "==", "!=", "is.na", "is.nan", "is.finite", "is.infinite"}
)


def _extreme(operation: str, plain: Any, a: Any, b: Any) -> Any:
    has_symbol = isinstance(a, Symbol) or isinstance(b, Symbol)
    return record(operation, a, b) if has_symbol else plain(a, b)


_greater = functools.partial(_extreme, "maximum", np.maximum)
_lesser = functools.partial(_extreme, "minimum", np.minimum)


def either(a: Any, b: Any) -> Any:
    return b if is_zero(a) else a if is_zero(b) else _greater(a, b)


# These also take two numbers, so that a structural zero stays one.
_PAIRS = {"+": add, "-": subtract, "*": multiply, "&": multiply, "|": either}
_FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "sum": add,
    "prod": multiply,
    "max": _greater,
    "min": _lesser,
    "any": either,
    "all": multiply,
}


class _Operand:
    """Each entry is a node's number, or 0 and a constant."""

    __slots__ = ("constants", "nodes")

    def __init__(self, nodes: Integers, constants: Floats) -> None:
        self.nodes, self.constants = nodes, constants


class Replay:
    """`leave` is given each condition under which the tape cannot stand for the function.

    With `nudges`, each integral moves by its tolerance times the next of them. `doubted` has, by
    their places among the `tests`, the answers on which a draw is to be left too.

    Attributes:
        outputs: Symbols and numbers.
        tests: The nodes of all that the function asked of a number, whatever came of it.
    """

    def __init__(
        self,
        steps: dict[str, Any],
        graph: Graph,
        inputs: Sequence[Any],
        leave: Callable[[Any, int], None],
        nudges: Iterator[float] | None = None,
        doubted: Mapping[int, bool] | None = None,
    ) -> None:
        self._graph, self._inputs, self._leave, self._nudges = graph, inputs, leave, nudges
        self._doubted = doubted or {}
        self.tests: dict[int, None] = {}
        self._values: list[Any] = [math.nan, 0.0, 1.0]
        self._terms: dict[int, list[Any]] = {}  # of each sum, by its node
        self._never_nan = {symbol.node for symbol in inputs if isinstance(symbol, Symbol)}
        self.outputs: list[Any] = []
        with np.errstate(all="ignore"):
            for operation, operands, count in _unpacked(steps):
                self._values += self._results(operation, operands, count)

    def _read(self, operand: _Operand) -> list[Any]:
        values, pairs = (
            self._values,
            zip(operand.nodes.tolist(), operand.constants.tolist(), strict=True),
        )
        return [values[node] if node else constant for node, constant in pairs]

    def _results(self, operation: str, operands: list[_Operand], count: int) -> Sequence[Any]:
        if operation == "%*%":
            return self._product(*operands)
        columns = list(map(self._read, operands))
        if operation in _PAIRS:
            return list(map(_PAIRS[operation], *columns))
        if operation in _FOLDS:
            size = len(columns[0]) // count
            runs = (columns[0][start : start + size] for start in range(0, size * count, size))
            return [self._folded(operation, run) for run in runs]
        if operation.startswith("cum"):
            return list(itertools.accumulate(columns[0], _FOLDS[operation[3:]]))
        if method := getattr(self, f"_do_{operation}", None):
            return method(*columns) or ()
        if operation in ("==", "!="):
            columns = [list(map(self._exactly, column)) for column in columns]
        results = list(map(functools.partial(self._applied, operation), *columns))
        for result in results if operation in _TESTS else ():
            if isinstance(result, Symbol) and result.node not in self.tests:
                if (side := self._doubted.get(len(self.tests))) is not None:
                    self._leave(result if side else subtract(1.0, result), UNSEEN)
                self.tests[result.node] = None
        return results

    def _applied(self, operation: str, first: Any, *rest: Any) -> Any:
        if operation == "where" and not isinstance(first, Symbol):
            return rest[0] if first else rest[1]
        if not any(isinstance(operand, Symbol) for operand in (first, *rest)):
            first = Symbol(self._graph, self._graph.constant(first))
        return cast(formula_for(operation)(*(cast(x, Symbol) for x in (first, *rest))), Symbol)

    def _folded(self, operation: str, run: list[Any]) -> Any:
        result = functools.reduce(_FOLDS[operation], run)
        if operation == "sum" and isinstance(result, Symbol):
            terms = [term for term in run if not is_zero(term)]
            if len(terms) > 1:
                self._terms.setdefault(result.node, terms)
        return result

    def _exactly(self, value: Any) -> Any:
        """R sums in extended precision, on which a check such as `sum(p) == 1` relies."""
        if not isinstance(value, Symbol) or value.node not in self._terms:
            return value
        total, lost = 0.0, 0.0
        for term in map(self._exactly, self._terms[value.node]):
            before, total = total, add(total, term)
            kept = subtract(total, before)
            lost = add(lost, add(subtract(before, subtract(total, kept)), subtract(term, kept)))
        return record("where", abs(value) < math.inf, add(total, lost), value)

    def _product(
        self, left: _Operand, right: _Operand, shape: _Operand, wanted: _Operand
    ) -> list[Any]:
        rows = int(shape.constants[0])
        depth = len(left.nodes) // rows
        by_depth: dict[int, list[tuple[int, Any]]] = {}
        for place, value in self._nonzero(left):
            by_depth.setdefault(place // rows, []).append((place % rows, value))
        product: dict[int, Any] = dict.fromkeys((wanted.constants.astype(int) - 1).tolist(), 0.0)
        for place, value in self._nonzero(right):
            column, k = divmod(place, depth)
            for row, other in by_depth.get(k, ()):
                if (entry := row + rows * column) in product:
                    product[entry] = add(product[entry], multiply(other, value))
        return list(product.values())

    def _nonzero(self, operand: _Operand) -> list[tuple[int, Any]]:
        places = np.flatnonzero(operand.nodes | (operand.constants != 0))
        values = self._read(_Operand(operand.nodes[places], operand.constants[places]))
        return [pair for pair in zip(places.tolist(), values, strict=True) if not is_zero(pair[1])]

    def _do_parameters(self) -> Sequence[Any]:
        return self._inputs

    def _do_outputs(self, values: list[Any]) -> None:
        self.outputs = values

    def _do_nothing(self, *operands: list[Any]) -> None:
        pass

    def _do_leave(self, condition: list[Any], cause: list[float]) -> None:
        if not is_zero(condition[0]):
            self._leave(condition[0], int(cause[0]) - 1)

    def _do_leave_if_nan(self, path: list[Any], cause: list[float], values: list[Any]) -> None:
        doubtful = {
            x.node: x for x in values if isinstance(x, Symbol) and x.node not in self._never_nan
        }
        if doubtful:
            if not isinstance(path[0], Symbol) and path[0]:
                self._never_nan.update(doubtful)
            greatest = functools.reduce(_greater, doubtful.values())  # NaN if any is
            self._do_leave([multiply(path[0], self._applied("is.na", greatest))], cause)

    def _do_differ(self, values: list[Any], pilots: list[float]) -> list[Any]:
        pairs = {
            x.node if isinstance(x, Symbol) else (x, y): (x, y)
            for x, y in zip(values, pilots, strict=True)
        }
        are_same = (cast(self._exactly(x) == y, Symbol) for x, y in pairs.values())
        return [subtract(1.0, functools.reduce(multiply, are_same))]

    def _do_integral(self, value: list[Any], tolerance: list[Any]) -> list[Any]:
        return [add(value[0], multiply(tolerance[0], next(self._nudges) if self._nudges else 0))]

    def _do_pick(self, positions: list[Any], table: list[Any], height: list[float]) -> list[Any]:
        rows = int(height[0])
        columns = itertools.cycle(
            table[start : start + rows] for start in range(0, len(table), rows)
        )
        # Out of range, the draw is left to R.
        inside = (_lesser(_greater(subtract(position, 1), 0), rows - 1) for position in positions)
        return [cast(pick(*pair), Symbol) for pair in zip(inside, columns, strict=False)]

    def _do_search(
        self, values: list[Any], knots: list[float], is_left_open: list[float]
    ) -> list[Any]:
        search = searcher(knots, "left" if is_left_open[0] else "right")
        return [cast(search(value), Symbol) for value in values]

    def _do_sort(self, values: list[Any]) -> list[Any]:
        return in_order([cast(value, Symbol) for value in values])

    def _do_solve(self, matrix: list[Any], sides: list[Any]) -> list[Any]:
        size = math.isqrt(len(matrix))
        return _by_columns(solved(_matrix(matrix, size), _matrix(sides, size)))

    def _do_expm(self, matrix: list[Any]) -> list[Any]:
        return _by_columns(exponential(_matrix(matrix, math.isqrt(len(matrix)))))


def _matrix(values: list[Any], rows: int) -> Any:
    return entries(as_array(entries(values), Symbol)).reshape((rows, -1), order="F")


def _by_columns(matrix: Any) -> list[Any]:
    return [cast(value, Symbol) for value in entries(matrix).ravel(order="F")]


def _unpacked(steps: dict[str, Any]) -> Iterator[tuple[str, list[_Operand], int]]:
    operand_counts, result_counts, sizes = (
        from_bytes(steps[name]).astype(int) for name in ("operand_counts", "result_counts", "sizes")
    )
    nodes = np.nan_to_num(from_bytes(steps["nodes"])).astype(np.intc)
    constants = from_bytes(steps["constants"])
    ends = itertools.pairwise([0, *np.cumsum(sizes).tolist()])
    operands = (_Operand(nodes[start:stop], constants[start:stop]) for start, stop in ends)
    counts = operand_counts.tolist(), result_counts.tolist()
    for operation, taken, given in zip(steps["operations"].split("\n"), *counts, strict=True):
        yield operation, list(itertools.islice(operands, taken)), given
