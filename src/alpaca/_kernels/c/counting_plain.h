/* The loops of counting_loops.h in plain C. Included once for each type.
 *
 * The including file defines SAMPLE, COUNTER (an integer as wide), NAME(name) and ONE_IF(condition). */

static inline size_t NAME(keep)(SAMPLE *to, const SAMPLE *from, size_t length, SAMPLE sign, SAMPLE cut) {
    size_t kept = 0;
    for (size_t i = 0; i < length; i++) {
        const SAMPLE x = sign * from[i];
        to[kept] = x;
        kept += x > cut;
    }
    return kept;
}

static size_t NAME(sift)(const void *tile, size_t length, counting_tail tails[2]) {
    const SAMPLE pos_cut = (SAMPLE)tails[POS].lowest_cut, neg_cut = (SAMPLE)tails[NEG].lowest_cut;
    SAMPLE *pos = tails[POS].samples, *neg = tails[NEG].samples;
    size_t pos_length = 0, neg_length = 0, valid = 0;

    /* Demand moves slowly, so most runs hold nothing of a tail, and a vectorised look tells which. */
    for (size_t start = 0; start < length; start += RUN) {
        const SAMPLE *run = (const SAMPLE *)tile + start;
        const size_t run_length = length - start < RUN ? length - start : RUN;
        COUNTER known = 0, above = 0, below = 0;
        prefetch((uintptr_t)run + PAGE, RUN * sizeof(SAMPLE));
        for (size_t i = 0; i < run_length; i++) {
            known += ONE_IF(run[i] == run[i]);
            above += ONE_IF(run[i] > pos_cut);
            below += ONE_IF(run[i] < -neg_cut);
        }
        valid += (size_t)known;
        if (above) pos_length += NAME(keep)(pos + pos_length, run, run_length, 1, pos_cut);
        if (below) neg_length += NAME(keep)(neg + neg_length, run, run_length, -1, neg_cut);
    }
    tails[POS].length = pos_length, tails[NEG].length = neg_length;
    return valid;
}

#define START(j) const SAMPLE cut##j = (SAMPLE)cuts[j]; COUNTER above##j = 0;
#define COMPARE(j) above##j += ONE_IF(samples[i] > cut##j);
#define FINISH(j) passed[j] = above##j;

static void NAME(count)(const counting_tail *tail, const double *cuts, int64_t *passed, uintptr_t upcoming) {
    const SAMPLE *samples = tail->samples;
    (void)upcoming; /* A prefetch would keep the loop from being vectorised. */
    FOR_GROUP(START)
    for (size_t i = 0; i < tail->length; i++) {
        FOR_GROUP(COMPARE)
    }
    FOR_GROUP(FINISH)
}

#undef SAMPLE
#undef COUNTER
#undef NAME
#undef ONE_IF
