"""What regelleistung.net's three lists share: the auction of each row, and columns per country."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import from_codes, from_floats
from alpaca.market.errors import InputError
from alpaca.publishers.area_names import area_named
from alpaca.publishers.common_rows import Auctions, refuse_rows
from alpaca.publishers.statements import refuse_other_header_rows, refuse_other_reserves
from alpaca.reading import labels
from alpaca.reading.cells import CellError, Indices
from alpaca.reading.header import key, split_unit
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.unit_columns import check_units, unit_columns
from alpaca.tables.keys import group_ids
from alpaca.tables.statements import refuse_titles, refuse_unused

Megawatts = NDArray[np.float64]


def is_list_with(source: Source, *words: str) -> bool:
    """Whether it is one of the lists, and has one of these words in a column's name."""
    return (
        isinstance(source, Sheet)
        and bool(source.find("DATE_FROM", "DELIVERY_DATE") and source.find("PRODUCT", "PRODUCTNAME"))
        and any(key(word) in key(column) for word in words for column in source.header)
    )


def auctions_of(sheet: Sheet) -> Auctions:
    """Refuses the lists of other markets, which look alike."""
    if any(key("ENERGY_PRICE") in key(column) for column in sheet.header) and not any(
        key("CAPACITY_PRICE") in key(column) for column in sheet.header
    ):
        raise InputError(
            f"{sheet.name} is a list of the aFRR energy market (ENERGY_PRICE). ALPACA buys capacity: "
            "download the list of the capacity market."
        )
    if reserve := sheet.find("TYPE_OF_RESERVES"):
        sheet.labels(reserve, _check_reserve)
    else:
        refuse_other_reserves(sheet.name)
    refuse_titles(sheet, "bids", ("MW", "EUR/MW/h"))
    refuse_other_header_rows(sheet, sheet.header, "bids", ())
    refuse_unused(sheet, "bids", [name for name in map(sheet.find, ("PRODUCT", "TYPE_OF_RESERVES")) if name])
    for column in unit_columns(sheet):
        check_units(sheet, column, ("MW", "EUR/MW/h"))
    products = sheet.labels(sheet.require("PRODUCT"), _block_and_product)
    refuse_rows(sheet, products.codes < 0, "PRODUCT", "the product is missing.")
    day = sheet.days(sheet.require("DATE_FROM"))
    if last := sheet.find("DATE_TO"):
        cause = "the product lasts longer than a day. Only daily auctions can be imported."
        refuse_rows(sheet, sheet.days(last) != day, last, cause)
    block, product = np.array(products.values, dtype=np.int8).reshape(-1, 2)[products.codes].T
    return Auctions(day, block, product)


def megawatts_by_area(sheet: Sheet, suffix: str) -> dict[str, Megawatts]:
    """The columns named `COUNTRY_suffix`; NaN where a cell is empty."""
    found: dict[str, Megawatts] = {}
    for column, area in _columns_by_country(sheet, suffix).items():
        if area in found:
            raise InputError(f"{sheet.name} has two columns of {suffix} for {area}. Remove one.")
        found[area] = sheet.numbers(column)
        refuse_rows(sheet, found[area] < 0, column, "MW cannot be negative here.")
    return found


def dimensioning(
    sheet: Sheet, auctions: Auctions, mw: Mapping[str, Megawatts], core_mw: Mapping[str, Megawatts]
) -> pa.Table:
    """An area whose cell is empty takes no part in that auction, and gets no row."""
    unknown = np.full(len(auctions.day), np.nan)
    demand, core = np.stack(list(mw.values())), np.stack([core_mw.get(area, unknown) for area in mw])
    refuse_rows(sheet, np.logical_or.reduce(core > demand), None, "a core portion is more than its demand.")
    refuse_repeats(sheet, auctions, *demand, *core)
    area, row = np.nonzero(~np.isnan(demand))
    return auctions.take(row).table(
        area=from_codes(area, list(mw)),
        mw=from_floats(demand[area, row]),
        core_mw=from_floats(core[area, row]),
    )


def refuse_repeats(sheet: Sheet, auctions: Auctions, *values: Megawatts) -> None:
    _, firsts, groups = np.unique(group_ids(auctions), return_index=True, return_inverse=True)
    contents: Indices = group_ids([groups, *values])
    clashes = contents != contents[firsts[groups]]
    if clashes.any():
        earlier = sheet.rows()[firsts[groups[clashes.argmax()]]]
        cause = f"row {earlier:,} has the same day and product, but other values. Remove one of them."
        refuse_rows(sheet, clashes, None, cause)


def _columns_by_country(sheet: Sheet, suffix: str) -> dict[str, str]:
    found = {}
    for column in sheet.header:
        if key(split_unit(suffix)[0]) in key(column) and not key(column).endswith(key(suffix)):
            raise InputError(
                f'{sheet.name}: column "{column}" does not end in {suffix}. Correct or remove it.'
            )
        cuts = (cut for cut in range(1, len(column)) if key(column[cut:]) == key(suffix))
        country = column[: next(cuts, 0)]
        if key(country) not in ("", "total"):
            try:
                found[column] = area_named(country)
            except CellError as error:
                raise InputError(f'{sheet.name}, column "{column}": "{country}" {error}') from None
    return found


def _check_reserve(label: str) -> None:
    if label.upper() not in ("AFRR", "SRL"):
        raise CellError("is not aFRR, the only reserve that ALPACA buys. Download the aFRR list.")


def _block_and_product(label: str) -> tuple[int, int]:
    if block := labels.block_in_product(label):
        return block, PRODUCTS.index(labels.product(label))
    if label[4:].isdigit():
        raise CellError("is a quarter-hour of the energy market. Download the list of the capacity market.")
    raise CellError("is none of the capacity market's products, POS_00_04 to NEG_20_24.")
