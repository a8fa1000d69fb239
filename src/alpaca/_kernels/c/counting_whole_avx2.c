/* Counting in bytes, for thresholds in whole MW: 32 samples to a comparison, and nothing to compress.
 *
 * Against a whole number, all that matters of a sample is between which whole numbers it lies, or on which
 * one. floor(x) + ceil(x) keeps exactly that, in half MW, and negating x negates it. */
#include "counting_loops.h"

#if COUNTING_X86
#include <immintrin.h>

#define AVX2 TARGET("avx2,popcnt")
#define DOWN (_MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC)
#define UP (_MM_FROUND_TO_POS_INF | _MM_FROUND_NO_EXC)
#define FOR_RUN(step) step(a) step(b) step(c) step(d)

enum {
    RUN = 32,
    AHEAD = 1024 /* Bytes. More would crowd out the requests that the later loops make. */
};

/* Keeps memory busy with the next tile while this one is worked on. */
static inline void read_on(uintptr_t *upcoming, size_t bytes) {
    prefetch(*upcoming, bytes);
    *upcoming += bytes;
}

/* For each product, the runs that hold a sample of its tail: in half MW above its lowest cut, less 128. */
typedef struct {
    __m256i lowest_cut[2];
    __m256i *end[2];
} byte_tails;

/* Too high a number would convert to the lowest integer, which is right only for too low a one. */
AVX2 static inline __m256i halves_float32(__m256 x) {
    const __m256 halves = _mm256_add_ps(_mm256_round_ps(x, DOWN), _mm256_round_ps(x, UP));
    return _mm256_cvttps_epi32(_mm256_min_ps(halves, _mm256_set1_ps(INT16_MAX)));
}

AVX2 static inline void keep(byte_tails *tails, int product, __m256i low, __m256i high) {
    const __m256i bytes = _mm256_packus_epi16(low, high);
    _mm256_storeu_si256(tails->end[product], _mm256_xor_si256(bytes, _mm256_set1_epi8(INT8_MIN)));
    tails->end[product] += !_mm256_testz_si256(bytes, bytes);
}

/* The packing saturates and shuffles the lanes. Neither changes a count. */
AVX2 static inline void keep_run(byte_tails *tails, __m256 a, __m256 b, __m256 c, __m256 d) {
    const __m256i low = _mm256_packs_epi32(halves_float32(a), halves_float32(b));
    const __m256i high = _mm256_packs_epi32(halves_float32(c), halves_float32(d));
    const __m256i pos_cut = tails->lowest_cut[POS];
    const __m256i neg_cut = _mm256_sub_epi16(_mm256_setzero_si256(), tails->lowest_cut[NEG]);
    keep(tails, POS, _mm256_subs_epi16(low, pos_cut), _mm256_subs_epi16(high, pos_cut));
    keep(tails, NEG, _mm256_subs_epi16(neg_cut, low), _mm256_subs_epi16(neg_cut, high));
}

AVX2 static inline __m256 unknown(__m256 a, __m256 b, __m256 c, __m256 d) {
    return _mm256_or_ps(_mm256_cmp_ps(a, b, _CMP_UNORD_Q), _mm256_cmp_ps(c, d, _CMP_UNORD_Q));
}

/* A missing sample becomes 0, which passes no cut. */
#define DROP_NAN(x) \
    missing += (size_t)_mm_popcnt_u32((unsigned)_mm256_movemask_ps(_mm256_cmp_ps(x, x, _CMP_UNORD_Q))); \
    x = _mm256_and_ps(x, _mm256_cmp_ps(x, x, _CMP_ORD_Q));

/* Returns how many of the samples are missing. */
AVX2 static inline size_t keep_known(byte_tails *tails, __m256 a, __m256 b, __m256 c, __m256 d) {
    size_t missing = 0;
    if (_mm256_movemask_ps(unknown(a, b, c, d))) { FOR_RUN(DROP_NAN) }
    keep_run(tails, a, b, c, d);
    return missing;
}

/* Whether a run may hold a missing sample or one of a tail. */
AVX2 static inline int needs_a_look(const float *run, __m256 pos_mw, __m256 neg_mw) {
    const __m256 a = _mm256_loadu_ps(run), b = _mm256_loadu_ps(run + 8);
    const __m256 c = _mm256_loadu_ps(run + 16), d = _mm256_loadu_ps(run + 24);
    const __m256 highest = _mm256_max_ps(_mm256_max_ps(a, b), _mm256_max_ps(c, d));
    const __m256 lowest = _mm256_min_ps(_mm256_min_ps(a, b), _mm256_min_ps(c, d));
    const __m256 in_tail =
        _mm256_or_ps(_mm256_cmp_ps(highest, pos_mw, _CMP_GE_OQ), _mm256_cmp_ps(lowest, neg_mw, _CMP_LE_OQ));
    return _mm256_movemask_ps(_mm256_or_ps(unknown(a, b, c, d), in_tail)) != 0;
}

