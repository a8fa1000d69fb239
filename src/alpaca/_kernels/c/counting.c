#include "counting.h"

counting_path counting_best_path(void) { return PATH_PORTABLE; }

static double at(const counting_series *s, int64_t i) {
    return s->is_float64 ? ((const double *)s->samples)[i] : ((const float *)s->samples)[i];
}

static int exceeds(double x, double t, int inclusive) {
    x = x < 0 ? 0 : x;
    return inclusive ? x >= t : x > t;
}

int counting_exceedances(const counting_series *d, const double *dimensioned, const double *scenarios,
                         size_t n, int64_t *counts, int64_t *valid) {
    for (size_t b = 0; b < d->blocks; b++)
        for (int64_t i = d->offsets[b]; i < d->offsets[b + 1]; i++) {
            double x = at(d, i);
            valid[b] += x == x;
            for (size_t p = 0; p < 2; p++)
                for (size_t j = n; j-- && exceeds(p ? -x : x, dimensioned[2 * b + p] - scenarios[j], d->inclusive);)
                    counts[(2 * b + p) * n + j]++;
        }
    return 0;
}

int counting_outcomes(const counting_series *d, const double *czc, const double *dimensioned,
                      const double *mw, size_t k, int negative, const counting_outcome_counts *out) {
    for (size_t b = 0; b < d->blocks; b++)
        for (int64_t q = d->offsets[b]; q < d->offsets[b + 1]; q++) {
            int known = czc[q] == czc[q];
            out->czc_valid[b] += known;
            for (size_t j = b * k; j < b * k + k; j++)
                out->shortfalls[j] += known && mw[j] == mw[j] && !exceeds(czc[q], mw[j], !d->inclusive);
            for (int64_t i = q * 225; i < q * 225 + 225; i++) {
                double x = negative ? -at(d, i) : at(d, i);
                out->demand_valid[b] += x == x;
                out->both_valid[b] += known && x == x;
                for (size_t j = b * k; j < b * k + k; j++)
                    if (exceeds(x, dimensioned[b] - mw[j], d->inclusive)) {
                        out->exceeded[j]++;
                        out->coincident[j] += known && !exceeds(czc[q], mw[j], !d->inclusive);
                    }
            }
        }
    return 0;
}
