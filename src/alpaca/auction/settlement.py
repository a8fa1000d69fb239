"""TSO-TSO settlement: importers pay for the exporter's dearest awarded MW beyond its own demand."""

import numpy as np

from alpaca._kernels.clearing import Hashes, Integers
from alpaca.auction.links import Links
from alpaca.auction.money import CENT


def settle(links: Links, export_cost: Integers, flow_mw: Integers, link_lot: Hashes) -> Integers:
    """(auctions, links): what each importer pays each exporter, given `export_cost` (auctions, areas)."""
    amount = np.zeros_like(flow_mw)
    for area in np.flatnonzero(export_cost.any(axis=0)):
        own = np.flatnonzero(links.exporter == area)
        amount[:, own] = _share_by_mw(export_cost[:, area, None], flow_mw[:, own], link_lot[:, own])
    return amount


def _share_by_mw(total: Integers, mw: Integers, lot: Hashes) -> Integers:
    """Whole cents each. What is left goes a cent at a time to the largest remainders, equal ones by lot."""
    all_mw = np.maximum(mw.sum(axis=1, keepdims=True), 1)
    per_mw, rest = np.divmod(total, all_mw)  # `total * mw` could overflow.
    units, fraction = np.divmod(rest * mw, all_mw)
    exact = per_mw * mw + units
    remainder = exact % CENT
    left = total - (exact - remainder).sum(axis=1, keepdims=True)
    turn = np.argsort(np.lexsort((lot, -fraction, -remainder)), axis=1)
    shares: Integers = exact - remainder + np.clip(left - turn * CENT, 0, CENT)
    return shares
