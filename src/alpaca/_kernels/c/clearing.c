/* The exact clearing of one auction after another, from cost curves.
 *
 * Start from national procurement. An exporter can then buy its next MW, and an importer give up its
 * dearest one, or a MW of its shortfall. Matching the cheapest of the first with the dearest of the
 * second that it can reach, while that gains anything, is optimal for a flow problem with convex
 * costs. It may leave an area on both sides, which is transit: branch and bound removes that. */
#include "clearing.h"

#include <stdlib.h>

#define AREAS CLEARING_MOST_AREAS
#define LINKS (AREAS * (AREAS - 1))
#define CASES_RECALLED 32
#define SHORTFALL_PRICE INT64_MAX
#define IMPORTER(area) (AREAS + (area))
#define BIT(node) (UINT64_C(1) << (node))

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
    int via[2 * AREAS]; /* the link by which the last search reached each node */
    int64_t traded_mw[2 * AREAS];
    score best;
    int64_t best_net_mw[AREAS], best_flow_mw[LINKS];
    step *steps;
    int64_t room_for_steps;
} solver;

static inline int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }

static inline int before(const step *a, const step *b) {
    return a->price != b->price ? a->price < b->price : a->lot < b->lot;
}

static int by_lot(const void *a, const void *b) { return before(b, a) - before(a, b); }

/* The steps of the price levels that overlap low_mw..high_mw. Returns their end. */
static step *draw_steps(const clearing_market *m, int64_t c, int64_t low_mw, int64_t high_mw, step *out) {
    const int64_t start = m->starts[c], end = m->starts[c + 1], base = m->mw_before[start];
    int64_t bid = start;
    for (int64_t beyond = end; bid < beyond;) {
        const int64_t middle = bid + (beyond - bid) / 2;
        if (m->mw_before[middle + 1] - base <= low_mw)
            bid = middle + 1;
        else
            beyond = middle;
    }
    while (bid > start && bid < end && m->price[bid - 1] == m->price[bid]) bid--;
    for (int64_t at_mw = m->mw_before[bid] - base; bid < end && at_mw < high_mw;) {
        step *level = out;
        for (const int64_t price = m->price[bid]; bid < end && m->price[bid] == price; bid++) {
            const uint64_t lot = clearing_mix(m->salt[c] ^ m->id_hash[m->rows[bid]]) >> 1;
            *out++ = (step){price, 0, m->mw_before[bid + 1] - m->mw_before[bid], lot};
        }
        if (out - level > 1) qsort(level, (size_t)(out - level), sizeof *level, by_lot);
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
    const int64_t first_curve = auction * m->areas;
    const int64_t needed = m->starts[first_curve + m->areas] - m->starts[first_curve] + m->areas;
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
        const int64_t offered = m->mw_before[m->starts[c + 1]] - m->mw_before[m->starts[c]];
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
        if (limit_mw[k] && from->most_export_mw && to->most_import_mw && from->next->price < to->last->price)
            s->open[s->links++] = (open_link){k, exporter, IMPORTER(importer), limit_mw[k], 0};
    }
}

/* The nodes to which `source` can shift MW, forward over spare limits and backward over flows. */
static uint64_t search(solver *s, int source, int first_link, uint64_t barred) {
    uint64_t reached = BIT(source) | barred;
    for (uint64_t known = 0; known != reached;) {
        known = reached;
        for (int k = first_link; k < s->links; k++) {
            const open_link *const link = &s->open[k];
            const uint64_t ends = BIT(link->exporter) | BIT(link->importer), inside = reached & ends;
            if (inside == 0 || inside == ends || ends & barred) continue;
            const int forward = inside == BIT(link->exporter);
            if (forward ? link->flow_mw == link->limit_mw : link->flow_mw == 0) continue;
            s->via[forward ? link->importer : link->exporter] = k;
            reached |= ends;
        }
    }
    return reached & ~barred;
}

/* Shifts up to `mw` along the path that the last search found. Returns how many. */
static int64_t shift(solver *s, int source, int target, int64_t mw) {
    for (int node = target; node != source;) {
        const open_link *const link = &s->open[s->via[node]];
        mw = least(mw, node == link->importer ? link->limit_mw - link->flow_mw : link->flow_mw);
        node = node == link->importer ? link->exporter : link->importer;
    }
    for (int node = target; node != source;) {
        open_link *const link = &s->open[s->via[node]];
        link->flow_mw += node == link->importer ? mw : -mw;
        node = node == link->importer ? link->exporter : link->importer;
    }
    return mw;
}

/* Of the areas in a mask, the one whose step comes first, or last; -1 if there is none. */
static inline int extreme(const step *const *at, uint64_t areas, int dearest) {
    int found = -1;
    for (int area = 0; areas >> area; area++)
        if (areas & BIT(area) && (found < 0 || before(at[area], at[found]) != dearest)) found = area;
    return found;
}

