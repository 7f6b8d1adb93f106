/* The exponential of a sparse matrix, by scaling, a Taylor series and squaring.
 *
 * Each draw is scaled by its own power of two, to a norm of at most a half, where the series
 * leaves less than one rounding. A diagonal entry is also carried as its excess over one, so a
 * slow rate keeps its digits however many squarings a fast one needs.
 */

#define TAYLOR_TERMS 14

typedef double lanes[MV_LANES];

#define AT(row) v_load(row + lane)

INLINE void sparse_product(lanes *out, lanes *left, lanes *right, const int *terms, int entries) {
    memset(out, 0, entries * sizeof(lanes));
    for (; terms[0] >= 0; terms += 3) {
        double *total = out[terms[0]];
        const double *a = left[terms[1]], *b = right[terms[2]];
        EACH_LANE v_store(total + lane, v_fma(AT(a), AT(b), AT(total)));
    }
}

/* Scales the rates in place, and returns the most squarings that any lane needs. */
INLINE int scale_down(lanes *rates, double *squarings, const mv_sparsity *pattern, lanes *sums) {
    double most = 0;
    memset(sums, 0, pattern->size * sizeof(lanes));
    EACH_LANE {
        vec norm = v_all(0);
        for (int rate = 0; rate < pattern->rates; rate++) {
            double *sum = sums[pattern->rows[rate]];
            v_store(sum + lane, v_add(AT(sum), v_abs(AT(rates[rate]))));
        }
        for (int row = 0; row < pattern->size; row++) norm = v_maximum(norm, AT(sums[row]));
        vec exponent = v_larger(v_shift(biased_exponent(v_abs(norm)), -1021), v_all(0));
        mask is_too_large = v_above(exponent, 1000);
        vec factor = v_choose(is_too_large, v_all(NAN), two_to_the(v_negate(exponent)));
        v_store(squarings + lane, v_choose(is_too_large, v_all(0), exponent));
        for (int rate = 0; rate < pattern->rates; rate++)
            v_store(rates[rate] + lane, v_mul(AT(rates[rate]), factor));
    }
    for (int lane = 0; lane < MV_LANES; lane++)
        if (squarings[lane] > most) most = squarings[lane];
    return (int)most;
}

/* `work` has rows for the rates, which it holds, then the result, and then as many again as the
 * result and its diagonal. */
static void exponential(double *work, const mv_sparsity *pattern) {
    const int size = pattern->size, entries = pattern->entries;
    lanes *rates = (lanes *)work, *result = rates + pattern->rates, *product = result + entries;
    lanes *excess = product + entries, squarings;
    const int most = scale_down(rates, squarings, pattern, excess);

    for (int entry = 0; entry < entries; entry++)
        EACH_LANE v_store(result[entry] + lane, v_all(entry < size));
    for (int term = TAYLOR_TERMS; term; term--) {
        const vec share = v_all(1.0 / term);
        sparse_product(product, rates, result, pattern->series, entries);
        for (int entry = 0; entry < entries; entry++) EACH_LANE
            v_store(result[entry] + lane, v_fma(AT(product[entry]), share, v_all(entry < size)));
    }
    memcpy(excess, product, size * sizeof(lanes));

    for (int step = 0; step < most; step++) {
        sparse_product(product, result, result, pattern->square, entries);
        for (int entry = 0; entry < size; entry++) EACH_LANE {
            vec old = AT(excess[entry]), whole = AT(result[entry]);
            vec grown = v_fma(old, v_shift(old, 2), AT(product[entry]));
            vec squared = v_fma(whole, whole, AT(product[entry]));
            mask is_near_one = v_below(v_abs(grown), 0.5);
            v_store(product[entry] + lane, v_choose(is_near_one, v_shift(grown, 1), squared));
            v_store(excess[entry] + lane, v_choose(is_near_one, grown, v_shift(squared, -1)));
        }
        for (int entry = 0; entry < entries; entry++) EACH_LANE {
            mask is_due = v_above(AT(squarings), step);
            v_store(result[entry] + lane, v_choose(is_due, AT(product[entry]), AT(result[entry])));
        }
    }
}

#undef AT
