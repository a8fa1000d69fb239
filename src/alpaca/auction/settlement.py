"""TSO-TSO settlement: importers pay for the exporter's dearest awarded MW beyond its own demand."""

import numpy as np

from alpaca._kernels.clearing import Hashes, Integers
from alpaca.auction.links import Links
from alpaca.auction.money import CENT


def settle(links: Links, export_cost: Integers, flow_mw: Integers, link_lot: Hashes) -> Integers:
    """(auctions, links): what each importer pays each exporter, given `export_cost` (auctions, areas)."""
    is_used = flow_mw > 0
    amount: Integers = export_cost.take(links.exporter, axis=1) * is_used
    auction, area = (links.out_of_areas(is_used.astype(np.int64)) > 1).nonzero()
    if len(auction):
        own = links.of_exporter[area]
        place = auction[:, None], own
        mw = flow_mw[place] * (own >= 0)
        shares = _share_by_mw(export_cost[auction, area, None], mw, link_lot[place])
        row, column = mw.nonzero()
        amount[auction[row], own[row, column]] = shares[row, column]
    return amount


def _share_by_mw(total: Integers, mw: Integers, lot: Hashes) -> Integers:
    """Whole cents each. What is left goes a cent at a time to the largest remainders, equal ones by lot."""
    all_mw = np.maximum(mw.sum(axis=1, keepdims=True), 1)
    per_mw, rest = np.divmod(total, all_mw)  # `total * mw` could overflow.
    units, fraction = np.divmod(rest * mw, all_mw)
    exact = per_mw * mw + units
    remainder = exact % CENT
    left = total - (exact - remainder).sum(axis=1, keepdims=True)
    turn = np.lexsort((lot, -fraction, -remainder)).argsort(axis=1)
    shares: Integers = exact - remainder + np.minimum(np.maximum(left - turn * CENT, 0), CENT)
    return shares
