"""The order books of replayed days. A whole month's imported bids are checked and sorted only once."""

from calendar import monthrange
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.auction import packing
from alpaca.auction.book import Book, build_book, demand_of
from alpaca.backtest.market_days import Gap
from alpaca.folder.cache import BIDS, Cache
from alpaca.folder.own_code import code_digest, kernels_digest
from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.market.calendar import Days, day_number
from alpaca.market.digest import digest_of, table_digest
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs

Flags = NDArray[np.bool_]

_FEWEST_BIDS_TO_KEEP = 10_000  # Fewer are sorted as fast as they are read back.
_PACKAGES = ("auction", "market", "_kernels")  # All that `auction` may import.


class _Entry(NamedTuple):
    cache: Cache
    name: str
    key: str


def book_of(inputs: Inputs, days: Days) -> tuple[Book, list[Gap]]:
    """A day without any bid has no auction, rather than one in which all demand stays uncovered."""
    cooperation, entry = inputs.settings.cooperation, _entry(inputs, days)
    if entry and (tables := entry.cache.get(entry.name, entry.key)):
        has_bids = packing.has_bids(tables).reshape(len(days), -1).any(axis=1)
        dimensioning, gaps = _dimensioning(inputs, days, np.asarray(has_bids))
        return packing.unpacked(tables, demand_of(dimensioning, days, cooperation), days, cooperation), gaps
    bids = inputs.rows("bids", days)
    dimensioning, gaps = _dimensioning(inputs, days, _has_rows(bids, days))
    book = build_book(bids, dimensioning, days, inputs.settings)
    if entry and len(bids) >= _FEWEST_BIDS_TO_KEEP and entry.cache.is_writable():
        entry.cache.put(entry.name, entry.key, packing.packed(book))
    return book, gaps


def _entry(inputs: Inputs, days: Days) -> _Entry | None:
    """The stamp makes a file that was written to miss, so that it is read and its damage is found."""
    is_month = days.first.day == 1 and len(days) == monthrange(days.first.year, days.first.month)[1]
    if not is_month or (cache := Cache.of(inputs)) is None:
        return None
    content, cooperation = inputs.known_digests("bids", days, checked=False), inputs.settings.cooperation
    if content and (stamp := cache.folder.stamp("bids", days)):
        with suppress(InputError):
            demand = table_digest(inputs.rows("dimensioning", days))
            key = digest_of(
                code_digest(*_PACKAGES),
                kernels_digest(),
                content,
                stamp,
                demand,
                cooperation.areas,
                cooperation.timezone,
            )
            return _Entry(cache, f"{BIDS}.{days.first:%Y-%m}", key)
    return None


def _dimensioning(inputs: Inputs, days: Days, has_bids: Flags) -> tuple[pa.Table, list[Gap]]:
    dimensioning = inputs.rows("dimensioning", days)
    has_demand = _has_rows(dimensioning, days)
    if not has_bids.all():
        kept = has_bids[to_numpy(dimensioning["day"]) - day_number(days.first)]
        dimensioning = dimensioning.filter(from_numpy(kept)) if kept.any() else dimensioning.slice(0, 0)
    gaps = [
        Gap(Days(day, day), "auction", f"The day has no {'dimensioning' if bid else 'bids'}.")
        for day, bid, demand in zip(days, has_bids, has_demand, strict=True)
        if not (bid and demand)
    ]
    return dimensioning, gaps


def _has_rows(rows: pa.Table, days: Days) -> Flags:
    day, numbers = to_numpy(rows["day"]), days.numbers()
    found: Flags = np.searchsorted(day, numbers, "right") > np.searchsorted(day, numbers)
    return found
