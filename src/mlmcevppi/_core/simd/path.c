/* One table of routines. setup.py compiles this file once for each instruction set. */
#include "routines.h"

#include "bits.h"
#include "vectors.h"

#include "counts.h"
#include "elementary.h"
#include "exponential.h"
#include "kernels.h"
#include "quantile.h"
#include "reduce.h"
#include "steps.h"
#include "uniforms.h"

/* These build on the ones above. */
#include "maps.h"
#include "normals.h"

#define QUOTED(name) #name
#define DEFINE_PATH(name)                                                                \
    const mv_routines mv_path_##name = {                                                 \
        QUOTED(name), maps, run_steps, random_tails, sobol_points, points_to_tails,      \
        net_tails, normal, random_normals, quantile, scaled_pair, add_scaled, cube,      \
        dead_zone, three_products, repeat_rows, sum_rows, are_finite, divide_sums,       \
        cap_weights, compare, compare_single, tally, count_regrets, exponential};
#define EXPAND_AND_DEFINE(name) DEFINE_PATH(name)

EXPAND_AND_DEFINE(MV_PATH)
