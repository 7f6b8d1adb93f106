/* Pseudo-random and quasi-random uniform draws, as tails. */

/* The top 51 bits give an odd multiple of 2^-52 between -1/2 and 1/2. */
#define ODD_ONE_BITS (ONE_BITS | 1)

/* All three forms take the steps of the last, which compilers vectorise poorly. */
#if defined(__AVX512F__)
static void random_tails(double *RESTRICT out, mv_stream *RESTRICT stream, int n) {
    __m512i a = _mm512_loadu_si512(stream->word[0]), b = _mm512_loadu_si512(stream->word[1]);
    __m512i c = _mm512_loadu_si512(stream->word[2]), counter = _mm512_set1_epi64(stream->counter);
    for (int i = 0; i < n; i += MV_STREAM_LANES) {
        __m512i bits = _mm512_add_epi64(_mm512_add_epi64(a, counter), b);
        a = _mm512_xor_si512(b, _mm512_srli_epi64(b, 11));
        b = _mm512_add_epi64(c, _mm512_slli_epi64(c, 3));
        c = _mm512_add_epi64(_mm512_rol_epi64(c, 24), bits);
        counter = _mm512_add_epi64(counter, _mm512_set1_epi64(1));
        bits = _mm512_or_si512(_mm512_srli_epi64(bits, 12), _mm512_set1_epi64(ODD_ONE_BITS));
        _mm512_storeu_pd(out + i, _mm512_sub_pd(_mm512_castsi512_pd(bits), _mm512_set1_pd(1.5)));
    }
    _mm512_storeu_si512(stream->word[0], a);
    _mm512_storeu_si512(stream->word[1], b);
    _mm512_storeu_si512(stream->word[2], c);
    stream->counter += n / MV_STREAM_LANES;
}
#elif defined(__AVX2__)
static void random_tails(double *RESTRICT out, mv_stream *RESTRICT stream, int n) {
    const __m256i rotation = _mm256_setr_epi64x(0x0403020100070605, 0x0C0B0A09080F0E0D,
                                                0x0403020100070605, 0x0C0B0A09080F0E0D);
    const __m256i odd_one = _mm256_set1_epi64x(ODD_ONE_BITS);
    __m256i a[2], b[2], c[2], counter = _mm256_set1_epi64x(stream->counter);
    for (int half = 0; half < 2; half++) {
        a[half] = _mm256_loadu_si256((__m256i *)stream->word[0] + half);
        b[half] = _mm256_loadu_si256((__m256i *)stream->word[1] + half);
        c[half] = _mm256_loadu_si256((__m256i *)stream->word[2] + half);
    }
    for (int i = 0; i < n; i += MV_LANES) {
        for (int quarter = 0; quarter < 4; quarter++) {
            const int half = quarter & 1;
            __m256i bits = _mm256_add_epi64(_mm256_add_epi64(a[half], counter), b[half]);
            a[half] = _mm256_xor_si256(b[half], _mm256_srli_epi64(b[half], 11));
            b[half] = _mm256_add_epi64(c[half], _mm256_slli_epi64(c[half], 3));
            c[half] = _mm256_add_epi64(_mm256_shuffle_epi8(c[half], rotation), bits);
            counter = _mm256_add_epi64(counter, _mm256_set1_epi64x(half));
            bits = _mm256_or_si256(_mm256_srli_epi64(bits, 12), odd_one);
            _mm256_storeu_pd(out + i + 4 * quarter,
                             _mm256_sub_pd(_mm256_castsi256_pd(bits), _mm256_set1_pd(1.5)));
        }
    }
    for (int half = 0; half < 2; half++) {
        _mm256_storeu_si256((__m256i *)stream->word[0] + half, a[half]);
        _mm256_storeu_si256((__m256i *)stream->word[1] + half, b[half]);
        _mm256_storeu_si256((__m256i *)stream->word[2] + half, c[half]);
    }
    stream->counter += n / MV_STREAM_LANES;
}
#else
static void random_tails(double *RESTRICT out, mv_stream *RESTRICT stream, int n) {
    mv_stream state = *stream;
    for (int i = 0; i < n; i += MV_STREAM_LANES, state.counter++) {
        KEEP_ROLLED for (int lane = 0; lane < MV_STREAM_LANES; lane++) {
            uint64_t b = state.word[1][lane], c = state.word[2][lane];
            uint64_t bits = state.word[0][lane] + state.counter + b;
            state.word[0][lane] = b ^ b >> 11;
            state.word[1][lane] = c + (c << 3);
            state.word[2][lane] = (c << 24 | c >> 40) + bits;
            out[i + lane] = from_bits(bits >> 12 | ODD_ONE_BITS) - 1.5;
        }
    }
    *stream = state;
}
#endif

