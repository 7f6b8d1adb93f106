"""A Markov cohort model whose entries may be numbers, batches of draws or traced values."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import whole
from ..compiler.arrays import scalar
from ..compiler.symbol import Symbol

_NUMBER = (float, int)
# How far a row's sum may be from one, and a probability below zero.
TOLERATED_VIOLATION = 1e-8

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
    transition_rewards: Any = None,
    check: bool = True,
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
        transition_rewards: A matrix whose entry i, j is paid on each move from state i to state j,
            in any form that `transitions` may take; a mapping of them if `rewards` is one. A move
            is discounted as the cycle in which it is made.
        check: Whether each row must hold probabilities that sum to one. Pass False to reproduce
            a published model whose rows stray.

    Raises:
        ValueError: If a row does not sum to one, or holds a negative probability.
    """
    cycles = whole(cycles, "cycles")
    states = len(initial)
    named = isinstance(rewards, Mapping)
    running = dict(rewards) if named else {"": rewards}
    final = _by_name(final_rewards, "final_rewards", named)
    on_moves = _by_name(transition_rewards, "transition_rewards", named)
    names = list(running | final | on_moves)
    if isinstance(discount, Mapping) and (missing := [n for n in names if n not in discount]):
        raise ValueError(f"discount has no rate for {missing[0]!r}")

    matrices = _Matrices(transitions, "transitions", states, cycles, check=check)
    chain = _Chain(matrices, _vector(initial, states, "initial"), states, cycles, half_cycle)
    totals = {}
    for name in names:
        factor = 1 / (1 + (discount[name] if isinstance(discount, Mapping) else discount))
        total = chain.total(running.get(name, [0] * states), factor)
        if name in final:
            payment = _vector(final[name], states, "final_rewards")
            total = total + _dot(chain.occupancy(factor)[1], payment)
        if name in on_moves:
            payments = _Matrices(on_moves[name], "transition_rewards", states, cycles, check=False)
            total = total + chain.total_on_moves(payments, factor)
        totals[name] = total
    return totals if named else totals[""]


def _by_name(given: Any, what: str, named: bool) -> dict[str, Any]:
    if given is not None and isinstance(given, Mapping) != named:
        raise TypeError(f"{what} must be a mapping if and only if rewards is one")
    return {} if given is None else dict(given) if named else {"": given}


class _Matrices:
    """A matrix for each cycle, from any of the forms in which they may be given."""

    def __init__(self, given: Any, what: str, states: int, cycles: int, *, check: bool) -> None:
        self.what, self.states, self.check = what, states, check
        self.constant: _Matrix | None = None
        if callable(given):
            self.at_cycle = given
        elif _is_list_of_matrices(given, states, cycles):
            self.at_cycle = given.__getitem__
        else:
            self.constant = self._read(given, "")

    def __getitem__(self, cycle: int) -> _Matrix:
        return self.constant or self._read(self.at_cycle(cycle), f" in cycle {cycle}")

    def _read(self, rows: Any, when: str) -> _Matrix:
        if len(rows) != self.states:
            raise ValueError(
                f"{self.what} has {len(rows)} rows, but the cohort has {self.states} states"
            )
        matrix = []
        for state, row in enumerate(rows):
            what = f"row {state} (counting from 0) of the {self.what}{when}"
            matrix.append(_vector(row, self.states, what))
            if self.check:
                _check_row(list(matrix[-1].values()) or [0.0], what)
        return matrix


class _Chain:
    def __init__(
        self, matrices: _Matrices, initial: _Vector, states: int, cycles: int, half_cycle: bool
    ) -> None:
        self.matrices, self.constant = matrices, matrices.constant
        self.initial, self.states, self.cycles = initial, states, cycles
        self.half_cycle = half_cycle
        self._occupancies: list[tuple[Any, tuple[_Vector, _Vector]]] = []

    def cohorts(self) -> Any:
        """Yield the cohort at each time point, the start and the end included."""
        cohort = self.initial
        yield cohort
        for cycle in range(self.cycles):
            cohort = _move(cohort, self.matrices[cycle])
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

    def total_on_moves(self, payments: _Matrices, factor: Any) -> Any:
        def by_origin(matrix: _Matrix, cycle: int) -> _Vector:
            return dict(enumerate(map(_dot, matrix, payments[cycle])))

        total: Any = 0.0
        if self.constant and payments.constant:
            total = _dot(self.occupancy(factor)[0], by_origin(self.constant, 0))
        else:
            cohort, weight = self.initial, 1.0
            for cycle in range(self.cycles):
                matrix = self.matrices[cycle]
                total = total + weight * _dot(cohort, by_origin(matrix, cycle))
                cohort, weight = _move(cohort, matrix), weight * factor
        return total * (1 + factor) / 2 if self.half_cycle else total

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
    values = enumerate(map(scalar, entries))
    return {i: x for i, x in values if not (isinstance(x, _NUMBER) and x == 0)}


def _check_row(entries: list[Any], what: str) -> None:
    total = sum(entries)
    # NumPy is slow on single numbers, and there may be a matrix for every cycle.
    if isinstance(total, _NUMBER) and max(abs(total - 1), -min(entries)) <= TOLERATED_VIOLATION:
        return
    least = functools.reduce(np.minimum, entries)
    violation = np.maximum(abs(total - 1), -least)
    if isinstance(violation, Symbol):
        # The run stops at such a draw, and calls the function on it to get the message below.
        violation.graph.brancher.fail_if(violation > TOLERATED_VIOLATION, ValueError(what))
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
