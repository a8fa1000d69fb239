/* Reads each sample once, keeps those past a block's lowest threshold, and compares only these further. */
#include "counting.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "counting_loops.h"

enum {
    TAIL_BYTES = TILE * sizeof(double) + CACHE_LINE,
    BATCH = 64,
    LEVELS_WORTH_BISECTING = 256 /* With fewer, comparing vectors with every one of them is faster. */
};

/* One product in one block. The thresholds, `dimensioned - mw[level]`, fall from level to level. Those
 * from `first` up to `all` split the samples; all valid samples pass those from `all` up to `end`. */
typedef struct {
    double dimensioned;
    const double *mw;
    size_t first, all, end;
    int64_t *counts; /* For each level. */
} ladder;

/* What one call works with. Nothing is shared between calls. */
typedef struct {
    const counting_series *series;
    const counting_loops *loops;
    size_t sample_bytes;
    uintptr_t upcoming; /* The first address of the series that has not been prefetched. */
    ladder ladders[2];
    counting_tail tails[2];
    counting_whole_cuts whole[2];
    int is_whole[2]; /* Whether `whole` can stand in for the ladder. */
    void *memory;
} counter;

static const counting_loops *loops_of(counting_path path) {
#if COUNTING_X86
    if (path == PATH_AVX512) return counting_avx512;
    if (path == PATH_AVX2) return counting_avx2;
#endif
    (void)path;
    return counting_portable;
}

static int counts_in_bytes(const counting_series *series) {
    return series->path == PATH_AVX2 && !series->is_float64;
}

/* The caller frees `memory`, which is null if there was none. Neither product has thresholds yet. */
static counter new_counter(const counting_series *series) {
    counter self = {.series = series, .loops = &loops_of(series->path)[series->is_float64]};
    self.sample_bytes = series->is_float64 ? sizeof(double) : sizeof(float);
    self.memory = malloc(CACHE_LINE + 2 * TAIL_BYTES);
    for (int product = POS; self.memory && product <= NEG; product++) {
        const size_t to_alignment = CACHE_LINE - (uintptr_t)self.memory % CACHE_LINE;
        self.tails[product].samples = (char *)self.memory + to_alignment + product * TAIL_BYTES;
        self.tails[product].lowest_cut = INFINITY;
        self.whole[product].lowest = INT16_MAX;
        self.is_whole[product] = counts_in_bytes(series);
    }
    return self;
}

static double threshold_at(const ladder *steps, size_t level) { return steps->dimensioned - steps->mw[level]; }

static int passes(double sample, double threshold, int inclusive) {
    return inclusive ? sample >= threshold : sample > threshold;
}

/* The highest value of the samples' type that does not pass a threshold which 0 does not pass. Next
 * below a positive float lies the one whose bits are 1 less. */
static inline double cut_of(const counting_series *series, double threshold) {
    if (series->is_float64) {
        union { double value; uint64_t bits; } cut = {threshold};
        cut.bits -= (uint64_t)series->inclusive;
        return cut.value;
    }
    union { float value; uint32_t bits; } cut = {(float)threshold};
    cut.bits -= (uint32_t)passes(cut.value, threshold, series->inclusive);
    return cut.value;
}

static int is_small_whole(double mw) { return fabs(mw) <= MOST_WHOLE_MW && mw == (int)mw; }

/* Returns whether the thresholds allow it. `known` is the ladder that the cuts were last set for, if any. */
static int set_whole_cuts(counting_whole_cuts *cuts, const ladder *steps, const ladder *known, int inclusive) {
    const size_t count = cuts->count = steps->all - steps->first;
    cuts->lowest = INT16_MAX;
    if (!count) return 1;
    const double *const mw = steps->mw + steps->all - 1;
    if (!is_small_whole(steps->dimensioned) || count > MOST_WHOLE_CUTS) return 0;
    if (!known || known->mw != steps->mw || known->first != steps->first || known->all != steps->all) {
        for (size_t j = 0; j < count; j++) {
            if (!is_small_whole(*(mw - j)) || *mw - *(mw - j) > MOST_WHOLE_SPAN_MW) return 0;
            cuts->above_lowest[j] = (int8_t)(2 * (int)(*mw - *(mw - j)) + INT8_MIN);
        }
        memset(cuts->above_lowest + count, INT8_MAX, GROUP);
    }
    cuts->lowest = (int16_t)(2 * (int)(steps->dimensioned - *mw) - inclusive);
    cuts->counts = steps->counts + steps->all - 1;
    return 1;
}

