/* Elementary functions of whole vectors, without branches or tables. */

#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define PER_LN2 0x1.71547652b82fep+0
#define HALF_PI 0x1.921fb54442d18p+0
/* Adding this rounds to a whole number and leaves it in the low bits. */
#define ROUNDER 0x1.8p52

/* Even and odd terms run as two chains, which halves the latency. `count` is even, and 22 at most.
 * It is written out, as not every compiler unrolls a loop. */
INLINE vec polynomial(vec x, const double *coefficient, const int count) {
    vec square = v_mul(x, x);
    vec even = v_all(coefficient[count - 2]), odd = v_all(coefficient[count - 1]);
#define TERMS(power)                                                \
    if (power < count - 2) {                                        \
        even = v_fma(even, square, v_all(coefficient[power]));      \
        odd = v_fma(odd, square, v_all(coefficient[power + 1]));    \
    }
    TERMS(18) TERMS(16) TERMS(14) TERMS(12) TERMS(10) TERMS(8) TERMS(6) TERMS(4) TERMS(2) TERMS(0)
#undef TERMS
    return v_fma(odd, x, even);
}

INLINE vec nearest_whole(vec x) { return v_shift(v_shift(x, ROUNDER), -ROUNDER); }

INLINE vec two_to_the(vec whole) { return v_left(v_shift(whole, ROUNDER + 1023), 52); }

/* The power of two in `x`, which has no sign, plus 1023. */
INLINE vec biased_exponent(vec x) { return v_shift(v_or(v_right(x, 52), v_all(0x1p52)), -0x1p52); }

