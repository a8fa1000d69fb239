"""The order book of a range of days: demand, and bids checked and sorted once into cost curves."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca._kernels import clearing as kernels
from alpaca._kernels.clearing import Integers, Texts
from alpaca.auction import bid_rules
from alpaca.auction.bid_rules import REASONS, Fault, Faults
from alpaca.auction.curves import Curves
from alpaca.auction.links import Links
from alpaca.auction.money import EURO, MOST_MW, MOST_PRICE_EUR
from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import empty_table, from_codes, from_numpy, from_strings, texts_of, to_numpy
from alpaca.market.calendar import BLOCKS, Days, day_number
from alpaca.market.errors import InputError, warn
from alpaca.market.frozen import frozen
from alpaca.market.settings import Cooperation, Settings

AUCTIONS_PER_DAY = BLOCKS * len(PRODUCTS)
ASSUMED_CORE_SHARE = 0.5  # Where neither `core_mw` nor `[cooperation] core_share` gives one.
NOT_COMPILED = (
    "The compiled clearing is not installed, so NumPy and HiGHS stand in: the same results, more slowly. "
    "Reinstall alpaca-afrr with a C compiler."
)

_MW_DECIMALS = 6  # 100.00000000000001 MW from a spreadsheet is 100 MW, not 101.
_SHOWN_OF_REJECTED = ["day", "block", "product", "area", "bid_id", "mw", "price", "bsp"]


class Judged(NamedTuple):
    """Bids with the fault of each. Those without one may be left out."""

    bids: pa.Table
    faults: Faults

    def faulty(self) -> "Judged":
        rows = np.flatnonzero(self.faults)
        shown = self.bids.select(_SHOWN_OF_REJECTED)
        return Judged(
            shown.take(from_numpy(rows)) if len(rows) else empty_table(shown.schema), self.faults[rows]
        )


class Demand(NamedTuple):
    """As in `Book`."""

    takes_part: NDArray[np.bool_]
    demand_mw: Integers
    most_import_mw: Integers
    assumed_core_mw: Integers


@frozen
class Book:
    """Arrays are (days, blocks, products, areas) unless noted. Auctions are numbered in that order."""

    days: Days
    areas: tuple[str, ...]
    links: Links
    hours: Integers  # (days, blocks, products)
    has_bids: NDArray[np.bool_]  # (days, blocks, products): any at all, even rejected ones.
    takes_part: NDArray[np.bool_]
    demand_mw: Integers
    most_import_mw: Integers
    assumed_core_mw: Integers  # What an assumed core share takes off `most_import_mw`; 0 for a given one.
    offered_mw: Integers
    curves: Curves
    bids: pa.Table | None  # The rows that `curves` point to. A book that was packed has lost them.
    judged: Judged

    @property
    def auctions(self) -> int:
        return self.hours.size

    @property
    def coupled(self) -> NDArray[np.bool_]:
        """(auctions, links): both areas take part."""
        takes_part = self.per_auction(self.takes_part)
        both: NDArray[np.bool_] = takes_part[:, self.links.exporter] & takes_part[:, self.links.importer]
        return both

    @property
    def rejected_count(self) -> int:
        return int(np.count_nonzero(self.judged.faults))

    @property
    def rejected(self) -> pa.Table:
        """The bids that break a rule, each with its reason, in an order of their own."""
        shown, faults = self.judged.faulty()
        reasons = from_codes(faults, [REASONS[fault] for fault in Fault])
        table = shown.add_column(_SHOWN_OF_REJECTED.index("bsp"), "reason", reasons)
        order = [(name, "descending" if name == "product" else "ascending") for name in table.column_names]
        return table.sort_by(order) if len(table) else table

    def per_auction(self, values: NDArray[Any]) -> NDArray[Any]:
        """(days, blocks, products, areas) as (auctions, areas)."""
        return values.reshape(-1, len(self.areas))

    def curves_of(self, auction: Integers) -> Integers:
        """(len(auction), areas): the curve of each area."""
        return auction[:, None] * len(self.areas) + np.arange(len(self.areas))

    def cost(self, auction: Integers, mw: Integers) -> Integers:
        """(len(auction), areas): what each area's cheapest `mw` cost for the whole block."""
        return self.curves.hourly_cost(self.curves_of(auction), mw) * self.hours.reshape(-1, 1)[auction]


