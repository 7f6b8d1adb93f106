/* From outcomes to statistics.
 *
 * A group is MV_LANES outer draws. Its inner draws are consecutive rows, one outer draw in each
 * lane, so sums over inner draws never cross lanes and do not depend on where a tile ends.
 */

static void add_scaled(double *RESTRICT total, const double *RESTRICT values, double weight, int n) {
    EACH_VALUE total[i] = FMA(values[i], weight, total[i]);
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
        double top[MV_LANES], a_at_top[MV_LANES], b_at_top[MV_LANES];
        double top_a[MV_LANES], b_at_top_a[MV_LANES], top_b[MV_LANES], a_at_top_b[MV_LANES];
        EACH_LANE {
            top[lane] = a_at_top[lane] = b_at_top[lane] = 0;
            top_a[lane] = b_at_top_a[lane] = top_b[lane] = a_at_top_b[lane] = 0;
            columns[MV_REGRET * stride + lane] = 0;
        }
        for (int decision = 1; decision < decisions; decision++) {
            const int64_t at = (decision - 1) * stride;
            EACH_LANE {
                double a = wtp * first[at + lane] - cost_weight * first[at + to_cost + lane];
                double b = wtp * second[at + lane] - cost_weight * second[at + to_cost + lane];
                double both = columns[(MV_REGRET + decision) * stride + lane] = a + b;
                a_at_top[lane] = choose(both > top[lane], a, a_at_top[lane]);
                b_at_top[lane] = choose(both > top[lane], b, b_at_top[lane]);
                top[lane] = choose(both > top[lane], both, top[lane]);
                b_at_top_a[lane] = choose(a > top_a[lane], b, b_at_top_a[lane]);
                top_a[lane] = choose(a > top_a[lane], a, top_a[lane]);
                a_at_top_b[lane] = choose(b > top_b[lane], a, a_at_top_b[lane]);
                top_b[lane] = choose(b > top_b[lane], b, top_b[lane]);
            }
        }
        const double *RESTRICT best_a = first + best_channel * stride;
        const double *RESTRICT best_b = second + best_channel * stride;
        double *RESTRICT correction = columns + MV_CORRECTION * stride;
        double *RESTRICT bracket = columns + MV_BRACKET * stride;
        double *RESTRICT difference = columns + MV_DIFFERENCE * stride;
        EACH_LANE correction[lane] =
            ((top_a[lane] - a_at_top[lane]) + (top_b[lane] - b_at_top[lane])) * share;
        EACH_LANE bracket[lane] =
            ((a_at_top[lane] - a_at_top_b[lane]) + (b_at_top[lane] - b_at_top_a[lane])) * share;
        EACH_LANE difference[lane] = (best_a[lane] + best_b[lane] - top[lane]) * share;
        for (int decision = 0; decision < decisions; decision++) {
            double *RESTRICT regret = columns + (MV_REGRET + decision) * stride;
            EACH_LANE regret[lane] = (top[lane] - regret[lane]) * share;
        }
    }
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
