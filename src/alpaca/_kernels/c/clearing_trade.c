/* Start from national procurement. An exporter can then buy its next MW, and an importer give up its
 * dearest one, or a MW of its shortfall. Matching the cheapest of the first with the dearest of the
 * second that it can reach, while that gains anything, is optimal for a flow problem with convex costs. */
#include "clearing_solver.h"

static inline open_link *link_between(solver *s, int one, int other) {
    return &s->open[one < other ? s->link_at[one][other - AREAS] : s->link_at[other][one - AREAS]];
}

static inline void set_ways(solver *s, const open_link *link, int forward, int backward) {
    uint64_t *const from = &s->onward[link->exporter], *const to = &s->onward[link->importer];
    *from = (*from & ~BIT(link->importer)) | (uint64_t)forward << link->importer;
    *to = (*to & ~BIT(link->exporter)) | (uint64_t)backward << link->exporter;
}

static inline void set_flow(solver *s, open_link *link, int64_t mw) {
    link->flow_mw = mw;
    set_ways(s, link, mw < link->limit_mw, mw > 0);
}

static void close_all_ways(solver *s) {
    for (int area = 0; area < s->areas; area++) s->onward[area] = s->onward[IMPORTER(area)] = 0;
}

/* Breadth first, so that paths are short. It stops early once it has found the `wanted` node. */
static inline uint64_t search(solver *s, int source, uint64_t wanted) {
    uint64_t reached = BIT(source);
    for (uint64_t layer = reached; layer && !(reached & wanted);) {
        const uint64_t known = reached;
        for (; layer; layer &= layer - 1) {
            const int node = lowest_node(layer);
            uint64_t fresh = s->onward[node] & ~reached;
            for (reached |= fresh; fresh; fresh &= fresh - 1) s->via[lowest_node(fresh)] = node;
        }
        layer = reached & ~known;
    }
    s->work++;
    return reached;
}

uint64_t clearing_reach(solver *s, int source) { return search(s, source, 0); }

/* Shifts up to `mw` along the path that the last search found. Returns how many. */
static inline int64_t shift(solver *s, int source, int target, int64_t mw) {
    for (int node = target; node != source; node = s->via[node]) {
        const open_link *const link = link_between(s, node, s->via[node]);
        mw = least(mw, node == link->importer ? link->limit_mw - link->flow_mw : link->flow_mw);
    }
    for (int node = target; node != source; node = s->via[node]) {
        open_link *const link = link_between(s, node, s->via[node]);
        set_flow(s, link, link->flow_mw + (node == link->importer ? mw : -mw));
    }
    return mw;
}

/* Of some nodes, the one whose step comes first, or last; -1 if there is none. */
static inline int extreme(const solver *s, uint64_t nodes, int dearest) {
    if (!nodes) return -1;
    int found = lowest_node(nodes);
    while (nodes &= nodes - 1)
        if (before(s->at[lowest_node(nodes)], s->at[found]) != dearest) found = lowest_node(nodes);
    return found;
}

/* Returns the nodes that have a link. */
static uint64_t start_trade(solver *s, uint64_t barred) {
    uint64_t linked = 0;
    close_all_ways(s);
    for (int k = 0; k < s->links; k++) {
        open_link *const link = &s->open[k];
        const uint64_t ends = BIT(link->exporter) | BIT(link->importer);
        link->flow_mw = 0;
        if (ends & barred) continue;
        linked |= ends;
        s->onward[link->exporter] |= BIT(link->importer);
    }
    for (int area = 0; area < s->areas; area++) {
        s->at[area] = s->curves[area].next;
        s->at[IMPORTER(area)] = s->curves[area].last;
        s->traded_mw[area] = s->traded_mw[IMPORTER(area)] = 0;
    }
    return linked;
}

score clearing_trade(solver *s, uint64_t barred) {
    score total = {0, 0, 0};
    uint64_t active = start_trade(s, barred);
    for (int exporter; (exporter = extreme(s, active & EXPORTERS, 0)) >= 0;) {
        const int importer = extreme(s, search(s, exporter, 0) & active & ~EXPORTERS, 1);
        if (importer < 0 || s->at[importer]->price <= s->at[exporter]->price) {
            active &= ~BIT(exporter);
            continue;
        }
        const curve *const from = &s->curves[exporter], *const to = &s->curves[importer - AREAS];
        const step *const sold = s->at[exporter], *const replaced = s->at[importer];
        int64_t *const exported = &s->traded_mw[exporter], *const imported = &s->traded_mw[importer];
        const int64_t export_end = least(sold->to - from->demand_mw, from->most_export_mw);
        const int64_t import_end = least(to->demand_mw - replaced->from, to->most_import_mw);
        const int64_t mw = shift(s, exporter, importer, least(export_end - *exported, import_end - *imported));
        const int covers_shortfall = replaced->price == SHORTFALL_PRICE;
        total.shortfall_mw -= covers_shortfall ? mw : 0;
        total.cost += mw * (sold->price - (covers_shortfall ? 0 : replaced->price));
        total.exchanged_mw += mw;
        if ((*exported += mw) == from->most_export_mw)
            active &= ~BIT(exporter);
        else
            s->at[exporter] += *exported == export_end;
        if ((*imported += mw) == to->most_import_mw)
            active &= ~BIT(importer);
        else
            s->at[importer] -= *imported == import_end;
    }
    return total;
}

void clearing_route(solver *s, const uint64_t *lot) {
    int by_lot[LINKS], count = 0;
    close_all_ways(s);
    for (int k = 0; k < s->links; k++) {
        open_link *const link = &s->open[k];
        link->flow_mw = s->best_flow_mw[k];
        if (s->best_net_mw[link->exporter] <= 0 || s->best_net_mw[link->importer - AREAS] >= 0) continue;
        set_flow(s, link, link->flow_mw);
        int at = count++;
        for (; at > 0 && lot[s->open[by_lot[at - 1]].index] > lot[link->index]; at--) by_lot[at] = by_lot[at - 1];
        by_lot[at] = k;
    }
    for (int turn = 0; turn + 4 <= count; turn++) { /* Another route needs a ring of at least four links. */
        open_link *const link = &s->open[by_lot[turn]];
        const uint64_t exporter = BIT(link->exporter);
        set_ways(s, link, 0, 0);
        while (link->flow_mw < link->limit_mw && search(s, link->importer, exporter) & exporter)
            link->flow_mw += shift(s, link->importer, link->exporter, link->limit_mw - link->flow_mw);
    }
}
