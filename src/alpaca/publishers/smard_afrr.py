"""SMARD's aFRR: the activated energy as `demand`, and the procured MW as `dimensioning`."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import from_codes, from_floats
from alpaca.market.calendar import BLOCKS, Days, local_day
from alpaca.market.errors import InputError
from alpaca.publishers.common_rows import Auctions, refuse_rows
from alpaca.publishers.common_series import checked_series, warn_of_activation
from alpaca.publishers.smard import check_category, column_of, regional_name, time_columns, with_habits
from alpaca.publishers.statements import AFRR, NO_AFRR, refuse_other_reserves
from alpaca.reading.clock import NO_TIME
from alpaca.reading.context import Context
from alpaca.reading.header import key
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.steps import Seconds
from alpaca.reading.table_parts import Part, Rows
from alpaca.tables.series_table import column_name

NAME = "SMARD activated aFRR"

_SIGNS = {"POS": "+", "NEG": "-"}


def recognises(source: Source) -> bool:
    return isinstance(source, Sheet) and bool(time_columns(source)) and any(_activated(source))


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    up, down = _activated(source)
    if not up or not down:
        raise InputError(f"{source.name} has the activated volume in one direction only. Demand needs both.")
    check_category(source, "aFRR", AFRR, NO_AFRR)
    refuse_other_reserves(source.name)
    sheet = with_habits(source)
    area = regional_name(sheet, str)
    if context.flags.table != "dimensioning":
        warn_of_activation(sheet.name, context)
    yield checked_series(sheet, "demand", time_columns(sheet), {area: (up, down)}, per_hour=True)
    if context.flags.table != "demand" and (parts := list(_procured(sheet, area))):
        yield Rows("dimensioning", sheet.name, pa.concat_tables(parts))


def _activated(sheet: Sheet) -> list[str | None]:
    return [
        column_of(sheet, f"Volume activated ({sign}) [MWh]", f"Abgerufene Menge ({sign}) [MWh]")
        for sign in _SIGNS.values()
    ]


def _procured(sheet: Sheet, region: str) -> Iterator[pa.Table]:
    renamed = {key(old): new.strip() for old, new in sheet.context.flags.columns.items()}
    area = column_name("demand", renamed.get(key(region)) or region)
    start_s = sheet.times(*time_columns(sheet), optional=True)
    for product, sign in _SIGNS.items():
        column = column_of(sheet, f"Volume procured ({sign}) [MW]", f"Vorgehaltene Menge ({sign}) [MW]")
        if column and (rows := _by_block(sheet, start_s, column, product, area)) is not None:
            yield rows


def _by_block(sheet: Sheet, start_s: Seconds, column: str, product: str, area: str) -> pa.Table | None:
    """A block has one volume. Where its rows disagree, the lower of the middle values stands."""
    mw = sheet.numbers(column)
    refuse_rows(sheet, mw < 0, column, "MW cannot be negative here.")
    known = (start_s != NO_TIME) & ~np.isnan(mw)
    if not known.any():
        return None
    mw, start_s, timezone = mw[known], start_s[known], sheet.context.timezone
    days = Days(local_day(start_s.min(), timezone), local_day(start_s.max(), timezone))
    block = np.searchsorted(days.block_edges(timezone), start_s, "right") - 1
    by_block_and_mw = mw[np.lexsort((mw, block))]
    blocks, counts = np.unique(block, return_counts=True)
    firsts = np.cumsum(counts) - counts
    if unsteady := int((by_block_and_mw[firsts] < by_block_and_mw[firsts + counts - 1]).sum()):
        sheet.context.warn(
            f'{sheet.name}: blocks in which "{column}" changes: {unsteady:,}. Each gets its median.'
        )
    auctions = Auctions(
        days.numbers()[blocks // BLOCKS],
        (blocks % BLOCKS + 1).astype(np.int8),
        np.full(len(blocks), PRODUCTS.index(product), dtype=np.int8),
    )
    median_mw = by_block_and_mw[firsts + (counts - 1) // 2]
    return auctions.table(area=from_codes(np.zeros_like(blocks), [area]), mw=from_floats(median_mw))
