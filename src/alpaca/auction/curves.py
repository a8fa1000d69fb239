"""Cost curves: each area's valid bids in each auction, cheapest first."""

from dataclasses import dataclass

import numpy as np

from alpaca._kernels.clearing import Hashes, Integers, Rows


@dataclass(frozen=True)
class Curves:
    """Curve `auction * areas + area` holds the bids from `starts[curve]` up to `starts[curve + 1]`.

    Bids of equal price stand in no meaningful order: the draw ranks them once there is a seed.
    """

    starts: Integers
    rows: Rows  # Where each bid stands in the table of bids.
    price: Integers  # Money units per MW and hour.
    mw_before: Integers  # A running total over all curves, one longer than the bids.
    cost_before: Integers  # Likewise. It may wrap around; a difference within one auction's limits is exact.
    id_hash: Hashes  # Per row of the table of bids.

    @property
    def offered_mw(self) -> Integers:
        """Per curve."""
        return np.diff(self.mw_before[self.starts])

    def hourly_cost(self, curve: Integers, mw: Integers) -> Integers:
        """What the cheapest `mw` of each curve cost per hour. It must offer that many."""
        first, last = self.starts[curve], self._marginal_bid(curve, mw)
        rest_mw = self.mw_before[first] + mw - self.mw_before[last]
        cost = self.cost_before[last] - self.cost_before[first] + rest_mw * self._price_of(last)
        return np.where(mw > 0, cost, 0)

    def marginal_price(self, curve: Integers, mw: Integers) -> Integers:
        """The price of the last of the cheapest `mw`; 0 for none."""
        return np.where(mw > 0, self._price_of(self._marginal_bid(curve, mw)), 0)

    def _marginal_bid(self, curve: Integers, mw: Integers) -> Integers:
        end_mw = self.mw_before[self.starts[curve]] + mw
        return np.maximum(np.searchsorted(self.mw_before, end_mw) - 1, 0)

    def _price_of(self, bid: Integers) -> Integers:
        return self.price[bid] if len(self.price) else np.zeros_like(bid)
