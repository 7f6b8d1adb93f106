from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "routines.h" nogil:
    enum:
        LANES "MV_LANES"
        STREAM_LANES "MV_STREAM_LANES"
        NORMAL_CELL_BITS "MV_NORMAL_CELL_BITS"
        SCRAMBLE_KEYS "MV_SCRAMBLE_KEYS"
        STRIP "MV_STRIP"
        SIZES "MV_SIZES"
        CORRECTION "MV_CORRECTION"
        BRACKET "MV_BRACKET"
        DIFFERENCE "MV_DIFFERENCE"
        REGRET "MV_REGRET"

    const double LEAST_SIZE "MV_LEAST_SIZE"

    ctypedef struct Stream "mv_stream":
        uint64_t word[3][STREAM_LANES]
        uint64_t counter

    ctypedef struct Scramble "mv_scramble":
        uint32_t key[SCRAMBLE_KEYS][LANES]

    ctypedef struct Quantile "mv_quantile":
        const double* cells
        const double* pieces
        int64_t piece_count
        int cell_bits
        double low, high

    ctypedef struct Tally "mv_tally":
        double shift
        double power[4][LANES]
        double nonzero[LANES]

    ctypedef struct Halves "mv_halves":
        const double* first
        const double* second
        int64_t stride
        int decisions, has_costs
        double share

    ctypedef struct Regrets "mv_regrets":
        const double* best
        const double* effect
        const double* cost
        const double* scales
        double wtp, cost_weight, per_unit
        double* greatest
        uint32_t* counts

    ctypedef struct Sparsity "mv_sparsity":
        int size, rates, entries
        const int* rows
        const int* series
        const int* square

    ctypedef struct NamedMap "mv_named_map":
        const char* name
        void (*apply)(double*, const double*, const double*, const double*, int) noexcept nogil

    ctypedef struct Routines "mv_routines":
        const char* name
        const NamedMap* maps
        void (*run_steps)(double*, int64_t, const int*, int) noexcept nogil
        void (*random_tails)(double*, Stream*, int) noexcept nogil
        void (*sobol_points)(
            uint64_t*, const uint32_t*, const Scramble*, uint64_t, int
        ) noexcept nogil
        void (*points_to_tails)(double*, const uint64_t*, int) noexcept nogil
        void (*net_tails)(
            double*, const uint64_t*, int64_t, const uint64_t*, int64_t, int64_t, int64_t, int
        ) noexcept nogil
        void (*normal)(double*, const double*, const Quantile*, double, double, int) noexcept nogil
        void (*random_normals)(
            double*, Stream*, const Quantile*, double, double, int
        ) noexcept nogil
        void (*quantile)(double*, const double*, const Quantile*, int) noexcept nogil
        void (*scaled_pair)(
            double*, double, const double*, double, const double*, double, int
        ) noexcept nogil
        void (*add_scaled)(double*, const double*, double, int) noexcept nogil
        void (*cube)(double*, const double*, int) noexcept nogil
        void (*dead_zone)(double*, const double*, int) noexcept nogil
        void (*three_products)(double*, const double**, const double*, int) noexcept nogil
        void (*repeat_rows)(double*, const double*, int64_t, int64_t, int) noexcept nogil
        void (*sum_rows)(double*, double*, const double*, int64_t, int64_t, int) noexcept nogil
        bint (*are_finite)(const double*, const double*, int) noexcept nogil
        void (*divide_sums)(double*, int, int64_t, const double*, double, int) noexcept nogil
        void (*cap_weights)(double*, const double*, int) noexcept nogil
        void (*compare)(double*, const Halves*, double, int, int) noexcept nogil
        void (*compare_single)(double*, const Halves*, double, int) noexcept nogil
        void (*tally)(Tally*, const double*, int) noexcept nogil
        void (*count_regrets)(const Regrets*, int64_t, int64_t, int, int) noexcept nogil
        void (*exponential)(double*, const Sparsity*) noexcept nogil


cdef const Routines* routines() noexcept nogil
