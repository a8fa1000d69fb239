/* Needs AVX-512 F and DQ only, so the first server processors with AVX-512 run it too. */
#include "counting_loops.h"

#if COUNTING_X86
#include <immintrin.h>

#define FEATURES "avx512f,avx512dq,popcnt"
#define COUNTER __m512i
#define NO_COUNT _mm512_setzero_si512()

/* Both compress within a register: the form that writes to memory is very slow on AMD's Zen 4. */
TARGET(FEATURES) static inline size_t keep_float32(float *to, __m512 x, __m512 cut) {
    const __mmask16 above = _mm512_cmp_ps_mask(x, cut, _CMP_GT_OQ);
    _mm512_storeu_ps(to, _mm512_mask_compress_ps(x, above, x));
    return (size_t)_mm_popcnt_u32(above);
}

TARGET(FEATURES) static inline size_t keep_float64(double *to, __m512d x, __m512d cut) {
    const __mmask8 above = _mm512_cmp_pd_mask(x, cut, _CMP_GT_OQ);
    _mm512_storeu_pd(to, _mm512_mask_compress_pd(x, above, x));
    return (size_t)_mm_popcnt_u32(above);
}

#define SAMPLE float
#define VECTOR __m512
#define NAME(name) name##_float32
#define OP(name) _mm512_##name##_ps
#define MASK(a, b, how) (unsigned)_mm512_cmp_ps_mask(a, b, how)
#define TALLY(counter, x, cut) \
    _mm512_mask_sub_epi32(counter, _mm512_cmp_ps_mask(x, cut, _CMP_GT_OQ), counter, _mm512_set1_epi32(-1))
#define TOTAL(counter) _mm512_reduce_add_epi32(counter)
#include "counting_vector.h"

#define SAMPLE double
#define VECTOR __m512d
#define NAME(name) name##_float64
#define OP(name) _mm512_##name##_pd
#define MASK(a, b, how) (unsigned)_mm512_cmp_pd_mask(a, b, how)
#define TALLY(counter, x, cut) \
    _mm512_mask_sub_epi64(counter, _mm512_cmp_pd_mask(x, cut, _CMP_GT_OQ), counter, _mm512_set1_epi64(-1))
#define TOTAL(counter) _mm512_reduce_add_epi64(counter)
#include "counting_vector.h"

const counting_loops counting_avx512[2] = {{sift_float32, count_float32}, {sift_float64, count_float64}};
#endif
