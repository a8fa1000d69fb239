"""regelleistung.net's list of anonymous bids, as `bids`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import from_codes, from_floats
from alpaca.market.calendar import Days, day_of
from alpaca.publishers.area_names import area_named
from alpaca.publishers.common_rows import Auctions, refuse_rows
from alpaca.publishers.regelleistung import auctions_of, is_list_with
from alpaca.reading.cells import Indices
from alpaca.reading.context import Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part, Rows
from alpaca.tables.keys import group_ids

NAME = "regelleistung.net bid list"

_PRICE_PER_HOUR = "CAPACITY_PRICE_[(EUR/MW)/h]"
_PRICE_PER_BLOCK = "CAPACITY_PRICE_[EUR/MW]"
_OFFERED = "OFFERED_CAPACITY_[MW]"
_ALLOCATED = "ALLOCATED_CAPACITY_[MW]"
_KNOWN = (
    *("DATE_FROM", "DATE_TO", "TYPE_OF_RESERVES", "PRODUCT", "COUNTRY"),
    *(_PRICE_PER_HOUR, _PRICE_PER_BLOCK, _OFFERED, _ALLOCATED),
)


def recognises(source: Source) -> bool:
    return isinstance(source, Sheet) and is_list_with(source, _OFFERED) and source.has(_OFFERED)


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    auctions = auctions_of(source)
    country = source.require("COUNTRY")
    areas = source.labels(country, area_named)
    refuse_rows(source, areas.codes < 0, country, "the country is missing.")
    _check_other_columns(source)
    names = sorted(areas.values)
    area = np.array([names.index(name) for name in areas.values], dtype=np.int32)[areas.codes]
    mw, price = source.numbers(_OFFERED), _hourly_price(source, auctions)
    if not source.has(_ALLOCATED) or not (source.numbers(_ALLOCATED) == 0).any():
        context.warn(
            "regelleistung.net lists only the bids that won. They reproduce the published award, but "
            "national procurement or other limits would need the losing bids, so savings computed from "
            "them have no honest baseline."
        )

    bid = group_ids([*auctions, area, price, mw])
    order = np.argsort(bid)
    area, mw, price = area[order], mw[order], price[order]
    copy = np.arange(len(order)) - np.searchsorted(bid[order], bid[order]) + 1
    bids = auctions.take(order).table(
        area=from_codes(area, names),
        bid_id=_made_up_ids(names, area, mw, price, copy),
        mw=from_floats(mw),
        price=from_floats(price),
    )
    context.note("The list has no ids. Each is made of area, MW, price and a count of equal bids.")
    yield Rows("bids", source.name, bids, replaces=("day", "block", "product", "area"))


def _check_other_columns(sheet: Sheet) -> None:
    """A bid's further terms, such as that it cannot be divided, have no place in the table."""
    known = [name for name in map(sheet.find, _KNOWN) if name]
    for column in sheet.header:
        if column and column not in known and (said := sheet.labels(column).values):
            sheet.context.warn(
                f'{sheet.name}: left out "{column}", which says "{said[0]}". Every bid counts as divisible, '
                "and its price as paid to the bidder."
            )


def _hourly_price(sheet: Sheet, auctions: Auctions) -> NDArray[np.float64]:
    column = sheet.require(_PRICE_PER_HOUR, _PRICE_PER_BLOCK)
    price = sheet.numbers(column)
    if sheet.has(_PRICE_PER_HOUR) or not len(price):
        return price
    sheet.context.note("Prices are per block in the file, and are divided by the block's hours.")
    first, last = auctions.day.min(), auctions.day.max()
    hours = Days(day_of(first), day_of(last)).block_hours(sheet.context.timezone)
    hourly: NDArray[np.float64] = np.round(price / hours[auctions.day - first, auctions.block - 1], 6)
    return hourly


def _made_up_ids(
    names: Sequence[str], area: Indices, mw: NDArray[np.float64], price: NDArray[np.float64], copy: Indices
) -> pa.Array:
    """Such as `DE_5MW_4.01_2`. Neither the order of rows nor another bid changes a bid's id."""
    parts = (area, mw, price, copy)
    _, firsts, codes = np.unique(group_ids(parts), return_index=True, return_inverse=True)
    distinct = zip(area[firsts].tolist(), *(_texts(part[firsts]) for part in parts[1:]), strict=True)
    return from_codes(codes, [f"{names[a]}_{m}MW_{p}_{c}" for a, m, p, c in distinct])


def _texts(numbers: NDArray[Any]) -> list[str]:
    """Each different number is written once. By its bits, as -0 is written with its sign."""
    bits, codes = np.unique(numbers.astype(np.float64).view(np.int64), return_inverse=True)
    texts = [f"{number:.15g}" for number in bits.view(np.float64).tolist()]
    return list(map(texts.__getitem__, codes.tolist()))
