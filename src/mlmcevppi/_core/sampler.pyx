"""The antithetic level sampler: blocks of outer draws in, mergeable statistics out.

For each outer draw it does what this does, for every threshold:

    x = draw_outer()
    f = [net_benefits(x, draw_inner()) for _ in range(inner_draws)]
    a, b, m = mean(f[:half]), mean(f[half:]), mean(f)
    correction = (max(a) + max(b)) / 2 - max(m)
    regret = max(m) - m

`compare` in simd/reduce.h lists all the columns. It also counts, by size, the most that each
decision loses in any one of `f`: that is how rare outcomes are known to have been met.

For a study, `x` is its data and each inner draw has a weight, by which `f` is multiplied. The sums
are divided by that of all the weights, so each half counts by its share of them.
"""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from .feeds cimport Source, draw_shifts, inner_feed, outer_feed, start_block
from .moments cimport Moments, summarise
from .screening cimport keep_near_boundary
from .streams cimport seed_scramble, seed_stream, subkey
from .tape cimport Tape
from .vector cimport (
    BRACKET, CORRECTION, DIFFERENCE, LANES, REGRET, SIZES, Regrets, Scramble, Stream, Tally,
    routines,
)
from .workspace cimport Workspace, reserve

from .moments import MOMENTS


cdef extern from *:
    """
    #ifdef _OPENMP
    #define MV_HAS_OPENMP 1
    #else
    #define MV_HAS_OPENMP 0
    #endif
    #define MV_IS_SET(flag) (*(const volatile int *)(flag))
    """
    bint MV_HAS_OPENMP
    bint is_set "MV_IS_SET"(const int* flag) nogil

HAS_OPENMP = bool(MV_HAS_OPENMP)
REPLICATES = LANES
COLUMNS = {
    "correction": CORRECTION, "bracket": BRACKET, "difference": DIFFERENCE, "regret": REGRET
}

cpdef enum Status:
    NOT_RUN = 0
    DONE = 1
    NOT_FINITE = 2

cdef enum:
    SCREEN_FRACTION = 8
    # The identity of the stream that decides which screened draws to keep.
    ROULETTE = 1 << 30


