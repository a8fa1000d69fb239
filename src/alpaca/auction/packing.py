"""A book's checked and sorted bids in 16 bytes each: enough to clear it, but not to name its awards."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.auction.book import Book, Demand, Judged, assembled
from alpaca.auction.curves import Curves
from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.market.calendar import Days
from alpaca.market.settings import Cooperation

_MW_BITS = 20  # They hold `MOST_MW`, and the bits above them `MOST_PRICE_EUR` in money units.


def packed(book: Book) -> dict[str, pa.Table]:
    curves, (rejected, faults) = book.curves, book.judged.faulty()
    offer = curves.price << _MW_BITS
    offer |= curves.mw
    return {
        "auctions": pa.table({"has_bids": from_numpy(book.has_bids.astype(np.int8))}),
        "curves": pa.table({"start": from_numpy(curves.starts)}),
        "bids": pa.table({"offer": from_numpy(offer), "id": from_numpy(curves.id_hash.take(curves.rows))}),
        "rejected": rejected.append_column("fault", from_numpy(faults)),
    }


def unpacked(tables: Mapping[str, pa.Table], demand: Demand, days: Days, cooperation: Cooperation) -> Book:
    """The same areas must take part in the same auctions as when it was packed."""
    offer, id_hash = map(to_numpy, tables["bids"].columns)
    mw_before, cost_before = np.zeros((2, len(offer) + 1), np.int64)
    price, mw = offer >> _MW_BITS, np.bitwise_and(offer, 2**_MW_BITS - 1, out=mw_before[1:])
    np.multiply(mw, price, out=cost_before[1:])
    for running in (mw_before, cost_before):
        np.cumsum(running, out=running)
    rows = np.arange(len(offer), dtype=np.int32)
    curves = Curves(to_numpy(tables["curves"]["start"]), rows, price, mw_before, cost_before, id_hash)
    judged = Judged(tables["rejected"], to_numpy(tables["rejected"]["fault"]))
    return assembled(days, cooperation, demand, curves, has_bids(tables), None, judged)


def has_bids(tables: Mapping[str, pa.Table]) -> NDArray[np.bool_]:
    """Per auction."""
    return to_numpy(tables["auctions"]["has_bids"]).view(np.bool_)
