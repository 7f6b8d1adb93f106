/* The vector operations for 64-bit ARM. */
#include <arm_neon.h>

#define WIDTH 2
typedef float64x2_t vec;
typedef uint64x2_t mask;

#define BITS(x) vreinterpretq_u64_f64(x)
#define OF_BITS(x) vreinterpretq_f64_u64(x)
#define WORDS(x) vreinterpretq_u32_f64(x)
#define OF_WORDS(x) vreinterpretq_f64_u32(x)

INLINE vec v_all(double value) { return vdupq_n_f64(value); }
INLINE vec v_bits(uint64_t bits) { return OF_BITS(vdupq_n_u64(bits)); }
INLINE vec v_load(const void *from) { return vreinterpretq_f64_u8(vld1q_u8(from)); }
INLINE void v_store(void *to, vec x) { vst1q_u8(to, vreinterpretq_u8_f64(x)); }

INLINE vec v_add(vec a, vec b) { return vaddq_f64(a, b); }
INLINE vec v_sub(vec a, vec b) { return vsubq_f64(a, b); }
INLINE vec v_mul(vec a, vec b) { return vmulq_f64(a, b); }
INLINE vec v_div(vec a, vec b) { return vdivq_f64(a, b); }
INLINE vec v_fma(vec a, vec b, vec c) { return vfmaq_f64(c, a, b); }
INLINE vec v_sqrt(vec x) { return vsqrtq_f64(x); }
INLINE vec v_floor(vec x) { return vrndmq_f64(x); }
INLINE vec v_rint(vec x) { return vrndnq_f64(x); }

INLINE mask v_less(vec a, vec b) { return vcltq_f64(a, b); }
INLINE mask v_at_most(vec a, vec b) { return vcleq_f64(a, b); }
INLINE mask v_equal(vec a, vec b) { return vceqq_f64(a, b); }
INLINE mask v_differ(vec a, vec b) { return veorq_u64(vceqq_f64(a, b), vdupq_n_u64(~0ULL)); }
INLINE mask v_both(mask a, mask b) { return vandq_u64(a, b); }
INLINE mask v_either(mask a, mask b) { return vorrq_u64(a, b); }
INLINE vec v_choose(mask m, vec yes, vec no) { return vbslq_f64(m, yes, no); }
INLINE int v_flags(mask m) { return (vgetq_lane_u64(m, 0) & 1) | (vgetq_lane_u64(m, 1) & 2); }
/* NEON's own maximum and minimum treat NaN and zeros otherwise. */
INLINE vec v_larger(vec a, vec b) { return v_choose(v_less(b, a), a, b); }
INLINE vec v_smaller(vec a, vec b) { return v_choose(v_less(a, b), a, b); }

INLINE vec v_and(vec a, vec b) { return OF_BITS(vandq_u64(BITS(a), BITS(b))); }
INLINE vec v_or(vec a, vec b) { return OF_BITS(vorrq_u64(BITS(a), BITS(b))); }
INLINE vec v_xor(vec a, vec b) { return OF_BITS(veorq_u64(BITS(a), BITS(b))); }
INLINE vec v_add_bits(vec a, vec b) { return OF_BITS(vaddq_u64(BITS(a), BITS(b))); }
#define v_left(x, places) OF_BITS(vshlq_n_u64(BITS(x), places))
#define v_right(x, places) OF_BITS(vshrq_n_u64(BITS(x), places))
INLINE vec v_left_by(vec x, int places) { return OF_BITS(vshlq_u64(BITS(x), vdupq_n_s64(places))); }
INLINE vec v_right_by(vec x, int places) { return v_left_by(x, -places); }
INLINE vec v_rotate_24(vec x) { return OF_BITS(vsriq_n_u64(BITS(v_left(x, 24)), BITS(x), 40)); }

INLINE vec v_add_words(vec a, vec b) { return OF_WORDS(vaddq_u32(WORDS(a), WORDS(b))); }
INLINE vec v_mul_words(vec a, vec b) { return OF_WORDS(vmulq_u32(WORDS(a), WORDS(b))); }
#define v_left_words(x, places) OF_WORDS(vshlq_n_u32(WORDS(x), places))
#define v_right_words(x, places) OF_WORDS(vshrq_n_u32(WORDS(x), places))

INLINE vec v_reverse_words(vec x) {
    return vreinterpretq_f64_u8(vrev32q_u8(vrbitq_u8(vreinterpretq_u8_f64(x))));
}

INLINE void v_store_joined(uint64_t *to, vec low, vec high) {
    v_store(to, OF_WORDS(vzip1q_u32(WORDS(low), WORDS(high))));
    v_store(to + WIDTH, OF_WORDS(vzip2q_u32(WORDS(low), WORDS(high))));
}

INLINE void v_look_up_two(vec *entries, const double *table, const uint64_t *offsets) {
    vec first = v_load(table + offsets[0]), second = v_load(table + offsets[1]);
    entries[0] = vzip1q_f64(first, second), entries[1] = vzip2q_f64(first, second);
}

INLINE void v_look_up_four(vec *entries, const double *table, const uint64_t *offsets) {
    v_look_up_two(entries, table, offsets), v_look_up_two(entries + 2, table + 2, offsets);
}
