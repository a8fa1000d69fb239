"""What capacity in one direction of an allocated border was worth, day by day, on each of two markets."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from alpaca._kernels.clearing import Integers
from alpaca.auction.book import Book, build_book
from alpaca.auction.money import EURO, MOST_PRICE_EUR
from alpaca.market.areas import PRODUCTS, Combination
from alpaca.market.calendar import BLOCKS, QUARTER_HOUR_S, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs

Flags = NDArray[np.bool_]

_PRICE_STEPS_PER_EUR = 10_000  # Finer than any exchange quotes, and a quarter of one is whole money units.
_MOST_NAMED_RANGES = 4


@dataclass(frozen=True)
class MarketValues:
    """Arrays start with an axis over `days`. Values are money units, and void on a day with a gap."""

    direction: str
    days: Days
    afrr: Integers  # (days, max_mw): what the first, second, ... MW saves, both products together.
    day_ahead: Integers  # What any one MW earns.
    priced: Flags  # Both areas have all their day-ahead prices.
    has_baseline: Flags  # No bids or dimensioning are missing, and no shortfall is valued.
    lacking: dict[str, Flags]  # What may be missing, and the days on which it is.
    coupled: Integers  # Auctions in which both areas take part.
    short: Integers  # Auctions in which the capacity would cover a shortfall.

    def gaps(self, reference: Days) -> dict[str, str]:
        """What is missing, and on which days of `reference`."""
        within = reference.within(self.days)
        found = {what: days[within] for what, days in self.lacking.items() if days[within].any()}
        if not found and not self.coupled[within].any():
            names = " and ".join(sorted(self.direction.split(">")))
            return {f"auctions with dimensioning for both {names}": str(reference)}
        return {what: _name_days(reference, days) for what, days in found.items()}

    def totals(self, reference: Days) -> tuple[Integers, Integers]:
        """The aFRR and the day-ahead value of 0, 1, ... `max_mw` MW over `reference`."""
        afrr, day_ahead = (values[reference.within(self.days)] for values in (self.afrr, self.day_ahead))
        mw = np.arange(afrr.shape[1] + 1)
        if max(afrr.sum(dtype=float), day_ahead.sum(dtype=float) * mw[-1]) > 2**62:
            raise InputError(f"{self.direction}: its value over {reference} is too large. Check the prices.")
        return np.append(0, afrr.sum(axis=0).cumsum()), day_ahead.sum() * mw

    def afrr_on(self, day: date, mw: int) -> int | None:
        index = (day - self.days.first).days
        return int(self.afrr[index, :mw].sum()) if self.has_baseline[index] else None

    def day_ahead_on(self, day: date, mw: int) -> int | None:
        index = (day - self.days.first).days
        return int(self.day_ahead[index]) * mw if self.priced[index] else None


def market_values(inputs: Inputs, days: Days) -> list[MarketValues]:
    """One per direction of the allocated borders. Holds one month of bids at a time."""
    settings = inputs.settings
    if not settings.cooperation.allocated:
        raise InputError("[cooperation] allocated_borders is empty, so there is nothing to allocate.")
    uses = [list(both) for _, both in groupby(settings.cooperation.allocated, lambda use: use.direction)]
    months = []
    for month in days.by_month():
        book = build_book(inputs.rows("bids", month), inputs.rows("dimensioning", month), month, settings)
        months.append([_values_of(inputs, book, both_products) for both_products in uses])
    return [_joined(parts, days) for parts in zip(*months, strict=True)]


def _values_of(inputs: Inputs, book: Book, uses: list[Combination]) -> MarketValues:
    sender, receiver = uses[0].sender, uses[0].receiver
    savings = [_afrr_saving(book, use, inputs.settings.allocation.max_mw) for use in uses]
    prices = {area: _day_ahead_prices(inputs, area, book.days) for area in sorted((sender, receiver))}
    first_of_day = book.days.block_offsets(inputs.settings.cooperation.timezone, QUARTER_HOUR_S)[:-1:BLOCKS]
    unpriced = {
        f"prices of {area}": np.logical_or.reduceat(np.isnan(steps), first_of_day)
        for area, steps in prices.items()
    }
    spread = np.fmax(prices[receiver] - prices[sender], 0).astype(np.int64)
    per_quarter_hour = spread * (EURO // _PRICE_STEPS_PER_EUR * QUARTER_HOUR_S // 3600)
    ends = [book.areas.index(area) for area in prices]
    auction_gaps = dict(_auction_gaps(book, ends))
    short = np.sum([count for _, count in savings], axis=0)
    return MarketValues(
        direction=uses[0].direction,
        days=book.days,
        afrr=np.sum([saving for saving, _ in savings], axis=0),
        day_ahead=np.add.reduceat(per_quarter_hour, first_of_day),
        priced=~np.logical_or(*unpriced.values()),
        has_baseline=~np.logical_or.reduce([*auction_gaps.values(), short > 0]),
        lacking=unpriced | auction_gaps,
        coupled=book.takes_part[..., ends].all(axis=-1).sum(axis=(1, 2)),
        short=short,
    )


def _afrr_saving(book: Book, use: Combination, max_mw: int) -> tuple[Integers, Integers]:
    """Per day: each MW's saving, and the auctions in which the first MW covers a shortfall.

    With no other border open, the CPOF swaps the importer's dearest MW for the exporter's next one as
    long as that saves money. A MW of shortfall counts as much as the two areas' dearest bid.
    """
    auction = np.arange(use.product_index, book.auctions, len(PRODUCTS))[:, None]
    exporter, importer = (
        auction * len(book.areas) + book.areas.index(area) for area in (use.exporter, use.importer)
    )
    curves, demand_mw, offered_mw = book.curves, book.demand_mw.reshape(-1), book.offered_mw.reshape(-1)
    mw = np.arange(1, max_mw + 1)
    sold_mw, replaced_mw = demand_mw[exporter] + mw, demand_mw[importer] - mw + 1
    possible = (sold_mw <= offered_mw[exporter]) & (mw <= book.most_import_mw.take(importer))
    covers_shortfall = possible & (replaced_mw > offered_mw[importer])
    dearest = np.maximum(*(curves.marginal_price(end, offered_mw[end]) for end in (exporter, importer)))
    own_price = curves.marginal_price(importer, replaced_mw * (possible & ~covers_shortfall))
    export_price = curves.marginal_price(exporter, sold_mw * possible)
    gain = np.maximum(np.where(covers_shortfall, dearest, own_price) - export_price, 0)
    saving = (gain * book.hours.take(auction)).reshape(len(book.days), BLOCKS, max_mw)
    short = covers_shortfall.any(axis=1).reshape(len(book.days), BLOCKS)
    return saving.sum(axis=1), short.sum(axis=1)


def _day_ahead_prices(inputs: Inputs, area: str, days: Days) -> NDArray[np.float64]:
    """Per quarter-hour, in whole price steps; NaN where missing or beyond belief."""
    prices = inputs.series("prices", area, days).astype(np.float64)
    prices[np.abs(prices) > MOST_PRICE_EUR] = np.nan
    return np.rint(prices * _PRICE_STEPS_PER_EUR)


def _auction_gaps(book: Book, ends: list[int]) -> Iterator[tuple[str, Flags]]:
    """One area without dimensioning is a decoupled auction, and no gap."""
    left, right = (book.takes_part[..., end] for end in ends)
    held = left | right
    names = " and ".join(book.areas[end] for end in ends)
    yield f"dimensioning of {names}", ~_on_day(held) | _on_day(book.has_bids & ~held)
    for end in ends:
        unserved = left & right & (book.demand_mw[..., end] > 0) & (book.offered_mw[..., end] == 0)
        yield f"valid bids of {book.areas[end]}", ~_on_day(book.has_bids) | _on_day(unserved)


def _on_day(per_auction: Flags) -> Flags:
    return np.asarray(per_auction.any(axis=(1, 2)))


def _joined(parts: tuple[MarketValues, ...], days: Days) -> MarketValues:
    arrays = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("afrr", "day_ahead", "priced", "has_baseline", "coupled", "short")
    }
    lacking = {what: np.concatenate([part.lacking[what] for part in parts]) for what in parts[0].lacking}
    return MarketValues(direction=parts[0].direction, days=days, lacking=lacking, **arrays)


def _name_days(days: Days, flagged: Flags) -> str:
    edges = np.flatnonzero(np.diff(flagged, prepend=False, append=False)).reshape(-1, 2).tolist()
    named = [str(days.shifted(start, end - len(days))) for start, end in edges[:_MOST_NAMED_RANGES]]
    further = sum(end - start for start, end in edges[_MOST_NAMED_RANGES:])
    return ", ".join(named) + (f" and {further} more" if further else "")
