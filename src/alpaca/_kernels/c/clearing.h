/* The auction's inner loops. Python checks shapes and ranges; these functions trust them.
 * Unless noted, those that return an int give 0, or -1 if memory ran out. */
#ifndef ALPACA_CLEARING_H
#define ALPACA_CLEARING_H

#include <stddef.h>
#include <stdint.h>

/* An area is two nodes, exporter and importer, and a set of nodes is one 64-bit mask. */
#define CLEARING_MOST_AREAS 32

/* The finaliser of SplitMix64. */
static inline uint64_t clearing_mix(uint64_t x) {
    x += UINT64_C(0x9E3779B97F4A7C15);
    x = (x ^ (x >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ (x >> 27)) * UINT64_C(0x94D049BB133111EB);
    return x ^ (x >> 31);
}

/* Arrow strings: text i is bytes[offsets[i]] up to bytes[offsets[i + 1]]. */
typedef struct {
    const int32_t *offsets;
    const uint8_t *bytes;
    int64_t count;
} clearing_texts;

void clearing_hash_texts(clearing_texts texts, uint64_t *hashes);

/* Each text's first position among at most 127 labels, or -1. */
void clearing_match_texts(clearing_texts texts, clearing_texts labels, int8_t *codes);

/* The columns that say where rows belong. Auctions are numbered by day, then block, then product. */
typedef struct {
    const int32_t *day;
    const int8_t *block; /* from 1 */
    clearing_texts product, area;
} clearing_keys;

typedef struct {
    int64_t first_day, days, blocks;
    clearing_texts products, areas;
} clearing_grid;

/* Each row's auction, and its area or -1. Returns whether every row lies in an auction of the grid. */
int clearing_place_rows(clearing_keys keys, clearing_grid grid, int32_t *auction, int8_t *area);

/* A curve is one area in one auction, numbered auction * areas + area. */
typedef struct {
    int64_t count, areas, curves;
    const int32_t *auction;       /* per row, like the next four */
    const int8_t *area;           /* -1 for none */
    const double *mw, *price_eur;
    const uint64_t *id_hash;
    const uint8_t *takes_part;    /* per curve */
    double most_mw, most_price_eur;
} clearing_bids;

/* Curve c gets rows[starts[c]] up to rows[starts[c + 1]], in rising order; rows without an area follow the
 * last curve. Sets doubtful[row] unless the row is plainly sound: in a curve that takes part, with whole MW
 * and a price within range, and with an id whose hash is neither the empty text's nor shared in the curve. */
int clearing_screen_bids(const clearing_bids *bids, int32_t *rows, int64_t *starts, uint8_t *doubtful);

/* Per row. Where faults[row] is 0, the MW are whole and the price is under 2^40 units and not negative. */
typedef struct {
    const double *mw, *price_eur;
    const int8_t *faults;
    double units_per_eur;
} clearing_offers;

/* Drops the faulty rows and sorts each curve by price, then row, rewriting rows and starts. Fills in each
 * bid's price, and the running totals of MW and of cost. A curve holds fewer than 2^24 rows. */
int clearing_sort_curves(clearing_offers offers, int32_t *rows, int64_t *starts, int64_t curves, int64_t *price,
                         int64_t *mw_before, int64_t *cost_before);

/* An offer is a price above `mw_bits` bits of MW. Fills in the same as clearing_sort_curves. */
void clearing_unpack_offers(const int64_t *offer, int64_t count, int mw_bits, int64_t *restrict price,
                            int64_t *restrict mw_before, int64_t *restrict cost_before);

/* For limits (points, auctions, links): the first point that has the same limits in that auction,
 * as (auctions, points). */
int clearing_first_alike(const int32_t *limit_mw, int64_t points, int64_t auctions, int64_t links,
                         int32_t *first);

/* Each point of a sweep chooses, in each cell, one of that cell's options. */
typedef struct {
    const int16_t *chosen; /* (points, cells), each below `options` */
    int64_t points, cells, options;
} clearing_choices;

/* limit_mw (points, count): what each point chose in each cell[i]. option_mw is (cells or more, options), and
 * a cell beyond the choices has its first option. */
void clearing_pick_limits(clearing_choices choices, const int32_t *option_mw, const int64_t *cell, int64_t count,
                          int32_t *limit_mw);

/* Adds to totals (groups, points, figures) what each point chose of values (cells, options, figures), over
 * the cells from starts[group] up to starts[group + 1], in their order. */
void clearing_add_chosen(clearing_choices choices, const double *values, int64_t figures, const int64_t *starts,
                         int64_t groups, double *restrict totals);

typedef struct {
    const int64_t *starts;                  /* per curve, and the end of the last */
    const int32_t *rows;                    /* per bid, in merit order */
    const int64_t *price;                   /* per bid */
    const int64_t *mw_before, *cost_before; /* per bid, and the sum of all: running totals */
    const uint64_t *id_hash;                /* per row */
} clearing_curves;

static inline uint64_t clearing_bid_lot(const clearing_curves *curves, uint64_t salt, int64_t bid) {
    return clearing_mix(salt ^ curves->id_hash[curves->rows[bid]]) >> 1;
}

/* What the cheapest mw[i] of curve[i] cost per hour, and the price of the last of them. */
void clearing_walk_curves(const clearing_curves *curves, const int64_t *curve, const int64_t *mw, int64_t count,
                          int64_t *cost, int64_t *marginal_price);

/* Gives each curve's volume to its cheapest bids, equal prices by lot. awarded_mw starts as zeros. */
int clearing_award_bids(const clearing_curves *curves, const uint64_t *salt, const int64_t *volume_mw,
                        int64_t count, int64_t *awarded_mw);

typedef struct {
    int areas, links;
    clearing_curves curves;
    const int64_t *exporter, *importer;        /* per link */
    const int64_t *demand_mw, *most_import_mw; /* per curve */
    const uint64_t *salt, *shortfall_lot;      /* per curve */
    const uint64_t *link_lot;                  /* per auction and link */
} clearing_market;

typedef enum { CLEARING_DONE, CLEARING_NO_MEMORY, CLEARING_TOO_HARD, CLEARING_INTERRUPTED } clearing_status;

typedef struct {
    int64_t most_work;           /* per case, in searches for a path */
    int (*is_interrupted)(void); /* asked several times a second */
    int64_t last_auction;        /* set by the solver, so that a failure can be named */
} clearing_patience;

/* Case k clears auction[k] under row k of limit_mw (cases, links). Cases of one auction that follow
 * each other share their work. flow_mw is (cases, links); the other two are (cases, areas). */
clearing_status clearing_solve(const clearing_market *market, clearing_patience *patience, const int64_t *auction,
                               const int32_t *limit_mw, int64_t cases, int64_t *flow_mw, int64_t *awarded_mw,
                               int64_t *shortfall_mw);

#endif
