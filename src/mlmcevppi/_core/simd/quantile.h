/* Quantile functions as piecewise polynomials, indexed by the leading bits of the tail.
 * distributions/quantile_tables.py makes the tables.
 */

/* Cells are found for this many tails, and then used: loading an offset from memory is faster
 * than extracting it from a register. */
#define CHUNK 256

/* Tails differ only in the sign and in the last six bits of the exponent. */
INLINE uint64_t cell_of(uint64_t bits, int cell_bits) {
    return (bits << 6 >> 1 | (bits & SIGN_BIT)) >> (57 - cell_bits);
}

/* The normal's table has one side, and four coefficients in a cell. */
INLINE uint64_t normal_offset(uint64_t bits) {
    return bits >> (50 - MV_NORMAL_CELL_BITS) & ((256u << MV_NORMAL_CELL_BITS) - 4);
}

INLINE double quintic(const double *c, double t) {
    return FMA(FMA(FMA(FMA(FMA(c[5], t, c[4]), t, c[3]), t, c[2]), t, c[1]), t, c[0]);
}

/* Each piece is its first tail, the inverse of its width, and its coefficients. */
static double from_pieces(const mv_quantile *table, double tail) {
    const int width = 2 + MV_COEFFICIENTS;
    const double *piece = table->pieces;
    for (int64_t count = table->piece_count; count > 1; count -= count / 2)
        if (to_bits(piece[count / 2 * width]) <= to_bits(tail)) piece += count / 2 * width;
    return quintic(piece + 2, (fabs(tail) - fabs(piece[0])) * piece[1] - 0.5);
}

/* Loading each cell whole and transposing is faster than gathering. `first` and `second` hold the
 * low and the high lines of the cubics. All three forms do the same arithmetic. */
#if defined(__AVX512F__)
INLINE __m512d two_cells(const double *cells, uint64_t low, uint64_t high) {
    __m512d lower = _mm512_castpd256_pd512(_mm256_loadu_pd(cells + low));
    return _mm512_insertf64x4(lower, _mm256_loadu_pd(cells + high), 1);
}

INLINE void normals_from_cells(double *RESTRICT out, const double *RESTRICT tails,
                               const double *cells, const uint64_t *offsets, double sd,
                               double mean, int n) {
    for (int i = 0; i < n; i += 8) {
        const uint64_t *at = offsets + i;
        __m512d tail = _mm512_loadu_pd(tails + i), size = _mm512_abs_pd(tail);
        __m512d c02 = two_cells(cells, at[0], at[2]), c13 = two_cells(cells, at[1], at[3]);
        __m512d c46 = two_cells(cells, at[4], at[6]), c57 = two_cells(cells, at[5], at[7]);
        __m512d first = _mm512_fmadd_pd(_mm512_unpackhi_pd(c02, c13),
                                        _mm512_shuffle_f64x2(size, size, 0x50),
                                        _mm512_unpacklo_pd(c02, c13));
        __m512d second = _mm512_fmadd_pd(_mm512_unpackhi_pd(c46, c57),
                                         _mm512_shuffle_f64x2(size, size, 0xFA),
                                         _mm512_unpacklo_pd(c46, c57));
        __m512d value = _mm512_fmadd_pd(_mm512_shuffle_f64x2(first, second, 0xDD),
                                        _mm512_mul_pd(size, size),
                                        _mm512_shuffle_f64x2(first, second, 0x88));
        __m512d signed_sd = _mm512_xor_pd(_mm512_xor_pd(tail, size), _mm512_set1_pd(sd));
        _mm512_storeu_pd(out + i, _mm512_fmadd_pd(value, signed_sd, _mm512_set1_pd(mean)));
    }
}
#elif defined(__AVX2__)
INLINE __m256d four_normals(const double *cells, const uint64_t *at, __m256d tail, double sd,
                            double mean) {
    __m256d sign = _mm256_and_pd(tail, _mm256_set1_pd(-0.0)), size = _mm256_xor_pd(tail, sign);
    __m256d c0 = _mm256_loadu_pd(cells + at[0]), c1 = _mm256_loadu_pd(cells + at[1]);
    __m256d c2 = _mm256_loadu_pd(cells + at[2]), c3 = _mm256_loadu_pd(cells + at[3]);
    __m256d first = _mm256_fmadd_pd(_mm256_unpackhi_pd(c0, c1),
                                    _mm256_permute2f128_pd(size, size, 0x00),
                                    _mm256_unpacklo_pd(c0, c1));
    __m256d second = _mm256_fmadd_pd(_mm256_unpackhi_pd(c2, c3),
                                     _mm256_permute2f128_pd(size, size, 0x11),
                                     _mm256_unpacklo_pd(c2, c3));
    __m256d value = _mm256_fmadd_pd(_mm256_permute2f128_pd(first, second, 0x31),
                                    _mm256_mul_pd(size, size),
                                    _mm256_permute2f128_pd(first, second, 0x20));
    return _mm256_fmadd_pd(value, _mm256_xor_pd(sign, _mm256_set1_pd(sd)), _mm256_set1_pd(mean));
}

