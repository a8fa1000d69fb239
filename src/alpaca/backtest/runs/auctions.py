"""What the report needs of one day's saved auctions, worked out from their tables alone."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.auction.money import money_column, money_units
from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import to_codes, to_numpy
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.settings import Settings


def exchanged_mw_of(areas: pa.Table, exchanges: pa.Table, settings: Settings) -> Megawatts:
    """(1, blocks, probabilistic combinations); NaN where there was no auction."""
    combinations = settings.cooperation.probabilistic
    held = np.zeros((1, BLOCKS, len(PRODUCTS)), dtype=np.bool_)
    held[0, to_numpy(areas["block"]) - 1, to_codes(areas["product"], PRODUCTS)] = True
    mw = np.where(held[..., [each.product_index for each in combinations]], 0.0, np.nan)
    position = {(each.exporter, each.importer, each.product): at for at, each in enumerate(combinations)}
    for row in exchanges.select(["block", "exporter", "importer", "product", "mw"]).to_pylist():
        if (at := position.get((row["exporter"], row["importer"], row["product"]))) is not None:
            mw[0, row["block"] - 1, at] = row["mw"]
    return mw


def with_baseline(areas: pa.Table, awards: pa.Table, days: Days, settings: Settings) -> pa.Table:
    """Adds what each area's demand would have cost from its own bids. `awards` lists every valid one."""
    names = settings.cooperation.areas

    def curve_of(table: pa.Table) -> NDArray[np.intp]:
        auction = (to_numpy(table["block"]).astype(np.intp) - 1) * len(PRODUCTS) + to_codes(
            table["product"], PRODUCTS
        )
        return np.asarray(auction * len(names) + to_codes(table["area"], names))

    curve, own = curve_of(awards), curve_of(areas)
    demand_mw, bought_mw, hourly_cost = np.zeros((3, BLOCKS * len(PRODUCTS) * len(names)), dtype=np.int64)
    demand_mw[own] = to_numpy(areas["demand_mw"])
    price = money_units(awards["price"])[0]
    order = np.lexsort((price, curve))
    curve, price, mw = curve[order], price[order], to_numpy(awards["mw"])[order]
    before_mw = np.cumsum(mw) - mw
    taken_mw = np.clip(demand_mw[curve] - (before_mw - before_mw[np.searchsorted(curve, curve)]), 0, mw)
    np.add.at(bought_mw, curve, taken_mw)
    np.add.at(hourly_cost, curve, taken_mw * price)
    hours = days.block_hours(settings.cooperation.timezone)[0, to_numpy(areas["block"]) - 1]
    cost, uncovered = hourly_cost[own] * hours, bought_mw[own] < demand_mw[own]
    saving = cost - money_units(areas["cost_eur"])[0]
    areas = areas.append_column("national_cost_eur", money_column(cost, uncovered))
    return areas.append_column("saving_eur", money_column(saving, uncovered))
