/* The exponential of a sparse matrix, by scaling, a Taylor series and squaring.
 *
 * Each draw is scaled by its own power of two, to a norm of at most a half, where the series
 * leaves less than one rounding. A diagonal entry is also carried as its excess over one, so a
 * slow rate keeps its digits however many squarings a fast one needs.
 */

#define TAYLOR_TERMS 14

typedef double lanes[MV_LANES];

INLINE void add_product(double *RESTRICT total, const double *a, const double *b) {
    EACH_LANE total[lane] = FMA(a[lane], b[lane], total[lane]);
}

/* One flat list: given a loop for each entry's sum, GCC vectorises across its terms, by gathers. */
INLINE void sparse_product(lanes *out, lanes *left, lanes *right, const int *terms, int entries) {
    memset(out, 0, entries * sizeof(lanes));
    for (; terms[0] >= 0; terms += 3) add_product(out[terms[0]], left[terms[1]], right[terms[2]]);
}

/* Scales the rates in place, and returns the most squarings that any lane needs. */
INLINE int scale_down(lanes *rates, double *squarings, const mv_sparsity *pattern, lanes *sums) {
    lanes norm = {0}, factor;
    double most = 0;
    memset(sums, 0, pattern->size * sizeof(lanes));
    for (int rate = 0; rate < pattern->rates; rate++)
        EACH_LANE sums[pattern->rows[rate]][lane] += fabs(rates[rate][lane]);
    for (int row = 0; row < pattern->size; row++)
        EACH_LANE norm[lane] = sums[row][lane] <= norm[lane] || norm[lane] != norm[lane]
                                   ? norm[lane] : sums[row][lane];
    for (int lane = 0; lane < MV_LANES; lane++) {
        int exponent = (int)(to_bits(norm[lane]) >> 52 & 0x7FF) - 1021;
        squarings[lane] = exponent < 0 || exponent > 1000 ? 0 : exponent;
        factor[lane] = exponent > 1000 ? NAN : two_to_the(-squarings[lane]);
        most = squarings[lane] > most ? squarings[lane] : most;
    }
    for (int rate = 0; rate < pattern->rates; rate++) EACH_LANE rates[rate][lane] *= factor[lane];
    return (int)most;
}

/* `work` has rows for the rates, which it holds, then the result, and then as many again as the
 * result and its diagonal. */
static void exponential(double *work, const mv_sparsity *pattern) {
    const int size = pattern->size, entries = pattern->entries;
    lanes *rates = (lanes *)work, *result = rates + pattern->rates, *product = result + entries;
    lanes *excess = product + entries, squarings;
    const int most = scale_down(rates, squarings, pattern, excess);

    for (int entry = 0; entry < entries; entry++) EACH_LANE result[entry][lane] = entry < size;
    for (int term = TAYLOR_TERMS; term; term--) {
        const double share = 1.0 / term;
        sparse_product(product, rates, result, pattern->series, entries);
        for (int entry = 0; entry < entries; entry++)
            EACH_LANE result[entry][lane] = FMA(product[entry][lane], share, entry < size);
    }
    memcpy(excess, product, size * sizeof(lanes));

    for (int step = 0; step < most; step++) {
        sparse_product(product, result, result, pattern->square, entries);
        for (int entry = 0; entry < size; entry++) EACH_LANE {
            double old = excess[entry][lane], whole = result[entry][lane];
            double grown = FMA(old, 2 + old, product[entry][lane]);
            double squared = FMA(whole, whole, product[entry][lane]);
            product[entry][lane] = fabs(grown) < 0.5 ? 1 + grown : squared;
            excess[entry][lane] = fabs(grown) < 0.5 ? grown : squared - 1;
        }
        for (int entry = 0; entry < entries; entry++) EACH_LANE {
            double old = result[entry][lane], squared = product[entry][lane];
            result[entry][lane] = step < squarings[lane] ? squared : old;
        }
    }
}
