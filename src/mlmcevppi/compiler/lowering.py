"""Turns part of a graph into a tape, and runs tapes."""

from __future__ import annotations

import hashlib
from array import array
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._arrays import Floats
from .._core.assembler import assemble
from .._core.kernels import KERNELS
from .._core.tape import INSTRUCTION, LEAST_TILE, OPERATIONS, Tape
from .graph import CODES, Graph

_CACHE_BYTES = 48 * 2**10  # about a first-level cache
# A short tape is mostly draws, which gain more from a large tile than from that cache.
_SHORT_TAPE, _LARGEST_TILE = 64, 512
_PYTHON_BATCH = 2**14
_WORKSPACE_VALUES = 2**22

_COSTS = {
    5: "input normal",
    10: "exp expm1 log log1p expit logit ndtr arctan sin cos quantile lookup take kernel",
    25: "power search",
    100: "arctan2 hypot fmod",
    500: "special count",
    5000: "expm",
}
_COST_OF = {name: cost for cost, names in _COSTS.items() for name in names.split()}
_COST_BY_CODE = np.array([_COST_OF.get(name, 1) for name in OPERATIONS])


def operations(tape: Tape) -> int:
    """Return about how many multiplications would take as long as the tape does on one draw."""
    return int(_COST_BY_CODE[tape.arguments[0]["code"]].sum())


def tape_digest(tape: Tape) -> str:
    """Return a hash that changes with any operation or constant."""
    *arrays, _, _, specials, _ = tape.arguments
    digest = hashlib.sha256(repr(specials).encode())
    for values in arrays:
        digest.update(values.astype(values.dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()


def tile_size(tape: Tape, slots: int, calls_python: bool) -> int:
    """Return how many draws to work on at once: enough to hide the interpreter, within a cache."""
    if calls_python:
        wanted = min(_PYTHON_BATCH, _WORKSPACE_VALUES // slots)
    elif max(len(tape), slots) <= _SHORT_TAPE:
        wanted = _LARGEST_TILE
    else:
        wanted = min(_CACHE_BYTES // (8 * slots), _LARGEST_TILE)
    return max(1 << max(wanted.bit_length() - 1, 0), LEAST_TILE)


def run_tape(tape: Tape, inputs: Any) -> Floats:
    """Return a row for each of the tape's outputs, given a row of draws for each input."""
    tile = tile_size(tape, tape.slot_count, tape.calls_python)
    rows = np.ascontiguousarray(inputs, dtype=float)
    return tape.evaluate(rows, min(tile, rows.shape[1] + 1))


def lower(graph: Graph, inputs: Sequence[int], outputs: Sequence[int], steps: Any = None) -> Tape:
    """Return a tape from the `inputs` nodes to the `outputs`, by `steps` if they are given."""
    order = np.asarray(graph.ancestors(outputs) if steps is None else steps, dtype=np.intc)
    is_step = np.ones(len(graph), dtype=bool)
    is_step[np.asarray(inputs, dtype=np.intc)] = False
    order = order[is_step[order]]
    places = {node: place for place, node in enumerate(inputs)}
    code, lists, slots, slot_count = assemble(graph, array("i", order.tobytes()), places, outputs)
    instructions = np.frombuffer(code, dtype=INSTRUCTION).copy()

    data = _Data(list(lists))
    carries = (instructions["extra"] >= 0) & (instructions["code"] != CODES["input"])
    codes, payloads = (instructions[field][carries].tolist() for field in ("code", "extra"))
    placed = {
        payload: data.place(OPERATIONS[operation], graph.payloads[payload])
        for payload, operation in dict(zip(payloads, codes, strict=True)).items()
    }
    figures = zip(*map(placed.__getitem__, payloads), strict=True)
    for field, values in zip(("extra", "k", "m"), figures, strict=False):
        instructions[field][carries] = values
    return Tape(
        instructions,
        np.array(data.lists, dtype=np.intc),
        np.concatenate([np.zeros(0), *data.numbers]),
        np.array(slots, dtype=np.intc),
        max(slot_count, 1),
        list(data.tables),
        list(data.specials),
        data.callbacks,
    )


class _Data:
    """What a tape holds beside its instructions."""

    def __init__(self, lists: list[int]) -> None:
        self.lists = lists
        self.numbers: list[Any] = []
        self.number_count = 0
        self.tables: dict[Hashable, int] = {}
        self.specials: dict[tuple[str, int], int] = {}
        self.callbacks: list[Any] = []

    def place(self, operation: str, payload: Any) -> tuple[int, float, float]:
        """Keep a node's payload, and return its instruction's `extra`, `k` and `m`."""
        match operation:
            case "normal":
                table, mean, sd = payload
                return self.tables.setdefault(table, len(self.tables)), sd, mean
            case "quantile":
                return self.tables.setdefault(payload, len(self.tables)), 0, 0
            case "lookup":
                return self.store(payload.values), len(payload.values), 0
            case "take":
                return self.store(payload), len(payload), 0
            case "search":
                values, ties_count = payload
                return self.store(values), len(values), ties_count
            case "special":
                return self.specials.setdefault(payload, len(self.specials)), payload[1], 0
            case "correlate":
                mean, weights = payload
                return self.store(weights), 0, mean
            case "expm":
                self.lists += payload
                return len(self.lists) - len(payload), 0, 0
            case "kernel":
                return KERNELS.index(payload), 0, 0
        self.callbacks.append(payload)
        return len(self.callbacks) - 1, 0, 0

    def store(self, values: Any) -> int:
        self.numbers.append(values)
        self.number_count += len(values)
        return self.number_count - len(values)