INLINE void normals_from_cells(double *RESTRICT out, const double *RESTRICT tails,
                               const double *cells, const uint64_t *offsets, double sd,
                               double mean, int n) {
    for (int i = 0; i < n; i += MV_LANES)
        for (int at = i; at < i + MV_LANES; at += 4) {
            __m256d tail = _mm256_loadu_pd(tails + at);
            _mm256_storeu_pd(out + at, four_normals(cells, offsets + at, tail, sd, mean));
        }
}
#else
INLINE void normals_from_cells(double *RESTRICT out, const double *RESTRICT tails,
                               const double *cells, const uint64_t *offsets, double sd,
                               double mean, int n) {
    EACH_VALUE {
        const double *c = cells + offsets[i], size = fabs(tails[i]);
        double value = FMA(FMA(c[3], size, c[2]), size * size, FMA(c[1], size, c[0]));
        out[i] = FMA(value, from_bits(to_bits(sd) ^ (to_bits(tails[i]) & SIGN_BIT)), mean);
    }
}
#endif

#ifdef __AVX2__
INLINE __m256d pair(const double *low, const double *high) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low)), _mm_loadu_pd(high), 1);
}

INLINE void quantiles_from_cells(double *RESTRICT out, const double *RESTRICT tails,
                                 const mv_quantile *RESTRICT table, const uint64_t *offsets,
                                 int n) {
    const __m256d mantissa = _mm256_set1_pd(from_bits(MANTISSA)), one = _mm256_set1_pd(1);
    const __m256d low = _mm256_set1_pd(table->low), high = _mm256_set1_pd(table->high);
    const __m256i cell_bits = _mm256_set1_epi64x(table->cell_bits);
    const double *cells = table->cells;
    int missing[CHUNK / 4], missing_count = 0;
    for (int i = 0; i < n; i += 4) {
        const double *c0 = cells + offsets[i], *c1 = cells + offsets[i + 1];
        const double *c2 = cells + offsets[i + 2], *c3 = cells + offsets[i + 3];
        __m256i bits = _mm256_castpd_si256(_mm256_loadu_pd(tails + i));
        bits = _mm256_sllv_epi64(bits, cell_bits);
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
        _mm256_storeu_pd(out + i, _mm256_min_pd(high, _mm256_max_pd(low, value)));
        missing[missing_count] = i;
        missing_count += _mm256_movemask_pd(_mm256_cmp_pd(value, value, _CMP_UNORD_Q)) != 0;
    }
    while (missing_count--)
        for (int i = missing[missing_count]; i < missing[missing_count] + 4; i++)
            if (out[i] != out[i])
                out[i] = clamp(from_pieces(table, tails[i]), table->low, table->high);
}
#else
INLINE void quantiles_from_cells(double *RESTRICT out, const double *RESTRICT tails,
                                 const mv_quantile *RESTRICT table, const uint64_t *offsets,
                                 int n) {
    EACH_VALUE {
        double t = from_bits((to_bits(tails[i]) << table->cell_bits & MANTISSA) | ONE_BITS) - 1.5;
        double value = quintic(table->cells + offsets[i], t);
        if (value != value) value = from_pieces(table, tails[i]);
        out[i] = clamp(value, table->low, table->high);
    }
}
#endif

static void normal(double *RESTRICT out, const double *RESTRICT tails,
                   const mv_quantile *standard, double sd, double mean, int total) {
    uint64_t offsets[CHUNK];
    for (; total > 0; total -= CHUNK, out += CHUNK, tails += CHUNK) {
        const int n = total < CHUNK ? total : CHUNK;
        EACH_VALUE offsets[i] = normal_offset(to_bits(tails[i]));
        normals_from_cells(out, tails, standard->cells, offsets, sd, mean, n);
    }
}

static void quantile(double *RESTRICT out, const double *RESTRICT tails,
                     const mv_quantile *RESTRICT table, int total) {
    uint64_t offsets[CHUNK];
    for (; total > 0; total -= CHUNK, out += CHUNK, tails += CHUNK) {
        const int n = total < CHUNK ? total : CHUNK;
        EACH_VALUE offsets[i] = MV_COEFFICIENTS * cell_of(to_bits(tails[i]), table->cell_bits);
        quantiles_from_cells(out, tails, table, offsets, n);
    }
}
