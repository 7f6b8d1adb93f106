/* The loops of correlated.pyx and kernels.pyx. */

static void scaled_pair(double *out, double start, const double *a, double a_weight,
                        const double *b, double b_weight, int n) {
    EACH_VECTOR(i, n) {
        vec first = v_fma(v_load(a + i), v_all(a_weight), v_all(start));
        v_store(out + i, v_fma(v_load(b + i), v_all(b_weight), first));
    }
}

static void add_scaled(double *total, const double *values, double weight, int n) {
    EACH_VECTOR(i, n)
        v_store(total + i, v_fma(v_load(values + i), v_all(weight), v_load(total + i)));
}

static void cube(double *out, const double *x, int n) {
    EACH_VECTOR(i, n) v_store(out + i, v_mul(v_mul(v_load(x + i), v_load(x + i)), v_load(x + i)));
}

/* How far each value lies outside the interval from -1 to 1. */
static void dead_zone(double *out, const double *x, int n) {
    EACH_VECTOR(i, n) v_store(out + i, v_sub(v_load(x + i), v_clamp(v_load(x + i), -1, 1)));
}

/* A weighted sum of three products, of three rows each, and of a tenth row. */
static void three_products(double *out, const double *const rows[10], const double weights[4],
                           int n) {
    /* Copied, since for all that a compiler knows each store changes the arguments. */
    const struct { const double *row[10]; vec weight[4]; } own = {
        {rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8], rows[9]},
        {v_all(weights[0]), v_all(weights[1]), v_all(weights[2]), v_all(weights[3])}};
#define ROW(index) v_load(own.row[index] + i)
#define PRODUCT(first) v_mul(v_mul(ROW(first), ROW(first + 1)), ROW(first + 2))
    EACH_VECTOR(i, n) {
        vec total = v_fma(PRODUCT(6), own.weight[2], v_mul(ROW(9), own.weight[3]));
        total = v_fma(PRODUCT(3), own.weight[1], total);
        v_store(out + i, v_fma(PRODUCT(0), own.weight[0], total));
    }
#undef PRODUCT
#undef ROW
}
