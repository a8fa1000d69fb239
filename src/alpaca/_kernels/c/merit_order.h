/* The merit-order walk of the imbalance price forecast. */
#ifndef ALPACA_MERIT_ORDER_H
#define ALPACA_MERIT_ORDER_H

#include <stdint.h>

/* Bid i is on list lists[i], or on none if that number is out of range. Even lists are upward and
 * taken from the lowest price, odd ones downward and taken from the highest. Bids come in any order.
 *
 * Per list: first_price is that of its first bid, covered_mw how much of wanted_mw its bids cover, and
 * mean_price their volume-weighted price. A price that does not exist is NaN.
 *
 * Returns 0, or -1 if memory ran out. */
int merit_order_walk(const int32_t *lists, const double *mw, const double *price, int64_t bid_count,
                     const double *wanted_mw, int64_t list_count,
                     double *first_price, double *mean_price, double *covered_mw);

#endif
