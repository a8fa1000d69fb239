"""A book's checked and sorted bids in 16 bytes each: enough to clear it, but not to name its awards."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca._kernels.clearing import pack_offers, unpack_offers
from alpaca.auction.book import Book, Demand, Judged, assembled
from alpaca.auction.curves import Curves
from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.market.calendar import Days
from alpaca.market.settings import Cooperation


def packed(book: Book) -> dict[str, pa.Table]:
    curves, (rejected, faults) = book.curves, book.judged.faulty()
    offer = pack_offers(curves.price, curves.mw)
    return {
        "auctions": pa.table({"has_bids": from_numpy(book.has_bids.astype(np.int8))}),
        "curves": pa.table({"start": from_numpy(curves.starts)}),
        "bids": pa.table({"offer": from_numpy(offer), "id": from_numpy(curves.id_hash.take(curves.rows))}),
        "rejected": rejected.append_column("fault", from_numpy(faults)),
    }


def unpacked(tables: Mapping[str, pa.Table], demand: Demand, days: Days, cooperation: Cooperation) -> Book:
    """The same areas must take part in the same auctions as when it was packed."""
    offer, id_hash = map(to_numpy, tables["bids"].columns)
    rows = np.arange(len(offer), dtype=np.int32)
    curves = Curves(to_numpy(tables["curves"]["start"]), rows, *unpack_offers(offer), id_hash)
    judged = Judged(tables["rejected"], to_numpy(tables["rejected"]["fault"]))
    return assembled(days, cooperation, demand, curves, has_bids(tables), None, judged)


def has_bids(tables: Mapping[str, pa.Table]) -> NDArray[np.bool_]:
    """Per auction."""
    return to_numpy(tables["auctions"]["has_bids"]).view(np.bool_)