/* Eight samples from `at`, with 0 in place of those from `length` on. */
AVX2 static inline __m256 load_within(const float *tile, size_t at, size_t length) {
    const __m256i lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    if (at >= length) return _mm256_setzero_ps();
    return _mm256_maskload_ps(tile + at, _mm256_cmpgt_epi32(_mm256_set1_epi32((int)(length - at)), lanes));
}

#define START(j) const __m256i cut##j = _mm256_set1_epi8(cuts[j]); __m256i above##j = _mm256_setzero_si256();
#define COMPARE(j) above##j = _mm256_sub_epi8(above##j, _mm256_cmpgt_epi8(x, cut##j));
#define FINISH(j) \
    sums[j / 4] = _mm256_or_si256( \
        sums[j / 4], _mm256_slli_epi64(_mm256_sad_epu8(above##j, _mm256_setzero_si256()), 16 * (j % 4)));

/* A tile has at most 128 runs, so a byte holds the count of a lane, and 16 bits hold the total. */
AVX2 static inline void count_group(const __m256i *run, const __m256i *end, const int8_t *cuts, uint16_t *passed,
                                    uintptr_t *upcoming) {
    __m256i sums[2] = {_mm256_setzero_si256(), _mm256_setzero_si256()};
    FOR_GROUP(START)
    for (; run < end; run++) {
        const __m256i x = _mm256_loadu_si256(run);
        FOR_GROUP(COMPARE)
        read_on(upcoming, CACHE_LINE);
    }
    FOR_GROUP(FINISH)
    const __m256i pairs =
        _mm256_add_epi16(_mm256_unpacklo_epi64(sums[0], sums[1]), _mm256_unpackhi_epi64(sums[0], sums[1]));
    _mm_storeu_si128((__m128i *)passed,
                     _mm_add_epi16(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1)));
}

AVX2 size_t counting_whole_avx2(const float *tile, size_t length, const counting_whole_cuts cuts[2],
                                const counting_tail room[2]) {
    byte_tails tails = {{_mm256_set1_epi16(cuts[POS].lowest), _mm256_set1_epi16(cuts[NEG].lowest)},
                        {room[POS].samples, room[NEG].samples}};
    const __m256 pos_mw = _mm256_set1_ps(cuts[POS].lowest / 2.0f);
    const __m256 neg_mw = _mm256_set1_ps(cuts[NEG].lowest / -2.0f);
    const float *runs[TILE / RUN];
    size_t i = 0, found = 0, missing = 0;
    for (; i + RUN <= length; i += RUN) { /* Without a branch, which the edges of the tails would mislead. */
        prefetch((uintptr_t)(tile + i) + AHEAD, RUN * sizeof *tile);
        runs[found] = tile + i;
        found += (size_t)needs_a_look(tile + i, pos_mw, neg_mw);
    }
    prefetch((uintptr_t)(tile + i) + AHEAD, RUN * sizeof *tile);
    uintptr_t upcoming = (uintptr_t)(tile + length) + AHEAD;
    for (size_t k = 0; k < found; k++) {
        read_on(&upcoming, RUN * sizeof *tile);
        missing += keep_known(&tails, _mm256_loadu_ps(runs[k]), _mm256_loadu_ps(runs[k] + 8),
                              _mm256_loadu_ps(runs[k] + 16), _mm256_loadu_ps(runs[k] + 24));
    }
    if (i < length)
        missing += keep_known(&tails, load_within(tile, i, length), load_within(tile, i + 8, length),
                              load_within(tile, i + 16, length), load_within(tile, i + 24, length));
    for (int product = POS; product <= NEG; product++) {
        const counting_whole_cuts *const own = &cuts[product];
        if (tails.end[product] == room[product].samples) continue;
        for (size_t done = 0; done < own->count; done += GROUP) {
            uint16_t passed[8];
            count_group(room[product].samples, tails.end[product], own->above_lowest + done, passed, &upcoming);
            for (size_t j = 0; j < GROUP && done + j < own->count; j++) *(own->counts - done - j) += passed[j];
            if (!passed[GROUP - 1]) break;
        }
    }
    return length - missing;
}
#endif