/* A quasi-random point is kept as the bits of a number between 1/2 and 1 in size: its first
 * digit is the sign and the later ones are the mantissa. So the first digit picks the side, and
 * the rest count from that side's end. That is itself a nested scramble, so a net stays a net;
 * and an inner net then holds the mirror image of each point, which cancels odd terms. */
INLINE double tail_of_point(uint64_t point) {
    return from_bits(point) - from_bits((point & SIGN_BIT) | to_bits(0.5 - 0x1p-54));
}

INLINE uint32_t reverse_bits(uint32_t x) {
    x = (x & 0x55555555u) << 1 | (x >> 1 & 0x55555555u);
    x = (x & 0x33333333u) << 2 | (x >> 2 & 0x33333333u);
    x = (x & 0x0F0F0F0Fu) << 4 | (x >> 4 & 0x0F0F0F0Fu);
    return x << 24 | (x & 0xFF00u) << 8 | (x >> 8 & 0xFF00u) | x >> 24;
}

/* The point of a digital net at this place in Gray-code order. */
#define START_AT(point, columns, place)                                     \
    for (uint64_t gray = (place) ^ (place) >> 1; gray; gray &= gray - 1)    \
        point ^= (columns)[trailing_zeros(gray)]

/* One Sobol' point a row, under a different nested scramble in each lane. Sums and even
 * multiples carry only upwards, so on reversed digits each digit is flipped by a hash of those
 * before it, as Owen's scramble asks (the idea is Laine and Karras's). */
static void sobol_points(uint64_t *RESTRICT out, const uint32_t *reversed_columns,
                         const mv_scramble *RESTRICT scramble, uint64_t first_point, int rows) {
    uint32_t point = 0, *RESTRICT words = (uint32_t *)out; /* every platform is little-endian */
    START_AT(point, reversed_columns, first_point);
    for (int row = 0; row < rows; row++, words += 2 * MV_LANES) {
        if (row) point ^= reversed_columns[trailing_zeros(first_point + row)];
        for (int lane = 0; lane < MV_LANES; lane++) {
            uint32_t x = point + scramble->key[0][lane];
            x ^= x * (scramble->key[1][lane] << 1);
            x += scramble->key[2][lane];
            x ^= x * (scramble->key[3][lane] << 1);
            x += scramble->key[4][lane];
            x ^= x * (scramble->key[5][lane] << 1);
            uint32_t fine = (x ^ x >> 15 ^ scramble->key[6][lane]) * (scramble->key[7][lane] | 1);
            uint32_t digits = reverse_bits(x);
            words[2 * lane] = digits << 21 | fine >> 11;
            words[2 * lane + 1] = ((uint32_t)((int32_t)digits >> 11) & 0x800FFFFFu) | 0x3FE00000u;
        }
    }
}

static void points_to_tails(double *RESTRICT out, const uint64_t *RESTRICT points, int n) {
    EACH_VALUE out[i] = tail_of_point(points[i]);
}

/* One inner draw a row: a point of the net, shifted by each lane's outer draw. If the net is
 * half as large as `inner_draws`, it is used again with the shifts that lie `to_second` on. */
static void net_tails(double *RESTRICT out, const uint64_t *RESTRICT shifts, int64_t to_second,
                      const uint64_t *RESTRICT columns, int64_t net_size, int64_t first_draw,
                      int64_t inner_draws, int rows) {
    uint64_t point = 0;
    START_AT(point, columns, first_draw & (net_size - 1));
    for (int64_t draw = first_draw; rows--; out += MV_LANES) {
        const uint64_t *RESTRICT shift = draw < net_size ? shifts : shifts + to_second;
        EACH_LANE out[lane] = tail_of_point(shift[lane] ^ point);
        if (++draw == inner_draws) draw = 0, shifts += MV_LANES;
        point = draw & (net_size - 1) ? point ^ columns[trailing_zeros(draw)] : 0;
    }
}
