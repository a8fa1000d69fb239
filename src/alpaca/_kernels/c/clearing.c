/* The exact clearing of one auction after another, from cost curves. */
#include <stdlib.h>

#include "clearing_solver.h"

#define CASES_RECALLED 32
#define FEW_STEPS 16

static int by_lot(const void *a, const void *b) { return before(b, a) - before(a, b); }

static inline void sort_by_lot(step *first, step *end) {
    if (end - first > FEW_STEPS) {
        qsort(first, (size_t)(end - first), sizeof *first, by_lot);
        return;
    }
    for (step *next = first + 1; next < end; next++) {
        const step moving = *next;
        step *at = next;
        for (; at > first && at[-1].lot > moving.lot; at--) *at = at[-1];
        *at = moving;
    }
}

/* The steps of the price levels that overlap low_mw..high_mw. Returns their end. */
static step *draw_steps(const clearing_market *m, int64_t c, int64_t low_mw, int64_t high_mw, step *out) {
    const int64_t *const price = m->curves.price, *const mw_before = m->curves.mw_before;
    const int64_t start = m->curves.starts[c], end = m->curves.starts[c + 1], base = mw_before[start];
    int64_t bid = start;
    for (int64_t beyond = end; bid < beyond;) {
        const int64_t middle = bid + (beyond - bid) / 2;
        if (mw_before[middle + 1] - base <= low_mw)
            bid = middle + 1;
        else
            beyond = middle;
    }
    while (bid > start && bid < end && price[bid - 1] == price[bid]) bid--;
    for (int64_t at_mw = mw_before[bid] - base; bid < end && at_mw < high_mw;) {
        step *level = out;
        for (const int64_t level_price = price[bid]; bid < end && price[bid] == level_price; bid++) {
            const uint64_t lot = clearing_bid_lot(&m->curves, m->salt[c], bid);
            *out++ = (step){level_price, 0, mw_before[bid + 1] - mw_before[bid], lot};
        }
        sort_by_lot(level, out);
        for (; level < out; level++) {
            level->from = at_mw;
            level->to = at_mw += level->to;
        }
    }
    return out;
}

/* The curves of one auction, as far as any of its cases can reach. */
static int prepare(solver *s, const clearing_market *m, int64_t auction, const int32_t *limit_mw,
                   int64_t cases) {
    const int64_t *const starts = m->curves.starts, *const mw_before = m->curves.mw_before;
    const int64_t first_curve = auction * m->areas;
    const int64_t needed = starts[first_curve + m->areas] - starts[first_curve] + m->areas;
    int64_t reach_mw[2 * AREAS] = {0};
    if (needed > s->room_for_steps) {
        free(s->steps);
        s->room_for_steps = needed;
        if (!(s->steps = malloc((size_t)needed * sizeof *s->steps))) return -1;
    }
    for (int k = 0; k < m->links; k++) {
        int32_t most = 0;
        for (int64_t i = 0; i < cases; i++)
            if (limit_mw[i * m->links + k] > most) most = limit_mw[i * m->links + k];
        reach_mw[m->exporter[k]] += most;
        reach_mw[IMPORTER(m->importer[k])] += most;
    }
    step *out = s->steps;
    for (int area = 0; area < m->areas; area++) {
        const int64_t c = first_curve + area, demand = m->demand_mw[c];
        const int64_t offered = mw_before[starts[c + 1]] - mw_before[starts[c]];
        curve *const own = &s->curves[area];
        own->demand_mw = demand;
        own->offered_mw = offered;
        own->most_export_mw = offered > demand ? least(offered - demand, reach_mw[area]) : 0;
        own->most_import_mw = least(m->most_import_mw[c], reach_mw[IMPORTER(area)]);
        own->first = own->next = own->last = out;
        out = draw_steps(m, c, demand - own->most_import_mw, demand + own->most_export_mw, out);
        if (offered < demand) *out++ = (step){SHORTFALL_PRICE, offered, demand, m->shortfall_lot[c]};
        own->end = out;
        while (own->next < out && own->next->to <= demand) own->next++;
        while (own->last < out && own->last->to < demand) own->last++;
    }
    return 0;
}

