"""Runs a list of instructions over a tile of draws, one array of the tile for each slot."""

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memcpy

from .correlated cimport correlate
from .kernels cimport run_kernel
from .matrices cimport run_exponential
from .special cimport find_special, run_special
from .tables cimport resample, search, take
from .vector cimport LANES, NORMAL_CELL_BITS, Quantile, Routines, routines

from .vector import map_names

cdef enum:
    INPUT, NORMAL, QUANTILE, LOOKUP, TAKE, SEARCH, SPECIAL
    CORRELATE, EXPM, KERNEL, CALL, FIRST_MAP

OPERATIONS = (
    "input", "normal", "quantile", "lookup", "take", "search", "special",
    "correlate", "expm", "kernel", "call", *map_names(),
)

NORMAL_TABLE_BITS = NORMAL_CELL_BITS

# `a`, `b` and `c` are slots. From `correlate` to `call`, `a` is instead an offset into the
# lists, where `b` input slots are followed by `c` output slots.
INSTRUCTION = np.dtype(
    [(name, np.intc) for name in ("code", "out", "a", "b", "c", "extra")]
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


cdef object aligned_zeros(Py_ssize_t count):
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
        self.instructions, self.lists, self.numbers = instructions, lists, numbers
        self.outputs, self.slot_count, self.callbacks = outputs, slot_count, tuple(callbacks)
        self.tables = <Quantile*>PyMem_Malloc((len(tables) + 1) * sizeof(Quantile))
        self.specials = <void**>PyMem_Malloc((len(specials) + 1) * sizeof(void*))
        if self.tables == NULL or self.specials == NULL:
            raise MemoryError
        for index, (name, arguments) in enumerate(specials):
            self.specials[index] = find_special(name, arguments)
        # Aligned, so that as few cells as possible straddle two cache lines.
        self.cells = [aligned_zeros(table.cells.size) for table in tables]
        for index, table in enumerate(tables):
            self.cells[index][:table.cells.size] = table.cells.ravel()
            cells = self.cells[index]
            self.tables[index].cells = &cells[0]
            rows = table.pieces
            self.tables[index].pieces = &rows[0, 0]
            self.tables[index].piece_count = rows.shape[0]
            self.tables[index].cell_bits = table.cell_bits
            self.tables[index].low, self.tables[index].high = table.low, table.high

    def __dealloc__(self):
        PyMem_Free(self.tables)
        PyMem_Free(self.specials)

    def __reduce__(self):
        return Tape, self.arguments

    def __len__(self):
        return self.instructions.shape[0]

    @property
    def calls_python(self):
        return bool(self.callbacks)

    def evaluate(self, const double[:, ::1] inputs, int tile):
        """Return a row for each output, given a row of draws for each input."""
        cdef Py_ssize_t draws = inputs.shape[1], start = 0, output
        results = np.empty((self.outputs.shape[0], draws))
        cdef double[:, ::1] out = results
        cdef double[::1] slots = aligned_zeros(<Py_ssize_t>self.slot_count * tile)
        cdef Columns columns
        columns.stride = draws
        with nogil:
            while start < draws:
                columns.start = &inputs[0, start]
                columns.count = <int>min(tile, draws - start)
                self.run(
                    &slots[0], tile, (columns.count + LANES - 1) // LANES * LANES,
                    _feed_columns, &columns,
                )
                for output in range(out.shape[0]):
                    memcpy(
                        &out[output, start], &slots[<Py_ssize_t>self.outputs[output] * tile],
                        columns.count * sizeof(double),
                    )
                start += tile
        return results

    cdef int run(self, double* slots, int stride, int n, Feed feed, void* source) except -1 nogil:
        cdef const Routines* vector = routines()
        cdef const Instruction* step
        cdef double* out
        cdef Py_ssize_t index, width = stride
        for index in range(self.instructions.shape[0]):
            step = &self.instructions[index]
            out = slots + step.out * width
            if step.code >= FIRST_MAP:
                vector.maps[step.code - FIRST_MAP].apply(
                    out, slots + step.a * width, slots + step.b * width, slots + step.c * width,
                    step.k, step.m, n,
                )
            elif step.code == INPUT:
                feed(source, step.extra, out, n)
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
