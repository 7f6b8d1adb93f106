/* Elementary functions without branches or tables, so that loops over them vectorise. */

#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define HALF_PI 0x1.921fb54442d18p+0
/* Adding this rounds to a whole number and leaves it in the low bits. */
#define ROUNDER 0x1.8p52

/* Even and odd terms run as two chains, which halves the latency. `count` is even. */
INLINE double polynomial(double x, const double *coefficient, const int count) {
    double square = x * x, even = coefficient[count - 2], odd = coefficient[count - 1];
#ifdef __GNUC__
#pragma GCC unroll 16
#endif
    for (int power = count - 4; power >= 0; power -= 2) {
        even = FMA(even, square, coefficient[power]);
        odd = FMA(odd, square, coefficient[power + 1]);
    }
    return FMA(odd, x, even);
}

INLINE double nearest_whole(double x) { return (x + ROUNDER) - ROUNDER; }

INLINE double two_to_the(double whole) {
    return from_bits(to_bits(whole + (ROUNDER + 1023)) << 52);
}

INLINE double clamp(double x, double low, double high) { /* keeps NaN */
    x = x < low ? low : x;
    return x > high ? high : x;
}

/* expm1(x - exponent * log 2), by its Taylor series. */
INLINE double reduced_expm1(double x, double exponent) {
    static const double series[12] = {
        1. / 2,     1. / 6,      1. / 24,      1. / 120,      1. / 720,       1. / 5040,
        1. / 40320, 1. / 362880, 1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
    double r = FMA(exponent, -LN2_LOW, FMA(exponent, -LN2_HIGH, x));
    return FMA(r * r, polynomial(r, series, 12), r);
}

/* Two factors, so that overflow and subnormal results come out right. */
INLINE double times_two_to_the(double x, double exponent) {
    double half = nearest_whole(0.5 * exponent);
    return x * two_to_the(half) * two_to_the(exponent - half);
}

INLINE double vector_exp(double x) {
    x = clamp(x, -746, 710);
    double exponent = nearest_whole(x * 0x1.71547652b82fep+0);
    return times_two_to_the(1 + reduced_expm1(x, exponent), exponent);
}

INLINE double vector_expm1(double x) {
    double bounded = clamp(x, -40, 710);
    double exponent = nearest_whole(bounded * 0x1.71547652b82fep+0);
    double unit = two_to_the(-clamp(exponent, -100, 100));
    double result = times_two_to_the(reduced_expm1(bounded, exponent) + (1 - unit), exponent);
    return x == 0 ? x : result;
}

/* log(2^e m) = e log 2 + 2 atanh((m - 1) / (m + 1)), with m within sqrt(2) of 1. */
INLINE double vector_log(double x) {
    static const double series[10] = {2. / 3,  2. / 5,  2. / 7,  2. / 9,  2. / 11,
                                      2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21};
    const uint64_t root_half = 0x3FE6A09E667F3BCDULL;
    double boost = x < 0x1p-1022 ? 0x1p54 : 1, offset = x < 0x1p-1022 ? 1077 : 1023;
    uint64_t bits = to_bits(x * boost) + (ONE_BITS - root_half);
    double exponent = (from_bits(bits >> 52 | to_bits(0x1p52)) - 0x1p52) - offset;
    double excess = from_bits((bits & MANTISSA) + root_half) - 1;
    double s = excess / (2 + excess), square = s * s;
    double small = FMA(s, FMA(square, polynomial(square, series, 10), -excess), exponent * LN2_LOW);
    double result = FMA(exponent, LN2_HIGH, excess + small);
    result = x < INFINITY ? result : x;
    result = x == 0 ? -INFINITY : result;
    return x < 0 ? NAN : result;
}

INLINE double vector_log1p(double x) {
    double sum = 1 + x, lost = (x - (sum - 1)) / sum;
    double result = vector_log(sum) + (fabs(lost) < 1 ? lost : 0);
    return x == 0 ? x : result;
}

INLINE double vector_expit(double x) { return 1 / (1 + vector_exp(-x)); }

/* As log1p of the odds' excess over one, which stays accurate near a half. */
INLINE double vector_logit(double p) {
    double smaller = p < 0.5 ? p : 1 - p;
    double size = vector_log1p(fabs(2 * p - 1) / smaller);
    return smaller < 0 ? NAN : copysign(size, p - 0.5);
}

/* Phi(-x) = exp(-x^2 / 2) t p(2t - 1) with t = 4 / (4 + x). The coefficients are those of the
 * Chebyshev interpolant for x in [0, 40], found in 50-digit arithmetic. */
INLINE double normal_tail(double x) {
    static const double fit[22] = {
        0.18882128260393788,     0.15197416049297272,     0.09678435018555112,
        0.046630464489946725,    0.01509914372284165,     0.001885047240686353,
        -0.0008699230935233563,  -0.00040770460030137236, 3.333608972239273e-05,
        5.777362375506377e-05,   -4.770958479727822e-07,  -8.785655706940933e-06,
        1.7911734005859228e-07,  1.4785383019422715e-06,  -1.568428946878676e-07,
        -2.526648381161897e-07,  6.622093583417735e-08,   3.585198883079548e-08,
        -1.875955384544849e-08,  -1.837974751003569e-09,  2.9069864714888956e-09,
        -5.343260003204202e-10};
    x = x > 40 ? 40 : x;
    double t = 4 / (4 + x);
    return vector_exp(-0.5 * x * x) * t * polynomial(2 * t - 1, fit, 22);
}

INLINE double vector_ndtr(double x) {
    double tail = normal_tail(fabs(x));
    return x > 0 ? 1 - tail : tail;
}

/* sin(x + turns * pi / 2) for |x| <= SINE_LIMIT, where the first products are exact. */
#define SINE_LIMIT 0x1p19
INLINE double shifted_sine(double x, uint64_t turns) {
    static const double sine[8] = {-1. / 6,         1. / 120,           -1. / 5040,
                                   1. / 362880,     -1. / 39916800,     1. / 6227020800,
                                   -1. / 1307674368000, 1. / 355687428096000};
    static const double cosine[8] = {-1. / 2,      1. / 24,           -1. / 720,
                                     1. / 40320,   -1. / 3628800,     1. / 479001600,
                                     -1. / 87178291200, 1. / 20922789888000};
    double rounded = x * 0x1.45f306dc9c883p-1 + ROUNDER, quarters = rounded - ROUNDER;
    double r = x - quarters * 0x1.921fb544p+0 - quarters * 0x1.0b4611a6p-34 -
               quarters * 0x1.3198a2e037073p-69;
    double square = r * r;
    uint64_t quadrant = to_bits(rounded) + turns, odd = 0 - (quadrant & 1);
    uint64_t of_sine = to_bits(r * FMA(square, polynomial(square, sine, 8), 1));
    uint64_t of_cosine = to_bits(FMA(square, polynomial(square, cosine, 8), 1));
    return from_bits(((of_cosine & odd) | (of_sine & ~odd)) ^ (quadrant << 62 & SIGN_BIT));
}

/* Reduced to |r| <= tan(pi / 8) by the addition formula, then by its Taylor series. */
INLINE double vector_arctan(double x) {
    static const double series[20] = {1,        -1. / 3,  1. / 5,   -1. / 7,  1. / 9,
                                      -1. / 11, 1. / 13,  -1. / 15, 1. / 17,  -1. / 19,
                                      1. / 21,  -1. / 23, 1. / 25,  -1. / 27, 1. / 29,
                                      -1. / 31, 1. / 33,  -1. / 35, 1. / 37,  -1. / 39};
    const double near = 0.41421356237309503, far = 2.414213562373095;
    double size = fabs(x);
    double top = size > near ? size - 1 : size, bottom = size > near ? size + 1 : 1;
    double angle = size > near ? HALF_PI / 2 : 0;
    top = size > far ? -1 : top;
    bottom = size > far ? size : bottom;
    angle = size > far ? HALF_PI : angle;
    double r = top / bottom;
    return copysign(FMA(r, polynomial(r * r, series, 20), angle), x);
}
