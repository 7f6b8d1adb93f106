/* Which paths this processor, and its operating system, can run. */
#include "routines.h"

extern const mv_routines mv_path_baseline;

#ifdef MV_X86_PATHS
extern const mv_routines mv_path_avx2, mv_path_avx512;

#ifdef _MSC_VER
#include <immintrin.h>
#include <intrin.h>
static void identify(unsigned leaf, unsigned registers[4]) { __cpuidex((int *)registers, leaf, 0); }
static uint64_t saved_state(void) { return _xgetbv(0); }
#else
#include <cpuid.h>
static void identify(unsigned leaf, unsigned registers[4]) {
    __cpuid_count(leaf, 0, registers[0], registers[1], registers[2], registers[3]);
}
static uint64_t saved_state(void) {
    uint32_t low, high;
    __asm__("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return (uint64_t)high << 32 | low;
}
#endif

static int has_all(uint64_t flags, uint64_t wanted) { return (flags & wanted) == wanted; }

static int path_count(void) {
    const unsigned fma_osxsave_avx = 1u << 12 | 1u << 27 | 1u << 28;
    const unsigned bmi1_avx2_bmi2 = 1u << 3 | 1u << 5 | 1u << 8;
    const unsigned avx512_f_dq_cd_bw_vl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
    const unsigned ymm_state = 0x06, zmm_state = 0xE6;
    unsigned highest[4], basic[4], extended[4];
    identify(0, highest);
    identify(1, basic);
    if (highest[0] < 7 || !has_all(basic[2], fma_osxsave_avx)) return 1;
    identify(7, extended);
    if (!has_all(saved_state(), ymm_state) || !has_all(extended[1], bmi1_avx2_bmi2)) return 1;
    return has_all(saved_state(), zmm_state) && has_all(extended[1], avx512_f_dq_cd_bw_vl) ? 3 : 2;
}

const mv_routines *mv_available_path(int index) {
    const mv_routines *paths[] = {&mv_path_baseline, &mv_path_avx2, &mv_path_avx512};
    return index < path_count() ? paths[index] : 0;
}
#else
/* On ARM the baseline is NEON, which every 64-bit processor has. */
const mv_routines *mv_available_path(int index) { return index ? 0 : &mv_path_baseline; }
#endif
