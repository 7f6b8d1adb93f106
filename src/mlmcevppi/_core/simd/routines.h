/* The loops that gain from vector instructions, as one table per instruction set.
 *
 * Every array holds a whole number of rows of MV_LANES values, and an output never overlaps
 * an input. A "tail" is a uniform draw u, stored as u below the median and as -(1 - u) above
 * it, so that both tails keep their resolution. Its size lies in [2^-54, 1/2).
 */
#ifndef MV_ROUTINES_H
#define MV_ROUTINES_H

#include <stdint.h>

#define MV_LANES 16
#define MV_STREAM_LANES 8
#define MV_COEFFICIENTS 6
#define MV_NORMAL_CELL_BITS 5
#define MV_SCRAMBLE_KEYS 8
/* Regrets are counted by size: below 2^-16, then from each of 1, 1.5, 2, 3, 4, ... times that. */
#define MV_SIZES 128
#define MV_LEAST_SIZE 0x1p-16

/* Independent SFC64 generators (Doty-Humphrey's, as in NumPy), side by side. */
typedef struct {
    uint64_t word[3][MV_STREAM_LANES];
    uint64_t counter;
} mv_stream;

/* One scramble of a Sobol' coordinate for each lane. */
typedef struct {
    uint32_t key[MV_SCRAMBLE_KEYS][MV_LANES];
} mv_scramble;

/* A quantile function of the tail; distributions/quantile_tables.py describes the layout. */
typedef struct {
    const double *cells;
    const double *pieces;
    int64_t piece_count;
    int cell_bits;
    double low, high;
} mv_quantile;

/* Sums by lane of the first four powers of (value - shift), and of values other than zero. */
typedef struct {
    double shift;
    double power[4][MV_LANES];
    double nonzero[MV_LANES];
} mv_tally;

/* Sums over the two halves of the inner draws, of each decision less the first. */
typedef struct {
    const double *first, *second; /* channels: effects, then costs if any, then best */
    int64_t stride;
    int decisions, has_costs;
    double share; /* turns a sum into a mean, in the estimators' unit */
} mv_halves;

/* One decision's regret in single draws, as `best` less `wtp` times `effect`, plus `cost_weight`
 * times `cost`; and how many outer draws had their greatest at each size. */
typedef struct {
    const double *best, *effect, *cost;
    const double *scales; /* by draw, or null */
    double wtp, cost_weight, per_unit;
    double *greatest; /* by lane, for the outer draws whose inner draws are under way */
    uint32_t *counts;
} mv_regrets;

/* Which entries of a matrix, and of its exponential, can be other than zero. The exponential's
 * begin with its diagonal. compiler/functions/matrices.py makes the lists. */
typedef struct {
    int size, rates, entries;
    const int *rows; /* of each rate */
    /* Triples of an entry and two factors whose product adds to it, and then -1. */
    const int *series; /* a rate and an entry */
    const int *square; /* two entries, leaving out the squares of the diagonal */
} mv_sparsity;

/* A run of steps is a list of 32-bit words. Each step is its code; the slot to load first, if the
 * code has MV_LOADS; the slots that it reads; its numbers, of two words each; and the slot to
 * store in, if the code has MV_STORES. steps.h has their meaning. They work on whole strips, so a
 * slot's length is a multiple of MV_STRIP. */
enum {
    MV_CONSTANT, MV_AFFINE, MV_ADD, MV_SUBTRACT, MV_SUBTRACT_FROM, MV_MULTIPLY, MV_DIVIDE,
    MV_DIVIDE_INTO, MV_MAXIMUM, MV_MINIMUM, MV_SCALE_ADD, MV_ADD_SCALED, MV_MULTIPLY_ADD,
    MV_ADD_PRODUCT, MV_MULTIPLY_TWICE, MV_TIMES_PRODUCT, MV_ADD_TRIPLE, MV_STOP,
    MV_LOADS = 32, MV_STORES = 64
};
#define MV_STRIP 64

typedef void (*mv_map)(double *out, const double *a, const double *b, const double *c, int n);

typedef struct {
    const char *name;
    mv_map apply;
} mv_named_map;

typedef struct {
    const char *name;
    const mv_named_map *maps; /* ends with a null name */
    void (*run_steps)(double *slots, int64_t stride, const int32_t *steps, int n);
    void (*random_tails)(double *out, mv_stream *stream, int n);
    void (*sobol_points)(uint64_t *out, const uint32_t *reversed_columns,
                         const mv_scramble *scramble, uint64_t first_point, int rows);
    void (*points_to_tails)(double *out, const uint64_t *points, int n);
    void (*net_tails)(double *out, const uint64_t *shifts, int64_t to_second,
                      const uint64_t *columns, int64_t net_size, int64_t first_draw,
                      int64_t inner_draws, int rows);
    void (*normal)(double *out, const double *tails, const mv_quantile *standard, double sd,
                   double mean, int n);
    void (*random_normals)(double *out, mv_stream *stream, const mv_quantile *standard, double sd,
                           double mean, int n);
    void (*quantile)(double *out, const double *tails, const mv_quantile *table, int n);
    void (*scaled_pair)(double *out, double start, const double *a, double a_weight,
                        const double *b, double b_weight, int n);
    void (*add_scaled)(double *total, const double *values, double weight, int n);
    void (*cube)(double *out, const double *x, int n);
    void (*dead_zone)(double *out, const double *x, int n);
    void (*three_products)(double *out, const double *const rows[10], const double weights[4],
                           int n);
    void (*repeat_rows)(double *out, const double *row_of_group, int64_t first_draw,
                        int64_t inner_draws, int rows);
    void (*sum_rows)(double *first, double *second, const double *values, int64_t first_draw,
                     int64_t inner_draws, int rows);
    int (*are_finite)(const double *first, const double *second, int n);
    void (*divide_sums)(double *sums, int rows, int64_t stride, const double *weight_sums,
                        double inner_draws, int n);
    void (*cap_weights)(double *scales, const double *weights, int n);
    void (*compare)(double *columns, const mv_halves *halves, double wtp, int best_channel,
                    int n);
    void (*compare_single)(double *columns, const mv_halves *halves, double wtp, int n);
    void (*tally)(mv_tally *tally, const double *values, int n);
    void (*count_regrets)(const mv_regrets *regrets, int64_t first_draw, int64_t inner_draws,
                          int rows, int outer_draws);
    void (*exponential)(double *work, const mv_sparsity *pattern);
} mv_routines;

/* The rows that `compare` writes, each `stride` long: then one regret for each decision. */
enum { MV_CORRECTION, MV_BRACKET, MV_DIFFERENCE, MV_REGRET };

/* The paths that this processor can run, slowest first, then null. */
const mv_routines *mv_available_path(int index);

#endif
