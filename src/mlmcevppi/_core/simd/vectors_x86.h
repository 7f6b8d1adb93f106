/* The vector operations for x86-64: AVX-512, AVX2 or SSE2, whichever the compiler is given. */
#include <immintrin.h>

#if defined(__AVX512F__)
#define WIDTH 8
typedef __m512d vec;
typedef __mmask8 mask;
#define X86(name) _mm512_##name
#define BITS(x) _mm512_castpd_si512(x)
#define OF_BITS(x) _mm512_castsi512_pd(x)
#define EACH_QUARTER(bytes) _mm512_broadcast_i32x4(bytes)
#elif defined(__AVX2__)
#define WIDTH 4
typedef __m256d vec, mask;
#define X86(name) _mm256_##name
#define BITS(x) _mm256_castpd_si256(x)
#define OF_BITS(x) _mm256_castsi256_pd(x)
#define EACH_QUARTER(bytes) _mm256_broadcastsi128_si256(bytes)
#else
#define WIDTH 2
typedef __m128d vec, mask;
#define X86(name) _mm_##name
#define BITS(x) _mm_castpd_si128(x)
#define OF_BITS(x) _mm_castsi128_pd(x)
#endif

INLINE vec v_all(double value) { return X86(set1_pd)(value); }
INLINE vec v_bits(uint64_t bits) { return v_all(from_bits(bits)); }
INLINE vec v_load(const void *from) { return X86(loadu_pd)(from); }
INLINE void v_store(void *to, vec x) { X86(storeu_pd)(to, x); }

INLINE vec v_add(vec a, vec b) { return X86(add_pd)(a, b); }
INLINE vec v_sub(vec a, vec b) { return X86(sub_pd)(a, b); }
INLINE vec v_mul(vec a, vec b) { return X86(mul_pd)(a, b); }
INLINE vec v_div(vec a, vec b) { return X86(div_pd)(a, b); }
INLINE vec v_sqrt(vec x) { return X86(sqrt_pd)(x); }
INLINE vec v_larger(vec a, vec b) { return X86(max_pd)(a, b); }
INLINE vec v_smaller(vec a, vec b) { return X86(min_pd)(a, b); }

#if WIDTH == 8 /* as integers, so that a compiler may merge two into one */
INLINE vec v_and(vec a, vec b) { return OF_BITS(_mm512_and_si512(BITS(a), BITS(b))); }
INLINE vec v_or(vec a, vec b) { return OF_BITS(_mm512_or_si512(BITS(a), BITS(b))); }
INLINE vec v_xor(vec a, vec b) { return OF_BITS(_mm512_xor_si512(BITS(a), BITS(b))); }
#else
INLINE vec v_and(vec a, vec b) { return X86(and_pd)(a, b); }
INLINE vec v_or(vec a, vec b) { return X86(or_pd)(a, b); }
INLINE vec v_xor(vec a, vec b) { return X86(xor_pd)(a, b); }
#endif
INLINE vec v_add_bits(vec a, vec b) { return OF_BITS(X86(add_epi64)(BITS(a), BITS(b))); }
INLINE vec v_add_words(vec a, vec b) { return OF_BITS(X86(add_epi32)(BITS(a), BITS(b))); }
#define v_left(x, places) OF_BITS(X86(slli_epi64)(BITS(x), places))
#define v_right(x, places) OF_BITS(X86(srli_epi64)(BITS(x), places))
#define v_left_by(x, places) OF_BITS(X86(sll_epi64)(BITS(x), _mm_cvtsi32_si128(places)))
#define v_right_by(x, places) OF_BITS(X86(srl_epi64)(BITS(x), _mm_cvtsi32_si128(places)))
#define v_left_words(x, places) OF_BITS(X86(slli_epi32)(BITS(x), places))
#define v_right_words(x, places) OF_BITS(X86(srli_epi32)(BITS(x), places))
#define LOW_WORDS(a, b) OF_BITS(X86(unpacklo_epi32)(BITS(a), BITS(b)))
#define HIGH_WORDS(a, b) OF_BITS(X86(unpackhi_epi32)(BITS(a), BITS(b)))

