/* The tape's elementwise functions. Its arithmetic is in steps.h. */

#define MAP_ARGUMENTS double *out, const double *a, const double *b, const double *c, int n
#define A v_load(a + i)
#define B v_load(b + i)
#define C v_load(c + i)

#define VECTOR_MAPS(MAP)                                                               \
    MAP(absolute, v_abs(A))                                                            \
    MAP(copysign, v_copysign(A, B))                                                    \
    MAP(less, v_count(v_less(A, B)))                                                   \
    MAP(less_equal, v_count(v_at_most(A, B)))                                          \
    MAP(equal, v_count(v_equal(A, B)))                                                 \
    MAP(where, v_choose(v_is(A, 0), C, B))                                             \
    MAP(floor, v_floor(A))                                                             \
    MAP(rint, v_rint(A))                                                               \
    MAP(sqrt, v_sqrt(A))                                                               \
    MAP(exp, v_exp(A))                                                                 \
    MAP(expm1, v_expm1(A))                                                             \
    MAP(log, v_log(A))                                                                 \
    MAP(log1p, v_log1p(A))                                                             \
    MAP(expit, v_expit(A))                                                             \
    MAP(ndtr, v_ndtr(A))                                                               \
    MAP(arctan, v_arctan(A))                                                           \
    MAP(normal_to_tail, as_tail(normal_tail(v_abs(A)), v_negate(A)))                   \
    MAP(uniform_to_tail, as_tail(nearer_end(A), v_from(0.5, A)))                       \
    MAP(tail_to_uniform, v_choose(v_below(A, 0), v_shift(A, 1), A))

/* The fast form runs on every value, and the C library redoes the few that it cannot take. */
#define MENDED_MAPS(MAP)                                                               \
    MAP(power, fast_power, power_is_right(A, B, v_load(out + i)), pow(a[at], b[at])) \
    MAP(logit, fast_logit, v_above(v_abs(A), 0x1p-1000), log(a[at]))                   \
    MAP(sin, fast_sin, v_both(fits_sine(A), v_differ(A, v_all(0))), sin(a[at]))        \
    MAP(cos, fast_cos, fits_sine(A), cos(a[at]))

#define SCALAR_MAPS(MAP)                                                               \
    MAP(arctan2, atan2(a[i], b[i]))                                                    \
    MAP(hypot, hypot(a[i], b[i]))                                                      \
    MAP(fmod, fmod(a[i], b[i]))                                                        \
    MAP(count, count_at(a[i], b[i], c[i]))

INLINE vec as_tail(vec size, vec sign) {
    return v_copysign(v_clamp(size, 0x1p-54, 0.5 - 0x1p-54), sign);
}

INLINE mask fits_sine(vec x) { return v_at_most(v_abs(x), v_all(SINE_LIMIT)); }

/* exp(y log x) loses digits far from one, and a power of whole numbers must be exact. */
INLINE mask power_is_right(vec x, vec y, vec result) {
    mask is_moderate = v_both(v_above(result, 0x1p-46), v_below(result, 0x1p46));
    mask has_fraction = v_either(v_differ(x, nearest_whole(x)), v_differ(y, nearest_whole(y)));
    return v_both(v_both(v_above(x, 0), is_moderate), has_fraction);
}

#define DEFINE_VECTOR(name, value)                                                     \
    static void map_##name(MAP_ARGUMENTS) { EACH_VECTOR(i, n) v_store(out + i, value); }

#define DEFINE_MENDED(name, fast, is_right, exact)                                     \
    static void map_##name(MAP_ARGUMENTS) {                                            \
        map_##fast(out, a, b, c, n);                                                   \
        EACH_VECTOR(i, n)                                                              \
            EACH_FLAG(at, i, v_flags(is_right) ^ ((1 << WIDTH) - 1)) out[at] = exact;  \
    }

#define DEFINE_SCALAR(name, value)                                                     \
    static void map_##name(MAP_ARGUMENTS) { for (int i = 0; i < n; i++) out[i] = value; }

VECTOR_MAPS(DEFINE_VECTOR)
SCALAR_MAPS(DEFINE_SCALAR)
DEFINE_VECTOR(fast_logit, v_logit(A))
DEFINE_VECTOR(fast_sin, shifted_sine(A, 0))
DEFINE_VECTOR(fast_cos, shifted_sine(A, 1))

/* As exp(b log a), in two passes: in one, too few vectors would overlap. */
static void map_fast_power(MAP_ARGUMENTS) {
    EACH_VECTOR(i, n) v_store(out + i, v_mul(B, v_log(A)));
    map_exp(out, out, b, c, n);
}

MENDED_MAPS(DEFINE_MENDED)

#undef A
#undef B
#undef C

#define NAME_MAP(name, ...) {#name, map_##name},
/* A tape's digest depends on the order, so a new map goes last. */
static const mv_named_map maps[] = {
    VECTOR_MAPS(NAME_MAP) MENDED_MAPS(NAME_MAP) SCALAR_MAPS(NAME_MAP){0, 0}};
