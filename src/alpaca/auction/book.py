"""The order book of a range of days: demand, and bids checked and sorted once into cost curves."""

from collections.abc import Callable
from dataclasses import dataclass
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
from alpaca.auction.money import EURO, MOST_MW
from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import empty_table, from_codes, from_numpy, to_numpy
from alpaca.market.calendar import BLOCKS, Days, day_number
from alpaca.market.errors import InputError, warn
from alpaca.market.settings import Cooperation, Settings

AUCTIONS_PER_DAY = BLOCKS * len(PRODUCTS)
ASSUMED_CORE_SHARE = 0.5  # Where neither `core_mw` nor `[cooperation] core_share` gives one.
NOT_COMPILED = (
    "The compiled clearing is not installed, so NumPy and HiGHS stand in: the same results, more slowly. "
    "Reinstall alpaca-afrr with a C compiler."
)

_MW_DECIMALS = 6  # 100.00000000000001 MW from a spreadsheet is 100 MW, not 101.
_SHOWN_OF_REJECTED = ["day", "block", "product", "area", "bid_id", "mw", "price", "bsp"]


@dataclass(frozen=True)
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
    bids: pa.Table
    faults: Faults  # Per row of `bids`.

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
        return len(self.faults) - len(self.curves.rows)

    @property
    def rejected(self) -> pa.Table:
        """The bids that break a rule, each with its reason, in an order of their own."""
        rows = np.flatnonzero(self.faults)
        shown = self.bids.select(_SHOWN_OF_REJECTED)
        shown = shown.take(from_numpy(rows)) if len(rows) else empty_table(shown.schema)
        reasons = from_codes(self.faults[rows], [REASONS[fault] for fault in Fault])
        table = shown.add_column(_SHOWN_OF_REJECTED.index("bsp"), "reason", reasons)
        order = [(name, "descending" if name == "product" else "ascending") for name in table.column_names]
        return table.sort_by(order) if len(rows) else table

    def per_auction(self, values: NDArray[Any]) -> NDArray[Any]:
        """(days, blocks, products, areas) as (auctions, areas)."""
        return values.reshape(self.auctions, len(self.areas))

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
    if len(areas) > kernels.MOST_AREAS:
        raise InputError(f"[cooperation] areas: an auction takes at most {kernels.MOST_AREAS} areas.")
    if not kernels.COMPILED:
        warn(NOT_COMPILED)
    takes_part, demand_mw, most_import_mw, assumed_core_mw = _demand(dimensioning, days, settings.cooperation)
    place = _locate(bids, days, areas)
    faults = np.zeros(len(bids), np.int8)
    bid_rules.check_gate_times(faults, bids["submitted"], place.day_index, days, timezone)
    curves = _curves(bids, place, takes_part, faults)
    has_bids = np.zeros(takes_part.shape[:-1], np.bool_)
    offered_mw = curves.offered_mw.reshape(takes_part.shape)
    has_bids.reshape(-1)[place.auction[faults != Fault.NONE]] = True
    return Book(
        days=days,
        areas=areas,
        links=Links.of(settings.cooperation),
        hours=np.repeat(days.block_hours(timezone)[..., None], len(PRODUCTS), axis=-1),
        has_bids=has_bids | offered_mw.any(axis=-1),
        takes_part=takes_part,
        demand_mw=demand_mw,
        most_import_mw=most_import_mw,
        assumed_core_mw=assumed_core_mw,
        offered_mw=offered_mw,
        curves=curves,
        bids=bids,
        faults=faults,
    )


class _Place(NamedTuple):
    """Where each row of a table belongs."""

    day_index: NDArray[np.int32]
    auction: NDArray[np.int32]
    area: NDArray[np.int8]  # -1 outside the cooperation


def _locate(table: pa.Table, days: Days, areas: tuple[str, ...]) -> _Place:
    day_index = to_numpy(table["day"]) - np.int32(day_number(days.first))
    if len(table) and not 0 <= day_index.min() <= day_index.max() < len(days):
        raise ValueError(f"the table has rows outside {days}")
    product = _per_text(table["product"], lambda texts: kernels.match_texts(texts, PRODUCTS))
    within_day = (to_numpy(table["block"]) - 1) * len(PRODUCTS) + product
    area = _per_text(table["area"], lambda texts: kernels.match_texts(texts, areas))
    area[_is_blank(table["area"])] = -1
    return _Place(day_index, day_index * AUCTIONS_PER_DAY + within_day, area)