static void set_ladder(counter *self, int product, double dimensioned, const double *mw, size_t levels,
                       int64_t *counts) {
    const int inclusive = self->series->inclusive;
    ladder steps = {dimensioned, mw, 0, 0, levels, counts};
    /* A NaN threshold comes last, or first if it is the difference of two negative infinities. */
    while (steps.end > 0 && isnan(threshold_at(&steps, steps.end - 1))) steps.end--;
    for (steps.all = steps.end; steps.all > 0; steps.all--)
        if (!passes(0, threshold_at(&steps, steps.all - 1), inclusive)) break;
    while (steps.first < steps.all && isnan(threshold_at(&steps, steps.first))) steps.first++;
    if (counts_in_bytes(self->series)) {
        const ladder *known = self->is_whole[product] ? &self->ladders[product] : NULL;
        self->is_whole[product] = set_whole_cuts(&self->whole[product], &steps, known, inclusive);
    }
    self->ladders[product] = steps;
    if (levels < LEVELS_WORTH_BISECTING) prefetch((uintptr_t)counts, levels * sizeof *counts);
    self->tails[product].lowest_cut =
        steps.first < steps.all ? cut_of(self->series, threshold_at(&steps, steps.all - 1)) : INFINITY;
}

static int is_bisected(const ladder *steps) { return steps->all - steps->first >= LEVELS_WORTH_BISECTING; }

/* Counts each sample only at the highest threshold that it passes. A step of one search must wait for
 * the step before, so a batch of searches goes in step. */
static void count_by_bisection(const counting_series *series, const counting_tail *tail, ladder steps) {
    const int inclusive = series->inclusive;
    for (size_t start = 0; start < tail->length; start += BATCH) {
        const size_t size = tail->length - start < BATCH ? tail->length - start : BATCH;
        double samples[BATCH];
        size_t levels[BATCH];
        for (size_t i = 0, at = start; i < size; i++, at++) {
            samples[i] = series->is_float64 ? ((double *)tail->samples)[at] : ((float *)tail->samples)[at];
            levels[i] = steps.first;
        }
        for (size_t left = steps.all - steps.first; left > 1; left -= left / 2)
            for (size_t i = 0, half = left / 2; i < size; i++) {
                const double threshold = threshold_at(&steps, levels[i] + half - 1);
                levels[i] += half & ((size_t)passes(samples[i], threshold, inclusive) - 1);
            }
        for (size_t i = 0; i < size; i++) steps.counts[levels[i]]++;
    }
}

/* Climbs from the lowest threshold, and stops once no sample gets higher. */
static void count_by_groups(counter *self, const counting_tail *tail, const ladder *steps) {
    int64_t still_passing = (int64_t)tail->length;
    for (size_t below = steps->all; below > steps->first && still_passing;) {
        const size_t size = below - steps->first < GROUP ? below - steps->first : GROUP;
        double cuts[GROUP];
        int64_t passed[GROUP];
        for (size_t j = 0; j < GROUP; j++)
            cuts[j] = j < size ? cut_of(self->series, threshold_at(steps, below - 1 - j)) : INFINITY;
        self->loops->count(tail, cuts, passed, self->upcoming);
        self->upcoming += tail->length * self->sample_bytes;
        for (size_t j = 0; j < size; j++) steps->counts[--below] += passed[j];
        still_passing = passed[size - 1];
    }
}

