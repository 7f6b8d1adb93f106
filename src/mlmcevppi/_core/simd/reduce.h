/* From outcomes to statistics.
 *
 * A group is MV_LANES outer draws. Its inner draws are consecutive rows, one outer draw in each
 * lane, so sums over inner draws never cross lanes and do not depend on where a tile ends.
 */

static void scaled_pair(double *RESTRICT out, double start, const double *a, double a_weight,
                        const double *b, double b_weight, int n) {
    EACH_VALUE out[i] = FMA(b[i], b_weight, FMA(a[i], a_weight, start));
}

static void add_scaled(double *RESTRICT total, const double *RESTRICT values, double weight,
                       int n) {
    EACH_VALUE total[i] = FMA(values[i], weight, total[i]);
}

/* A weighted sum of three products, of three rows each, and of a tenth row. */
static void three_products(double *RESTRICT out, const double *const rows[10],
                           const double weights[4], int n) {
#define PRODUCT(first) (rows[first][i] * rows[first + 1][i] * rows[first + 2][i])
    EACH_VALUE out[i] = FMA(PRODUCT(0), weights[0], FMA(PRODUCT(3), weights[1],
                        FMA(PRODUCT(6), weights[2], rows[9][i] * weights[3])));
#undef PRODUCT
}

static void repeat_rows(double *RESTRICT out, const double *RESTRICT row_of_group,
                        int64_t first_draw, int64_t inner_draws, int rows) {
    for (int64_t draw = first_draw; rows--; out += MV_LANES) {
        EACH_LANE out[lane] = row_of_group[lane];
        if (++draw == inner_draws) draw = 0, row_of_group += MV_LANES;
    }
}

static void sum_rows(double *first, double *second, const double *RESTRICT values,
                     int64_t first_draw, int64_t inner_draws, int rows) {
    const int64_t split = (inner_draws + 1) / 2;
    for (int64_t draw = first_draw; rows--; values += MV_LANES) {
        double *RESTRICT total = draw < split ? first : second;
        EACH_LANE total[lane] += values[lane];
        if (++draw == inner_draws) draw = 0, first += MV_LANES, second += MV_LANES;
    }
}

/* The best decision so far in each lane: overall, on the first half (a) and on the second (b). */
typedef struct {
    double top[MV_LANES], a_at_top[MV_LANES], b_at_top[MV_LANES];
    double top_a[MV_LANES], b_at_top_a[MV_LANES], top_b[MV_LANES], a_at_top_b[MV_LANES];
} leaders;

/* By masks, because compilers turn a plain choice into a slow conditional store. */
INLINE double if_greater(double x, double y, double yes, double no) {
    uint64_t mask = x > y ? ~0ULL : 0;
    return from_bits((to_bits(yes) & mask) | (to_bits(no) & ~mask));
}

/* Decision 0 is zero throughout, so for decision 1 nothing need be read from `best`. */
INLINE void challenge(leaders *RESTRICT best, const int is_first, double *RESTRICT total,
                      const double *RESTRICT first, const double *RESTRICT second, int64_t to_cost,
                      double wtp, double cost_weight) {
#define OLD(field) (is_first ? 0 : best->field[lane])
    EACH_LANE {
        double a = wtp * first[lane] - cost_weight * first[to_cost + lane];
        double b = wtp * second[lane] - cost_weight * second[to_cost + lane];
        double both = total[lane] = a + b, top = OLD(top), top_a = OLD(top_a), top_b = OLD(top_b);
        best->a_at_top[lane] = if_greater(both, top, a, OLD(a_at_top));
        best->b_at_top[lane] = if_greater(both, top, b, OLD(b_at_top));
        best->top[lane] = if_greater(both, top, both, top);
        best->b_at_top_a[lane] = if_greater(a, top_a, b, OLD(b_at_top_a));
        best->top_a[lane] = if_greater(a, top_a, a, top_a);
        best->a_at_top_b[lane] = if_greater(b, top_b, a, OLD(a_at_top_b));
        best->top_b[lane] = if_greater(b, top_b, b, top_b);
    }
#undef OLD
}

/* For each outer draw, with a and b the means of the halves and m the mean of all:
 *   correction = (max a + max b) / 2 - max m, the paper's Z
 *   bracket    = max m - (b at argmax a + a at argmax b) / 2
 *   difference = mean of the best outcome - max m, the paper's P
 *   regret d   = max m - m_d
 * The first two are exactly zero when both halves choose alike. */