cdef class LevelSampler:
    """Samples one level of one model. It holds no state between calls."""

    cdef Tape outer, inner
    cdef const int64_t[::1] identities, anchored
    cdef const double[::1] thresholds
    cdef const uint32_t[:, ::1] sobol_columns
    cdef const uint64_t[:, ::1] net_columns
    cdef list memory
    cdef Scramble* scrambles
    cdef int outer_count, decisions, channels, column_count, shift_sets, tile, outer_tile
    cdef bint has_costs, adaptive, is_weighted
    cdef int64_t inner_draws
    cdef uint64_t key
    cdef double unit
    cdef object poll

    def __init__(
        self, program, *, key, inner_draws, shift_sets, sobol_columns, net_columns, adaptive, poll
    ):
        cdef int dimension
        self.outer, self.inner = program.outer_tape, program.inner_tape
        self.identities = np.array(
            [*program.outer_coordinates, *program.inner_coordinates, 0], dtype=np.int64
        )
        self.outer_count = len(program.outer_coordinates)
        self.thresholds, self.has_costs = program.thresholds, program.has_costs
        self.decisions, self.unit = program.decision_count, program.unit
        self.is_weighted = program.anchored is not None
        self.anchored = np.array([*(program.anchored or ()), 0], dtype=np.int64)
        self.channels = self.inner.outputs.shape[0] - self.is_weighted
        self.column_count = REGRET + self.decisions
        self.tile = program.tile
        self.outer_tile = max(self.tile, 16 * LANES)
        self.key, self.inner_draws, self.adaptive, self.poll = key, inner_draws, adaptive, poll
        self.shift_sets, self.memory = shift_sets, []
        self.sobol_columns, self.net_columns = sobol_columns, net_columns
        self.scrambles = <Scramble*>reserve(self.memory, len(sobol_columns) * sizeof(Scramble))
        for dimension in range(len(sobol_columns)):
            seed_scramble(self.scrambles + dimension, subkey(key, dimension))

    def run(self, const int64_t[::1] bounds, int threads, const int[::1] cancel):
        """Sample the blocks of outer draws between consecutive `bounds`.

        Returns each block's moments, sizes of regrets, evaluations and `Status`. Setting
        `cancel[0]` from another thread leaves the unfinished blocks `NOT_RUN`.
        """
        cdef Py_ssize_t block, blocks = bounds.shape[0] - 1
        moments_array = np.zeros((blocks, self.thresholds.shape[0] * self.column_count), MOMENTS)
        sizes_array = np.zeros((blocks, self.thresholds.shape[0], self.decisions, SIZES), np.uint32)
        evaluations_array, status_array = np.zeros(blocks, np.int64), np.zeros(blocks, np.intc)
        cdef Moments[:, ::1] moments = moments_array
        cdef uint32_t[:, :, :, ::1] sizes = sizes_array
        cdef int64_t[::1] evaluations = evaluations_array
        cdef int[::1] status = status_array
        cdef list memory = []
        cdef Workspace** spaces = <Workspace**>reserve(memory, threads * sizeof(Workspace*))
        for block in range(threads):
            spaces[block] = self.new_workspace(memory)
        if threads == 1:
            # No parallel region: Python models must stay on this thread, and forks stay safe.
            with nogil:
                for block in range(blocks):
                    status[block] = self.sample_block(
                        spaces[0], bounds[block], bounds[block + 1], &moments[block, 0],
                        &sizes[block, 0, 0, 0], &evaluations[block], &cancel[0],
                    )
        else:
            for block in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
                status[block] = self.sample_compiled_block(
                    spaces[threadid()], bounds[block], bounds[block + 1], &moments[block, 0],
                    &sizes[block, 0, 0, 0], &evaluations[block], &cancel[0],
                )
        return moments_array, sizes_array, evaluations_array, status_array

    cdef Workspace* new_workspace(self, list memory) except NULL:
        cdef Py_ssize_t row = self.outer_tile * sizeof(double)
        cdef Py_ssize_t inner_row = self.tile * sizeof(double), thresholds = len(self.thresholds)
        cdef int coordinates = self.identities.shape[0] - 1
        cdef Workspace* work = <Workspace*>reserve(memory, sizeof(Workspace))
        work.outer_slots = <double*>reserve(memory, self.outer.slot_count * row)
        work.inner_slots = <double*>reserve(memory, self.inner.slot_count * inner_row)
        work.carried = <double*>reserve(memory, self.outer.outputs.shape[0] * row)
        work.sums = <double*>reserve(memory, 2 * self.channels * row)
        work.columns = <double*>reserve(memory, self.column_count * row)
        work.weights = <double*>reserve(memory, row)
        work.weight_sums = <double*>reserve(memory, row)
        work.scratch = <double*>reserve(memory, row)
        work.kept = <int64_t*>reserve(memory, row)
        work.tallies = <Tally*>reserve(memory, thresholds * self.column_count * sizeof(Tally))
        work.greatest = <double*>reserve(memory, thresholds * self.decisions * LANES * 8)

        work.halves.first = work.sums
        work.halves.second = work.sums + <Py_ssize_t>self.channels * self.outer_tile
        work.halves.stride = self.outer_tile
        work.halves.decisions, work.halves.has_costs = self.decisions, self.has_costs

        cdef Source* source = &work.source
        source.outer_count, source.inner_count = self.outer_count, coordinates - self.outer_count
        source.identities = &self.identities[0]
        source.streams = <Stream*>reserve(memory, coordinates * sizeof(Stream))
        source.shift_sets = self.shift_sets
        source.sobol_columns = &self.sobol_columns[0, 0]
        source.net_columns = &self.net_columns[0, 0]
        source.scrambles = self.scrambles
        source.shifts = <uint64_t*>reserve(memory, self.shift_sets * source.inner_count * row)
        source.carried, source.outer_stride = work.carried, self.outer_tile
        source.carried_count = self.outer.outputs.shape[0]
        source.anchored, source.anchored_count = &self.anchored[0], self.anchored.shape[0] - 1
        return work

    cdef int sample_compiled_block(
        self, Workspace* work, int64_t start, int64_t stop, Moments* moments, uint32_t* sizes,
        int64_t* evaluations, const int* cancel,
    ) noexcept nogil:
        """Only a tape that calls Python can raise; saying so keeps the GIL out of `prange`."""
        return self.sample_block(work, start, stop, moments, sizes, evaluations, cancel)

    cdef int sample_block(
        self, Workspace* work, int64_t start, int64_t stop, Moments* moments, uint32_t* sizes,
        int64_t* evaluations, const int* cancel,
    ) except -1 nogil:
        cdef Py_ssize_t column, columns = self.thresholds.shape[0] * self.column_count
        cdef uint64_t key = subkey(self.key, start)
        cdef int64_t position = start
        cdef int count, padded, kept, status
        start_block(&work.source, key)
        seed_stream(&work.roulette, subkey(key, ROULETTE))
        memset(work.tallies, 0, columns * sizeof(Tally))
        work.evaluations, work.sizes = 0, sizes
        while position < stop:
            count = <int>min(self.outer_tile, stop - position)
            padded = kept = _whole_rows(count)
            self.draw_outer(work, position, padded)
            if self.adaptive:
                status = self.sum_inner(
                    work, padded, self.inner_draws // SCREEN_FRACTION, 0, cancel
                )
                if status != DONE:
                    return status
                kept = keep_near_boundary(work, self.thresholds, padded)
            status = self.sum_inner(
                work, _whole_rows(kept), self.inner_draws, min(kept, count), cancel
            )
            if status != DONE:
                return status
            self.tally(work, count, kept, position == start)
            position += count
        for column in range(columns):
            summarise(&moments[column], &work.tallies[column], stop - start)
        evaluations[0] = work.evaluations
        return DONE

    cdef int draw_outer(self, Workspace* work, int64_t position, int n) except -1 nogil:
        cdef Py_ssize_t index, row = self.outer_tile
        work.source.point = position // LANES
        self.outer.run(work.outer_slots, self.outer_tile, n, outer_feed(&work.source))
        for index in range(self.outer.outputs.shape[0]):
            memcpy(
                work.carried + index * row, work.outer_slots + self.outer.outputs[index] * row,
                n * sizeof(double),
            )
        draw_shifts(&work.source, n)
        return 0

    cdef int sum_inner(
        self, Workspace* work, int n, int64_t inner_draws, int counted, const int* cancel
    ) except -1 nogil:
        """Sum every channel over each half of the inner draws of `n` outer draws.

        The regrets of the first `counted` are counted by size.
        """
        cdef Source* source = &work.source
        cdef int64_t done = 0, total = n // LANES * inner_draws
        cdef Py_ssize_t channel, row = self.outer_tile
        cdef double* first
        cdef int rows
        for channel in range(2 * self.channels):
            memset(work.sums + channel * row, 0, n * sizeof(double))
        if self.is_weighted:
            memset(work.weight_sums, 0, n * sizeof(double))
        source.inner_draws = inner_draws
        work.halves.share = 1 / (inner_draws * self.unit)
        while done < total:
            if is_set(cancel):
                return NOT_RUN
            if self.poll is not None:
                self.call_poll()
            rows = <int>min(self.tile // LANES, total - done)
            source.group, source.draw = <int>(done // inner_draws), done % inner_draws
            self.inner.run(work.inner_slots, self.tile, rows * LANES, inner_feed(source))
            for channel in range(self.channels):
                first = work.sums + channel * row + source.group * LANES
                routines().sum_rows(
                    first, first + self.channels * row, self.channel(work, channel),
                    source.draw, inner_draws, rows,
                )
            if self.is_weighted:
                first = work.weight_sums + source.group * LANES
                routines().sum_rows(
                    first, first, self.channel(work, self.channels), source.draw, inner_draws, rows
                )
            if counted:
                self.count_regrets(work, rows, counted - source.group * LANES)
            done += rows
        work.evaluations += total * LANES
        if self.is_weighted:
            routines().divide_sums(
                work.sums, 2 * self.channels, row, work.weight_sums, inner_draws, n
            )
        # The best outcomes follow from the other channels, so they need no check of their own.
        for channel in range(self.channels - self.thresholds.shape[0]):
            first = work.sums + channel * row
            if not routines().are_finite(first, first + self.channels * row, n):
                return NOT_FINITE
        return DONE

    cdef void count_regrets(self, Workspace* work, int rows, int outer_draws) noexcept nogil:
        cdef int threshold, decision, first_best = self.channels - self.thresholds.shape[0]
        cdef int to_cost = self.has_costs * (self.decisions - 1)
        cdef Regrets regrets
        regrets.per_unit = 1 / self.unit
        regrets.greatest, regrets.counts, regrets.scales = work.greatest, work.sizes, NULL
        if self.is_weighted:  # a draw with little weight has not really met its outcome
            routines().cap_weights(work.scratch, self.channel(work, self.channels), rows * LANES)
            regrets.scales = work.scratch
        for threshold in range(self.thresholds.shape[0]):
            # The first decision has been subtracted from all, so its own outcome is zero.
            regrets.best = self.channel(work, first_best + threshold)
            regrets.effect = regrets.cost = regrets.best
            regrets.wtp = regrets.cost_weight = 0
            for decision in range(self.decisions):
                if decision:
                    regrets.wtp, regrets.cost_weight = self.thresholds[threshold], self.has_costs
                    regrets.effect = self.channel(work, decision - 1)
                    regrets.cost = self.channel(work, decision - 1 + to_cost)
                routines().count_regrets(
                    &regrets, work.source.draw, work.source.inner_draws, rows, outer_draws
                )
                regrets.greatest += LANES
                regrets.counts += SIZES

    cdef inline const double* channel(self, Workspace* work, int index) noexcept nogil:
        return work.inner_slots + <Py_ssize_t>self.inner.outputs[index] * self.tile

    cdef int call_poll(self) except -1 with gil:
        self.poll()
        return 0

    cdef void tally(self, Workspace* work, int count, int kept, bint is_first) noexcept nogil:
        cdef int threshold, column, i, padded = _whole_rows(count)
        cdef int first_best = self.channels - self.thresholds.shape[0]
        # One inner draw has no halves to compare, and a screened level only has corrections.
        cdef int first_column = REGRET if self.inner_draws == 1 else 0
        cdef int last_column = DIFFERENCE if self.adaptive else self.column_count
        cdef double wtp
        cdef double* values
        cdef Tally* tally
        for threshold in range(self.thresholds.shape[0]):
            wtp = self.thresholds[threshold]
            if self.inner_draws == 1:
                routines().compare_single(work.columns, &work.halves, wtp, padded)
            else:
                routines().compare(
                    work.columns, &work.halves, wtp, first_best + threshold, _whole_rows(kept)
                )
            for column in range(first_column, last_column):
                values = work.columns + <Py_ssize_t>column * self.outer_tile
                if self.adaptive:
                    memset(work.scratch, 0, padded * sizeof(double))
                    for i in range(kept):
                        work.scratch[work.kept[i]] = values[i] * work.weights[i]
                    values = work.scratch
                tally = &work.tallies[threshold * self.column_count + column]
                if is_first:
                    tally.shift = values[0]
                for i in range(count, padded):
                    values[i] = tally.shift
                    tally.nonzero[0] -= tally.shift != 0
                routines().tally(tally, values, padded)


cdef inline int _whole_rows(int count) noexcept nogil:
    return (count + LANES - 1) // LANES * LANES