def _demand(
    dimensioning: pa.Table, days: Days, cooperation: Cooperation
) -> tuple[NDArray[np.bool_], Integers, Integers, Integers]:
    """Who takes part; then the whole MW that cover the demand, leave the core share, and are only assumed."""
    areas, core_share = cooperation.areas, dict(cooperation.core_share or ())
    place = _locate(dimensioning, days, areas)
    inside = place.area >= 0
    mw, core_mw = given = np.full((2, len(days), BLOCKS, len(PRODUCTS), len(areas)), np.nan)
    for values, column in zip(given, ("mw", "core_mw"), strict=True):
        per_auction = values.reshape(-1, len(areas))
        per_auction[place.auction[inside], place.area[inside]] = to_numpy(dimensioning[column])[inside]
    takes_part = ~np.isnan(mw)
    mw = np.where(takes_part, mw, 0).clip(-1, MOST_MW + 1).round(_MW_DECIMALS)
    missing = np.isnan(core_mw)
    core_mw = np.where(missing, mw * [core_share.get(area, ASSUMED_CORE_SHARE) for area in areas], core_mw)
    demand_mw = np.ceil(mw).astype(np.int64)
    if (negative := ((mw < 0) | (core_mw < 0)).any(axis=-1)).any():
        raise InputError(f"dimensioning, {first_auction(negative, days)}: MW cannot be negative.")
    if (vast := demand_mw.sum(axis=-1) > MOST_MW).any():
        raise InputError(
            f"dimensioning, {first_auction(vast, days)}: demand is above {MOST_MW:,} MW. Check the unit."
        )
    if (demand_mw != mw).any():
        warn("Some dimensioned MW are fractional. Bids are in whole MW, so the auction rounds demand up.")
    most_import_mw = np.floor(np.maximum(mw - core_mw, 0).round(_MW_DECIMALS)).astype(np.int64)
    assumed = missing & [area not in core_share for area in areas]
    return takes_part, demand_mw, most_import_mw, (mw.astype(np.int64) - most_import_mw) * assumed


def _curves(bids: pa.Table, place: _Place, takes_part: NDArray[np.bool_], faults: Faults) -> Curves:
    """Adds to `faults` what it finds, and leaves every faulty bid out."""
    mw, price_eur = to_numpy(bids["mw"]), to_numpy(bids["price"])
    curve = place.auction * takes_part.shape[-1] + np.maximum(place.area, 0)
    bid_rules.check_offers(faults, mw, price_eur)
    bid_rules.mark(faults, _is_blank(bids["bid_id"]), Fault.NO_ID)
    if not takes_part.all():
        bid_rules.mark(faults, ~takes_part.take(curve), Fault.NO_DIMENSIONING)
    bid_rules.mark(faults, place.area < 0, Fault.FOREIGN_AREA)
    curve[place.area < 0] = takes_part.size  # One curve more, so that they repeat no member's id.

    rows, starts = kernels.group_rows(curve, takes_part.size + 1)
    id_hash = _per_text(bids["bid_id"], kernels.hash_texts)
    bid_rules.check_repeats(faults, bids["bid_id"], curve, kernels.rows_sharing_a_hash(id_hash, rows, starts))
    return Curves(*kernels.sort_curves(mw, price_eur, faults, EURO, rows, starts[:-1]), id_hash)


def name_auction(auction: int, days: Days) -> str:
    day, block, product = np.unravel_index(auction, (len(days), BLOCKS, len(PRODUCTS)))
    return f"{days.shifted(int(day), 0).first} block {block + 1} {PRODUCTS[product]}"


def first_auction(flagged: NDArray[np.bool_], days: Days) -> str:
    return name_auction(int(flagged.argmax()), days)


def _per_text(column: pa.ChunkedArray, function: Callable[[Texts], NDArray[Any]]) -> NDArray[Any]:
    """A kernel over each chunk's own buffers. What it gives for a null means nothing."""
    if column.type != pa.string():
        raise TypeError(f"expected strings, not {column.type}")
    parts = [function(_texts(chunk)) for chunk in column.chunks if len(chunk)] or [function(Texts.of([]))]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _texts(chunk: pa.Array) -> Texts:
    _, offsets, data = chunk.buffers()
    return Texts(
        np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset),
        np.frombuffer(data or b"", np.uint8),
    )


def _is_blank(column: pa.ChunkedArray) -> NDArray[np.bool_]:
    blank = _per_text(column, lambda texts: texts.offsets[1:] == texts.offsets[:-1])
    if column.null_count:
        blank |= to_numpy(column.is_null().cast(pa.uint8())).view(np.bool_)
    return blank
