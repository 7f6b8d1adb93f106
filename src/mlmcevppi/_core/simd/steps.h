/* A tape's arithmetic. A strip of draws stays in eight registers from one step to the next, so a
 * sum of products costs little more than reading its factors. Nothing is fused, so each step
 * rounds as NumPy does. routines.h lists the steps, and steps.pyx writes them.
 */

#define EACH_REGISTER(DO, value)                        \
    DO(0, value) DO(1, value) DO(2, value) DO(3, value) \
    DO(4, value) DO(5, value) DO(6, value) DO(7, value)
#define DECLARE(j, value) vec held##j = value;
#define SET(j, value)                 \
    {                                 \
        const int at = j * WIDTH;     \
        const vec held = held##j;     \
        (void)at, (void)held;         \
        held##j = value;              \
    }
#define KEEP(j, row) v_store(row + j * WIDTH, held##j);

INLINE vec number_at(const int32_t *words) {
    double number;
    memcpy(&number, words, sizeof number);
    return v_all(number);
}

static void run_strip(double *slots, int64_t stride, const int32_t *next) {
#define SLOT(place) (slots + next[place] * stride)
#define A v_load(a + at)
#define B v_load(b + at)
#define C v_load(c + at)
#define STEP(name, rows, numbers, value)                                       \
    case MV_##name: {                                                          \
        const double *a = rows > 0 ? SLOT(0) : 0, *b = rows > 1 ? SLOT(1) : 0; \
        const double *c = rows > 2 ? SLOT(2) : 0;                              \
        const vec k = numbers > 0 ? number_at(next + rows) : v_all(0);         \
        const vec m = numbers > 1 ? number_at(next + rows + 2) : v_all(0);     \
        (void)a, (void)b, (void)c, (void)k, (void)m;                           \
        EACH_REGISTER(SET, value)                                              \
        next += rows + 2 * numbers;                                            \
        break;                                                                 \
    }
    EACH_REGISTER(DECLARE, v_all(0))
    for (;;) {
        const int32_t code = *next++;
        if (code & MV_LOADS) {
            const double *a = SLOT(0);
            EACH_REGISTER(SET, A)
            next++;
        }
        switch (code & (MV_LOADS - 1)) {
            STEP(CONSTANT, 0, 1, k)
            STEP(AFFINE, 0, 2, v_add(v_mul(held, k), m))
            STEP(ADD, 1, 0, v_add(held, A))
            STEP(SUBTRACT, 1, 0, v_sub(held, A))
            STEP(SUBTRACT_FROM, 1, 0, v_sub(A, held))
            STEP(MULTIPLY, 1, 0, v_mul(held, A))
            STEP(DIVIDE, 1, 0, v_div(held, A))
            STEP(DIVIDE_INTO, 1, 0, v_div(A, held))
            STEP(MAXIMUM, 1, 0, v_maximum(held, A))
            STEP(MINIMUM, 1, 0, v_minimum(held, A))
            STEP(SCALE_ADD, 1, 1, v_add(v_mul(held, k), A))
            STEP(ADD_SCALED, 1, 1, v_add(v_mul(A, k), held))
            STEP(MULTIPLY_ADD, 2, 0, v_add(v_mul(held, A), B))
            STEP(ADD_PRODUCT, 2, 0, v_add(v_mul(A, B), held))
            STEP(MULTIPLY_TWICE, 2, 0, v_mul(v_mul(held, A), B))
            STEP(TIMES_PRODUCT, 2, 0, v_mul(v_mul(A, B), held))
            STEP(ADD_TRIPLE, 3, 0, v_add(v_mul(v_mul(A, B), C), held))
            default: return;
        }
        if (code & MV_STORES) {
            double *out = SLOT(0);
            EACH_REGISTER(KEEP, out)
            next++;
        }
    }
#undef A
#undef B
#undef C
}

static void run_steps(double *slots, int64_t stride, const int32_t *steps, int n) {
    for (int start = 0; start < n; start += 8 * WIDTH) run_strip(slots + start, stride, steps);
}
