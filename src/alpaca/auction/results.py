"""A cleared range of days, and its four tables."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca._kernels.clearing import Hashes, Integers
from alpaca.auction.book import Book
from alpaca.auction.check import check_awards
from alpaca.auction.draw import Draw
from alpaca.auction.money import money_column
from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import from_codes, from_numpy, texts_at
from alpaca.market.frozen import frozen


@frozen
class Clearing:
    """Money is in the units of `money.py`, for the whole block. Each table is built when asked for."""

    book: Book
    draw: Draw
    solver: str
    limit_mw: NDArray[np.int32]  # (auctions, links): `mel_mw` as the solver got it.
    # (days, blocks, combinations)
    mel_mw: NDArray[np.float64]
    exchanged_mw: Integers
    settled: Integers  # What the importer pays the exporter.
    # (days, blocks, products, areas)
    awarded_mw: Integers
    shortfall_mw: Integers
    bsp_payments: Integers  # What the area's own BSPs get.
    net_cost: Integers  # What its TSO bears after settlement.

    def bid_awards_mw(self) -> Integers:
        """Per bid of the book's curves. An area's volume goes to its cheapest bids, equal prices by lot."""
        volume_mw = self.awarded_mw.reshape(-1)
        awarded_mw = self.book.curves.awards_mw(volume_mw, self.draw.salt.reshape(-1))
        check_awards(self.book, awarded_mw, volume_mw)
        return awarded_mw

    def awards(self) -> pa.Table:
        """Every valid bid, in the order in which its area takes them."""
        book, curves = self.book, self.book.curves
        curve = np.repeat(np.arange(len(curves.starts) - 1), np.diff(curves.starts))
        bids = _by_price_and_lot(curve, curves.price, self.draw.bid_lots(book, curve, slice(None)))
        mw, price, awarded_mw = (
            curves.mw[bids],
            curves.price[bids],
            self.bid_awards_mw()[bids],
        )
        auction, area = np.divmod(curve, len(book.areas))
        assert book.bids is not None
        names = {name: texts_at(book.bids[name], curves.rows[bids]) for name in ("bid_id", "bsp")}
        return self.table(
            auction,
            area=from_codes(area, book.areas),
            bid_id=names["bid_id"],
            mw=from_numpy(mw),
            price=money_column(price),
            awarded_mw=from_numpy(awarded_mw),
            payment_eur=money_column(awarded_mw * price * book.hours.take(auction)),
            bsp=names["bsp"],
        )

    def areas(self) -> pa.Table:
        """Every area that takes part. Its prices are those of its own awarded bids."""
        book = self.book
        curve = np.flatnonzero(book.takes_part)
        auction, area = np.divmod(curve, len(book.areas))
        demand_mw, awarded_mw, shortfall_mw, payments = (
            values.take(curve)
            for values in (book.demand_mw, self.awarded_mw, self.shortfall_mw, self.bsp_payments)
        )
        mw_hours = np.maximum(awarded_mw * book.hours.take(auction), 1)
        return self.table(
            auction,
            area=from_codes(area, book.areas),
            demand_mw=from_numpy(demand_mw),
            awarded_mw=from_numpy(awarded_mw),
            net_export_mw=from_numpy(awarded_mw + shortfall_mw - demand_mw),
            shortfall_mw=from_numpy(shortfall_mw),
            marginal_price=money_column(book.curves.marginal_price(curve, awarded_mw), awarded_mw == 0),
            average_price=money_column((payments + mw_hours // 2) // mw_hours, awarded_mw == 0),
            cost_eur=money_column(self.net_cost.take(curve)),
            bsp_payments_eur=money_column(payments),
        )

    def exchanges(self) -> pa.Table:
        """Every combination whose two areas take part."""
        links = self.book.links
        auction, link = np.nonzero(self.book.coupled)
        return self.table(
            auction,
            exporter=from_codes(links.exporter[link], self.book.areas),
            importer=from_codes(links.importer[link], self.book.areas),
            mw=from_numpy(links.by_link(self.exchanged_mw)[auction, link]),
            mel_mw=from_numpy(links.by_link(self.mel_mw)[auction, link]),
        )

    def settlement(self) -> pa.Table:
        """Every exchange above 0 MW."""
        links = self.book.links
        flow_mw = links.by_link(self.exchanged_mw)
        auction, link = np.nonzero(flow_mw)
        return self.table(
            auction,
            payer=from_codes(links.importer[link], self.book.areas),
            payee=from_codes(links.exporter[link], self.book.areas),
            mw=from_numpy(flow_mw[auction, link]),
            amount_eur=money_column(links.by_link(self.settled)[auction, link]),
        )

    def table(self, auction: NDArray[Any], **columns: pa.Array) -> pa.Table:
        """The columns, after the day, block and product of each row's auction."""
        day, block, product = np.unravel_index(auction, self.book.hours.shape)
        keys = {
            "day": from_numpy(self.book.days.numbers()[day], pa.date32()),
            "block": from_numpy((block + 1).astype(np.int8)),
            "product": from_codes(product, PRODUCTS),
        }
        return pa.Table.from_arrays([*keys.values(), *columns.values()], names=[*keys, *columns])


def _by_price_and_lot(curve: Integers, price: Integers, lot: Hashes) -> Integers:
    """`np.lexsort((lot, price, curve))` for bids already by curve and price, and many times faster."""
    level = np.cumsum((np.diff(curve, prepend=0) | np.diff(price, prepend=0)) != 0)
    by_lot = np.argsort(lot)
    packed: Integers = np.sort(level.take(by_lot) << 32 | np.arange(len(lot)))
    return by_lot.take(packed & 0xFFFFFFFF)
