"""A Markov cohort model whose entries may be numbers, batches of draws or traced values."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import whole
from ..compiler.graph import TOLERATED_VIOLATION
from ..compiler.symbol import Symbol

_NUMBER = (float, int)

# Entries that are exactly zero are left out, and so is the work that they would take.
_Vector = dict[int, Any]
_Matrix = list[_Vector]


def markov(
    transitions: Any,
    initial: Any,
    rewards: Any,
    cycles: int,
    *,
    discount: Any = 0.0,
    half_cycle: bool = False,
    final_rewards: Any = None,
) -> Any:
    """Run a cohort model inside a model's function, and return its total reward.

    Cycle t, counted from 0, pays `rewards` on the cohort as it stands at the start of the cycle,
    divided by `(1 + discount) ** t`. Then the cohort moves.

    Args:
        transitions: A matrix whose row i holds the probabilities of moving from state i; a list
            of `cycles` such matrices; or a function of the cycle that returns one.
        initial: The size or share of the cohort in each state at the start.
        rewards: The reward for a cycle in each state, or a function of the cycle that returns
            them. A mapping of several, such as `{"cost": ..., "qaly": ...}`, gives a dict of
            totals.
        cycles: The number of moves.
        discount: The rate per cycle, or a mapping with a rate for each reward.
        half_cycle: Pay each cycle on the mean of the discounted cohort at its start and its end.
        final_rewards: Paid once on the cohort after the last move, in the form of `rewards`.

    Raises:
        ValueError: If a row does not sum to one, or holds a negative probability.
    """
    cycles = whole(cycles, "cycles")
    states = len(initial)
    named = isinstance(rewards, Mapping)
    if final_rewards is not None and isinstance(final_rewards, Mapping) != named:
        raise TypeError("final_rewards must be a mapping if and only if rewards is one")
    running = dict(rewards) if named else {"": rewards}
    final = {} if final_rewards is None else dict(final_rewards) if named else {"": final_rewards}
    names = list(running | final)
    if isinstance(discount, Mapping) and (missing := [n for n in names if n not in discount]):
        raise ValueError(f"discount has no rate for {missing[0]!r}")

    chain = _Chain(transitions, _vector(initial, states, "initial"), states, cycles, half_cycle)
    totals = {}
    for name in names:
        factor = 1 / (1 + (discount[name] if isinstance(discount, Mapping) else discount))
        total = chain.total(running.get(name, [0] * states), factor)
        if name in final:
            payment = _vector(final[name], states, "final_rewards")
            total = total + _dot(chain.occupancy(factor)[1], payment)
        totals[name] = total
    return totals if named else totals[""]


class _Chain:
    def __init__(
        self, transitions: Any, initial: _Vector, states: int, cycles: int, half_cycle: bool
    ) -> None:
        self.initial, self.states, self.cycles = initial, states, cycles
        self.half_cycle = half_cycle
        self.constant: _Matrix | None = None
        if callable(transitions):
            self.at_cycle = transitions
        elif _is_list_of_matrices(transitions, states, cycles):
            self.at_cycle = transitions.__getitem__
        else:
            self.constant = _matrix(transitions, states, "")
        self._occupancies: list[tuple[Any, tuple[_Vector, _Vector]]] = []

    def cohorts(self) -> Any:
        """Yield the cohort at each time point, the start and the end included."""
        cohort = self.initial
        yield cohort
        for cycle in range(self.cycles):
            matrix = self.constant or _matrix(
                self.at_cycle(cycle), self.states, f" in cycle {cycle}"
            )
            cohort = _move(cohort, matrix)
            yield cohort

    def total(self, rewards: Any, factor: Any) -> Any:
        if not callable(rewards):
            paid, end = self.occupancy(factor)
            if self.half_cycle:
                paid = _plus(paid, _scaled(_plus(end, _scaled(self.initial, -1.0)), 0.5))
            return _dot(paid, _vector(rewards, self.states, "rewards"))
        total, weight = 0.0, 1.0
        cohorts = self.cohorts()
        start = next(cohorts)
        for cycle, end in enumerate(cohorts):
            paid = _scaled(_plus(start, _scaled(end, factor)), 0.5) if self.half_cycle else start
            total = total + weight * _dot(paid, _vector(rewards(cycle), self.states, "rewards"))
            start, weight = end, weight * factor
        return total

    def occupancy(self, factor: Any) -> tuple[_Vector, _Vector]:
        """Return the discounted cohort summed over the starts of cycles, and at the end."""
        for known, found in self._occupancies:
            if _same(known, factor):
                return found
        found = self._by_doubling(factor) if self._doubling_is_cheaper() else self._by_steps(factor)
        self._occupancies.append((factor, found))
        return found

    def _by_steps(self, factor: Any) -> tuple[_Vector, _Vector]:
        total: _Vector = {}
        latest: _Vector = {}
        weight = 1.0
        for cohort in self.cohorts():
            total, latest = _plus(total, latest), _scaled(cohort, weight)
            weight = weight * factor
        return total, latest

    def _doubling_is_cheaper(self) -> bool:
        if self.constant is None:
            return False
        squarings = self.cycles.bit_length() * self.states**2 * (self.states + 3) / 2
        return squarings < self.cycles * (sum(map(len, self.constant)) + self.states)

    def _by_doubling(self, factor: Any) -> tuple[_Vector, _Vector]:
        """Square the matrix, so that the work grows with the logarithm of the cycles."""
        assert self.constant is not None
        power = [_scaled(row, factor) for row in self.constant]
        # `span` sums the cohort over as many cycles as `power` moves it.
        total: _Vector = {}
        cohort = span = self.initial
        for bit in range(self.cycles.bit_length()):
            if bit:
                span = _plus(span, _move(span, power))
                power = [_move(row, power) for row in power]
            if self.cycles >> bit & 1:
                total, cohort = _plus(span, _move(total, power)), _move(cohort, power)
        return total, cohort


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, Symbol) or isinstance(b, Symbol):
        return isinstance(a, Symbol) and isinstance(b, Symbol) and a.node == b.node
    return bool(np.array_equal(a, b))


def _is_list_of_matrices(transitions: Any, states: int, cycles: int) -> bool:
    if not 0 < len(transitions) == cycles or len(transitions[0]) != states:
        return False
    row = transitions[0][0]
    return (isinstance(row, list | tuple) or np.ndim(row) > 0) and len(row) == states


def _vector(entries: Any, states: int, what: str) -> _Vector:
    if len(entries) != states:
        raise ValueError(f"{what} has {len(entries)} entries, but the cohort has {states} states")
    return {i: x for i, x in enumerate(entries) if not (isinstance(x, _NUMBER) and x == 0)}


def _matrix(rows: Any, states: int, when: str) -> _Matrix:
    if len(rows) != states:
        raise ValueError(f"transitions has {len(rows)} rows, but the cohort has {states} states")
    matrix = []
    for state, row in enumerate(rows):
        what = f"row {state} (counting from 0) of the transitions{when}"
        matrix.append(_vector(row, states, what))
        _check_row(list(matrix[-1].values()) or [0.0], what)
    return matrix


def _check_row(entries: list[Any], what: str) -> None:
    total = sum(entries)
    # NumPy is slow on single numbers, and there may be a matrix for every cycle.
    if isinstance(total, _NUMBER) and max(abs(total - 1), -min(entries)) <= TOLERATED_VIOLATION:
        return
    least = functools.reduce(np.minimum, entries)
    violation = np.maximum(abs(total - 1), -least)
    if isinstance(violation, Symbol):
        # The run stops at such a draw, and calls the function on it to get the message below.
        violation.graph.add_violation(violation.node)
    elif np.any(wrong := violation > TOLERATED_VIOLATION):
        total, least = (np.ravel(values)[np.argmax(wrong)] for values in (total, least))
        if least < -TOLERATED_VIOLATION:
            raise ValueError(f"{what} holds the negative probability {least:.9g}")
        raise ValueError(f"{what} must sum to one, but sums to {total:.9g}")


def _move(cohort: _Vector, matrix: _Matrix) -> _Vector:
    moved: _Vector = {}
    for origin, share in cohort.items():
        for state, probability in matrix[origin].items():
            flow = share * probability
            moved[state] = moved[state] + flow if state in moved else flow
    return moved


def _plus(a: _Vector, b: _Vector) -> _Vector:
    return {**a, **b, **{state: a[state] + b[state] for state in a if state in b}}


def _scaled(vector: _Vector, factor: Any) -> _Vector:
    if isinstance(factor, float) and factor == 1:
        return vector
    return {state: value * factor for state, value in vector.items()}


def _dot(a: _Vector, b: _Vector) -> Any:
    return sum(a[state] * b[state] for state in a if state in b)
