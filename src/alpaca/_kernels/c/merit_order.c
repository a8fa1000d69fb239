#include "merit_order.h"

#include <math.h>
#include <stdlib.h>

#define NO_BID (-1)

/* rank is the price upward and its negative downward, so that the lowest always comes first. */
typedef struct {
    double rank, mw;
} Bid;

/* A list's bids are chained from its last one backwards, which groups them without sorting. */
typedef struct {
    int64_t last, length;
    double lowest_rank;
} Chain;

static double sign_of(int64_t list) { return list & 1 ? -1.0 : 1.0; }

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

/* Returns the length of the longest chain. Only lists that will be walked get one. */
static int64_t chain_bids(const int32_t *lists, const double *price, int64_t bid_count,
                          const double *wanted_mw, int64_t list_count, Chain *chains, int64_t *earlier) {
    int64_t longest = 0;
    for (int64_t list = 0; list < list_count; list++) {
        chains[list].last = NO_BID;
        chains[list].length = 0;
        chains[list].lowest_rank = INFINITY;
    }
    for (int64_t bid = 0; bid < bid_count; bid++) {
        int64_t list = lists[bid];
        if (list < 0 || list >= list_count) continue;
        Chain *chain = &chains[list];
        double rank = sign_of(list) * price[bid];
        chain->lowest_rank = rank < chain->lowest_rank ? rank : chain->lowest_rank;
        if (wanted_mw[list] > 0.0) {
            earlier[bid] = chain->last;
            chain->last = bid;
            if (++chain->length > longest) longest = chain->length;
        }
    }
    return longest;
}

int merit_order_walk(const int32_t *lists, const double *mw, const double *price, int64_t bid_count,
                     const double *wanted_mw, int64_t list_count,
                     double *first_price, double *mean_price, double *covered_mw) {
    Chain *chains = malloc(((size_t)list_count + 1) * sizeof *chains);
    int64_t *earlier = malloc(((size_t)bid_count + 1) * sizeof *earlier);
    Bid *heap = NULL;
    if (chains && earlier) {
        int64_t longest = chain_bids(lists, price, bid_count, wanted_mw, list_count, chains, earlier);
        heap = malloc(((size_t)longest + 1) * sizeof *heap);
    }
    int status = heap ? 0 : -1;
    for (int64_t list = 0; heap && list < list_count; list++) {
        double sign = sign_of(list), covered = 0.0;
        int64_t length = 0;
        for (int64_t bid = chains[list].last; bid != NO_BID; bid = earlier[bid]) {
            heap[length].rank = sign * price[bid];
            heap[length].mw = mw[bid];
            length += mw[bid] > 0.0;
        }
        double total = take(heap, length, wanted_mw[list], &covered);
        first_price[list] = chains[list].lowest_rank < INFINITY ? sign * chains[list].lowest_rank : NAN;
        mean_price[list] = covered > 0.0 ? sign * total / covered : NAN;
        covered_mw[list] = covered;
    }
    free(heap);
    free(earlier);
    free(chains);
    return status;
}
