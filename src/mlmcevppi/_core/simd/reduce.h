/* From outcomes to statistics.
 *
 * A group is MV_LANES outer draws. Its inner draws are consecutive rows, one outer draw in each
 * lane, so sums over inner draws never cross lanes and do not depend on where a tile ends.
 */

INLINE int at_most(int64_t wanted, int limit) { return wanted < limit ? (int)wanted : limit; }

static void repeat_rows(double *out, const double *row_of_group, int64_t first_draw,
                        int64_t inner_draws, int rows) {
    for (int64_t draw = first_draw; rows--; out += MV_LANES) {
        EACH_LANE v_store(out + lane, v_load(row_of_group + lane));
        if (++draw == inner_draws) draw = 0, row_of_group += MV_LANES;
    }
}

static void sum_rows(double *first, double *second, const double *values, int64_t first_draw,
                     int64_t inner_draws, int rows) {
    const int64_t split = (inner_draws + 1) / 2;
    for (int64_t draw = first_draw; rows;) {
        double *totals = draw < split ? first : second;
        const int run = at_most((draw < split ? split : inner_draws) - draw, rows);
        for (int lane = 0; lane < MV_LANES; lane += 2 * WIDTH) {
            vec low = v_load(totals + lane), high = v_load(totals + lane + WIDTH);
            for (int i = lane; i < run * MV_LANES; i += MV_LANES) {
                low = v_add(low, v_load(values + i));
                high = v_add(high, v_load(values + i + WIDTH));
            }
            v_store(totals + lane, low), v_store(totals + lane + WIDTH, high);
        }
        rows -= run, values += run * MV_LANES;
        if ((draw += run) == inner_draws) draw = 0, first += MV_LANES, second += MV_LANES;
    }
}

/* Whether the sums are so far from overflow that their own sum is finite. */
static int are_finite(const double *first, const double *second, int n) {
    double lanes[MV_LANES] = {0}, total = 0;
    EACH_LANE {
        vec sum = v_all(0);
        for (int i = lane; i < n; i += MV_LANES)
            sum = v_add(sum, v_add(v_load(first + i), v_load(second + i)));
        v_store(lanes + lane, sum);
    }
    for (int lane = 0; lane < MV_LANES; lane++) total += lanes[lane];
    return fabs(total) < INFINITY;
}

/* Scales each outer draw's sums as if its likelihood weights had a mean of one. */
static void divide_sums(double *sums, int rows, int64_t stride, const double *weight_sums,
                        double inner_draws, int n) {
    EACH_VECTOR(i, n) {
        const vec factor = v_div(v_all(inner_draws), v_load(weight_sums + i));
        for (int64_t at = i; at < rows * stride; at += stride)
            v_store(sums + at, v_mul(v_load(sums + at), factor));
    }
}

/* What takes a weighted value to one whose weight is at most one. */
static void cap_weights(double *scales, const double *weights, int n) {
    EACH_VECTOR(i, n) v_store(scales + i, v_div(v_all(1), v_larger(v_all(1), v_load(weights + i))));
}

INLINE vec net_benefit(const double *effect, const double *cost, double wtp, double cost_weight) {
    return v_sub(v_scale(v_load(effect), wtp), v_scale(v_load(cost), cost_weight));
}

/* Turns each decision's total, which `regrets` holds but for the first's zero, into its regret. */
INLINE void store_regrets(double *regrets, int64_t stride, int decisions, vec top, double share) {
    v_store(regrets, v_scale(top, share));
    for (int64_t at = stride; at < decisions * stride; at += stride)
        v_store(regrets + at, v_scale(v_sub(top, v_load(regrets + at)), share));
}

/* For each outer draw, with a and b the means of the halves and m the mean of all:
 *   correction = (max a + max b) / 2 - max m, the paper's Z
 *   bracket    = max m - (b at argmax a + a at argmax b) / 2
 *   difference = mean of the best outcome - max m, the paper's P
 *   regret d   = max m - m_d
 * The first two are exactly zero when both halves choose alike. */
static void compare(double *columns, const mv_halves *halves, double wtp, int best_channel, int n) {
    const int64_t stride = halves->stride, to_best = best_channel * stride;
    const int decisions = halves->decisions;
    const int64_t to_cost = halves->has_costs ? (decisions - 1) * stride : 0;
    const double cost_weight = halves->has_costs, share = halves->share;
    EACH_VECTOR(i, n) {
        const double *first = halves->first + i, *second = halves->second + i;
        double *regrets = columns + MV_REGRET * stride + i;
        /* The best so far: overall, on the first half and on the second. Decision 0 is zero. */
        vec top = v_all(0), top_a = top, top_b = top;
        vec a_at_top = top, b_at_top = top, b_at_top_a = top, a_at_top_b = top;
        for (int64_t at = 0; at < (decisions - 1) * stride; at += stride) {
            vec a = net_benefit(first + at, first + at + to_cost, wtp, cost_weight);
            vec b = net_benefit(second + at, second + at + to_cost, wtp, cost_weight);
            vec both = v_add(a, b);
            v_store(regrets + stride + at, both);
            a_at_top = v_choose(v_less(top, both), a, a_at_top);
            b_at_top = v_choose(v_less(top, both), b, b_at_top);
            b_at_top_a = v_choose(v_less(top_a, a), b, b_at_top_a);
            a_at_top_b = v_choose(v_less(top_b, b), a, a_at_top_b);
            top = v_larger(both, top), top_a = v_larger(a, top_a), top_b = v_larger(b, top_b);
        }
        vec best = v_add(v_load(first + to_best), v_load(second + to_best));
        vec correction = v_add(v_sub(top_a, a_at_top), v_sub(top_b, b_at_top));
        vec bracket = v_add(v_sub(a_at_top, a_at_top_b), v_sub(b_at_top, b_at_top_a));
        v_store(columns + MV_CORRECTION * stride + i, v_scale(correction, share));
        v_store(columns + MV_BRACKET * stride + i, v_scale(bracket, share));
        v_store(columns + MV_DIFFERENCE * stride + i, v_scale(v_sub(best, top), share));
        store_regrets(regrets, stride, decisions, top, share);
    }
}