class Baseline(NamedTuple):
    """Procurement without exchange, as (days, blocks, products, areas)."""

    cost: Integers  # Where `covered` is false, that of all the area's bids: no measure for a saving.
    covered: NDArray[np.bool_]


def national_baseline(book: Book) -> Baseline:
    bought_mw = book.per_auction(np.minimum(book.demand_mw, book.offered_mw))
    cost = book.cost(np.arange(book.auctions), bought_mw).reshape(book.demand_mw.shape)
    return Baseline(cost, book.offered_mw >= book.demand_mw)


def build_book(bids: pa.Table, dimensioning: pa.Table, days: Days, settings: Settings) -> Book:
    """From the checked tables' rows within `days`."""
    areas, timezone = settings.cooperation.areas, settings.cooperation.timezone
    demand = demand_of(dimensioning, days, settings.cooperation)
    placed = kernels.Bids(
        *_locate(bids, days, areas),
        to_numpy(bids["mw"]),
        to_numpy(bids["price"]),
        _joined([kernels.hash_texts(_texts(ids)) for ids in bids["bid_id"].chunks if len(ids)], np.uint64),
    )
    faults = np.zeros(len(bids), np.int8)
    bid_rules.check_gate_times(faults, bids["submitted"], placed.auction // AUCTIONS_PER_DAY, days, timezone)
    curves = _curves(placed, bids["bid_id"], demand.takes_part.reshape(-1, len(areas)), faults)
    has_rejected = np.zeros(len(days) * AUCTIONS_PER_DAY, np.bool_)
    if len(curves.rows) < len(bids):
        has_rejected[placed.auction[faults != Fault.NONE]] = True
    return assembled(days, settings.cooperation, demand, curves, has_rejected, bids, Judged(bids, faults))


def assembled(
    days: Days,
    cooperation: Cooperation,
    demand: Demand,
    curves: Curves,
    has_bids: NDArray[np.bool_],
    bids: pa.Table | None,
    judged: Judged,
) -> Book:
    """`has_bids` is per auction, and may leave out those that have a valid bid."""
    offered_mw = curves.offered_mw.reshape(demand.takes_part.shape)
    return Book(
        days,
        cooperation.areas,
        Links.of(cooperation),
        days.block_hours(cooperation.timezone)[..., None].repeat(len(PRODUCTS), axis=-1),
        offered_mw.any(axis=-1) | has_bids.reshape(offered_mw.shape[:-1]),
        *demand,
        offered_mw,
        curves,
        bids,
        judged,
    )


def _locate(
    table: pa.Table, days: Days, areas: tuple[str, ...]
) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
    """Each row's auction, and its area: -1 outside the cooperation."""
    grid = kernels.Grid(day_number(days.first), len(days), BLOCKS, Texts.of(PRODUCTS), Texts.of(areas))
    auctions, found = [], []
    for batch in table.select(["day", "block", "product", "area"]).to_batches():
        if len(batch):
            day, block, product, area = batch.columns
            keys = kernels.Keys(_key(day, np.int32), _key(block, np.int8), _texts(product), _texts(area))
            auction, code = kernels.place_rows(keys, grid)
            auctions.append(auction)
            found.append(code)
    return _joined(auctions, np.int32), _joined(found, np.int8)


def demand_of(dimensioning: pa.Table, days: Days, cooperation: Cooperation) -> Demand:
    """Who takes part; then the whole MW that cover the demand, leave the core share, and are only assumed."""
    areas, core_share = cooperation.areas, dict(cooperation.core_share or ())
    if len(areas) > kernels.MOST_AREAS:
        raise InputError(f"[cooperation] areas: an auction takes at most {kernels.MOST_AREAS} areas.")
    if not kernels.COMPILED:
        warn(NOT_COMPILED)
    auction, area = _locate(dimensioning, days, areas)
    # Rows outside the cooperation fall into one place more, which is cut off.
    given = np.full((2, len(days) * AUCTIONS_PER_DAY, len(areas) + 1), np.nan)
    given[:, auction, area] = to_numpy(dimensioning["mw"]), to_numpy(dimensioning["core_mw"])
    mw, core_mw = given[..., :-1].reshape(2, len(days), BLOCKS, len(PRODUCTS), len(areas))
    takes_part = ~np.isnan(mw)
    mw = np.minimum(np.maximum(np.where(takes_part, mw, 0), -1), MOST_MW + 1).round(_MW_DECIMALS)
    missing = np.isnan(core_mw)
    core_mw = np.where(missing, mw * [core_share.get(area, ASSUMED_CORE_SHARE) for area in areas], core_mw)
    demand_mw = np.ceil(mw).astype(np.int64)
    if (negative := np.minimum(mw, core_mw).min(axis=-1) < 0).any():
        raise InputError(f"dimensioning, {first_auction(negative, days)}: MW cannot be negative.")
    if (vast := demand_mw.sum(axis=-1) > MOST_MW).any():
        raise InputError(
            f"dimensioning, {first_auction(vast, days)}: demand is above {MOST_MW:,} MW. Check the unit."
        )
    if np.count_nonzero(demand_mw != mw):
        warn("Some dimensioned MW are fractional. Bids are in whole MW, so the auction rounds demand up.")
    most_import_mw = np.floor(np.maximum(mw - core_mw, 0).round(_MW_DECIMALS)).astype(np.int64)
    assumed = missing & [area not in core_share for area in areas]
    return Demand(takes_part, demand_mw, most_import_mw, (mw.astype(np.int64) - most_import_mw) * assumed)


def _curves(
    bids: kernels.Bids, ids: pa.ChunkedArray, takes_part: NDArray[np.bool_], faults: Faults
) -> Curves:
    """Adds to `faults` what it finds, and leaves every faulty bid out. `takes_part` is (auctions, areas)."""
    rows, starts, doubtful = kernels.screen_bids(bids, takes_part, MOST_MW, MOST_PRICE_EUR)
    if len(suspects := doubtful.nonzero()[0]):
        suspected = kernels.Bids._make(column[suspects] for column in bids)
        found = bid_rules.faults_of(suspected, ids.take(from_numpy(suspects)), takes_part)
        faults[suspects] = np.maximum(faults[suspects], found)
    return Curves(*kernels.sort_curves(bids.mw, bids.price_eur, faults, EURO, rows, starts), bids.id_hash)


def name_auction(auction: int, days: Days) -> str:
    day, block, product = np.unravel_index(auction, (len(days), BLOCKS, len(PRODUCTS)))
    return f"{days.shifted(int(day), 0).first} block {block + 1} {PRODUCTS[product]}"


def first_auction(flagged: NDArray[np.bool_], days: Days) -> str:
    return name_auction(int(flagged.argmax()), days)


def _joined(parts: list[NDArray[Any]], kind: type[np.generic]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, kind), *parts])


def _key(chunk: pa.Array, kind: type[np.integer[Any]]) -> NDArray[Any]:
    """`to_numpy` for a type known beforehand. Finding it out takes as long as placing a day's bids."""
    size = np.dtype(kind).itemsize
    if chunk.null_count or chunk.type.byte_width != size:
        raise TypeError(f"expected {kind.__name__} without nulls, not {chunk.type}")
    return np.frombuffer(chunk.buffers()[1], kind, len(chunk), chunk.offset * size)


def _texts(chunk: pa.Array) -> Texts:
    """Over the chunk's own buffers. A null is the empty text."""
    if chunk.type != pa.string():
        raise TypeError(f"expected strings, not {chunk.type}")
    if chunk.null_count:  # Its place in the buffer may hold any text.
        chunk = from_strings([text or "" for text in chunk.to_pylist()])
    return texts_of(chunk)
