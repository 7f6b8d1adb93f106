"""Finds a normal approximation to the posterior, by Newton steps that are recorded on the tape.

It only guides the inner draws: however poor it is, their weights are exact.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..compiler.graph import Graph
from ..compiler.subroutine import Subroutine, new_symbols
from ..compiler.symbol import Symbol, is_zero, where
from .posterior import Posterior

Matrix = list[list[Any]]  # the lower triangle, by rows

# Slopes are central differences. Where a parameter moves in steps, they must span many of those.
_WIDTH, _WIDE = 2.0**-8, 0.5
# A step tries these multiples of Newton's, and moves no score by more than the reach.
_MULTIPLES, _REACH = (1.0, 2.5, 1 / 3, 1 / 9), 3.0
_LEAST_PIVOT = 0.5


class Gaussian(NamedTuple):
    """Over the places in `order`. Its precision is `factor` times its transpose."""

    order: tuple[int, ...]
    point: list[Any]
    factor: Matrix

    def centre(self, position: int, point: Sequence[Any]) -> Any:
        """Return the mean of one score, given those that come later in the order."""
        pull = sum(
            self.factor[later][position] * (point[place] - self.point[place])
            for later, place in enumerate(self.order)
            if later > position and not is_zero(self.factor[later][position])
        )
        return self.point[self.order[position]] - pull * (1 / self.factor[position][position])


class Newton:
    """Moves the scores in `order`, and holds the others. Its subroutines are like the posterior's.

    Attributes:
        step: Gives the next point.
        diagnosis: Gives the step's squared length in posterior standard deviations, and the rows
            of the precision's lower triangle.
    """

    def __init__(self, posterior: Posterior, order: tuple[int, ...]) -> None:
        self._posterior, self.order, self._graph = posterior, order, Graph()
        self._point = new_symbols(self._graph, posterior.size)
        self._given = new_symbols(self._graph, posterior.given_size)
        grains = [posterior.grain(place) for place in order]
        gradient, precision = self._slopes([_WIDE + grain if grain else _WIDTH for grain in grains])
        move = [_finite(x) for x in _solve(_cholesky(precision), gradient)]
        blurred = _blurred(precision, grains)
        length = abs(sum((2 - (i == j)) * x * move[i] * move[j] for i, j, x in _entries(blurred)))
        # Until the steps settle, the last one's length is a better guide than the curvature.
        share = 1 / (1 + length / 4)
        tempered = [
            [_finite((x - (i == j)) * share) + (i == j) for j, x in enumerate(row)]
            for i, row in enumerate(blurred)
        ]
        routine = functools.partial(Subroutine, self._graph, self._point + self._given)
        self.step = routine(self._best_along(move))
        self.diagnosis = routine([length, *itertools.chain(*precision)])
        self._factor = routine([*itertools.chain(*_cholesky(tempered))])

    def gaussian(
        self, graph: Graph, start: Sequence[Any], given: Sequence[Any], steps: int
    ) -> Gaussian:
        before = point = [*start]
        for _ in range(steps):
            before, point = point, self.step(graph, [*point, *given])
        entries = iter(self._factor(graph, [*before, *given]))
        factor = [[*itertools.islice(entries, row + 1)] for row in range(len(self.order))]
        return Gaussian(self.order, point, factor)

    def _moved(self, move: Sequence[Any]) -> list[Any]:
        moves = dict(zip(self.order, move, strict=True))
        return [score + moves.get(place, 0.0) for place, score in enumerate(self._point)]

    def _slopes(self, widths: list[Any]) -> tuple[list[Any], Matrix]:
        """Return the log density's gradient and precision: for the pulls, Gauss and Newton's."""
        graph, inputs, size = self._graph, self._point + self._given, len(self.order)

        def shape_at(sign: int, *moved: int) -> list[Any]:
            point = self._moved([sign * w if i in moved else 0.0 for i, w in enumerate(widths)])
            return self._posterior.shape(graph, [*point, *self._given])

        custom, *links = shape_at(1)
        ends = [(shape_at(1, i), shape_at(-1, i)) for i in range(size)]
        slopes = [
            [_finite(_less(a, b) * (0.5 / width)) for a, b in zip(*pair, strict=True)]
            for pair, width in zip(ends, widths, strict=True)
        ]
        gradient = [own[0] - self._point[p] for own, p in zip(slopes, self.order, strict=True)]
        precision: Matrix = [[float(i == j) for j in range(i + 1)] for i in range(size)]
        forces = self._posterior.forces(graph, inputs)
        for pull, link in enumerate(links):
            aim, weight = forces[pull :: len(links)]
            felt = [
                (i, own[pull + 1]) for i, own in enumerate(slopes) if not is_zero(own[pull + 1])
            ]
            for count, (i, slope) in enumerate(felt, start=1):
                weighted = _finite(weight * slope)
                gradient[i] += _finite(weighted * (aim - link))
                for j, other in felt[:count]:
                    precision[i][j] += weighted * other

        def bend(ahead: list[Any], behind: list[Any]) -> Any:
            return _less(ahead[0], custom) + _less(behind[0], custom)

        felt_by_custom = [i for i, own in enumerate(slopes) if not is_zero(own[0])]
        for j, i in itertools.combinations_with_replacement(felt_by_custom, 2):
            curve = bend(*ends[i])
            if i != j:
                curve = (bend(shape_at(1, i, j), shape_at(-1, i, j)) - curve - bend(*ends[j])) / 2
            precision[i][j] -= _finite(curve / (widths[i] * widths[j]))
        return gradient, precision

    def _best_along(self, move: list[Any]) -> list[Any]:
        def height(multiple: Any) -> Any:
            point = self._moved([multiple * x for x in move])
            (found,) = self._posterior.objective(self._graph, [*point, *self._given])
            return where(found == found, found, -np.inf)

        most = _REACH / functools.reduce(np.maximum, map(abs, move), 1e-300)
        first, *others = (np.minimum(m * np.minimum(most, 1.0), most) for m in _MULTIPLES)
        best, highest = first, height(first)
        for multiple in (*others, 0.0):
            found = height(multiple)
            best, highest = where(found > highest, multiple, best), np.maximum(found, highest)
        return self._moved([best * x for x in move])


def _less(a: Any, b: Any) -> Any:
    """The graph records equal work once, so a value that did not change is the same node."""
    return 0.0 if isinstance(a, Symbol) and isinstance(b, Symbol) and a.node == b.node else a - b


def _finite(value: Any) -> Any:
    return where(abs(value) < 1e100, value, 0.0)


def _entries(matrix: Matrix) -> list[tuple[int, int, Any]]:
    return [(i, j, x) for i, row in enumerate(matrix) for j, x in enumerate(row) if not is_zero(x)]


def _dot(first: Sequence[Any], second: Sequence[Any]) -> Any:
    pairs = zip(first, second, strict=False)
    return sum(a * b for a, b in pairs if not is_zero(a) and not is_zero(b))


def _cholesky(matrix: Matrix) -> Matrix:
    """Where the density curves the wrong way, the pivot's size is used."""
    factor: Matrix = []
    for given in matrix:
        row: list[Any] = []
        for entry, above in zip(given, factor, strict=False):
            left = entry - _dot(row, above)
            row.append(0.0 if is_zero(left) else _finite(left / above[-1]))
        pivot = abs(_finite(given[-1] - _dot(row, row)))
        factor.append([*row, np.sqrt(np.maximum(pivot, _LEAST_PIVOT))])
    return factor


def _solve(factor: Matrix, vector: Sequence[Any]) -> list[Any]:
    half: list[Any] = []
    for row, entry in zip(factor, vector, strict=True):
        half.append((entry - _dot(row, half)) / row[-1])
    solved: list[Any] = []
    for i in reversed(range(len(factor))):
        solved.insert(
            0, (half[i] - _dot([row[i] for row in factor[i + 1 :]], solved)) / factor[i][i]
        )
    return solved


def _blurred(precision: Matrix, grains: Sequence[float]) -> Matrix:
    """Add each grain's square to that score's variance, by Sherman and Morrison's formula."""
    for place, grain in enumerate(grains):
        if grain:
            column = [*precision[place], *(row[place] for row in precision[place + 1 :])]
            share = 1 / (abs(column[place]) + 1 / (grain * grain))
            precision = [
                [x - column[i] * column[j] * share for j, x in enumerate(row)]
                for i, row in enumerate(precision)
            ]
    return precision
