/* The auction's inner loops. Python checks shapes and ranges; these functions trust them.
 * Those that return an int give 0, or -1 if memory ran out. */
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

/* Each text's position among the labels, or -1. */
void clearing_match_texts(clearing_texts texts, clearing_texts labels, int8_t *codes);

/* Rows by curve. Curve c gets rows[starts[c]] up to rows[starts[c + 1]], in rising order. */
void clearing_group_rows(const int32_t *curve, int64_t count, int64_t curves, int32_t *rows, int64_t *starts);

/* Sets shared[row] for each row whose hash occurs more than once in its curve. */
int clearing_flag_shared(const uint64_t *hashes, const int32_t *rows, const int64_t *starts, int64_t curves,
                         uint8_t *shared);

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

/* For limits (points, auctions, links): the first point that has the same limits in that auction,
 * as (auctions, points). */
int clearing_first_alike(const int32_t *limit_mw, int64_t points, int64_t auctions, int64_t links,
                         int32_t *first);

/* A curve is one area in one auction, numbered auction * areas + area. */
typedef struct {
    int areas, links;
    const int64_t *exporter, *importer;        /* per link */
    const int64_t *demand_mw, *most_import_mw; /* per curve */
    const int64_t *starts;                     /* per curve, and the end of the last */
    const int64_t *price;                      /* per bid, in merit order */
    const int32_t *rows;                       /* per bid */
    const int64_t *mw_before;                  /* per bid, and the sum of all: a running total */
    const uint64_t *id_hash;                   /* per row */
    const uint64_t *salt, *shortfall_lot;      /* per curve */
    const uint64_t *link_lot;                  /* per auction and link */
} clearing_market;

/* Case k clears auction[k] under row k of limit_mw (cases, links). Cases of one auction that follow
 * each other share their work. flow_mw is (cases, links); the other two are (cases, areas). */
int clearing_solve(const clearing_market *market, const int64_t *auction, const int32_t *limit_mw,
                   int64_t cases, int64_t *flow_mw, int64_t *awarded_mw, int64_t *shortfall_mw);

#endif
