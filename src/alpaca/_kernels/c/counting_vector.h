/* The loops of counting_loops.h on explicit vectors. Included once for each instruction set and type.
 *
 * The including file defines SAMPLE, VECTOR, COUNTER (a vector of integers), FEATURES, NAME(name), and:
 *   OP(name)                 the intrinsic of that name for SAMPLE
 *   MASK(a, b, how)          one bit for each lane where `a how b`
 *   NO_COUNT                 a COUNTER of zeros
 *   TALLY(counter, x, cut)   `counter`, one higher in each lane where `x > cut`
 *   TOTAL(counter)           the sum of its lanes
 *   NAME(keep)(to, x, cut)   stores a whole vector that starts with the lanes above `cut`; returns how many
 */
#define LANES (sizeof(VECTOR) / sizeof(SAMPLE))

#define FOR_RUN(step) step(a) step(b) step(c) step(d)
#define DROP_NAN(x) valid -= (size_t)_mm_popcnt_u32(MASK(x, x, _CMP_UNORD_Q));
#define KEEP_POS(x) pos_length += NAME(keep)(pos + pos_length, x, pos_cuts);
#define KEEP_NEG(x) neg_length += NAME(keep)(neg + neg_length, OP(xor)(x, sign), neg_cuts);

TARGET(FEATURES) static size_t NAME(sift)(const void *tile, size_t length, counting_tail tails[2]) {
    const SAMPLE *samples = tile;
    const SAMPLE pos_cut = (SAMPLE)tails[POS].lowest_cut, neg_cut = (SAMPLE)tails[NEG].lowest_cut;
    const VECTOR pos_cuts = OP(set1)(pos_cut), neg_cuts = OP(set1)(neg_cut), sign = OP(set1)((SAMPLE)-0.0);
    SAMPLE *pos = tails[POS].samples, *neg = tails[NEG].samples;
    size_t i = 0, pos_length = 0, neg_length = 0, valid = length;

    /* Demand moves slowly, so most runs of four vectors hold nothing of a tail, and their extremes tell. */
    for (; i + 4 * LANES <= length; i += 4 * LANES) {
        const VECTOR a = OP(loadu)(samples + i), b = OP(loadu)(samples + i + LANES);
        const VECTOR c = OP(loadu)(samples + i + 2 * LANES), d = OP(loadu)(samples + i + 3 * LANES);
        const VECTOR highest = OP(max)(OP(max)(a, b), OP(max)(c, d));
        const VECTOR lowest = OP(min)(OP(min)(a, b), OP(min)(c, d));
        prefetch((uintptr_t)(samples + i) + PAGE, 4 * sizeof(VECTOR));
        if (MASK(a, b, _CMP_UNORD_Q) | MASK(c, d, _CMP_UNORD_Q)) { /* A NaN can hide an extreme. */
            FOR_RUN(DROP_NAN) FOR_RUN(KEEP_POS) FOR_RUN(KEEP_NEG)
            continue;
        }
        if (MASK(highest, pos_cuts, _CMP_GT_OQ)) { FOR_RUN(KEEP_POS) }
        if (MASK(OP(xor)(lowest, sign), neg_cuts, _CMP_GT_OQ)) { FOR_RUN(KEEP_NEG) }
    }
    prefetch((uintptr_t)(samples + i) + PAGE, (length - i) * sizeof(SAMPLE));
    for (; i + LANES <= length; i += LANES) {
        const VECTOR x = OP(loadu)(samples + i);
        DROP_NAN(x) KEEP_POS(x) KEEP_NEG(x)
    }
    for (; i < length; i++) {
        const SAMPLE x = samples[i];
        valid -= x != x;
        pos[pos_length] = x, pos_length += x > pos_cut;
        neg[neg_length] = -x, neg_length += -x > neg_cut;
    }
    /* Zeros pass no cut, so `count` may read whole vectors. */
    OP(storeu)(pos + pos_length, OP(setzero)());
    OP(storeu)(neg + neg_length, OP(setzero)());
    tails[POS].length = pos_length, tails[NEG].length = neg_length;
    return valid;
}

#define START(j) const VECTOR cut##j = OP(set1)((SAMPLE)cuts[j]); COUNTER above##j = NO_COUNT;
#define COMPARE(j) above##j = TALLY(above##j, x, cut##j);
#define FINISH(j) passed[j] = TOTAL(above##j);

TARGET(FEATURES)
static void NAME(count)(const counting_tail *tail, const double *cuts, int64_t *passed, uintptr_t upcoming) {
    const SAMPLE *samples = tail->samples;
    FOR_GROUP(START)
    for (size_t i = 0; i < tail->length; i += LANES) {
        const VECTOR x = OP(loadu)(samples + i);
        FOR_GROUP(COMPARE)
        prefetch(upcoming + i * sizeof(SAMPLE), sizeof(VECTOR));
    }
    FOR_GROUP(FINISH)
}

#undef SAMPLE
#undef VECTOR
#undef NAME
#undef OP
#undef MASK
#undef TALLY
#undef TOTAL
