/* The vector operations in plain C, one double at a time: their meaning, and the last resort.
 * The types are structs, so that code which uses an operator on them fails here as under MSVC. */
#define WIDTH 1
typedef struct { uint64_t bits; } vec;
typedef struct { int truth; } mask;

INLINE vec v_bits(uint64_t bits) { vec x = {bits}; return x; }
INLINE vec v_all(double value) { return v_bits(to_bits(value)); }
INLINE double real(vec x) { return from_bits(x.bits); }
INLINE vec v_load(const void *from) { vec x; memcpy(&x, from, sizeof x); return x; }
INLINE void v_store(void *to, vec x) { memcpy(to, &x, sizeof x); }

INLINE vec v_add(vec a, vec b) { return v_all(real(a) + real(b)); }
INLINE vec v_sub(vec a, vec b) { return v_all(real(a) - real(b)); }
INLINE vec v_mul(vec a, vec b) { return v_all(real(a) * real(b)); }
INLINE vec v_div(vec a, vec b) { return v_all(real(a) / real(b)); }
INLINE vec v_fma(vec a, vec b, vec c) { return v_all(fma(real(a), real(b), real(c))); }
INLINE vec v_sqrt(vec x) { return v_all(sqrt(real(x))); }
INLINE vec v_floor(vec x) { return v_all(floor(real(x))); }
INLINE vec v_rint(vec x) { return v_all(nearbyint(real(x))); }
INLINE vec v_larger(vec a, vec b) { return real(a) > real(b) ? a : b; }
INLINE vec v_smaller(vec a, vec b) { return real(a) < real(b) ? a : b; }

INLINE mask as_mask(int truth) { mask m = {truth}; return m; }
INLINE mask v_less(vec a, vec b) { return as_mask(real(a) < real(b)); }
INLINE mask v_at_most(vec a, vec b) { return as_mask(real(a) <= real(b)); }
INLINE mask v_equal(vec a, vec b) { return as_mask(real(a) == real(b)); }
INLINE mask v_differ(vec a, vec b) { return as_mask(real(a) != real(b)); }
INLINE mask v_both(mask a, mask b) { return as_mask(a.truth & b.truth); }
INLINE mask v_either(mask a, mask b) { return as_mask(a.truth | b.truth); }
INLINE vec v_choose(mask m, vec yes, vec no) { return m.truth ? yes : no; }
INLINE int v_flags(mask m) { return m.truth; } /* a bit for each double, the first lowest */

INLINE vec v_and(vec a, vec b) { return v_bits(a.bits & b.bits); }
INLINE vec v_or(vec a, vec b) { return v_bits(a.bits | b.bits); }
INLINE vec v_xor(vec a, vec b) { return v_bits(a.bits ^ b.bits); }
INLINE vec v_add_bits(vec a, vec b) { return v_bits(a.bits + b.bits); }
INLINE vec v_left(vec x, int places) { return v_bits(x.bits << places); }
INLINE vec v_right(vec x, int places) { return v_bits(x.bits >> places); }
INLINE vec v_left_by(vec x, int places) { return v_left(x, places); } /* need not be constant */
INLINE vec v_right_by(vec x, int places) { return v_right(x, places); }
INLINE vec v_rotate_24(vec x) { return v_or(v_left(x, 24), v_right(x, 40)); }

INLINE uint32_t word_of(vec x, int high) { return (uint32_t)(x.bits >> 32 * high); }
INLINE vec of_words(uint32_t low, uint32_t high) { return v_bits((uint64_t)high << 32 | low); }
#define ON_WORDS(a, operator, low, high) \
    of_words(word_of(a, 0) operator (low), word_of(a, 1) operator (high))
INLINE vec v_add_words(vec a, vec b) { return ON_WORDS(a, +, word_of(b, 0), word_of(b, 1)); }
INLINE vec v_mul_words(vec a, vec b) { return ON_WORDS(a, *, word_of(b, 0), word_of(b, 1)); }
INLINE vec v_left_words(vec x, int places) { return ON_WORDS(x, <<, places, places); }
INLINE vec v_right_words(vec x, int places) { return ON_WORDS(x, >>, places, places); }

INLINE vec v_reverse_words(vec x) { /* the order of the bits within each */
    uint32_t reversed[2] = {0, 0};
    for (int bit = 0; bit < 64; bit++)
        reversed[bit / 32] |= (uint32_t)(x.bits >> bit & 1) << (31 - bit % 32);
    return of_words(reversed[0], reversed[1]);
}

/* Stores 2 * WIDTH integers, each of a word of `low` and the same word of `high`. */
INLINE void v_store_joined(uint64_t *to, vec low, vec high) {
    for (int word = 0; word < 2; word++)
        v_store(to + word, of_words(word_of(low, word), word_of(high, word)));
}

/* Each double has its own offset into the table, and gets the two, or four, entries from there. */
INLINE void v_look_up_two(vec *entries, const double *table, const uint64_t *offsets) {
    entries[0] = v_all(table[*offsets]), entries[1] = v_all(table[*offsets + 1]);
}

INLINE void v_look_up_four(vec *entries, const double *table, const uint64_t *offsets) {
    v_look_up_two(entries, table, offsets), v_look_up_two(entries + 2, table + 2, offsets);
}
