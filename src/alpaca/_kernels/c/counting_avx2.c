#include "counting_loops.h"

#if COUNTING_X86
#include <immintrin.h>

#define FEATURES "avx2,popcnt"
#define COUNTER __m256i
#define NO_COUNT _mm256_setzero_si256()

/* AVX2 cannot compress. So for each mask of eight lanes, this table lists the set ones, four bits each. */
#define PUSH(mask, lane, later) ((later) << 4 * ((mask) >> (lane) & 1) | ((mask) >> (lane) & 1) * (lane))
#define ORDER(m) \
    PUSH(m, 0, PUSH(m, 1, PUSH(m, 2, PUSH(m, 3, PUSH(m, 4, PUSH(m, 5, PUSH(m, 6, PUSH(m, 7, 0))))))))
#define ORDERS_4(m) ORDER(m), ORDER(m + 1), ORDER(m + 2), ORDER(m + 3)
#define ORDERS_16(m) ORDERS_4(m), ORDERS_4(m + 4), ORDERS_4(m + 8), ORDERS_4(m + 12)
#define ORDERS_64(m) ORDERS_16(m), ORDERS_16(m + 16), ORDERS_16(m + 32), ORDERS_16(m + 48)
static const int32_t SET_LANES[256] = {ORDERS_64(0), ORDERS_64(64), ORDERS_64(128), ORDERS_64(192)};

TARGET(FEATURES) static inline size_t keep_lanes(void *to, __m256 x, __m256 wanted) {
    const unsigned mask = (unsigned)_mm256_movemask_ps(wanted);
    const __m256i shifts = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
    const __m256i order = _mm256_srlv_epi32(_mm256_set1_epi32(SET_LANES[mask]), shifts);
    _mm256_storeu_ps(to, _mm256_permutevar8x32_ps(x, order));
    return (size_t)_mm_popcnt_u32(mask);
}

TARGET(FEATURES) static inline size_t keep_float32(float *to, __m256 x, __m256 cut) {
    return keep_lanes(to, x, _mm256_cmp_ps(x, cut, _CMP_GT_OQ));
}

/* A float64 moves as two lanes. */
TARGET(FEATURES) static inline size_t keep_float64(double *to, __m256d x, __m256d cut) {
    return keep_lanes(to, _mm256_castpd_ps(x), _mm256_castpd_ps(_mm256_cmp_pd(x, cut, _CMP_GT_OQ))) / 2;
}

/* Serves 64-bit counters too, whose upper halves stay zero within a tile. */
TARGET(FEATURES) static inline int total(__m256i counter) {
    __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(counter), _mm256_extracti128_si256(counter, 1));
    sum = _mm_add_epi32(sum, _mm_srli_si128(sum, 8));
    return _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_srli_si128(sum, 4)));
}

#define SAMPLE float
#define VECTOR __m256
#define NAME(name) name##_float32
#define OP(name) _mm256_##name##_ps
#define MASK(a, b, how) (unsigned)_mm256_movemask_ps(OP(cmp)(a, b, how))
#define TALLY(counter, x, cut) _mm256_sub_epi32(counter, _mm256_castps_si256(_mm256_cmp_ps(x, cut, _CMP_GT_OQ)))
#define TOTAL total
#include "counting_vector.h"

#define SAMPLE double
#define VECTOR __m256d
#define NAME(name) name##_float64
#define OP(name) _mm256_##name##_pd
#define MASK(a, b, how) (unsigned)_mm256_movemask_pd(OP(cmp)(a, b, how))
#define TALLY(counter, x, cut) _mm256_sub_epi64(counter, _mm256_castpd_si256(_mm256_cmp_pd(x, cut, _CMP_GT_OQ)))
#define TOTAL total
#include "counting_vector.h"

const counting_loops counting_avx2[2] = {{sift_float32, count_float32}, {sift_float64, count_float64}};
#endif
