/* Quantile functions as piecewise polynomials, indexed by the leading bits of the tail.
 * distributions/quantile_tables.py makes the tables.
 */

/* Cells are found for this many tails, and then used: loading an offset from memory is faster
 * than extracting it from a register. */
#define CHUNK 256

/* The normal's table has one side, and four coefficients in a cell. */
INLINE vec normal_offset(vec tail) {
    return v_and(v_right(tail, 50 - MV_NORMAL_CELL_BITS), v_bits((256u << MV_NORMAL_CELL_BITS) - 4));
}

INLINE vec normal_at(vec tail, const double *cells, const uint64_t *offsets, vec sd, vec mean) {
    vec c[4], size = v_abs(tail);
    v_look_up_four(c, cells, offsets);
    vec value = v_fma(v_fma(c[3], size, c[2]), v_mul(size, size), v_fma(c[1], size, c[0]));
    return v_fma(value, v_xor(v_sign(tail), sd), mean);
}

static void normal(double *out, const double *tails, const mv_quantile *standard, double sd,
                   double mean, int total) {
    const double *cells = standard->cells;
    uint64_t offsets[CHUNK];
    for (; total > 0; total -= CHUNK, out += CHUNK, tails += CHUNK) {
        const int n = total < CHUNK ? total : CHUNK;
        EACH_VECTOR(i, n) v_store(offsets + i, normal_offset(v_load(tails + i)));
        EACH_VECTOR(i, n)
            v_store(out + i, normal_at(v_load(tails + i), cells, offsets + i, v_all(sd), v_all(mean)));
    }
}

/* As `random_tails` and then `normal`. The generator mostly waits on itself, so the look-ups of
 * earlier draws run in its shadow. */
static void random_normals(double *out, mv_stream *stream, const mv_quantile *standard, double sd,
                           double mean, int n) {
#if MV_STREAM_LANES <= 2 * WIDTH
    enum { LEAD = 4 * MV_STREAM_LANES };
    const double *cells = standard->cells;
    generators first = load_generators(stream, 0);
    generators second = load_generators(stream, MV_STREAM_LANES - WIDTH);
    uint64_t offsets[2 * LEAD];
#define DRAW(state, at)                                                          \
    {                                                                            \
        const vec tail = next_tail(&state);                                      \
        v_store(out + at, tail), v_store(offsets + (at) % (2u * LEAD), normal_offset(tail)); \
    }
#define DRAW_ALL(at) DRAW(first, at) if (TOGETHER > 1) DRAW(second, at + WIDTH)
#define CONVERT(at) \
    v_store(out + at, normal_at(v_load(out + at), cells, offsets + (at) % (2u * LEAD), v_all(sd), v_all(mean)));
    int i = 0;
    for (; i < n && i < LEAD; i += MV_STREAM_LANES) { DRAW_ALL(i) }
    for (; i < n; i += MV_STREAM_LANES) {
        DRAW_ALL(i)
        CONVERT(i - LEAD)
        if (TOGETHER > 1) CONVERT(i - LEAD + WIDTH)
    }
    for (i = n < LEAD ? 0 : n - LEAD; i < n; i += WIDTH) CONVERT(i)
    store_generators(stream, 0, &first);
    if (TOGETHER > 1) store_generators(stream, WIDTH, &second);
    stream->counter += n / MV_STREAM_LANES;
#else
    random_tails(out, stream, n);
    normal(out, out, standard, sd, mean, n);
#endif
}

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
    vec value = quintic(piece + 2, no_offsets, v_all((fabs(tail) - fabs(piece[0])) * piece[1] - 0.5));
    v_store(values, v_clamp(value, table->low, table->high));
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
            for (int left = v_flags(v_is_nan(v_load(out + unserved[count]))); left; left &= left - 1) {
                const int at = unserved[count] + trailing_zeros(left);
                out[at] = from_pieces(table, tails[at]);
            }
    }
}
