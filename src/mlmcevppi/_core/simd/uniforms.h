/* Pseudo-random and quasi-random uniform draws, as tails. */

/* The top bit is the side and the low 52 bits are the size, at the middle of its interval. */
INLINE double tail_of(uint64_t bits) {
    double size = from_bits((bits & MANTISSA) | to_bits(0.5)) - (0.5 - 0x1p-54);
    return from_bits(to_bits(size) | (bits & SIGN_BIT));
}

/* The tail of the binary fraction `bits`, which keeps the order that a net relies on. */
INLINE double ordered_tail_of(uint64_t bits) {
    uint64_t mirrored = bits ^ (0 - (bits >> 63));
    return tail_of(mirrored >> 11 | (bits & SIGN_BIT));
}

INLINE uint64_t rotate_left(uint64_t x, int by) { return x << by | x >> (64 - by); }

static void random_tails(double *RESTRICT out, mv_stream *RESTRICT stream, int n) {
    mv_stream state = *stream;
    for (int i = 0; i < n; i += MV_STREAM_LANES) {
        KEEP_ROLLED for (int lane = 0; lane < MV_STREAM_LANES; lane++) {
            uint64_t a = state.word[0][lane], b = state.word[1][lane];
            uint64_t c = state.word[2][lane] ^ a, d = state.word[3][lane];
            out[i + lane] = tail_of(rotate_left(a + d, 23) + a);
            d ^= b;
            state.word[0][lane] = a ^ d;
            state.word[1][lane] = b ^ c;
            state.word[2][lane] = c ^ b << 17;
            state.word[3][lane] = rotate_left(d, 45);
        }
    }
    *stream = state;
}

INLINE uint32_t reverse_bits(uint32_t x) {
    x = (x & 0x55555555u) << 1 | (x >> 1 & 0x55555555u);
    x = (x & 0x33333333u) << 2 | (x >> 2 & 0x33333333u);
    x = (x & 0x0F0F0F0Fu) << 4 | (x >> 4 & 0x0F0F0F0Fu);
    return x << 24 | (x & 0xFF00u) << 8 | (x >> 8 & 0xFF00u) | x >> 24;
}

/* One Sobol' point a row, in Gray-code order, under a different nested scramble in each lane.
 * Sums and even multiples carry only upwards, so on reversed digits each digit is flipped by a
 * hash of those before it, as Owen's scramble asks (the idea is Laine and Karras's). */
static void sobol_bits(uint64_t *RESTRICT out, const uint32_t *reversed_columns,
                       const mv_scramble *RESTRICT scramble, uint64_t first_point, int rows) {
    uint32_t point = 0;
    for (uint64_t gray = first_point ^ first_point >> 1; gray; gray &= gray - 1)
        point ^= reversed_columns[trailing_zeros(gray)];
    for (int row = 0; row < rows; row++, out += MV_LANES) {
        if (row) point ^= reversed_columns[trailing_zeros(first_point + row)];
        for (int lane = 0; lane < MV_LANES; lane++) {
            uint32_t x = point + scramble->key[0][lane];
            x ^= x * (scramble->key[1][lane] << 1);
            x += scramble->key[2][lane];
            x ^= x * (scramble->key[3][lane] << 1);
            x += scramble->key[4][lane];
            x ^= x * (scramble->key[5][lane] << 1);
            uint32_t fine = (x ^ x >> 15 ^ scramble->key[6][lane]) * (scramble->key[7][lane] | 1);
            out[lane] = (uint64_t)reverse_bits(x) << 32 | fine;
        }
    }
}

static void bits_to_tails(double *RESTRICT out, const uint64_t *RESTRICT bits, int n) {
    EACH_VALUE out[i] = ordered_tail_of(bits[i]);
}

/* One point of a digital net a row, in Gray-code order, under a different shift in each lane. */
static void net_tails(double *RESTRICT out, const uint64_t *RESTRICT shift,
                      const uint64_t *RESTRICT columns, uint64_t first_point, int rows) {
    uint64_t point = 0;
    for (uint64_t gray = first_point ^ first_point >> 1; gray; gray &= gray - 1)
        point ^= columns[trailing_zeros(gray)];
    for (int row = 0; row < rows; row++, out += MV_LANES) {
        if (row) point ^= columns[trailing_zeros(first_point + row)];
        EACH_LANE out[lane] = ordered_tail_of(shift[lane] ^ point);
    }
}
