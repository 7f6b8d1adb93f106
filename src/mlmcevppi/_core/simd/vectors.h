/* The one way to vector instructions, so that no loop's speed rests on a compiler's vectoriser.
 *
 * A `vec` is WIDTH doubles, which may also be read as WIDTH integers of 64 bits, or as twice as
 * many "words" of 32. A `mask` is a truth for each double. vectors_portable.h says in plain C what
 * each operation does, and the other forms give its bits. Only SSE2's `v_fma` rounds twice.
 */
#if defined(MV_PORTABLE)
#include "vectors_portable.h"
#elif defined(__x86_64__) || defined(_M_X64)
#include "vectors_x86.h"
#elif defined(__aarch64__) || defined(_M_ARM64)
#include "vectors_neon.h"
#else
#include "vectors_portable.h"
#endif

#define EACH_VECTOR(i, n) for (int i = 0; i < (n); i += WIDTH)
#define EACH_LANE EACH_VECTOR(lane, MV_LANES)
/* `at` is the place of each double that is flagged, in the vector that starts at `first`. */
#define EACH_FLAG(at, first, flags) \
    for (int left = flags, at; left && (at = first + trailing_zeros(left), 1); left &= left - 1)

INLINE vec v_words(uint32_t word) { return v_bits((uint64_t)word << 32 | word); }
INLINE vec v_sign(vec x) { return v_and(x, v_bits(SIGN_BIT)); }
INLINE vec v_abs(vec x) { return v_and(x, v_bits(~SIGN_BIT)); }
INLINE vec v_negate(vec x) { return v_xor(x, v_bits(SIGN_BIT)); }
INLINE vec v_copysign(vec size, vec sign) { return v_or(v_abs(size), v_sign(sign)); }
INLINE vec v_scale(vec x, double factor) { return v_mul(x, v_all(factor)); }
INLINE vec v_shift(vec x, double amount) { return v_add(x, v_all(amount)); }
INLINE vec v_from(double whole, vec part) { return v_sub(v_all(whole), part); }
INLINE mask v_below(vec x, double limit) { return v_less(x, v_all(limit)); }
INLINE mask v_above(vec x, double limit) { return v_less(v_all(limit), x); }
INLINE mask v_is(vec x, double value) { return v_equal(x, v_all(value)); }
INLINE mask v_is_nan(vec x) { return v_differ(x, x); }
INLINE vec v_count(mask truth) { return v_choose(truth, v_all(1), v_all(0)); }

/* As NumPy's, which give NaN if either side is. */
INLINE vec v_maximum(vec a, vec b) { return v_choose(v_is_nan(a), a, v_larger(a, b)); }
INLINE vec v_minimum(vec a, vec b) { return v_choose(v_is_nan(a), a, v_smaller(a, b)); }

INLINE vec v_clamp(vec x, double low, double high) { /* keeps NaN */
    return v_smaller(v_all(high), v_larger(v_all(low), x));
}
