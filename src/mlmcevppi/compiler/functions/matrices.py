"""The exponential, powers, inverse and determinant of small matrices."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import Booleans
from ..arrays import Objects, as_array, entries, floats, scalar
from ..dispatch import rule
from ..graph import UntraceableError
from ..symbol import Symbol, cast, choose, is_zero, record_call
from .products import matmul

MAX_SOLVED = 50
MAX_EXPONENTIAL_PRODUCTS = 2**20


def _for_each_matrix(function: Callable[[Objects], Any], a: Any) -> Any:
    stack = entries(floats(a))
    if stack.ndim < 2 or stack.shape[-1] != stack.shape[-2]:
        raise ValueError("the matrix must be square")
    results = entries([function(stack[index]) for index in np.ndindex(stack.shape[:-2])])
    return scalar(as_array(results.reshape(stack.shape[:-2] + results.shape[1:]), Symbol))


def _may_vary(matrix: Objects) -> Booleans:
    return np.array([not is_zero(x) for x in matrix.flat]).reshape(matrix.shape)


@functools.lru_cache(maxsize=16)
def _sparsity(size: int, pattern: bytes) -> tuple[tuple[int, ...], list[tuple[int, int]]]:
    """Return the plan that _core/matrices.pxd reads, and the places of the result's entries."""
    given = np.frombuffer(pattern, dtype=bool).reshape(size, size)
    reached = given | np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):
        reached = reached @ reached
    if reached.sum(axis=0) @ reached.sum(axis=1) > MAX_EXPONENTIAL_PRODUCTS:
        raise UntraceableError(
            f"it takes the exponential of a matrix of {size} well-connected states",
            "Take short steps with the cohort's vector, in place of the whole matrix.",
        )
    places = [(i, i) for i in range(size)]
    places += [(i, j) for i, j in np.argwhere(reached).tolist() if i != j]
    entry = {place: number for number, place in enumerate(places)}
    rate = {(i, j): number for number, (i, j) in enumerate(np.argwhere(given).tolist())}

    def terms(left: dict[tuple[int, int], int]) -> list[int]:
        found = [
            (entry[i, j], number, entry[k, j])
            for (i, k), number in left.items()
            for j in np.flatnonzero(reached[k]).tolist()
            if not (left is entry and i == j == k)
        ]
        return [*itertools.chain(*found), -1]

    series = terms(rate)
    return (size, len(series), *(i for i, _ in rate), *series, *terms(entry)), places


def exponential(matrix: Objects) -> Any:
    symbol: Any = next((x for x in matrix.flat if isinstance(x, Symbol)), None)
    if symbol is None:
        from scipy.linalg import expm

        return expm(matrix.astype(float))
    given = _may_vary(matrix)
    plan, places = _sparsity(len(matrix), given.tobytes())
    result = np.full(matrix.shape, 0.0, dtype=object)
    values = record_call(symbol.graph, "expm", plan, list(matrix[given]), len(places))
    for (i, j), value in zip(places, values, strict=True):
        result[i, j] = value if given[i].any() else 1.0  # a state that nobody leaves
    return result


@rule("scipy.linalg", "expm")
def _expm(A: Any) -> Any:
    return _for_each_matrix(exponential, A)


def _eliminate(matrix: Objects, sides: Objects) -> tuple[list[list[Any]], Any]:
    """Return triangular rows and the sign of the exchanges, by partial pivoting as LAPACK does."""
    size = len(matrix)
    if size > MAX_SOLVED:
        raise UntraceableError(
            f"it solves or inverts a matrix of {size} rows, and the most is {MAX_SOLVED}",
            "Run the cohort cycle by cycle, as mv.markov does.",
        )
    rows = [[cast(x, Symbol) for x in row] for row in np.hstack([matrix, sides]).tolist()]
    sign: Any = 1.0
    for k in range(size):
        below = [i for i in range(k + 1, size) if not is_zero(rows[i][k])]
        for i in below:
            is_larger = abs(rows[i][k]) > abs(rows[k][k])
            both = list(zip(rows[i][k:], rows[k][k:], strict=True))
            rows[k][k:] = [choose(is_larger, low, high) for low, high in both]
            rows[i][k:] = [choose(is_larger, high, low) for low, high in both]
            sign = choose(is_larger, -sign, sign)
        for i in below:
            factor = cast(choose(rows[k][k] == 0, 0.0, rows[i][k] / rows[k][k]), Symbol)
            rest = zip(rows[i][k + 1 :], rows[k][k + 1 :], strict=True)
            rows[i][k + 1 :] = [x - factor * y for x, y in rest]
    return rows, sign


def solved(matrix: Objects, sides: Objects) -> Any:
    rows, size = _eliminate(matrix, sides)[0], len(matrix)
    symbol = next((x for row in rows for x in row if isinstance(x, Symbol)), None)
    solution: dict[int, list[Any]] = {}
    for i in reversed(range(size)):
        row = rows[i]
        if symbol is not None:
            symbol.graph.brancher.fail_if(row[i] == 0, np.linalg.LinAlgError("Singular matrix"))
        rest = row[size:]
        for j, known in solution.items():
            rest = [x - row[j] * y for x, y in zip(rest, known, strict=True)]
        solution[i] = [x * (1 / row[i]) for x in rest]
    return [solution[i] for i in range(size)]


@rule("numpy.linalg", "solve")
@rule("scipy.linalg", "solve")
def _solve(a: Any, b: Any) -> Any:
    sides = entries(floats(b))
    if sides.ndim > 2:
        raise ValueError("one matrix of right-hand sides serves every system")
    solutions = _for_each_matrix(lambda m: solved(m, sides.reshape(len(sides), -1)), a)
    return solutions[..., 0] if sides.ndim == 1 else solutions


@rule("numpy.linalg", "inv")
@rule("scipy.linalg", "inv")
def _inv(a: Any) -> Any:
    return _solve(a, np.eye(entries(a).shape[-1]))


@rule("numpy.linalg", "det")
@rule("scipy.linalg", "det")
def _det(a: Any) -> Any:
    def determinant(matrix: Objects) -> Any:
        rows, sign = _eliminate(matrix, matrix[:, :0])
        return functools.reduce(lambda total, i: total * rows[i][i], range(len(rows)), sign)

    return _for_each_matrix(determinant, a)


@rule("numpy.linalg", "matrix_power")
def _matrix_power(a: Any, n: int) -> Any:
    square = floats(a) if n >= 0 else _inv(a)
    power = floats(np.broadcast_to(np.eye(square.shape[-1]), square.shape))
    for bit in reversed(range(abs(n).bit_length())):
        power = matmul(power, power)
        power = matmul(power, square) if abs(n) >> bit & 1 else power
    return power
