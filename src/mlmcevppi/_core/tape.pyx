"""Runs a list of instructions over a tile of draws, one array of the tile for each slot."""

import numpy as np

from cpython.array cimport array
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memcpy

from .correlated cimport correlate
from .kernels cimport run_kernel
from .matrices cimport run_exponential
from .special cimport find_special, run_special
from .steps cimport write_steps
from .tables cimport resample, search, take
from .vector cimport LANES, NORMAL_CELL_BITS, STRIP, Quantile, Routines, routines

from .vector import map_names

# Stages that stand for several instructions.
cdef enum:
    STEPS = -1  # a run of arithmetic, whose steps start at `extra`
    NORMAL_INPUT = -2  # the input number `b`, and a `normal` that alone reads it

OPERATIONS = (
    "input", "normal", "quantile", "lookup", "take", "search", "special",
    "correlate", "expm", "kernel", "call",
    "constant", "add", "subtract", "multiply", "divide", "maximum", "minimum", "affine",
    "scale_add", "multiply_add", "multiply_twice", *map_names(),
)

NORMAL_TABLE_BITS = NORMAL_CELL_BITS
LEAST_TILE = STRIP

# `a`, `b` and `c` are slots. From `correlate` to `call`, `a` is instead an offset into the
# lists, where `b` input slots are followed by `c` output slots. `readers` counts the result's.
INSTRUCTION = np.dtype(
    [(name, np.intc) for name in ("code", "out", "a", "b", "c", "extra", "readers")]
    + [("k", np.double), ("m", np.double)]
)


cdef struct Columns:
    const double* start
    Py_ssize_t stride
    int count


cdef void _feed_columns(void* source, int index, double* out, int n) noexcept nogil:
    cdef Columns* columns = <Columns*>source
    cdef int i
    for i in range(n):
        out[i] = columns.start[index * columns.stride + min(i, columns.count - 1)]


cdef inline bint _is_normal_input(const Instruction* pair) noexcept:
    return (
        pair[0].code == INPUT and pair[0].readers == 1
        and pair[1].code == NORMAL and pair[1].a == pair[0].out
    )