#if WIDTH == 8
#define COMPARE(a, b, relation, sse2_name) _mm512_cmp_pd_mask(a, b, relation)
INLINE mask v_both(mask a, mask b) { return a & b; }
INLINE mask v_either(mask a, mask b) { return a | b; }
INLINE int v_flags(mask m) { return m; }
#else
#if WIDTH == 4
#define COMPARE(a, b, relation, sse2_name) _mm256_cmp_pd(a, b, relation)
#else
#define COMPARE(a, b, relation, sse2_name) sse2_name(a, b)
#endif
INLINE mask v_both(mask a, mask b) { return v_and(a, b); }
INLINE mask v_either(mask a, mask b) { return v_or(a, b); }
INLINE int v_flags(mask m) { return X86(movemask_pd)(m); }
#endif
INLINE mask v_less(vec a, vec b) { return COMPARE(a, b, _CMP_LT_OQ, _mm_cmplt_pd); }
INLINE mask v_at_most(vec a, vec b) { return COMPARE(a, b, _CMP_LE_OQ, _mm_cmple_pd); }
INLINE mask v_equal(vec a, vec b) { return COMPARE(a, b, _CMP_EQ_OQ, _mm_cmpeq_pd); }
INLINE mask v_differ(vec a, vec b) { return COMPARE(a, b, _CMP_NEQ_UQ, _mm_cmpneq_pd); }

#if WIDTH > 2
INLINE vec v_fma(vec a, vec b, vec c) { return X86(fmadd_pd)(a, b, c); }
INLINE vec v_mul_words(vec a, vec b) { return OF_BITS(X86(mullo_epi32)(BITS(a), BITS(b))); }

#define BYTES(high, low) OF_BITS(EACH_QUARTER(_mm_set_epi64x((int64_t)(high), (int64_t)(low))))
INLINE vec pick_bytes(vec from, vec places) {
    return OF_BITS(X86(shuffle_epi8)(BITS(from), BITS(places)));
}

INLINE vec v_reverse_words(vec x) {
    const vec low_halves = OF_BITS(X86(set1_epi8)(15));
    const vec reversed = BYTES(0x0F070B030D050901, 0x0E060A020C040800);
    x = pick_bytes(x, BYTES(0x0C0D0E0F08090A0B, 0x0405060700010203));
    return v_or(pick_bytes(v_left(reversed, 4), v_and(x, low_halves)),
                pick_bytes(reversed, v_and(v_right(x, 4), low_halves)));
}

INLINE __m256d two_pairs(const double *low, const double *high) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low)), _mm_loadu_pd(high), 1);
}
#endif

#if WIDTH == 8
INLINE vec v_choose(mask m, vec yes, vec no) { return _mm512_mask_blend_pd(m, no, yes); }
INLINE vec v_floor(vec x) { return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEG_INF); }
INLINE vec v_rint(vec x) { return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEAREST_INT); }
INLINE vec v_rotate_24(vec x) { return OF_BITS(_mm512_rol_epi64(BITS(x), 24)); }
#define v_times_two_to_the _mm512_scalef_pd

INLINE void v_store_joined(uint64_t *to, vec low, vec high) {
    vec even = LOW_WORDS(low, high), odd = HIGH_WORDS(low, high);
    v_store(to, _mm512_permutex2var_pd(even, _mm512_set_epi64(11, 10, 3, 2, 9, 8, 1, 0), odd));
    v_store(to + WIDTH,
            _mm512_permutex2var_pd(even, _mm512_set_epi64(15, 14, 7, 6, 13, 12, 5, 4), odd));
}

INLINE vec of_halves(__m256d low, __m256d high) {
    return _mm512_insertf64x4(_mm512_castpd256_pd512(low), high, 1);
}

INLINE vec every_other_pair(const double *table, const uint64_t *at) {
    return of_halves(two_pairs(table + at[0], table + at[2]),
                     two_pairs(table + at[4], table + at[6]));
}
#elif WIDTH == 4
INLINE vec v_choose(mask m, vec yes, vec no) { return _mm256_blendv_pd(no, yes, m); }
INLINE vec v_floor(vec x) { return _mm256_round_pd(x, _MM_FROUND_TO_NEG_INF); }
INLINE vec v_rint(vec x) { return _mm256_round_pd(x, _MM_FROUND_TO_NEAREST_INT); }

INLINE vec v_rotate_24(vec x) {
    return pick_bytes(x, BYTES(0x0C0B0A09080F0E0D, 0x0403020100070605));
}

