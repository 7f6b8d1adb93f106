/* Quantile functions as piecewise polynomials, indexed by the leading bits of the tail.
 * distributions/quantile_tables.py makes the tables.
 */

/* Cells are found for this many tails, and then used: loading an offset from memory is faster
 * than extracting it from a register. */
#define CHUNK 256

/* Tails differ only in the sign and in the last six bits of the exponent. */
INLINE vec cell_offset(vec tail, int cell_bits) {
    vec cell = v_right_by(v_or(v_right(v_left(tail, 6), 1), v_sign(tail)), 57 - cell_bits);
    return v_add_bits(v_left(cell, 2), v_left(cell, 1)); /* times MV_COEFFICIENTS */
}

INLINE vec quintic(const double *table, const uint64_t *offsets, vec t) {
    vec c[MV_COEFFICIENTS];
    v_look_up_four(c, table, offsets), v_look_up_two(c + 4, table + 4, offsets);
    return v_fma(v_fma(v_fma(v_fma(v_fma(c[5], t, c[4]), t, c[3]), t, c[2]), t, c[1]), t, c[0]);
}

/* Each piece is its first tail, the inverse of its width, and its coefficients. */
static double from_pieces(const mv_quantile *table, double tail) {
    static const uint64_t no_offsets[WIDTH] = {0};
    const int width = 2 + MV_COEFFICIENTS;
    const double *piece = table->pieces;
    double values[WIDTH];
    for (int64_t count = table->piece_count; count > 1; count -= count / 2)
        if (to_bits(piece[count / 2 * width]) <= to_bits(tail)) piece += count / 2 * width;
    const vec t = v_all((fabs(tail) - fabs(piece[0])) * piece[1] - 0.5);
    v_store(values, v_clamp(quintic(piece + 2, no_offsets, t), table->low, table->high));
    return values[0];
}

static void quantile(double *out, const double *tails, const mv_quantile *table, int total) {
    const double *cells = table->cells, low = table->low, high = table->high;
    const int cell_bits = table->cell_bits;
    uint64_t offsets[CHUNK];
    for (; total > 0; total -= CHUNK, out += CHUNK, tails += CHUNK) {
        const int n = total < CHUNK ? total : CHUNK;
        int unserved[CHUNK / WIDTH], count = 0;
        EACH_VECTOR(i, n) v_store(offsets + i, cell_offset(v_load(tails + i), cell_bits));
        EACH_VECTOR(i, n) {
            vec within = v_and(v_left_by(v_load(tails + i), cell_bits), v_bits(MANTISSA));
            vec value = quintic(cells, offsets + i, v_shift(v_or(within, v_all(1)), -1.5));
            v_store(out + i, v_clamp(value, low, high));
            unserved[count] = i;
            count += v_flags(v_is_nan(value)) != 0;
        }
        while (count--)
            EACH_FLAG(at, unserved[count], v_flags(v_is_nan(v_load(out + unserved[count]))))
                out[at] = from_pieces(table, tails[at]);
    }
}
