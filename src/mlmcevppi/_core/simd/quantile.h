/* Quantile functions as piecewise quintics, indexed by the leading bits of the tail. */

#ifdef __AVX2__
#include <immintrin.h>
#endif

/* Tails differ only in the sign and in the last six bits of the exponent. */
INLINE uint64_t cell_of(uint64_t bits, int cell_bits) {
    return (bits << 6 >> 1 | (bits & SIGN_BIT)) >> (57 - cell_bits);
}

INLINE double quintic(const double *c, double t) {
    return FMA(FMA(FMA(FMA(FMA(c[5], t, c[4]), t, c[3]), t, c[2]), t, c[1]), t, c[0]);
}

#ifdef __AVX2__
/* Loading pairs and transposing them is faster than gathering. */
INLINE __m256d pair(const double *low, const double *high) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low)), _mm_loadu_pd(high), 1);
}

INLINE void from_cells(double *RESTRICT out, const double *RESTRICT tails,
                       const double *RESTRICT cells, const int cell_bits, double scale,
                       double offset, int n) {
    /* The offsets pass through `out`: loading them beats extracting them from a register. */
    EACH_VALUE out[i] = from_bits(cell_of(to_bits(tails[i]), cell_bits) * MV_COEFFICIENTS);
    const __m256d mantissa = _mm256_set1_pd(from_bits(MANTISSA)), one = _mm256_set1_pd(1);
    for (int i = 0; i < n; i += 4) {
        const double *c0 = cells + to_bits(out[i]), *c1 = cells + to_bits(out[i + 1]);
        const double *c2 = cells + to_bits(out[i + 2]), *c3 = cells + to_bits(out[i + 3]);
        __m256i bits = _mm256_slli_epi64(_mm256_castpd_si256(_mm256_loadu_pd(tails + i)), cell_bits);
        __m256d t = _mm256_or_pd(_mm256_and_pd(_mm256_castsi256_pd(bits), mantissa), one);
        t = _mm256_sub_pd(t, _mm256_set1_pd(1.5));
        __m256d even = pair(c0 + 4, c2 + 4), odd = pair(c1 + 4, c3 + 4);
        __m256d value = _mm256_unpackhi_pd(even, odd);
        value = _mm256_fmadd_pd(value, t, _mm256_unpacklo_pd(even, odd));
        for (int power = 2; power >= 0; power -= 2) {
            even = pair(c0 + power, c2 + power), odd = pair(c1 + power, c3 + power);
            value = _mm256_fmadd_pd(value, t, _mm256_unpackhi_pd(even, odd));
            value = _mm256_fmadd_pd(value, t, _mm256_unpacklo_pd(even, odd));
        }
        value = _mm256_fmadd_pd(value, _mm256_set1_pd(scale), _mm256_set1_pd(offset));
        _mm256_storeu_pd(out + i, value);
    }
}
#else
INLINE void from_cells(double *RESTRICT out, const double *RESTRICT tails,
                       const double *RESTRICT cells, const int cell_bits, double scale,
                       double offset, int n) {
    EACH_VALUE {
        uint64_t bits = to_bits(tails[i]);
        double t = from_bits((bits << cell_bits & MANTISSA) | ONE_BITS) - 1.5;
        out[i] = FMA(quintic(cells + cell_of(bits, cell_bits) * MV_COEFFICIENTS, t), scale, offset);
    }
}
#endif

/* Each piece is its first tail, the inverse of its width, and its coefficients. */
static double from_pieces(const mv_quantile *table, double tail) {
    const int width = 2 + MV_COEFFICIENTS;
    const double *piece = table->pieces;
    for (int64_t count = table->piece_count; count > 1; count -= count / 2)
        if (to_bits(piece[count / 2 * width]) <= to_bits(tail)) piece += count / 2 * width;
    return quintic(piece + 2, (fabs(tail) - fabs(piece[0])) * piece[1] - 0.5);
}

static void normal(double *RESTRICT out, const double *RESTRICT tails,
                   const mv_quantile *standard, double sd, double mean, int n) {
    from_cells(out, tails, standard->cells, standard->cell_bits, sd, mean, n);
}

static void quantile(double *RESTRICT out, const double *RESTRICT tails,
                     const mv_quantile *table, int n) {
    const double low = table->low, high = table->high;
    from_cells(out, tails, table->cells, table->cell_bits, 1, 0, n);
    if (table->piece_count) EACH_VALUE if (out[i] != out[i]) out[i] = from_pieces(table, tails[i]);
    EACH_VALUE out[i] = clamp(out[i], low, high);
}
