/* Prints a hash of what each vector routine gives, so that processors can be compared. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "routines.h"

#define N 4096
#define ROWS (N / MV_LANES)
#define CELL_BITS 2
#define DECISIONS 3

extern const mv_routines mv_path_baseline;

static double tails[N], out[(MV_REGRET + DECISIONS) * N], operands[3][N], sums[2][5 * N];
static double cells[(64 << MV_NORMAL_CELL_BITS) * MV_COEFFICIENTS];
static uint64_t bits[N], columns[32];
static uint32_t short_columns[32];

static uint64_t next(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    return state ^ state >> 32;
}

static void fill(double *values, int n, double size) {
    for (int i = 0; i < n; i++) values[i] = size * ((double)(next() >> 11) * 0x1p-52 - 1);
}

static void print(const char *name, const double *values, int n) {
    uint64_t hash = 0;
    for (int i = 0; i < n; i++) {
        uint64_t word = 0; /* the sign of a NaN is the processor's own choice */
        if (!isnan(values[i])) memcpy(&word, values + i, sizeof word);
        hash = (hash ^ hash >> 29 ^ word) * 0x9E3779B97F4A7C15ULL;
    }
    printf("%s %016llx\n", name, (unsigned long long)hash);
}

static void print_maps(const mv_routines *path) {
    const double special[8] = {0, -0.0, 1, -2, 0x1p-1060, 1e300, INFINITY, NAN};
    for (int k = 0; k < 3; k++) {
        fill(operands[k], N / 2, 1);
        fill(operands[k] + N / 2, N / 2, 30);
        for (int i = 0; i < 512; i++) operands[k][i] = special[i >> 3 * k & 7];
    }
    for (const mv_named_map *map = path->maps; map->name; map++) {
        map->apply(out, operands[0], operands[1], operands[2], N);
        print(map->name, out, N);
    }
}

/* Every step in turn, on the operands that `print_maps` left. */
static void print_steps(const mv_routines *path) {
    static double slots[4][N];
    const int rows[MV_STOP] = {0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3};
    const double numbers[2] = {1.7, -0.3};
    memcpy(slots, operands, sizeof operands);
    for (int code = 0; code < MV_STOP; code++) {
        const int count = code == MV_AFFINE ? 2
                          : code == MV_CONSTANT || code == MV_SCALE_ADD || code == MV_ADD_SCALED;
        int32_t words[12] = {code | MV_LOADS | MV_STORES, 0, 1, 2, 1};
        int32_t *next = words + 2 + rows[code];
        memcpy(next, numbers, count * sizeof(double));
        next[2 * count] = 3, next[2 * count + 1] = MV_STOP;
        path->run_steps(slots[0], N, words, N);
        print("run_steps", slots[3], N);
    }
}

static void print_draws(const mv_routines *path) {
    mv_stream stream = {.counter = 1};
    mv_scramble scramble;
    for (int lane = 0; lane < MV_LANES; lane++) {
        for (int k = 0; k < 3; k++) stream.word[k][lane % MV_STREAM_LANES] = next();
        for (int k = 0; k < MV_SCRAMBLE_KEYS; k++) scramble.key[k][lane] = (uint32_t)next();
    }
    for (int i = 0; i < 32; i++) short_columns[i] = (uint32_t)(columns[i] = next() >> 12);
    path->sobol_points(bits, short_columns, &scramble, 5, ROWS);
    path->points_to_tails(out, bits, N);
    print("sobol_points,points_to_tails", out, N);
    path->net_tails(out, bits, N / 2, columns, 8, 5, 16, ROWS);
    print("net_tails", out, N);
    path->random_tails(tails, &stream, N);
    print("random_tails", tails, N);

    fill(cells, sizeof cells / sizeof *cells, 1);
    const mv_quantile table = {.cells = cells, .cell_bits = CELL_BITS, .low = -0.9, .high = 0.9};
    path->normal(out, tails, &table, 1.7, -0.3, N);
    print("normal", out, N);
    path->random_normals(out, &stream, &table, 1.7, -0.3, N);
    print("random_normals", out, N);
    path->quantile(out, tails, &table, N);
    print("quantile", out, N);
}

static void print_reductions(const mv_routines *path) {
    fill(sums[0], 5 * N, 1);
    fill(sums[1], 5 * N, 1);
    path->scaled_pair(out, 0.1, tails, 1.7, sums[0], -0.3, N);
    print("scaled_pair", out, N);
    path->add_scaled(sums[0], tails, 1.7, N);
    print("add_scaled", sums[0], N);
    path->cube(out, operands[0], N);
    print("cube", out, N);
    path->dead_zone(out, operands[0], N);
    print("dead_zone", out, N);
    path->cap_weights(out, operands[0], N);
    print("cap_weights", out, N);
    path->divide_sums(sums[1], 2, N, tails, 8, N);
    print("divide_sums", sums[1], 2 * N);
    printf("are_finite %d %d\n", path->are_finite(tails, tails, N),
           path->are_finite(tails, operands[0], N));
    const double *rows[10], weights[] = {1.7, -0.3, 2.1, -1};
    for (int row = 0; row < 10; row++) rows[row] = sums[row % 2] + row / 2 * N;
    path->three_products(out, rows, weights, N);
    print("three_products", out, N);
    path->repeat_rows(out, tails, 1, 5, ROWS);
    print("repeat_rows", out, N);
    path->sum_rows(sums[0], sums[1], tails, 1, 5, ROWS);
    print("sum_rows", sums[1], N);
    const mv_halves halves = {.first = sums[0], .second = sums[1], .stride = N,
                              .decisions = DECISIONS, .has_costs = 1, .share = 0.3};
    path->compare(out, &halves, 1.7, 4, N);
    print("compare", out, sizeof out / sizeof *out);
    path->compare_single(out, &halves, 1.7, N);
    print("compare_single", out, sizeof out / sizeof *out);
    double greatest[MV_LANES] = {0};
    uint32_t counts[MV_SIZES] = {0};
    const mv_regrets regrets = {sums[0], sums[1], tails, 0, 1.7, 1, 0.5, greatest, counts};
    path->count_regrets(&regrets, 1, 2, ROWS, N);
    for (int size = 0; size < MV_SIZES; size++) out[size] = counts[size];
    print("count_regrets", out, MV_SIZES);
    mv_tally tally = {.shift = 0.1};
    path->tally(&tally, tails, N);
    for (int power = 0; power < 4; power++) print("tally", tally.power[power], MV_LANES);
}

static void print_exponential(const mv_routines *path) {
    /* [[a, b], [0, c]], whose entries are listed as a, c, b. */
    const int rows[] = {0, 1, 0}, series[] = {0, 0, 0, 1, 1, 1, 2, 0, 2, 2, 2, 1, -1};
    const int square[] = {2, 0, 2, 2, 2, 1, -1};
    const mv_sparsity pattern = {2, 3, 3, rows, series, square};
    fill(out, 3 * MV_LANES, 20);
    path->exponential(out, &pattern);
    print("exponential", out + 3 * MV_LANES, 3 * MV_LANES);
}

int main(void) {
    print_maps(&mv_path_baseline);
    print_steps(&mv_path_baseline);
    print_draws(&mv_path_baseline);
    print_reductions(&mv_path_baseline);
    print_exponential(&mv_path_baseline);
    return 0;
}