/* The regrets that `compare` gives, where there is one inner draw and so no second half. */
static void compare_single(double *columns, const mv_halves *halves, double wtp, int n) {
    const int64_t stride = halves->stride;
    const int decisions = halves->decisions;
    const int64_t to_cost = halves->has_costs ? (decisions - 1) * stride : 0;
    const double cost_weight = halves->has_costs, share = halves->share, *effects = halves->first;
    EACH_VECTOR(i, n) {
        double *regrets = columns + MV_REGRET * stride + i;
        vec top = v_all(0);
        for (int64_t at = 0; at < (decisions - 1) * stride; at += stride) {
            vec own = net_benefit(effects + i + at, effects + i + at + to_cost, wtp, cost_weight);
            v_store(regrets + stride + at, own);
            top = v_larger(own, top);
        }
        store_regrets(regrets, stride, decisions, top, share);
    }
}

static void tally(mv_tally *sums, const double *values, int n) {
    const vec shift = v_all(sums->shift);
    EACH_LANE {
        vec first = v_load(sums->power[0] + lane), second = v_load(sums->power[1] + lane);
        vec third = v_load(sums->power[2] + lane), fourth = v_load(sums->power[3] + lane);
        vec nonzero = v_load(sums->nonzero + lane);
        for (int i = lane; i < n; i += MV_LANES) {
            vec value = v_load(values + i), deviation = v_sub(value, shift);
            vec square = v_mul(deviation, deviation);
            first = v_add(first, deviation), second = v_add(second, square);
            third = v_add(third, v_mul(square, deviation));
            fourth = v_add(fourth, v_mul(square, square));
            nonzero = v_add(nonzero, v_count(v_differ(value, v_all(0))));
        }
        v_store(sums->power[0] + lane, first), v_store(sums->power[1] + lane, second);
        v_store(sums->power[2] + lane, third), v_store(sums->power[3] + lane, fourth);
        v_store(sums->nonzero + lane, nonzero);
    }
}

INLINE vec regret_at(const mv_regrets *of, int i) {
    vec benefit = net_benefit(of->effect + i, of->cost + i, of->wtp, of->cost_weight);
    vec scale = of->scales ? v_scale(v_load(of->scales + i), of->per_unit) : v_all(of->per_unit);
    return v_mul(v_sub(v_load(of->best + i), benefit), scale);
}

/* Lanes beyond the first `outer_draws` only pad a row, and are not counted. */
static void count_regrets(const mv_regrets *regrets, int64_t first_draw, int64_t inner_draws,
                          int rows, int outer_draws) {
    const mv_regrets own = *regrets;
    /* The exponent and the first digit of the mantissa number the size. */
    const uint64_t below = (to_bits(MV_LEAST_SIZE) >> 51) - 1;
    const double least = from_bits(below << 51), most = from_bits((below + MV_SIZES - 1) << 51);
    enum { PENDING = 16 * MV_LANES }; /* found as vectors, and then counted one by one */
    uint64_t sizes[PENDING];
    int finished = 0;
    int64_t draw = first_draw;
    for (int start = 0, stop; start < rows * MV_LANES; start = stop, draw = 0) {
        stop = start + MV_LANES * at_most(inner_draws - draw, rows - start / MV_LANES);
        for (int lane = 0; lane < MV_LANES; lane += 2 * WIDTH) {
            vec low = draw ? v_load(own.greatest + lane) : v_all(least);
            vec high = draw ? v_load(own.greatest + lane + WIDTH) : v_all(least);
            for (int i = start + lane; i < stop; i += MV_LANES) {
                low = v_larger(regret_at(&own, i), low);
                high = v_larger(regret_at(&own, i + WIDTH), high);
            }
            v_store(own.greatest + lane, low), v_store(own.greatest + lane + WIDTH, high);
            v_store(sizes + finished + lane, v_right(v_smaller(v_all(most), low), 51));
            v_store(sizes + finished + lane + WIDTH, v_right(v_smaller(v_all(most), high), 51));
        }
        if (draw + (stop - start) / MV_LANES == inner_draws) finished += MV_LANES;
        if (finished < PENDING && stop < rows * MV_LANES) continue;
        for (int i = 0; i < finished && i < outer_draws; i++) own.counts[sizes[i] - below]++;
        outer_draws -= finished, finished = 0;
    }
}
