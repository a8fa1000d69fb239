/* No area may both export and import. Choosing the roles is as hard as a maximum directed cut, so it takes
 * branch and bound: trade with transit allowed, then take one of its two roles from an area that uses both.
 *
 * That trade is a weak bound where many areas use both roles. A second bound charges each area for the
 * role it must give up. It is in floating point, but only ever discards what is clearly worse than the
 * best result so far. Results are compared in integers. */
#include <math.h>

#include "clearing_solver.h"

#define FEW_LINKS 6 /* With no more, trying the roles is quicker than bounding them. */
#define SHARING_ROUNDS 8
#define WORK_BETWEEN_POLLS (1 << 18)

/* Above the relative error of a sum of 2^24 terms, which is the most bids that a curve holds. */
#define ROUNDING 4e-9

static int compare(score a, score b) {
    if (a.shortfall_mw != b.shortfall_mw) return a.shortfall_mw < b.shortfall_mw ? -1 : 1;
    if (a.cost != b.cost) return a.cost < b.cost ? -1 : 1;
    return (a.exchanged_mw > b.exchanged_mw) - (a.exchanged_mw < b.exchanged_mw);
}

static inline int64_t net_export_mw(const solver *s, int area) {
    return s->traded_mw[area] - s->traded_mw[IMPORTER(area)];
}

/* How many of a step's MW lie below `mw`. */
static inline int64_t mw_below(const step *at, int64_t mw) {
    return mw > at->from ? least(mw, at->to) - at->from : 0;
}

/* Of the steps on which the last trade and the best one differ, the lowest lot gets its way. */
static int wins_draw(const solver *s) {
    uint64_t lowest = UINT64_MAX;
    int wins = 0;
    for (int area = 0; area < s->areas; area++) {
        const curve *const own = &s->curves[area];
        const int64_t demand = own->demand_mw;
        const int64_t top = demand + s->traded_mw[area], bottom = demand - s->traded_mw[IMPORTER(area)];
        for (const step *at = own->first; at < own->end; at++) {
            const int64_t ours = mw_below(at, top) - mw_below(at, demand) + mw_below(at, bottom);
            const int64_t theirs = mw_below(at, demand + s->best_net_mw[area]);
            if (ours != theirs && at->lot <= lowest) {
                lowest = at->lot;
                wins = ours > theirs;
            }
        }
    }
    return wins;
}

/* A price for uncovered demand so high that no saving makes up for 1 MW of it. */
static double shortfall_price(const solver *s) {
    double dearest = 0, mw = 0;
    for (int area = 0; area < s->areas; area++) {
        const curve *const own = &s->curves[area];
        const step *end = own->end - (own->offered_mw < own->demand_mw);
        if (end > own->first && (double)end[-1].price > dearest) dearest = (double)end[-1].price;
        mw += (double)own->most_import_mw;
    }
    return 2 * dearest * mw + 1;
}

static inline double price_of(const step *at, double of_shortfall) {
    return at->price == SHORTFALL_PRICE ? of_shortfall : (double)at->price;
}

/* What the last trade would gain from a free MW at each node: the dearest step that it could replace. */
static void price_nodes(solver *s, uint64_t nodes, double of_shortfall, double *price) {
    double on_the_spot[2 * AREAS];
    for (uint64_t left = nodes; left; left &= left - 1) {
        const int node = lowest_node(left);
        const curve *const own = &s->curves[node % AREAS];
        const step *const at = s->at[node];
        const int64_t mw = s->traded_mw[node];
        if (node >= AREAS)
            on_the_spot[node] = mw < own->most_import_mw ? price_of(at, of_shortfall) : 0;
        else
            on_the_spot[node] = mw ? (double)(at - (at->from == own->demand_mw + mw))->price : 0;
    }
    for (uint64_t left = nodes; left; left &= left - 1) {
        const int node = lowest_node(left);
        price[node] = 0;
        for (uint64_t reached = clearing_reach(s, node); reached; reached &= reached - 1)
            if (on_the_spot[lowest_node(reached)] > price[node]) price[node] = on_the_spot[lowest_node(reached)];
    }
}

/* What a node gains if it may sell, or buy, as much as it likes at `price`. */
static double surplus(const solver *s, int node, double price, double of_shortfall) {
    const curve *const own = &s->curves[node % AREAS];
    const int64_t low_mw = own->demand_mw - (node < AREAS ? 0 : own->most_import_mw);
    const int64_t high_mw = own->demand_mw + (node < AREAS ? own->most_export_mw : 0);
    double total = 0;
    for (const step *at = own->first; at < own->end; at++) {
        const double gain = node < AREAS ? price - (double)at->price : price_of(at, of_shortfall) - price;
        if (gain > 0) total += gain * (double)(mw_below(at, high_mw) - mw_below(at, low_mw));
    }
    return total;
}