/* Exports only get dearer and imports only worth less, so a link whose first MW gains nothing stays idle. */
static void open_links(solver *s, const clearing_market *m, const int32_t *limit_mw) {
    s->links = 0;
    for (int k = 0; k < m->links; k++) {
        const int exporter = (int)m->exporter[k], importer = (int)m->importer[k];
        const curve *const from = &s->curves[exporter], *const to = &s->curves[importer];
        if (limit_mw[k] && from->most_export_mw && to->most_import_mw && from->next->price < to->last->price) {
            s->link_at[exporter][importer] = (int16_t)s->links;
            s->open[s->links++] = (open_link){k, exporter, IMPORTER(importer), limit_mw[k], 0};
        }
    }
}

/* Tighter limits that still admit an optimum have that optimum. Idle links make no difference. */
static int still_optimal(const solver *s, int links, const int32_t *limit_mw, const int32_t *solved_limit_mw,
                         const int64_t *solved_flow_mw) {
    int holds = 1;
    for (int k = 0; k < s->links; k++) holds &= s->open[k].limit_mw <= solved_limit_mw[s->open[k].index];
    for (int k = 0; holds && k < links; k++) holds &= solved_flow_mw[k] <= limit_mw[k];
    return holds;
}

/* The flows of the case at the given rows. The `solved` rows after them belong to the same auction. */
static void find_flows(solver *s, const clearing_market *m, int64_t auction, const int32_t *limit_mw,
                       int64_t *flow_mw, int64_t solved) {
    const int links = m->links;
    open_links(s, m, limit_mw);
    for (int64_t row = 1; row <= least(solved, CASES_RECALLED); row++) {
        if (still_optimal(s, links, limit_mw, limit_mw + row * links, flow_mw + row * links)) {
            for (int k = 0; k < links; k++) flow_mw[k] = flow_mw[row * links + k];
            return;
        }
    }
    clearing_find_roles(s);
    if (s->status != CLEARING_DONE) return;
    clearing_route(s, m->link_lot + auction * links);
    for (int k = 0; k < links; k++) flow_mw[k] = 0;
    for (int k = 0; k < s->links; k++) flow_mw[s->open[k].index] = s->open[k].flow_mw;
}

static void award(const solver *s, const clearing_market *m, const int64_t *flow_mw, int64_t *awarded_mw,
                  int64_t *shortfall_mw) {
    int64_t wanted_mw[AREAS];
    for (int area = 0; area < s->areas; area++) wanted_mw[area] = s->curves[area].demand_mw;
    for (int k = 0; k < m->links; k++) {
        wanted_mw[m->exporter[k]] += flow_mw[k];
        wanted_mw[m->importer[k]] -= flow_mw[k];
    }
    for (int area = 0; area < s->areas; area++) {
        awarded_mw[area] = least(wanted_mw[area], s->curves[area].offered_mw);
        shortfall_mw[area] = wanted_mw[area] - awarded_mw[area];
    }
}

clearing_status clearing_solve(const clearing_market *m, clearing_patience *patience, const int64_t *auction,
                               const int32_t *limit_mw, int64_t cases, int64_t *flow_mw, int64_t *awarded_mw,
                               int64_t *shortfall_mw) {
    solver *const s = calloc(1, sizeof *s);
    if (!s) return CLEARING_NO_MEMORY;
    s->areas = m->areas;
    s->patience = patience;
    for (int64_t first = 0, end = 0; first < cases && s->status == CLEARING_DONE; first = end) {
        while (end < cases && auction[end] == auction[first]) end++;
        patience->last_auction = auction[first];
        if (prepare(s, m, auction[first], limit_mw + first * m->links, end - first))
            s->status = CLEARING_NO_MEMORY;
        /* Backward: a sweep ends with its widest limits. */
        for (int64_t k = end - 1; k >= first && s->status == CLEARING_DONE; k--) {
            find_flows(s, m, auction[k], limit_mw + k * m->links, flow_mw + k * m->links, end - 1 - k);
            award(s, m, flow_mw + k * m->links, awarded_mw + k * m->areas, shortfall_mw + k * m->areas);
        }
    }
    const clearing_status status = s->status;
    free(s->steps);
    free(s);
    return status;
}
