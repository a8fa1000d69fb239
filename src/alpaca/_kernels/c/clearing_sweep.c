/* What a sweep does for each of its points. Each function has a NumPy twin in clearing.py. */
#include "clearing.h"

void clearing_pick_limits(clearing_choices choices, const int32_t *option_mw, const int64_t *cell, int64_t count,
                          int32_t *limit_mw) {
    for (int64_t point = 0; point < choices.points; point++) {
        const int16_t *const chosen = choices.chosen + point * choices.cells;
        for (int64_t i = 0; i < count; i++) {
            const int64_t at = cell[i];
            *limit_mw++ = option_mw[at * choices.options + (at < choices.cells ? chosen[at] : 0)];
        }
    }
}

/* Few enough cells for their options to stay in the cache while every point passes. */
#define CELLS_AT_ONCE 16

void clearing_add_chosen(clearing_choices choices, const double *values, int64_t figures, const int64_t *starts,
                         int64_t groups, double *restrict totals) {
    for (int64_t group = 0; group < groups; group++, totals += choices.points * figures) {
        for (int64_t first = starts[group]; first < starts[group + 1]; first += CELLS_AT_ONCE) {
            const int64_t end = first + CELLS_AT_ONCE < starts[group + 1] ? first + CELLS_AT_ONCE : starts[group + 1];
            for (int64_t point = 0; point < choices.points; point++) {
                const int16_t *const chosen = choices.chosen + point * choices.cells;
                const double *picked[CELLS_AT_ONCE];
                for (int64_t cell = first; cell < end; cell++)
                    picked[cell - first] = values + (cell * choices.options + chosen[cell]) * figures;
                for (int64_t figure = 0; figure < figures; figure++) {
                    double total = totals[point * figures + figure];
                    for (int64_t i = 0; i < end - first; i++) total += picked[i][figure];
                    totals[point * figures + figure] = total;
                }
            }
        }
    }
}