static inline int other_role(int node) { return node ^ AREAS; }

/* Gives each node a worth, such that no trade gains more than the worths of the nodes that it uses.
 *
 * At any prices, a trade gains at most its nodes' surpluses, and on each link the limit times the rise in
 * price. A link needs both its ends, so its rent may be shared between them in any way. The bound is lowest
 * if rents go to the roles that their areas would give up anyway. */
static void value_nodes(solver *s, uint64_t barred, double of_shortfall, double *worth) {
    double price[2 * AREAS];
    uint64_t nodes = 0;
    for (int k = 0; k < s->links; k++) {
        const uint64_t ends = BIT(s->open[k].exporter) | BIT(s->open[k].importer);
        if (!(ends & barred)) nodes |= ends;
    }
    price_nodes(s, nodes, of_shortfall, price);
    for (int node = 0; node < 2 * AREAS; node++)
        worth[node] = nodes & BIT(node) ? surplus(s, node, price[node], of_shortfall) : 0;
    for (int round = 0; round < SHARING_ROUNDS; round++) {
        for (int k = 0; k < s->links; k++) {
            const int from = s->open[k].exporter, to = s->open[k].importer;
            if ((BIT(from) | BIT(to)) & barred || price[to] <= price[from]) continue;
            const double rent = (price[to] - price[from]) * (double)s->open[k].limit_mw;
            if (round) {
                worth[from] -= rent - s->import_share[k];
                worth[to] -= s->import_share[k];
            }
            const double lead = worth[from] - worth[other_role(from)] - (worth[to] - worth[other_role(to)]);
            const double even = (rent + lead) / 2, share = even < 0 ? 0 : even > rent ? rent : even;
            s->import_share[k] = share;
            worth[from] += rent - share;
            worth[to] += share;
        }
    }
}

/* By how much the best choice of roles could beat the best result so far; negative if it cannot match it. */
static double headroom(solver *s, uint64_t barred, double *worth) {
    const double of_shortfall = shortfall_price(s);
    const double covered = -(double)s->best.shortfall_mw * of_shortfall, cost = (double)s->best.cost;
    double bound = 0;
    value_nodes(s, barred, of_shortfall, worth);
    for (int area = 0; area < s->areas; area++)
        bound += worth[area] > worth[IMPORTER(area)] ? worth[area] : worth[IMPORTER(area)];
    return bound - (covered - cost) + ROUNDING * (bound + fabs(covered) + fabs(cost));
}

static int may_go_on(solver *s) {
    if (s->status != CLEARING_DONE) return 0;
    if (++s->work > s->last_work_allowed) s->status = CLEARING_TOO_HARD;
    if (s->work - s->work_at_poll > WORK_BETWEEN_POLLS) {
        s->work_at_poll = s->work;
        if (s->patience->is_interrupted()) s->status = CLEARING_INTERRUPTED;
    }
    return s->status == CLEARING_DONE;
}

static void keep_as_best(solver *s, score found) {
    s->best = found;
    for (int area = 0; area < s->areas; area++) s->best_net_mw[area] = net_export_mw(s, area);
    for (int k = 0; k < s->links; k++) s->best_flow_mw[k] = s->open[k].flow_mw;
}

static void branch(solver *s, uint64_t barred) {
    if (!may_go_on(s)) return;
    const score found = clearing_trade(s, barred);
    const int order = compare(found, s->best);
    if (order > 0 || (order == 0 && !wins_draw(s))) return;
    uint64_t in_transit = 0;
    for (int area = 0; area < s->areas; area++)
        if (s->traded_mw[area] && s->traded_mw[IMPORTER(area)]) in_transit |= BIT(area);
    if (!in_transit) {
        keep_as_best(s, found);
        return;
    }
    int lesser_role = lowest_node(in_transit);
    if (s->links <= FEW_LINKS) {
        if (net_export_mw(s, lesser_role) > 0) lesser_role = IMPORTER(lesser_role);
    } else {
        double worth[2 * AREAS], clearest = -1;
        const double room = headroom(s, barred, worth);
        if (room < 0) return;
        for (int area = 0; area < s->areas; area++) {
            const int lesser = worth[area] < worth[IMPORTER(area)] ? area : IMPORTER(area);
            const double lead = worth[other_role(lesser)] - worth[lesser];
            if (lead > room) barred |= BIT(lesser); /* In that role the area cannot match the best. */
            if (in_transit & BIT(area) && lead > clearest) clearest = lead, lesser_role = lesser;
        }
    }
    branch(s, barred | BIT(lesser_role));
    if (!(barred & BIT(lesser_role))) branch(s, barred | BIT(other_role(lesser_role)));
}

void clearing_find_roles(solver *s) {
    s->best = (score){1, 0, 0}; /* Worse than no trade at all. */
    s->last_work_allowed = s->work + s->patience->most_work;
    branch(s, 0);
}
