"""Cost curves: each area's valid bids in each auction, cheapest first."""

from typing import NamedTuple

import numpy as np

from alpaca._kernels import clearing as kernels
from alpaca._kernels.clearing import Hashes, Integers, Rows


class Curves(NamedTuple):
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
        ends_mw = self.mw_before[self.starts]
        return ends_mw[1:] - ends_mw[:-1]

    @property
    def mw(self) -> Integers:
        """Per bid."""
        return self.mw_before[1:] - self.mw_before[:-1]

    def hourly_cost(self, curve: Integers, mw: Integers) -> Integers:
        """What the cheapest `mw` of each curve cost per hour. It must offer that many."""
        return self._walk(curve, mw)[0]

    def marginal_price(self, curve: Integers, mw: Integers) -> Integers:
        """The price of the last of the cheapest `mw`; 0 for none."""
        return self._walk(curve, mw)[1]

    def lots(self, salt: Hashes, bids: Integers | slice) -> Hashes:
        """For some bids, given the draw's salt of each one's curve."""
        return kernels.mix(salt ^ self.id_hash.take(self.rows[bids])) >> np.uint64(1)

    def awards_mw(self, volume_mw: Integers, salt: Hashes) -> Integers:
        """Per bid. Each curve's volume goes to its cheapest bids, equal prices by lot."""
        if kernels.COMPILED:
            from alpaca._kernels import _clearing

            awarded_mw = np.zeros(len(self.rows), np.int64)
            _clearing.award_bids(self, salt, volume_mw, awarded_mw)
            return awarded_mw
        counts, mw = np.diff(self.starts), self.mw
        end_mw = self.mw_before[self.starts[:-1]] + volume_mw
        awarded_mw = np.clip(np.repeat(end_mw, counts) - self.mw_before[:-1], 0, mw)
        # Only at the marginal price does the order of equal bids matter.
        marginal_price = self.marginal_price(np.arange(len(counts)), volume_mw)
        tied = np.flatnonzero(self.price == np.repeat(marginal_price, counts))
        curve = np.searchsorted(self.starts, tied, side="right") - 1
        drawn = tied[np.lexsort((self.lots(salt[curve], tied), curve))]
        ahead_mw = self.mw_before[tied + 1] + np.cumsum(mw[drawn] - mw[tied]) - mw[drawn]
        awarded_mw[drawn] = np.clip(end_mw[curve] - ahead_mw, 0, mw[drawn])
        return awarded_mw

    def _walk(self, curve: Integers, mw: Integers) -> tuple[Integers, Integers]:
        if curve.shape != mw.shape:
            curve, mw = np.broadcast_arrays(curve, mw)
        if kernels.COMPILED:
            from alpaca._kernels import _clearing

            results = np.empty((2, *mw.shape), np.int64)
            _clearing.walk_curves(self, curve.ravel(), mw.ravel(), results.reshape(2, -1))
            return results[0], results[1]
        first = self.starts[curve]
        last = np.maximum(np.searchsorted(self.mw_before, self.mw_before[first] + mw) - 1, 0)
        price = self.price[last] if len(self.price) else np.zeros_like(last)
        rest_mw = self.mw_before[first] + mw - self.mw_before[last]
        cost = self.cost_before[last] - self.cost_before[first] + rest_mw * price
        return np.where(mw > 0, cost, 0), np.where(mw > 0, price, 0)
