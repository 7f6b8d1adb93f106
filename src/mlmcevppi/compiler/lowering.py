"""Turns part of a graph into a tape: fuses operations, and gives each value a slot."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._core.kernels import KERNELS
from .._core.tape import INSTRUCTION, OPERATIONS, Tape
from .graph import Graph, Node

_CODES = {name: code for code, name in enumerate(OPERATIONS)}
_PACK = struct.Struct("6i2d").pack
_CACHE_BYTES = 2**17
_PYTHON_BATCH = 2**14
_WORKSPACE_VALUES = 2**22


def tile_size(slots: int, calls_python: bool) -> int:
    """Return how many draws to work on at once: enough to hide the interpreter, within a cache."""
    if calls_python:
        wanted = min(_PYTHON_BATCH, _WORKSPACE_VALUES // slots)
    else:
        wanted = min(max(_CACHE_BYTES // (8 * slots), 128), _WORKSPACE_VALUES // slots, 512)
    return 1 << max(wanted.bit_length() - 1, 4)


def run_tape(tape: Tape, inputs: Any) -> Any:
    """Return a row for each of the tape's outputs, given a row of draws for each input."""
    tile = tile_size(tape.slot_count, tape.calls_python)
    rows = np.ascontiguousarray(inputs, dtype=float)
    return tape.evaluate(rows, min(tile, 16 + rows.shape[1] // 16 * 16))


def lower(
    graph: Graph, order: Sequence[int], inputs: Mapping[int, int], outputs: Sequence[int]
) -> Tape:
    """Return a tape that computes the nodes in `order`.

    `inputs` maps the nodes that are fed from outside to their input numbers.
    """
    # Lists by node number, because dicts would double the memory of a large graph.
    uses = [0] * len(graph.nodes)
    steps: list[Node | None] = [None] * len(graph.nodes)
    for number in order:
        steps[number] = node = graph.nodes[number]
        for operand in node.operands:
            uses[operand] += 1
    for number in outputs:
        uses[number] += 1
    _fuse(steps, order, uses)
    writer = _Writer(inputs, uses)
    for number in order:
        if (step := steps[number]) is not None:
            writer.write(number, step)
            steps[number] = None
    return writer.finish(outputs)


def _fuse(steps: list[Node | None], order: Sequence[int], uses: list[int]) -> None:
    """Merge products that have one user into it, which saves a pass over the tile."""
    for number in order:
        step = steps[number]
        assert step is not None  # only operands are merged away, and they come first
        operation, operands, payload = step
        for position, operand in enumerate(operands if operation in _FUSING else ()):
            inner = steps[operand]
            if inner is None or uses[operand] != 1:
                continue
            rest = operands[:position] + operands[position + 1 :]
            if name := _FUSING[operation].get(inner.operation):
                if operation == "subtract" and position == 0:
                    continue
                scale = -inner.payload if operation == "subtract" else inner.payload
                merged = (scale, payload) if operation == "shift" else scale
                steps[number] = Node(name, inner.operands + rest, merged)
                steps[operand] = None
                break


_FUSING = {
    "add": {"multiply": "multiply_add", "scale": "scale_add"},
    "subtract": {"scale": "scale_add"},
    "shift": {"scale": "affine"},
    "multiply": {"multiply": "multiply_twice"},
}


class _Writer:
    """Writes instructions. A slot is reused once its value has had its last use."""

    def __init__(self, inputs: Mapping[int, int], uses: list[int]) -> None:
        self.inputs = inputs
        self.uses = uses
        self.code = bytearray()
        self.lists: list[int] = []
        self.numbers: list[Any] = [np.zeros(0)]
        self.tables: dict[Any, int] = {}
        self.callbacks: list[Any] = []
        self.slots: dict[int, int] = {}
        self.results: dict[int, list[int]] = {}
        self.free: list[int] = []
        self.slot_count = 0

    def write(self, number: int, node: Node) -> None:
        if node.operation == "result":
            self.slots[number] = self.results[node.operands[0]][node.payload]
            return
        operands = [self.slot_of(operand) for operand in node.operands]
        if node.operation in ("kernel", "call"):
            self.write_call(number, node, operands)
        else:
            self.slots[number] = self.new_slot()
            self.write_value(self.slots[number], node, operands)
        # Freed only now, because an output may not overlap an input.
        for operand in node.operands:
            self.uses[operand] -= 1
            if not self.uses[operand]:
                self.free.append(self.slots.pop(operand))

    def write_value(self, out: int, node: Node, operands: list[int]) -> None:
        operation, _, payload = node
        if operation == "scale":  # adding -0.0 changes nothing, not even a zero's sign
            self.emit("affine", out, operands, k=payload, m=-0.0)
        elif operation == "shift":
            self.emit("affine", out, operands, k=1.0, m=payload)
        elif operation in ("affine", "constant"):
            self.emit(operation, out, operands, k=payload[0], m=payload[1])
        elif operation == "scale_add":
            self.emit(operation, out, operands, k=payload)
        elif operation == "normal":
            table, mean, sd = payload
            self.emit(operation, out, operands, self.table_number(table), k=sd, m=mean)
        elif operation == "quantile":
            self.emit(operation, out, operands, self.table_number(payload))
        elif operation == "lookup":
            self.emit(operation, out, operands, self.store(payload.values), k=len(payload.values))
        elif operation == "correlate":
            mean, weights = payload
            self.emit(operation, out, self.listed(operands, []), self.store(weights), m=mean)
        else:
            self.emit(operation, out, operands)

    def write_call(self, number: int, node: Node, operands: list[int]) -> None:
        callee, count = node.payload
        self.results[number] = [self.new_slot() for _ in range(count)]
        if node.operation == "kernel":
            extra = KERNELS.index(callee)
        else:
            extra = len(self.callbacks)
            self.callbacks.append(callee)
        self.emit(node.operation, 0, self.listed(operands, self.results[number]), extra)

    def emit(
        self, name: str, out: int, operands: list[int], extra: int = 0, k: float = 0, m: float = 0
    ) -> None:
        self.code += _PACK(_CODES[name], out, *(*operands, 0, 0, 0)[:3], extra, k, m)

    def slot_of(self, number: int) -> int:
        if number not in self.slots:
            self.slots[number] = self.new_slot()
            self.emit("input", self.slots[number], [], self.inputs[number])
        return self.slots[number]

    def new_slot(self) -> int:
        if self.free:
            return self.free.pop()
        self.slot_count += 1
        return self.slot_count - 1

    def listed(self, inputs: list[int], outputs: list[int]) -> list[int]:
        start = len(self.lists)
        self.lists += inputs + outputs
        return [start, len(inputs), len(outputs)]

    def store(self, values: Any) -> int:
        start = sum(map(len, self.numbers))
        self.numbers.append(values)
        return start

    def table_number(self, table: Any) -> int:
        return self.tables.setdefault(table, len(self.tables))

    def finish(self, outputs: Sequence[int]) -> Tape:
        output_slots = np.array([self.slot_of(number) for number in outputs], dtype=np.intc)
        return Tape(
            np.frombuffer(self.code, dtype=INSTRUCTION),
            np.array(self.lists, dtype=np.intc),
            np.concatenate(self.numbers),
            output_slots,
            max(self.slot_count, 1),
            list(self.tables),
            self.callbacks,
        )