/* The best trade without the `barred` nodes, transit allowed. */
static score trade(solver *s, uint64_t barred) {
    score total = {0, 0, 0};
    const step *selling[AREAS], *replacing[AREAS];
    uint64_t active = 0;
    for (int k = 0; k < s->links; k++) {
        const uint64_t ends = BIT(s->open[k].exporter) | BIT(s->open[k].importer);
        if (!(ends & barred)) active |= ends;
        s->open[k].flow_mw = 0;
    }
    for (int area = 0; area < s->areas; area++) {
        selling[area] = s->curves[area].next;
        replacing[area] = s->curves[area].last;
        s->traded_mw[area] = s->traded_mw[IMPORTER(area)] = 0;
    }
    for (int exporter; (exporter = extreme(selling, active & (BIT(AREAS) - 1), 0)) >= 0;) {
        const int importer = extreme(replacing, (search(s, exporter, 0, barred) & active) >> AREAS, 1);
        if (importer < 0 || replacing[importer]->price <= selling[exporter]->price) {
            active &= ~BIT(exporter);
            continue;
        }
        const curve *const from = &s->curves[exporter], *const to = &s->curves[importer];
        const step *const sold = selling[exporter], *const replaced = replacing[importer];
        int64_t *const exported = &s->traded_mw[exporter], *const imported = &s->traded_mw[IMPORTER(importer)];
        const int64_t export_end = least(sold->to - from->demand_mw, from->most_export_mw);
        const int64_t import_end = least(to->demand_mw - replaced->from, to->most_import_mw);
        const int64_t mw =
            shift(s, exporter, IMPORTER(importer), least(export_end - *exported, import_end - *imported));
        const int covers_shortfall = replaced->price == SHORTFALL_PRICE;
        total.shortfall_mw -= covers_shortfall ? mw : 0;
        total.cost += mw * (sold->price - (covers_shortfall ? 0 : replaced->price));
        total.exchanged_mw += mw;
        if ((*exported += mw) == from->most_export_mw)
            active &= ~BIT(exporter);
        else
            selling[exporter] += *exported == export_end;
        if ((*imported += mw) == to->most_import_mw)
            active &= ~BIT(IMPORTER(importer));
        else
            replacing[importer] -= *imported == import_end;
    }
    return total;
}

static int compare(score a, score b) {
    if (a.shortfall_mw != b.shortfall_mw) return a.shortfall_mw < b.shortfall_mw ? -1 : 1;
    if (a.cost != b.cost) return a.cost < b.cost ? -1 : 1;
    return (a.exchanged_mw > b.exchanged_mw) - (a.exchanged_mw < b.exchanged_mw);
}

static inline int64_t net_export_mw(const solver *s, int area) {
    return s->traded_mw[area] - s->traded_mw[IMPORTER(area)];
}

/* Of the steps on which the last trade and the best one differ, the lowest lot gets its way. */
static int wins_draw(const solver *s) {
    uint64_t lowest = UINT64_MAX;
    int wins = 0;
    for (int area = 0; area < s->areas; area++) {
        const curve *const own = &s->curves[area];
        const int64_t ours = own->demand_mw + net_export_mw(s, area);
        const int64_t theirs = own->demand_mw + s->best_net_mw[area];
        for (const step *at = own->first; ours != theirs && at < own->end; at++) {
            const int untouched = at->from >= ours && at->from >= theirs;
            if (at->to > least(ours, theirs) && !untouched && at->lot <= lowest) {
                lowest = at->lot;
                wins = ours > theirs;
            }
        }
    }
    return wins;
}

static void branch(solver *s, uint64_t barred) {
    const score bound = trade(s, barred);
    const int order = compare(bound, s->best);
    if (order > 0) return;
    for (int area = 0; area < s->areas; area++) {
        if (s->traded_mw[area] && s->traded_mw[IMPORTER(area)]) {
            const int exports_more = net_export_mw(s, area) > 0;
            branch(s, barred | BIT(exports_more ? IMPORTER(area) : area));
            branch(s, barred | BIT(exports_more ? area : IMPORTER(area)));
            return;
        }
    }
    if (order == 0 && !wins_draw(s)) return;
    s->best = bound;
    for (int area = 0; area < s->areas; area++) s->best_net_mw[area] = net_export_mw(s, area);
    for (int k = 0; k < s->links; k++) s->best_flow_mw[k] = s->open[k].flow_mw;
}

/* With the areas' volumes fixed, each link in order of its lot carries as much as it can. */
static void route(solver *s, const uint64_t *lot) {
    for (int k = 0; k < s->links; k++) {
        open_link moving = s->open[k];
        int at = k;
        moving.flow_mw = s->best_flow_mw[k];
        for (; at > 0 && lot[s->open[at - 1].index] > lot[moving.index]; at--) s->open[at] = s->open[at - 1];
        s->open[at] = moving;
    }
    for (int k = 0; k + 4 <= s->links; k++) { /* Another route needs a ring of at least four links. */
        open_link *const link = &s->open[k];
        while (link->flow_mw < link->limit_mw && search(s, link->importer, k + 1, 0) & BIT(link->exporter))
            link->flow_mw += shift(s, link->importer, link->exporter, link->limit_mw - link->flow_mw);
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
    s->best = (score){1, 0, 0}; /* Worse than no trade at all. */
    branch(s, 0);
    route(s, m->link_lot + auction * links);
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

int clearing_solve(const clearing_market *m, const int64_t *auction, const int32_t *limit_mw, int64_t cases,
                   int64_t *flow_mw, int64_t *awarded_mw, int64_t *shortfall_mw) {
    solver *const s = calloc(1, sizeof *s);
    int status = 0;
    if (!s) return -1;
    s->areas = m->areas;
    for (int64_t first = 0, end = 0; first < cases; first = end) {
        while (end < cases && auction[end] == auction[first]) end++;
        if ((status = prepare(s, m, auction[first], limit_mw + first * m->links, end - first)) != 0) break;
        for (int64_t k = end - 1; k >= first; k--) { /* Backward: a sweep ends with its widest limits. */
            find_flows(s, m, auction[k], limit_mw + k * m->links, flow_mw + k * m->links, end - 1 - k);
            award(s, m, flow_mw + k * m->links, awarded_mw + k * m->areas, shortfall_mw + k * m->areas);
        }
    }
    free(s->steps);
    free(s);
    return status;
}
