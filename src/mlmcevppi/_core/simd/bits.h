/* Portable spellings of what the loops need from the compiler. */
#include <math.h>
#include <string.h>

#ifdef __AVX2__
#include <immintrin.h>
#endif

#ifdef _MSC_VER
#include <intrin.h>
#define INLINE static __forceinline
#define RESTRICT __restrict
#else
#define INLINE static inline __attribute__((always_inline))
#define RESTRICT __restrict__
#endif

/* Left alone, GCC unrolls a short loop before it tries to vectorise it. */
#if defined(__GNUC__) && !defined(__clang__)
#define KEEP_ROLLED _Pragma("GCC unroll 4")
#else
#define KEEP_ROLLED
#endif
#define EACH_LANE KEEP_ROLLED for (int lane = 0; lane < MV_LANES; lane++)
#define EACH_VALUE for (int i = 0; i < (n & -MV_LANES); i++)

/* The build forbids the compiler to fuse on its own, so all paths with FMA round alike. */
#if defined(__FMA__) || defined(__AVX2__) || defined(__aarch64__) || defined(_M_ARM64)
#define FMA(a, b, c) fma(a, b, c)
#else
#define FMA(a, b, c) ((a) * (b) + (c))
#endif

#define SIGN_BIT 0x8000000000000000ULL
#define MANTISSA 0x000FFFFFFFFFFFFFULL
#define ONE_BITS 0x3FF0000000000000ULL

INLINE uint64_t to_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

INLINE double from_bits(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE int trailing_zeros(uint64_t value) {
#ifdef _MSC_VER
    unsigned long index;
    _BitScanForward64(&index, value);
    return (int)index;
#else
    return __builtin_ctzll(value);
#endif
}
