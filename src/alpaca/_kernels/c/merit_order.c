#include "merit_order.h"

#include <math.h>
#include <stdlib.h>

#define NO_RUN (-1)
#define NARROWING_ATTEMPTS 8
#define FEW_BIDS 8

/* rank is the price upward and its negative downward, so that the lowest always comes first. */
typedef struct {
    double rank, mw;
} Bid;

/* Consecutive bids of one list. Chaining a list's runs groups its bids without sorting them. */
typedef struct {
    int64_t start, end, earlier_run;
} Run;

typedef struct {
    int64_t last_run, length;
} Chain;

/* Equal prices go by volume, so that the sums do not depend on the order of the rows. */
static int precedes(Bid a, Bid b) { return (a.rank < b.rank) | ((a.rank == b.rank) & (a.mw < b.mw)); }

static void sift_down(Bid *heap, int64_t length, int64_t at, Bid bid) {
    for (int64_t child = 2 * at + 1; child < length; child = 2 * at + 1) {
        if (child + 1 < length) child += precedes(heap[child + 1], heap[child]);
        if (!precedes(heap[child], bid)) break;
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = bid;
}

/* Drops bids that the walk cannot reach: all dearer than some bid up to which there is volume enough.
 * A few tries of one pass each, without branches, leave the heap little to do. Returns the new length. */
static int64_t narrow(Bid *bids, int64_t length, double wanted_mw) {
    /* The margin outweighs the rounding of sums that are added up in another order than the walk's. */
    double enough_mw = wanted_mw * (1.0 + 1e-6), too_low = -INFINITY;
    for (int64_t attempt = 0; attempt < NARROWING_ATTEMPTS && length > FEW_BIDS; attempt++) {
        double limit = bids[length * (2 * attempt + 1) / (2 * NARROWING_ATTEMPTS)].rank, within_mw = 0.0;
        if (!(limit > too_low)) continue;
        for (int64_t at = 0; at < length; at++) within_mw += (bids[at].rank <= limit) * bids[at].mw;
        if (!(within_mw >= enough_mw)) {
            too_low = limit;
            continue;
        }
        int64_t kept = 0;
        for (int64_t at = 0; at < length; at++) {
            Bid bid = bids[at];
            bids[kept] = bid;
            kept += bid.rank <= limit;
        }
        length = kept;
    }
    return length;
}

/* Takes bids off a heap, since a walk seldom gets far enough to repay a full sort. Returns rank x MW. */
static double take(Bid *heap, int64_t length, double wanted_mw, double *covered_mw) {
    double total = 0.0, left_mw = wanted_mw;
    for (int64_t at = length / 2 - 1; at >= 0; at--) sift_down(heap, length, at, heap[at]);
    while (length > 0 && left_mw > 0.0) {
        double taken_mw = heap[0].mw < left_mw ? heap[0].mw : left_mw;
        total += heap[0].rank * taken_mw;
        left_mw -= taken_mw;
        *covered_mw += taken_mw;
        length--;
        sift_down(heap, length, 0, heap[length]);
    }
    return total;
}

/* Returns the length of the longest chain. */
static int64_t chain_runs(const int32_t *lists, int64_t bid_count, Chain *chains, int64_t list_count,
                          Run *runs) {
    int64_t longest = 0, run_count = 0;
    for (int64_t list = 0; list < list_count; list++) chains[list] = (Chain){NO_RUN, 0};
    for (int64_t start = 0, end = 0; start < bid_count; start = end) {
        int32_t list = lists[start];
        for (end = start + 1; end < bid_count && lists[end] == list;) end++;
        if (list < 0 || list >= list_count) continue;
        Chain *chain = &chains[list];
        runs[run_count] = (Run){start, end, chain->last_run};
        *chain = (Chain){run_count++, chain->length + end - start};
        if (chain->length > longest) longest = chain->length;
    }
    return longest;
}

/* Copies the bids that have a volume, if they are wanted, and returns how many. */
static int64_t gather(const Run *runs, int64_t last_run, const double *mw, const double *price, double sign,
                      int wanted, Bid *bids, double *lowest_rank) {
    int64_t length = 0;
    double lowest = INFINITY;
    for (int64_t run = last_run; run != NO_RUN; run = runs[run].earlier_run) {
        for (int64_t at = runs[run].start, end = runs[run].end; at < end; at++) {
            double rank = sign * price[at];
            lowest = rank < lowest ? rank : lowest;
            if (wanted && mw[at] > 0.0) bids[length++] = (Bid){rank, mw[at]};
        }
    }
    *lowest_rank = lowest;
    return length;
}

int merit_order_walk(const int32_t *lists, const double *mw, const double *price, int64_t bid_count,
                     const double *wanted_mw, int64_t list_count,
                     double *first_price, double *mean_price, double *covered_mw) {
    Chain *chains = calloc((size_t)list_count + 1, sizeof *chains);
    Run *runs = calloc((size_t)bid_count + 1, sizeof *runs);
    Bid *bids = NULL;
    if (chains && runs) {
        bids = calloc((size_t)chain_runs(lists, bid_count, chains, list_count, runs) + 1, sizeof *bids);
    }
    int status = bids ? 0 : -1;
    for (int64_t list = 0; bids && list < list_count; list++) {
        double sign = list & 1 ? -1.0 : 1.0, wanted = wanted_mw[list], covered = 0.0, lowest_rank;
        int64_t length = gather(runs, chains[list].last_run, mw, price, sign, wanted > 0.0, bids, &lowest_rank);
        double total = take(bids, narrow(bids, length, wanted), wanted, &covered);
        first_price[list] = lowest_rank < INFINITY ? sign * lowest_rank : NAN;
        mean_price[list] = covered > 0.0 ? sign * total / covered : NAN;
        covered_mw[list] = covered;
    }
    free(bids);
    free(runs);
    free(chains);
    return status;
}
