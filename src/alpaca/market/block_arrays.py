"""Between tables of records and arrays laid out by day, block and combination."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.areas import PRODUCTS, Combination
from alpaca.market.arrow import from_codes, from_numpy, to_codes, to_numpy
from alpaca.market.calendar import BLOCKS, Days, day_number
from alpaca.market.inputs import Inputs

Megawatts = NDArray[np.float64]


def dimensioned_mw(inputs: Inputs, days: Days) -> Megawatts:
    """(days, blocks, areas, products); NaN where an area has no row."""
    areas = inputs.settings.cooperation.areas
    rows = inputs.rows("dimensioning", days)
    area = to_codes(rows["area"], areas)
    place = (_day_index(rows, days), to_numpy(rows["block"]) - 1, area, to_codes(rows["product"], PRODUCTS))
    mw = np.full((len(days), BLOCKS, len(areas), len(PRODUCTS)), np.nan)
    mw[tuple(index[area >= 0] for index in place)] = to_numpy(rows["mw"])[area >= 0]
    return mw


def importers_mw(
    dimensioned: Megawatts, areas: Sequence[str], combinations: Sequence[Combination]
) -> Megawatts:
    """(days, blocks, combinations): what each combination's importer has dimensioned."""
    importer = [areas.index(combination.importer) for combination in combinations]
    return dimensioned[:, :, importer, [combination.product_index for combination in combinations]]


def lowest_mw(rows: pa.Table, column: str, days: Days, combinations: Sequence[Combination]) -> Megawatts:
    """(days, blocks, combinations): the lowest of the rows that apply, NaN where none does.

    A row without a block, or without a product, applies to all of them.
    """
    directions = list(dict.fromkeys(combination.direction for combination in combinations))
    day = _day_index(rows, days)
    block = to_numpy(rows["block"], missing=0)
    product = to_codes(rows["product"], PRODUCTS)
    direction = to_codes(rows["direction"], directions)
    mw = to_numpy(rows[column])
    # Position 0 of the block axis collects the rows that hold all day.
    lowest = np.full((len(days), 1 + BLOCKS, len(combinations)), np.nan)
    own_direction = np.array([directions.index(each.direction) for each in combinations], np.intp)
    own_product = np.array([each.product_index for each in combinations], np.intp)
    applies = (direction[:, None] == own_direction) & (
        (product[:, None] == own_product) | (product[:, None] < 0)
    )
    row, index = np.nonzero(applies & ((day >= 0) & (day < len(days)))[:, None])
    np.fmin.at(lowest, (day[row], block[row], index), mw[row])
    by_block: Megawatts = np.fmin(lowest[:, 1:], lowest[:, :1])
    return by_block


def key_columns(
    days: Days, combinations: Sequence[Combination], cells: tuple[NDArray[Any], ...], repeats: int = 1
) -> dict[str, pa.Array]:
    """The columns that name the given cells (day, block and combination indices) of such an array."""
    day, block, combination = cells
    return {
        "day": from_numpy(days.numbers()[day].repeat(repeats), pa.date32()),
        "block": from_numpy((block + 1).astype(np.int8).repeat(repeats)),
        "direction": from_codes(combination, [each.direction for each in combinations], repeats),
        "product": from_codes(combination, [each.product for each in combinations], repeats),
        "importer": from_codes(combination, [each.importer for each in combinations], repeats),
    }


def _day_index(rows: pa.Table, days: Days) -> NDArray[np.int32]:
    index: NDArray[np.int32] = to_numpy(rows["day"]) - day_number(days.first)
    return index
