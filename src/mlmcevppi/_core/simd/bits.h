/* Portable spellings of what the loops need from the compiler, and the parts of a double. */
#include <math.h>
#include <string.h>

#ifdef _MSC_VER
#include <intrin.h>
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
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
