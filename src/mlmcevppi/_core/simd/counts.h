/* Binomial and Poisson counts by inversion, so that quasi-random points can drive them. */

/* Above this variance, the expansion below misplaces less than 1e-7 of the probability. */
#define MOST_SUMMED_VARIANCE 1e4
#define LEAST_TERM 1e-20

/* Cornish and Fisher's expansion, with Sheppard's correction for rounding to whole numbers. */
static double expanded_count(double z, double mean, double p) {
    const double variance = mean * (1 - p), skew = 1 - 2 * p, excess = 1 - 6 * p * (1 - p);
    const double third = z * (excess * (z * z - 3) / 24 - skew * skew * (2 * z * z - 5) / 36);
    const double second = skew * (z * z - 1) / 6;
    const double x = sqrt(variance - 1.0 / 12) * z + second + third / sqrt(variance);
    return floor(mean + x + 0.5);
}

/* The count at the normal score `z`. Infinitely many trials make it Poisson. */
static double count_at(double z, double mean, double trials) {
    if (mean == 0 || (mean == trials && mean < INFINITY)) return mean;
    const double p = mean / trials, variance = mean * (1 - p);
    if (!(variance > 0 && variance < INFINITY && mean > 0 && fabs(z) < 40)) return NAN;
    if (variance > MOST_SUMMED_VARIANCE) return expanded_count(z, mean, p);
    if (mean > 0x1p52) return mean; /* whole numbers can no longer be stepped through */

    /* Probabilities are relative to the mode's, so no factorial is needed. */
#define RISE_FROM(k) (mean * (1 - (k) / trials) / ((1 - p) * ((k) + 1)))
    double low = fmin(floor(mean + p), trials), high = low, at_low = 1, at_high = 1, total = 1;
    for (; low > 0 && at_low > LEAST_TERM; low--) total += at_low /= RISE_FROM(low - 1);
    for (; high < trials && at_high > LEAST_TERM; high++) total += at_high *= RISE_FROM(high);
    double left = total * erfc(fabs(z) * sqrt(0.5)) / 2;
    if (z < 0) {
        for (; (left -= at_low) > 0 && low < high; low++) at_low *= RISE_FROM(low);
        return low;
    }
    for (; (left -= at_high) > 0 && low < high; high--) at_high /= RISE_FROM(high - 1);
    return high;
#undef RISE_FROM
}