/* expm1(x - exponent * log 2), by its Taylor series. */
INLINE vec reduced_expm1(vec x, vec exponent) {
    static const double series[12] = {
        1. / 2,     1. / 6,      1. / 24,      1. / 120,      1. / 720,       1. / 5040,
        1. / 40320, 1. / 362880, 1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
    vec r = v_fma(exponent, v_all(-LN2_LOW), v_fma(exponent, v_all(-LN2_HIGH), x));
    return v_fma(v_mul(r, r), polynomial(r, series, 12), r);
}

/* In one instruction, or else as two factors, so that overflow and subnormals come out right. */
INLINE vec times_two_to_the(vec x, vec exponent) {
#ifdef v_times_two_to_the
    return v_times_two_to_the(x, exponent);
#else
    vec half = nearest_whole(v_scale(exponent, 0.5));
    return v_mul(v_mul(x, two_to_the(half)), two_to_the(v_sub(exponent, half)));
#endif
}

INLINE vec v_exp(vec x) {
    x = v_clamp(x, -746, 710);
    vec exponent = nearest_whole(v_scale(x, PER_LN2));
    return times_two_to_the(v_shift(reduced_expm1(x, exponent), 1), exponent);
}

INLINE vec v_expm1(vec x) {
    vec bounded = v_clamp(x, -40, 710), exponent = nearest_whole(v_scale(bounded, PER_LN2));
    vec unit = two_to_the(v_negate(v_clamp(exponent, -100, 100)));
    vec reduced = v_add(reduced_expm1(bounded, exponent), v_from(1, unit));
    return v_choose(v_is(x, 0), x, times_two_to_the(reduced, exponent));
}

/* log(2^e m) = e log 2 + 2 atanh((m - 1) / (m + 1)), with m within sqrt(2) of 1. */
INLINE vec v_log(vec x) {
    static const double series[10] = {2. / 3,  2. / 5,  2. / 7,  2. / 9,  2. / 11,
                                      2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21};
    const uint64_t root_half = 0x3FE6A09E667F3BCDULL;
    mask is_subnormal = v_below(x, 0x1p-1022);
    vec boosted = v_choose(is_subnormal, v_scale(x, 0x1p54), x);
    vec bits = v_add_bits(boosted, v_bits(ONE_BITS - root_half));
    vec exponent = v_sub(biased_exponent(bits), v_choose(is_subnormal, v_all(1077), v_all(1023)));
    vec excess = v_shift(v_add_bits(v_and(bits, v_bits(MANTISSA)), v_bits(root_half)), -1);
    vec s = v_div(excess, v_shift(excess, 2)), square = v_mul(s, s);
    vec rest = v_fma(square, polynomial(square, series, 10), v_negate(excess));
    vec small = v_fma(s, rest, v_scale(exponent, LN2_LOW));
    vec result = v_fma(exponent, v_all(LN2_HIGH), v_add(excess, small));
    result = v_choose(v_below(x, INFINITY), result, x);
    result = v_choose(v_is(x, 0), v_all(-INFINITY), result);
    return v_choose(v_below(x, 0), v_all(NAN), result);
}

INLINE vec v_log1p(vec x) {
    vec sum = v_shift(x, 1), lost = v_div(v_sub(x, v_shift(sum, -1)), sum);
    vec result = v_add(v_log(sum), v_choose(v_below(v_abs(lost), 1), lost, v_all(0)));
    return v_choose(v_is(x, 0), x, result);
}

INLINE vec v_expit(vec x) { return v_div(v_all(1), v_shift(v_exp(v_negate(x)), 1)); }

INLINE vec nearer_end(vec p) { return v_choose(v_below(p, 0.5), p, v_from(1, p)); }

/* As log1p of the odds' excess over one, which stays accurate near a half. */
INLINE vec v_logit(vec p) {
    vec smaller = nearer_end(p), size = v_log1p(v_div(v_abs(v_shift(v_add(p, p), -1)), smaller));
    return v_choose(v_below(smaller, 0), v_all(NAN), v_copysign(size, v_shift(p, -0.5)));
}

/* Phi(-x) = exp(-x^2 / 2) t p(2t - 1) with t = 4 / (4 + x). The coefficients are those of the
 * Chebyshev interpolant for x in [0, 40], found in 50-digit arithmetic. */
INLINE vec normal_tail(vec x) {
    static const double fit[22] = {
        0.18882128260393788,     0.15197416049297272,     0.09678435018555112,
        0.046630464489946725,    0.01509914372284165,     0.001885047240686353,
        -0.0008699230935233563,  -0.00040770460030137236, 3.333608972239273e-05,
        5.777362375506377e-05,   -4.770958479727822e-07,  -8.785655706940933e-06,
        1.7911734005859228e-07,  1.4785383019422715e-06,  -1.568428946878676e-07,
        -2.526648381161897e-07,  6.622093583417735e-08,   3.585198883079548e-08,
        -1.875955384544849e-08,  -1.837974751003569e-09,  2.9069864714888956e-09,
        -5.343260003204202e-10};
    x = v_smaller(v_all(40), x);
    vec t = v_div(v_all(4), v_shift(x, 4)), density = v_exp(v_mul(v_scale(x, -0.5), x));
    return v_mul(v_mul(density, t), polynomial(v_shift(v_add(t, t), -1), fit, 22));
}

INLINE vec v_ndtr(vec x) {
    vec tail = normal_tail(v_abs(x));
    return v_choose(v_above(x, 0), v_from(1, tail), tail);
}

/* sin(x + turns * pi / 2) for |x| <= SINE_LIMIT, where the first products are exact. */
#define SINE_LIMIT 0x1p19
INLINE vec shifted_sine(vec x, uint64_t turns) {
    static const double sine[8] = {-1. / 6,         1. / 120,           -1. / 5040,
                                   1. / 362880,     -1. / 39916800,     1. / 6227020800,
                                   -1. / 1307674368000, 1. / 355687428096000};
    static const double cosine[8] = {-1. / 2,      1. / 24,           -1. / 720,
                                     1. / 40320,   -1. / 3628800,     1. / 479001600,
                                     -1. / 87178291200, 1. / 20922789888000};
    vec rounded = v_shift(v_scale(x, 0x1.45f306dc9c883p-1), ROUNDER);
    vec quarters = v_shift(rounded, -ROUNDER), r = v_sub(x, v_scale(quarters, 0x1.921fb544p+0));
    r = v_sub(r, v_scale(quarters, 0x1.0b4611a6p-34));
    r = v_sub(r, v_scale(quarters, 0x1.3198a2e037073p-69));
    vec square = v_mul(r, r), quadrant = v_add_bits(rounded, v_bits(turns));
    vec of_sine = v_mul(r, v_fma(square, polynomial(square, sine, 8), v_all(1)));
    vec of_cosine = v_fma(square, polynomial(square, cosine, 8), v_all(1));
    mask is_odd = v_below(v_or(v_left(quadrant, 63), v_all(1)), 0);
    return v_xor(v_choose(is_odd, of_cosine, of_sine), v_sign(v_left(quadrant, 62)));
}

/* Reduced to |r| <= tan(pi / 8) by the addition formula, then by its Taylor series. */
INLINE vec v_arctan(vec x) {
    static const double series[20] = {1,        -1. / 3,  1. / 5,   -1. / 7,  1. / 9,
                                      -1. / 11, 1. / 13,  -1. / 15, 1. / 17,  -1. / 19,
                                      1. / 21,  -1. / 23, 1. / 25,  -1. / 27, 1. / 29,
                                      -1. / 31, 1. / 33,  -1. / 35, 1. / 37,  -1. / 39};
    vec size = v_abs(x);
    mask is_past_near = v_above(size, 0.41421356237309503);
    mask is_far = v_above(size, 2.414213562373095);
#define BY_RANGE(near, middle, far) v_choose(is_far, far, v_choose(is_past_near, middle, near))
    vec r = v_div(BY_RANGE(size, v_shift(size, -1), v_all(-1)),
                  BY_RANGE(v_all(1), v_shift(size, 1), size));
    vec angle = BY_RANGE(v_all(0), v_all(HALF_PI / 2), v_all(HALF_PI));
#undef BY_RANGE
    return v_copysign(v_fma(r, polynomial(v_mul(r, r), series, 20), angle), x);
}
