/* The counting kernels. They trust their arguments: counting.py has checked them. */
#ifndef ALPACA_COUNTING_H
#define ALPACA_COUNTING_H

#include <stddef.h>
#include <stdint.h>

enum { SAMPLES_PER_QUARTER_HOUR = 225 };

typedef enum { PATH_PORTABLE, PATH_AVX2, PATH_AVX512 } counting_path;

/* The fastest path that processor and operating system support. They support all before it too. */
counting_path counting_best_path(void);

/* A series cut into blocks, and how to compare it. */
typedef struct {
    const void *samples;
    int is_float64;
    const int64_t *offsets; /* blocks + 1 */
    size_t blocks;
    int inclusive;
    counting_path path;
} counting_series;

/* Both fill outputs that start as zeros, and return 0, or -1 when out of memory.
 * The MW of the levels ascend, with NaN last. */

/* dimensioned: blocks x 2. scenarios: levels. counts: blocks x 2 x levels. valid: blocks. */
int counting_exceedances(const counting_series *demand, const double *dimensioned, const double *scenarios,
                         size_t levels, int64_t *counts, int64_t *valid);

typedef struct {
    int64_t *shortfalls, *exceeded, *coincident;    /* blocks x levels */
    int64_t *czc_valid, *demand_valid, *both_valid; /* blocks */
} counting_outcome_counts;

/* Here the offsets count quarter-hours. dimensioned: blocks. mw: blocks x levels. */
int counting_outcomes(const counting_series *demand, const double *czc, const double *dimensioned,
                      const double *mw, size_t levels, int negative, const counting_outcome_counts *out);

#endif
