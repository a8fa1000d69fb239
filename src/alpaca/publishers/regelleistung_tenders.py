"""regelleistung.net's list of tenders, as `dimensioning` and as the AT-DE `allocations`."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from alpaca.market.areas import combinations
from alpaca.market.arrow import from_codes, from_floats
from alpaca.market.errors import InputError
from alpaca.publishers.common_rows import Auctions, refuse_rows
from alpaca.publishers.regelleistung import (
    Megawatts,
    auctions_of,
    dimensioning,
    is_list_with,
    megawatts_by_area,
    refuse_repeats,
)
from alpaca.reading.context import Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part, Rows
from alpaca.tables.keys import group_ids

NAME = "regelleistung.net tender list"

_DEMAND = "BLOCK_DEMAND_[MW]"
_CORE = "BLOCK_CORE_PORTION_[MW]"
_EXPORT_LIMIT = "BLOCK_EXPORT_LIMIT_[MW]"
_ENDS = ("AT", "DE")


def recognises(source: Source) -> bool:
    return is_list_with(source, _DEMAND)


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    sheet = _first_rounds(source)
    auctions = auctions_of(sheet)
    demand_mw = megawatts_by_area(sheet, _DEMAND)
    if not demand_mw:
        raise InputError(f'{sheet.name} has no column of a country\'s demand, such as "GERMANY_{_DEMAND}".')
    core_mw = megawatts_by_area(sheet, _CORE)
    yield Rows("dimensioning", sheet.name, dimensioning(sheet, auctions, demand_mw, core_mw))
    limit_mw = megawatts_by_area(sheet, _EXPORT_LIMIT)
    if context.flags.table != "dimensioning" and all(end in limit_mw and end in demand_mw for end in _ENDS):
        yield Rows("allocations", sheet.name, _allocations(sheet, auctions, demand_mw, limit_mw))


def _first_rounds(sheet: Sheet) -> Sheet:
    """We read a later round as a new call for what the first left uncovered, not as more demand."""
    column = sheet.find("ROUND")
    if column is None:
        return sheet
    rounds = sheet.numbers(column)
    refuse_rows(sheet, np.isnan(rounds), column, "the round is missing.")
    if not (rounds > 1).any():
        return sheet
    _, auction = np.unique(group_ids(auctions_of(sheet)), return_inverse=True)
    earliest = np.full(len(rounds), np.inf)
    np.minimum.at(earliest, auction, rounds)
    kept = rounds == earliest[auction]
    if not kept.all():
        sheet.context.warn(
            f"{sheet.name}: rows of a second or third round are left out: {(~kept).sum():,}. "
            "The first round's demand is the dimensioning."
        )
    if lone := int((rounds[kept] > 1).sum()):
        sheet.context.warn(
            f"{sheet.name}: auctions whose first round is not in the file: {lone:,}. Their earliest round "
            "is taken, which may ask for only a part of the demand."
        )
    return sheet.where(kept)


def _allocations(
    sheet: Sheet, auctions: Auctions, demand_mw: Mapping[str, Megawatts], limit_mw: Mapping[str, Megawatts]
) -> pa.Table:
    """A country's export limit is the limit of one border only while it has a single partner."""
    takes_part = {area: ~np.isnan(mw) for area, mw in demand_mw.items()}
    coupled = np.logical_and.reduce([takes_part[end] for end in _ENDS])
    alone = coupled & (np.sum(list(takes_part.values()), axis=0) == len(_ENDS))
    if shared := int((coupled & ~alone).sum()):
        sheet.context.warn(
            f"{sheet.name}: auctions with a third country: {shared:,}. Their export limits cover several "
            "borders, so they give no AT-DE allocation."
        )
    refuse_repeats(sheet, auctions, *(limit_mw[end] for end in _ENDS))
    parts = []
    for combination in combinations(["-".join(_ENDS)]):
        mw = limit_mw[combination.exporter]
        rows = alone & (auctions.product == combination.product_index) & ~np.isnan(mw)
        direction = from_codes(np.zeros(rows.sum(), dtype=np.int8), [combination.direction])
        parts.append(auctions.take(rows).table(direction=direction, mw=from_floats(mw[rows])))
    return pa.concat_tables(parts)