INLINE void v_store_joined(uint64_t *to, vec low, vec high) {
    vec even = LOW_WORDS(low, high), odd = HIGH_WORDS(low, high);
    v_store(to, _mm256_permute2f128_pd(even, odd, 0x20));
    v_store(to + WIDTH, _mm256_permute2f128_pd(even, odd, 0x31));
}

INLINE vec every_other_pair(const double *table, const uint64_t *at) {
    return two_pairs(table + at[0], table + at[2]);
}
#else
INLINE vec v_choose(mask m, vec yes, vec no) { return v_or(v_and(m, yes), _mm_andnot_pd(m, no)); }
INLINE vec v_fma(vec a, vec b, vec c) { return v_add(v_mul(a, b), c); }
INLINE vec v_rotate_24(vec x) { return v_or(v_left(x, 24), v_right(x, 40)); }

INLINE vec v_rint(vec x) {
    const vec sign = v_and(x, v_all(-0.0)), size = v_xor(x, sign), whole = v_all(0x1p52);
    return v_choose(v_less(size, whole), v_or(v_sub(v_add(size, whole), whole), sign), x);
}

INLINE vec v_floor(vec x) {
    const vec nearest = v_rint(x);
    return v_sub(nearest, v_and(v_less(x, nearest), v_all(1)));
}

INLINE vec v_mul_words(vec a, vec b) {
    vec even = OF_BITS(_mm_mul_epu32(BITS(a), BITS(b)));
    vec odd = OF_BITS(_mm_mul_epu32(BITS(v_right(a, 32)), BITS(v_right(b, 32))));
    return _mm_unpacklo_pd(LOW_WORDS(even, odd), HIGH_WORDS(even, odd));
}

#define SWAP_BITS(x, places, lower)                                                   \
    x = v_or(v_left_words(v_and(x, OF_BITS(_mm_set1_epi32(lower))), places),          \
             v_and(v_right_words(x, places), OF_BITS(_mm_set1_epi32(lower))))
INLINE vec v_reverse_words(vec x) {
    SWAP_BITS(x, 1, 0x55555555), SWAP_BITS(x, 2, 0x33333333);
    SWAP_BITS(x, 4, 0x0F0F0F0F), SWAP_BITS(x, 8, 0x00FF00FF);
    return v_or(v_left_words(x, 16), v_right_words(x, 16));
}

INLINE void v_store_joined(uint64_t *to, vec low, vec high) {
    v_store(to, LOW_WORDS(low, high)), v_store(to + WIDTH, HIGH_WORDS(low, high));
}

INLINE vec every_other_pair(const double *table, const uint64_t *at) { return v_load(table + *at); }
#endif

/* Loading neighbours together and transposing them is faster than gathering. */
INLINE void v_look_up_two(vec *entries, const double *table, const uint64_t *offsets) {
    vec even = every_other_pair(table, offsets), odd = every_other_pair(table, offsets + 1);
    entries[0] = X86(unpacklo_pd)(even, odd), entries[1] = X86(unpackhi_pd)(even, odd);
}

INLINE void v_look_up_four(vec *entries, const double *table, const uint64_t *offsets) {
#if WIDTH == 8
#define FOURS(a, b) \
    of_halves(_mm256_loadu_pd(table + offsets[a]), _mm256_loadu_pd(table + offsets[b]))
    vec of_02 = FOURS(0, 2), of_13 = FOURS(1, 3), of_46 = FOURS(4, 6), of_57 = FOURS(5, 7);
    vec first_even = _mm512_unpacklo_pd(of_02, of_13), last_even = _mm512_unpacklo_pd(of_46, of_57);
    vec first_odd = _mm512_unpackhi_pd(of_02, of_13), last_odd = _mm512_unpackhi_pd(of_46, of_57);
    entries[0] = _mm512_shuffle_f64x2(first_even, last_even, 0x88);
    entries[1] = _mm512_shuffle_f64x2(first_odd, last_odd, 0x88);
    entries[2] = _mm512_shuffle_f64x2(first_even, last_even, 0xDD);
    entries[3] = _mm512_shuffle_f64x2(first_odd, last_odd, 0xDD);
#else
    v_look_up_two(entries, table, offsets), v_look_up_two(entries + 2, table + 2, offsets);
#endif
}
