/* What the three parts of the solver share.
 *
 *   clearing.c         prepares each auction's curves, and goes through the cases
 *   clearing_roles.c   finds which areas export and which import
 *   clearing_trade.c   finds the best trade between given exporters and importers */
#ifndef ALPACA_CLEARING_SOLVER_H
#define ALPACA_CLEARING_SOLVER_H

#include "clearing.h"

#define AREAS CLEARING_MOST_AREAS
#define LINKS (AREAS * (AREAS - 1))
#define SHORTFALL_PRICE INT64_MAX

/* An area is two nodes: its own number as an exporter, and this one as an importer. */
#define IMPORTER(area) (AREAS + (area))
#define BIT(node) (UINT64_C(1) << (node))
#define EXPORTERS (BIT(AREAS) - 1)

/* A bid, or the demand that no own bid covers, as the MW from..to of its area's curve. */
typedef struct {
    int64_t price, from, to;
    uint64_t lot;
} step;

typedef struct {
    const step *first, *end; /* in merit order, equal prices by lot */
    const step *next;        /* holds the first MW beyond the demand */
    const step *last;        /* holds the last MW of the demand */
    int64_t demand_mw, offered_mw, most_export_mw, most_import_mw;
} curve;

typedef struct {
    int index, exporter, importer; /* the market's link, and its two nodes */
    int64_t limit_mw, flow_mw;
} open_link;

/* Against national procurement, in order of priority; less is better. */
typedef struct {
    int64_t shortfall_mw, cost, exchanged_mw;
} score;

typedef struct {
    int areas, links;
    curve curves[AREAS];
    open_link open[LINKS];
    int16_t link_at[AREAS][AREAS]; /* by exporting and importing area, the place in `open` */

    /* The last trade, per node. */
    uint64_t onward[2 * AREAS]; /* where it can shift MW to: forward over a spare limit, backward over a flow */
    int via[2 * AREAS];         /* the node from which the last search reached it */
    const step *at[2 * AREAS];  /* the step that it would trade next */
    int64_t traded_mw[2 * AREAS];

    score best;
    int64_t best_net_mw[AREAS], best_flow_mw[LINKS];
    double import_share[LINKS]; /* Scratch space of the bound on the roles. */

    const clearing_patience *patience;
    int64_t work, last_work_allowed, work_at_poll;
    clearing_status status;
    step *steps;
    int64_t room_for_steps;
} solver;

static inline int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }

static inline int before(const step *a, const step *b) {
    return a->price != b->price ? a->price < b->price : a->lot < b->lot;
}

/* Of a set that is not empty. */
#if defined(_MSC_VER)
#include <intrin.h>
static inline int lowest_node(uint64_t nodes) {
    unsigned long node;
    if (_BitScanForward(&node, (unsigned long)nodes)) return (int)node;
    _BitScanForward(&node, (unsigned long)(nodes >> 32));
    return (int)node + 32;
}
#else
static inline int lowest_node(uint64_t nodes) { return __builtin_ctzll(nodes); }
#endif

/* The best trade without the `barred` nodes. An area may come out as both exporter and importer. */
score clearing_trade(solver *s, uint64_t barred);

/* After a trade: the nodes to which `source` can shift MW, and itself. */
uint64_t clearing_reach(solver *s, int source);

/* Sets `best` and what belongs to it, or else `status`. */
void clearing_find_roles(solver *s);

/* With the areas' volumes as in `best`, each link in order of its lot carries as much as it can. */
void clearing_route(solver *s, const uint64_t *lot);

#endif
