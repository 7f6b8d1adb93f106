/* One table of routines. setup.py compiles this file once for each instruction set. */
#include "routines.h"

#include "bits.h"
#include "counts.h"
#include "elementary.h"
#include "exponential.h"
#include "maps.h"
#include "quantile.h"
#include "reduce.h"
#include "uniforms.h"

#define QUOTED(name) #name
#define DEFINE_PATH(name)                                                                \
    const mv_routines mv_path_##name = {                                                 \
        QUOTED(name), maps, random_tails, sobol_points, points_to_tails, net_tails,      \
        normal, quantile, scaled_pair, add_scaled, three_products, repeat_rows,          \
        sum_rows, compare, compare_single, tally, count_regrets, exponential};
#define EXPAND_AND_DEFINE(name) DEFINE_PATH(name)

EXPAND_AND_DEFINE(MV_PATH)