cdef object _aligned_zeros(Py_ssize_t count):
    """Return at least one zero, starting on a cache line."""
    padded = np.zeros(count + 8)
    cdef double[::1] view = padded
    return padded[(-<size_t>&view[0]) % 64 // 8:]


cdef class Tape:
    """A compiled program. It holds no state, so any number of threads may run it at once."""

    def __cinit__(
        self, instructions, lists, numbers, outputs, slot_count, tables, specials, callbacks
    ):
        cdef const double[::1] cells
        cdef const double[:, ::1] rows
        self.arguments = (
            instructions, lists, numbers, outputs, slot_count, tables, specials, callbacks
        )
        self.plan(instructions)
        self.lists, self.numbers = lists, numbers
        self.outputs, self.slot_count, self.callbacks = outputs, slot_count, tuple(callbacks)
        self.tables = <Quantile*>PyMem_Malloc((len(tables) + 1) * sizeof(Quantile))
        self.specials = <void**>PyMem_Malloc((len(specials) + 1) * sizeof(void*))
        if self.tables == NULL or self.specials == NULL:
            raise MemoryError
        for index, (name, arguments) in enumerate(specials):
            self.specials[index] = find_special(name, arguments)
        # Aligned, so that as few cells as possible straddle two cache lines.
        self.cells = [_aligned_zeros(table.cells.size) for table in tables]
        for index, table in enumerate(tables):
            self.cells[index][:table.cells.size] = table.cells.ravel()
            cells = self.cells[index]
            self.tables[index].cells = &cells[0]
            rows = table.pieces
            self.tables[index].pieces = &rows[0, 0]
            self.tables[index].piece_count = rows.shape[0]
            self.tables[index].cell_bits = table.cell_bits
            self.tables[index].low, self.tables[index].high = table.low, table.high

    cdef int plan(self, const Instruction[::1] instructions) except -1:
        cdef Py_ssize_t start = 0, stop, count = 0, total = instructions.shape[0]
        found = np.empty(total, INSTRUCTION)
        cdef Instruction[::1] stages = found
        self.steps = array("i")
        while start < total:
            stages[count], stop = instructions[start], start
            while stop < total and CONSTANT <= instructions[stop].code < FIRST_MAP:
                stop += 1
            if stop > start:
                stages[count].code, stages[count].extra = STEPS, len(self.steps)
                write_steps(self.steps, &instructions[start], stop - start)
            elif start + 1 < total and _is_normal_input(&instructions[start]):
                stages[count], stop = instructions[start + 1], start + 2
                stages[count].code, stages[count].b = NORMAL_INPUT, instructions[start].extra
            start, count = max(stop, start + 1), count + 1
        self.stages = found[:count].copy()
        return 0

    def __dealloc__(self):
        PyMem_Free(self.tables)
        PyMem_Free(self.specials)

    def __reduce__(self):
        return Tape, self.arguments

    def __len__(self):
        return len(self.arguments[0])

    @property
    def calls_python(self):
        return bool(self.callbacks)

    def evaluate(self, const double[:, ::1] inputs, int tile):
        """Return a row for each output, given a row of draws for each input."""
        cdef Py_ssize_t draws = inputs.shape[1], start = 0, output
        tile = (tile + STRIP - 1) // STRIP * STRIP
        results = np.empty((self.outputs.shape[0], draws))
        cdef double[:, ::1] out = results
        cdef double[::1] slots = _aligned_zeros(<Py_ssize_t>self.slot_count * tile)
        cdef Columns columns
        columns.stride = draws
        with nogil:
            while start < draws:
                columns.start = &inputs[0, start]
                columns.count = <int>min(tile, draws - start)
                self.run(
                    &slots[0], tile, (columns.count + LANES - 1) // LANES * LANES,
                    Feed(_feed_columns, &columns, NULL, 0),
                )
                for output in range(out.shape[0]):
                    memcpy(
                        &out[output, start], &slots[<Py_ssize_t>self.outputs[output] * tile],
                        columns.count * sizeof(double),
                    )
                start += tile
        return results

    cdef int run(self, double* slots, int stride, int n, Feed feed) except -1 nogil:
        cdef const Routines* vector = routines()
        cdef const Instruction* step
        cdef const Quantile* table
        cdef double* out
        cdef Py_ssize_t index, width = stride
        for index in range(self.stages.shape[0]):
            step = &self.stages[index]
            out = slots + step.out * width
            if step.code == STEPS:
                vector.run_steps(slots, width, self.steps.data.as_ints + step.extra, n)
            elif step.code >= FIRST_MAP:
                vector.maps[step.code - FIRST_MAP].apply(
                    out, slots + step.a * width, slots + step.b * width, slots + step.c * width, n
                )
            elif step.code == INPUT:
                feed.fill(feed.source, step.extra, out, n)
            elif step.code == NORMAL_INPUT:
                table = &self.tables[step.extra]
                if step.b < feed.stream_count:
                    vector.random_normals(out, feed.streams + step.b, table, step.k, step.m, n)
                else:
                    feed.fill(feed.source, step.b, slots + step.a * width, n)
                    vector.normal(out, slots + step.a * width, table, step.k, step.m, n)
            elif step.code == NORMAL:
                vector.normal(
                    out, slots + step.a * width, &self.tables[step.extra], step.k, step.m, n
                )
            elif step.code == QUANTILE:
                vector.quantile(out, slots + step.a * width, &self.tables[step.extra], n)
            elif step.code == LOOKUP:
                resample(out, slots + step.a * width, &self.numbers[step.extra], <int>step.k, n)
            elif step.code == TAKE:
                take(out, slots + step.a * width, &self.numbers[step.extra], <int>step.k, n)
            elif step.code == SEARCH:
                search(
                    out, slots + step.a * width, &self.numbers[step.extra], <int>step.k,
                    step.m != 0, n,
                )
            elif step.code == SPECIAL:
                run_special(
                    self.specials[step.extra], <int>step.k, out, slots + step.a * width,
                    slots + step.b * width, slots + step.c * width, n,
                )
            elif step.code == EXPM:
                run_exponential(
                    slots, width, &self.lists[step.a], step.b, step.c, &self.lists[step.extra], n
                )
            elif step.code == CORRELATE:
                correlate(
                    out, slots, width, &self.lists[step.a], &self.numbers[step.extra], step.b,
                    step.m, n,
                )
            elif step.code == KERNEL:
                run_kernel(
                    step.extra, slots, width, &self.lists[step.a], &self.lists[step.a + step.b], n
                )
            else:
                self.call_python(step, slots, stride, n)
        return 0

    cdef int call_python(
        self, const Instruction* step, double* slots, int stride, int n
    ) except -1 with gil:
        tile = np.asarray(<double[:self.slot_count, :stride]>slots)[:, :n]
        operands = np.asarray(self.lists[step.a:step.a + step.b + step.c])
        # Indexing copies, so a function that changes its arguments does no harm.
        tile[operands[step.b:]] = self.callbacks[step.extra](tile[operands[:step.b]])
        return 0
