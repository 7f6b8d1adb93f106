/* Pseudo-random and quasi-random uniform draws, as tails. */

typedef struct {
    vec a, b, c, counter;
} generators;

INLINE generators load_generators(const mv_stream *stream, int lane) {
    generators state;
    state.a = v_load(stream->word[0] + lane), state.b = v_load(stream->word[1] + lane);
    state.c = v_load(stream->word[2] + lane), state.counter = v_bits(stream->counter);
    return state;
}

INLINE void store_generators(mv_stream *stream, int lane, const generators *state) {
    v_store(stream->word[0] + lane, state->a), v_store(stream->word[1] + lane, state->b);
    v_store(stream->word[2] + lane, state->c);
}

/* A step of SFC64, whose top 51 bits give an odd multiple of 2^-52 between -1/2 and 1/2. */
INLINE vec next_tail(generators *state) {
    vec bits = v_add_bits(v_add_bits(state->a, state->counter), state->b);
    state->a = v_xor(state->b, v_right(state->b, 11));
    state->b = v_add_bits(state->c, v_left(state->c, 3));
    state->c = v_add_bits(v_rotate_24(state->c), bits);
    state->counter = v_add_bits(state->counter, v_bits(1));
    return v_shift(v_or(v_right(bits, 12), v_bits(ONE_BITS | 1)), -1.5);
}

/* Each step waits for the last, so two vectors of generators run together where there are two. */
#define TOGETHER (WIDTH < MV_STREAM_LANES ? 2 : 1)

static void random_tails(double *out, mv_stream *stream, int n) {
    for (int lane = 0; lane < MV_STREAM_LANES; lane += TOGETHER * WIDTH) {
        const int partner = lane + (TOGETHER - 1) * WIDTH;
        generators first = load_generators(stream, lane), second = load_generators(stream, partner);
        for (int i = 0; i < n; i += MV_STREAM_LANES) {
            v_store(out + i + lane, next_tail(&first));
            if (TOGETHER > 1) v_store(out + i + partner, next_tail(&second));
        }
        store_generators(stream, lane, &first);
        if (TOGETHER > 1) store_generators(stream, partner, &second);
    }
    stream->counter += n / MV_STREAM_LANES;
}

/* A quasi-random point is kept as the bits of a number between 1/2 and 1 in size: its first
 * digit is the sign and the later ones are the mantissa. So the first digit picks the side, and
 * the rest count from that side's end. That is itself a nested scramble, so a net stays a net;
 * and an inner net then holds the mirror image of each point, which cancels odd terms. */
INLINE vec tail_of_point(vec point) {
    return v_sub(point, v_or(v_sign(point), v_all(0.5 - 0x1p-54)));
}

/* The point of a digital net at this place in Gray-code order. */
#define START_AT(point, columns, place)                                     \
    for (uint64_t gray = (place) ^ (place) >> 1; gray; gray &= gray - 1)    \
        point ^= (columns)[trailing_zeros(gray)]

INLINE vec stir(vec x, vec addend, vec half_factor) {
    x = v_add_words(x, addend);
    return v_xor(x, v_mul_words(x, v_left_words(half_factor, 1)));
}

/* One Sobol' point a row, under a different nested scramble in each lane. Sums and even
 * multiples carry only upwards, so on reversed digits each digit is flipped by a hash of those
 * before it, as Owen's scramble asks (the idea is Laine and Karras's). */
static void sobol_points(uint64_t *out, const uint32_t *reversed_columns,
                         const mv_scramble *scramble, uint64_t first_point, int rows) {
#define KEY(index) v_load(scramble->key[index] + lane)
    uint32_t point = 0;
    START_AT(point, reversed_columns, first_point);
    for (int row = 0; row < rows; row++, out += MV_LANES) {
        if (row) point ^= reversed_columns[trailing_zeros(first_point + row)];
        for (int lane = 0; lane < MV_LANES; lane += 2 * WIDTH) {
            vec x = stir(v_words(point), KEY(0), KEY(1));
            x = stir(stir(x, KEY(2), KEY(3)), KEY(4), KEY(5));
            vec mixed = v_xor(v_xor(x, v_right_words(x, 15)), KEY(6));
            vec fine = v_mul_words(mixed, v_or(KEY(7), v_words(1))), digits = v_reverse_words(x);
            vec side = v_or(v_and(digits, v_words(0x80000000u)), v_words(0x3FE00000u));
            v_store_joined(out + lane, v_or(v_left_words(digits, 21), v_right_words(fine, 11)),
                           v_or(v_and(v_right_words(digits, 11), v_words(0x000FFFFFu)), side));
        }
    }
#undef KEY
}

static void points_to_tails(double *out, const uint64_t *points, int n) {
    EACH_VECTOR(i, n) v_store(out + i, tail_of_point(v_load(points + i)));
}

/* One inner draw a row: a point of the net, shifted by each lane's outer draw. If the net is
 * half as large as `inner_draws`, it is used again with the shifts that lie `to_second` on. */
static void net_tails(double *out, const uint64_t *shifts, int64_t to_second,
                      const uint64_t *columns, int64_t net_size, int64_t first_draw,
                      int64_t inner_draws, int rows) {
    uint64_t point = 0;
    START_AT(point, columns, first_draw & (net_size - 1));
    for (int64_t draw = first_draw; rows--; out += MV_LANES) {
        const uint64_t *shift = draw < net_size ? shifts : shifts + to_second;
        EACH_LANE v_store(out + lane, tail_of_point(v_xor(v_load(shift + lane), v_bits(point))));
        if (++draw == inner_draws) draw = 0, shifts += MV_LANES;
        point = draw & (net_size - 1) ? point ^ columns[trailing_zeros(draw)] : 0;
    }
}