/* Counts samples[start:stop] on both ladders, whose counts must be zero. Returns how many are valid. */
static int64_t count_range(counter *self, size_t start, size_t stop) {
    int64_t valid = 0;
    for (; start < stop; start += TILE) {
        const char *tile = (const char *)self->series->samples + start * self->sample_bytes;
        const size_t length = stop - start < TILE ? stop - start : TILE;
#if COUNTING_X86
        if (self->is_whole[POS] && self->is_whole[NEG]) {
            valid += (int64_t)counting_whole_avx2((const float *)tile, length, self->whole, self->tails);
            continue;
        }
#endif
        valid += (int64_t)self->loops->sift(tile, length, self->tails);
        self->upcoming = (uintptr_t)tile + length * self->sample_bytes + PAGE;
        for (int product = POS; product <= NEG; product++) {
            if (is_bisected(&self->ladders[product]))
                count_by_bisection(self->series, &self->tails[product], self->ladders[product]);
            else
                count_by_groups(self, &self->tails[product], &self->ladders[product]);
        }
    }
    for (int product = POS; product <= NEG; product++) {
        const ladder *steps = &self->ladders[product];
        if (is_bisected(steps))
            for (size_t level = steps->first + 1; level < steps->all; level++)
                steps->counts[level] += steps->counts[level - 1];
        for (size_t level = steps->all; level < steps->end; level++) steps->counts[level] = valid;
    }
    return valid;
}

int counting_exceedances(const counting_series *demand, const double *dimensioned, const double *scenarios,
                         size_t levels, int64_t *counts, int64_t *valid) {
    counter self = new_counter(demand);
    if (!self.memory) return -1;
    for (size_t block = 0; block < demand->blocks; block++) {
        for (int product = POS; product <= NEG; product++, counts += levels)
            set_ladder(&self, product, *dimensioned++, scenarios, levels, counts);
        valid[block] = count_range(&self, (size_t)demand->offsets[block], (size_t)demand->offsets[block + 1]);
    }
    free(self.memory);
    return 0;
}

static int is_short(double czc, double mw, int inclusive) { return passes(mw, czc < 0 ? 0 : czc, inclusive); }

/* Where the quarter-hours from `start` on stop being short at the very same levels, or missing alike. */
static size_t end_of_like_czc(const double *czc, size_t start, size_t end, const double *mw, size_t levels,
                              int inclusive) {
    for (size_t next = start + 1; next < end; next++) {
        if (czc[next] == czc[next - 1]) continue;
        if (!isnan(czc[next]) != !isnan(czc[start])) return next;
        for (size_t level = 0; level < levels; level++)
            if (is_short(czc[next], mw[level], inclusive) != is_short(czc[start], mw[level], inclusive))
                return next;
    }
    return end;
}

static void count_outcomes_of_block(counter *self, size_t block, const double *czc, const ladder *steps,
                                    size_t levels, const counting_outcome_counts *out) {
    const int inclusive = self->series->inclusive;
    const size_t end = (size_t)self->series->offsets[block + 1];
    for (size_t start = (size_t)self->series->offsets[block], stop; start < end; start = stop) {
        stop = end_of_like_czc(czc, start, end, steps->mw, levels, inclusive);
        memset(steps->counts, 0, levels * sizeof *steps->counts);
        const int64_t quarter_hours = (int64_t)(stop - start);
        const int64_t valid = count_range(self, start * SAMPLES_PER_QUARTER_HOUR, stop * SAMPLES_PER_QUARTER_HOUR);
        out->demand_valid[block] += valid;
        if (!isnan(czc[start])) {
            out->czc_valid[block] += quarter_hours;
            out->both_valid[block] += valid;
        }
        for (size_t level = 0, at = block * levels; level < levels; level++, at++) {
            out->exceeded[at] += steps->counts[level];
            if (is_short(czc[start], steps->mw[level], inclusive)) {
                out->shortfalls[at] += quarter_hours;
                out->coincident[at] += steps->counts[level];
            }
        }
    }
}

int counting_outcomes(const counting_series *demand, const double *czc, const double *dimensioned,
                      const double *mw, size_t levels, int negative, const counting_outcome_counts *out) {
    const int product = negative ? NEG : POS;
    counter self = new_counter(demand);
    int64_t *counts = calloc(levels + 1, sizeof *counts);
    const int status = self.memory && counts ? 0 : -1;
    for (size_t block = 0; status == 0 && block < demand->blocks; block++) {
        set_ladder(&self, product, dimensioned[block], mw + block * levels, levels, counts);
        count_outcomes_of_block(&self, block, czc, &self.ladders[product], levels, out);
    }
    free(counts);
    free(self.memory);
    return status;
}
