/* The tape's elementwise operations. Arithmetic is never fused, so it rounds as NumPy's does. */

#define MAP_ARGUMENTS                                                                  \
    double *RESTRICT out, const double *RESTRICT a, const double *RESTRICT b,          \
        const double *RESTRICT c, double k, double m, int n

#define SIMPLE_MAPS(MAP)                                                               \
    MAP(constant, k)                                                                   \
    MAP(add, a[i] + b[i])                                                              \
    MAP(subtract, a[i] - b[i])                                                         \
    MAP(multiply, a[i] * b[i])                                                         \
    MAP(divide, a[i] / b[i])                                                           \
    MAP(affine, a[i] * k + m)                                                          \
    MAP(scale_add, a[i] * k + b[i])                                                    \
    MAP(multiply_add, a[i] * b[i] + c[i])                                              \
    MAP(multiply_twice, a[i] * b[i] * c[i])                                            \
    MAP(absolute, fabs(a[i]))                                                          \
    MAP(copysign, copysign(a[i], b[i]))                                                \
    MAP(maximum, (a[i] > b[i]) | (a[i] != a[i]) ? a[i] : b[i])                         \
    MAP(minimum, (a[i] < b[i]) | (a[i] != a[i]) ? a[i] : b[i])                         \
    MAP(less, a[i] < b[i] ? 1.0 : 0.0)                                                 \
    MAP(less_equal, a[i] <= b[i] ? 1.0 : 0.0)                                          \
    MAP(equal, a[i] == b[i] ? 1.0 : 0.0)                                               \
    MAP(where, choose(a[i], b[i], c[i]))                                               \
    MAP(floor, floor(a[i]))                                                            \
    MAP(rint, nearbyint(a[i]))                                                         \
    MAP(sqrt, sqrt(a[i]))                                                              \
    MAP(exp, vector_exp(a[i]))                                                         \
    MAP(expm1, vector_expm1(a[i]))                                                     \
    MAP(log, vector_log(a[i]))                                                         \
    MAP(log1p, vector_log1p(a[i]))                                                     \
    MAP(expit, vector_expit(a[i]))                                                     \
    MAP(ndtr, vector_ndtr(a[i]))                                                       \
    MAP(arctan, vector_arctan(a[i]))                                                   \
    MAP(arctan2, atan2(a[i], b[i]))                                                    \
    MAP(hypot, hypot(a[i], b[i]))                                                      \
    MAP(fmod, fmod(a[i], b[i]))                                                        \
    MAP(normal_to_tail, copysign(valid_tail(normal_tail(fabs(a[i]))), -a[i]))          \
    MAP(uniform_to_tail, copysign(valid_tail(a[i] < 0.5 ? a[i] : 1 - a[i]), 0.5 - a[i])) \
    MAP(tail_to_uniform, a[i] < 0 ? 1 + a[i] : a[i])

/* The fast form runs on every value, and the C library redoes the few that it cannot take. */
#define MENDED_MAPS(MAP)                                                               \
    MAP(power, vector_exp(b[i] * vector_log(a[i])), power_is_right(a[i], b[i], out[i]), \
        pow(a[i], b[i]))                                                               \
    MAP(logit, vector_logit(a[i]), fabs(a[i]) > 0x1p-1000, log(a[i]))                  \
    MAP(sin, shifted_sine(a[i], 0), (fabs(a[i]) <= SINE_LIMIT) & (a[i] != 0), sin(a[i])) \
    MAP(cos, shifted_sine(a[i], 1), fabs(a[i]) <= SINE_LIMIT, cos(a[i]))

INLINE double choose(double condition, double yes, double no) { return condition != 0 ? yes : no; }

/* exp(y log x) loses digits far from one, and a power of whole numbers must be exact. */
INLINE int power_is_right(double x, double y, double result) {
    return (x > 0) & (result > 0x1p-46) & (result < 0x1p46) &
           ((x != nearest_whole(x)) | (y != nearest_whole(y)));
}

INLINE double valid_tail(double size) { return clamp(size, 0x1p-54, 0.5 - 0x1p-54); }

#define DEFINE_SIMPLE(name, value)                                                     \
    static void map_##name(MAP_ARGUMENTS) { EACH_VALUE out[i] = value; }

#define DEFINE_MENDED(name, value, is_right, exact)                                    \
    static void map_##name(MAP_ARGUMENTS) {                                            \
        uint64_t any_wrong = 0;                                                        \
        EACH_VALUE out[i] = value;                                                     \
        EACH_VALUE any_wrong |= to_bits((is_right) ? 0.0 : 1.0);                       \
        if (any_wrong) EACH_VALUE if (!(is_right)) out[i] = exact;                     \
    }

SIMPLE_MAPS(DEFINE_SIMPLE)
MENDED_MAPS(DEFINE_MENDED)
DEFINE_SIMPLE(count, count_at(a[i], b[i], c[i]))

#define NAME_MAP(name, ...) {#name, map_##name},
/* A tape's digest depends on the order, so a new map goes last. */
static const mv_named_map maps[] = {
    SIMPLE_MAPS(NAME_MAP) MENDED_MAPS(NAME_MAP) NAME_MAP(count, 0){0, 0}};
