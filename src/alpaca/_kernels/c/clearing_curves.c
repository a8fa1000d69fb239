/* Costs and awards from sorted curves. Each has a NumPy twin in auction/curves.py. */
#include <stdlib.h>

#include "clearing.h"

typedef struct {
    uint64_t lot;
    int64_t bid;
} ticket;

static int by_lot(const void *left, const void *right) {
    const ticket *a = left, *b = right;
    return a->lot != b->lot ? (a->lot > b->lot) - (a->lot < b->lot) : (a->bid > b->bid) - (a->bid < b->bid);
}

/* The bid that holds the last of a curve's cheapest `mw`. The curve is not empty. */
static inline int64_t marginal_bid(const clearing_curves *curves, int64_t curve, int64_t mw) {
    int64_t bid = curves->starts[curve];
    const int64_t end_mw = curves->mw_before[bid] + mw;
    for (int64_t left = curves->starts[curve + 1] - bid; left > 1; left -= left / 2)
        bid += curves->mw_before[bid + left / 2] < end_mw ? left / 2 : 0;
    return bid;
}

static inline int buys_nothing(const clearing_curves *curves, int64_t curve, int64_t mw) {
    return mw <= 0 || curves->starts[curve] == curves->starts[curve + 1];
}

void clearing_walk_curves(const clearing_curves *curves, const int64_t *curve, const int64_t *mw, int64_t count,
                          int64_t *cost, int64_t *marginal_price) {
    for (int64_t i = 0; i < count; i++) {
        cost[i] = marginal_price[i] = 0;
        if (buys_nothing(curves, curve[i], mw[i])) continue;
        const int64_t first = curves->starts[curve[i]], last = marginal_bid(curves, curve[i], mw[i]);
        const uint64_t rest_mw = (uint64_t)(curves->mw_before[first] + mw[i] - curves->mw_before[last]);
        marginal_price[i] = curves->price[last];
        /* Unsigned, because the running cost may have wrapped around. */
        cost[i] = (int64_t)((uint64_t)curves->cost_before[last] - (uint64_t)curves->cost_before[first] +
                            rest_mw * (uint64_t)curves->price[last]);
    }
}

int clearing_award_bids(const clearing_curves *curves, const uint64_t *salt, const int64_t *volume_mw,
                        int64_t count, int64_t *awarded_mw) {
    const int64_t *const before = curves->mw_before, *const price = curves->price;
    for (int64_t c = 0; c < count; c++) {
        if (buys_nothing(curves, c, volume_mw[c])) continue;
        const int64_t start = curves->starts[c], marginal = marginal_bid(curves, c, volume_mw[c]);
        int64_t first = marginal, end = marginal;
        while (first > start && price[first - 1] == price[marginal]) first--;
        while (end < curves->starts[c + 1] && price[end] == price[marginal]) end++;
        for (int64_t bid = start; bid < first; bid++) awarded_mw[bid] = before[bid + 1] - before[bid];

        ticket *const tied = malloc((size_t)(end - first) * sizeof *tied);
        if (!tied) return -1;
        for (int64_t bid = first; bid < end; bid++)
            tied[bid - first] = (ticket){clearing_bid_lot(curves, salt[c], bid), bid};
        qsort(tied, (size_t)(end - first), sizeof *tied, by_lot);
        int64_t left_mw = before[start] + volume_mw[c] - before[first];
        for (const ticket *at = tied; at < tied + (end - first); at++) {
            const int64_t mw = before[at->bid + 1] - before[at->bid];
            left_mw -= awarded_mw[at->bid] = mw < left_mw ? mw : left_mw;
        }
        free(tied);
    }
    return 0;
}