static void compare(double *RESTRICT columns, const mv_halves *halves, double wtp,
                    int best_channel, int n) {
    const int64_t stride = halves->stride;
    const int decisions = halves->decisions;
    const int64_t to_cost = halves->has_costs ? (decisions - 1) * stride : 0;
    const double cost_weight = halves->has_costs, share = halves->share;
    for (int i = 0; i < n; i += MV_LANES, columns += MV_LANES) {
        const double *RESTRICT first = halves->first + i, *RESTRICT second = halves->second + i;
        double *regrets = columns + MV_REGRET * stride;
        leaders best;
        challenge(&best, 1, regrets + stride, first, second, to_cost, wtp, cost_weight);
        for (int64_t at = stride; at < (decisions - 1) * stride; at += stride)
            challenge(&best, 0, regrets + stride + at, first + at, second + at, to_cost, wtp,
                      cost_weight);

        const double *RESTRICT best_a = first + best_channel * stride;
        const double *RESTRICT best_b = second + best_channel * stride;
        double *RESTRICT correction = columns + MV_CORRECTION * stride;
        double *RESTRICT bracket = columns + MV_BRACKET * stride;
        double *RESTRICT difference = columns + MV_DIFFERENCE * stride;
        EACH_LANE correction[lane] = ((best.top_a[lane] - best.a_at_top[lane]) +
                                      (best.top_b[lane] - best.b_at_top[lane])) * share;
        EACH_LANE bracket[lane] = ((best.a_at_top[lane] - best.a_at_top_b[lane]) +
                                   (best.b_at_top[lane] - best.b_at_top_a[lane])) * share;
        EACH_LANE difference[lane] = (best_a[lane] + best_b[lane] - best.top[lane]) * share;
        EACH_LANE regrets[lane] = best.top[lane] * share;
        for (int decision = 1; decision < decisions; decision++) {
            double *RESTRICT regret = regrets + decision * stride;
            EACH_LANE regret[lane] = (best.top[lane] - regret[lane]) * share;
        }
    }
}

/* The regrets that `compare` gives, where there is one inner draw and so no second half. */
static void compare_single(double *RESTRICT columns, const mv_halves *halves, double wtp, int n) {
    const int64_t stride = halves->stride;
    const int decisions = halves->decisions;
    const int64_t to_cost = halves->has_costs ? (decisions - 1) * stride : 0;
    const double cost_weight = halves->has_costs, share = halves->share;
    double *regrets = columns + MV_REGRET * stride, *RESTRICT top = regrets;
    EACH_VALUE top[i] = 0;
    for (int decision = 1; decision < decisions; decision++) {
        const double *RESTRICT effect = halves->first + (decision - 1) * stride;
        double *RESTRICT own = regrets + decision * stride;
        EACH_VALUE {
            own[i] = wtp * effect[i] - cost_weight * effect[to_cost + i];
            top[i] = if_greater(own[i], top[i], own[i], top[i]);
        }
    }
    for (int decision = 1; decision < decisions; decision++) {
        double *RESTRICT own = regrets + decision * stride;
        EACH_VALUE own[i] = (top[i] - own[i]) * share;
    }
    EACH_VALUE top[i] *= share;
}

static void tally(mv_tally *RESTRICT sums, const double *RESTRICT values, int n) {
    const double shift = sums->shift;
    for (int i = 0; i < n; i += MV_LANES) EACH_LANE {
        double value = values[i + lane], deviation = value - shift, square = deviation * deviation;
        sums->power[0][lane] += deviation;
        sums->power[1][lane] += square;
        sums->power[2][lane] += square * deviation;
        sums->power[3][lane] += square * square;
        sums->nonzero[lane] += value != 0 ? 1.0 : 0.0;
    }
}

/* Lanes beyond the first `outer_draws` only pad a row, and are not counted. */
static void count_regrets(const mv_regrets *regrets, int64_t first_draw, int64_t inner_draws,
                          int rows, int outer_draws) {
    const double *RESTRICT best = regrets->best, *RESTRICT effect = regrets->effect;
    const double *RESTRICT cost = regrets->cost, *RESTRICT scales = regrets->scales;
    const double wtp = regrets->wtp, cost_weight = regrets->cost_weight;
    const double per_unit = regrets->per_unit;
    double *RESTRICT greatest = regrets->greatest;
    uint32_t *RESTRICT counts = regrets->counts;
    /* The exponent and the first digit of the mantissa number the size. */
    const uint64_t below = (to_bits(MV_LEAST_SIZE) >> 51) - 1;
    const double least = from_bits(below << 51), most = from_bits((below + MV_SIZES - 1) << 51);
    int64_t draw = first_draw;
    for (int at = 0; at < rows * MV_LANES; at += MV_LANES) {
#define KEEP_GREATEST(scale)                                                           \
    EACH_LANE {                                                                        \
        const int i = at + lane;                                                       \
        double regret = (best[i] - (wtp * effect[i] - cost_weight * cost[i])) * scale; \
        greatest[lane] = if_greater(regret, greatest[lane], regret, greatest[lane]);   \
    }
        if (scales) KEEP_GREATEST(per_unit * scales[i]) else KEEP_GREATEST(per_unit)
#undef KEEP_GREATEST
        if (++draw < inner_draws) continue;
        uint64_t sizes[MV_LANES];
        EACH_LANE {
            double size = if_greater(greatest[lane], least, greatest[lane], least);
            sizes[lane] = (to_bits(if_greater(size, most, most, size)) >> 51) - below;
            greatest[lane] = 0;
        }
        for (int lane = 0; lane < MV_LANES && lane < outer_draws; lane++) counts[sizes[lane]]++;
        draw = 0, outer_draws -= MV_LANES;
    }
}
