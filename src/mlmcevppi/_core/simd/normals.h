/* Normal draws. Their table is as in quantile.h, but with one side and a cubic in each cell.
 * Keeping polynomials in registers and permuting them is slower: they need twice the degree. */

INLINE vec normal_offset(vec tail) {
    const uint64_t cells = 64 << MV_NORMAL_CELL_BITS;
    return v_and(v_right(tail, 50 - MV_NORMAL_CELL_BITS), v_bits(4 * (cells - 1)));
}

INLINE vec normal_at(vec tail, const double *cells, const uint64_t *offsets, double sd,
                     double mean) {
    vec c[4], size = v_abs(tail);
    v_look_up_four(c, cells, offsets);
    vec value = v_fma(v_fma(c[3], size, c[2]), v_mul(size, size), v_fma(c[1], size, c[0]));
    return v_fma(value, v_xor(v_sign(tail), v_all(sd)), v_all(mean));
}

static void normal(double *out, const double *tails, const mv_quantile *standard, double sd,
                   double mean, int total) {
    const double *cells = standard->cells;
    uint64_t offsets[CHUNK];
    for (; total > 0; total -= CHUNK, out += CHUNK, tails += CHUNK) {
        const int n = total < CHUNK ? total : CHUNK;
        EACH_VECTOR(i, n) v_store(offsets + i, normal_offset(v_load(tails + i)));
        EACH_VECTOR(i, n)
            v_store(out + i, normal_at(v_load(tails + i), cells, offsets + i, sd, mean));
    }
}

INLINE void draw_tail(double *out, uint64_t *offsets, generators *state) {
    const vec tail = next_tail(state);
    v_store(out, tail), v_store(offsets, normal_offset(tail));
}

/* As `random_tails` and then `normal`. The generator mostly waits on itself, so the look-ups of
 * earlier draws run in its shadow, where there are registers enough. */
static void random_normals(double *out, mv_stream *stream, const mv_quantile *standard, double sd,
                           double mean, int n) {
#if WIDTH == MV_STREAM_LANES
    enum { LEAD = 8 * WIDTH, STRETCH = 512 };
    const double *cells = standard->cells;
    generators state = load_generators(stream, 0);
    uint64_t offsets[STRETCH];
#define DRAW(i) draw_tail(out + (i), offsets + (i), &state)
#define CONVERT(i) v_store(out + (i), normal_at(v_load(out + (i)), cells, offsets + (i), sd, mean))
    for (int left = n; left > 0; left -= STRETCH, out += STRETCH) {
        const int count = left < STRETCH ? left : STRETCH, lead = count < LEAD ? count : LEAD;
        EACH_VECTOR(i, lead) DRAW(i);
        EACH_VECTOR(i, count - LEAD) DRAW(i + LEAD), CONVERT(i);
        EACH_VECTOR(i, lead) CONVERT(count - lead + i);
    }
#undef DRAW
#undef CONVERT
    store_generators(stream, 0, &state);
    stream->counter += n / MV_STREAM_LANES;
#else
    random_tails(out, stream, n);
    normal(out, out, standard, sd, mean, n);
#endif
}
