"""The synthetic input tables and their settings."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.demo import grid
from alpaca.demo.bids import month_of_bids
from alpaca.demo.demand import AREAS, demand_mw, dimensioned_mw
from alpaca.demo.noise import TIMEZONE, generator, whole_months
from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import from_codes, from_numpy, to_numpy
from alpaca.market.calendar import BLOCKS, DEMAND_STEP_S, QUARTER_HOUR_S, Days, day_number
from alpaca.market.schemas import TIME

LAST_DAY = date(2025, 11, 30)
BIDS_PER_AUCTION = 1000

SETTINGS_TOML = """\
# Everything in this folder is synthetic: made by `alpaca demo`, at the size and shape of the real data.
# The risk levels are examples. The TSOs do not publish theirs.

[cooperation]
label = "Synthetic demo data"

[[acceptable_risk]]
risk1 = 0.30
risk3 = 0.01

[[acceptable_risk]]        # later entries override earlier ones
importer = "CZ"
risk1 = 0.40
risk3 = 0.02
"""


def days_up_to_last(count: int) -> Days:
    return Days(LAST_DAY, LAST_DAY).shifted(1 - count, 0)


def monthly_tables(days: Days, bids_per_auction: int = BIDS_PER_AUCTION) -> Iterator[dict[str, pa.Table]]:
    """Every input table but `allocations`, for one month of `days` after another."""
    for month in whole_months(days):
        part = month.overlap(days)
        weather = grid.weather(month)
        demand = {area: demand_mw(area, month) for area in AREAS}
        yield {
            "demand": _series(demand, DEMAND_STEP_S, month, part),
            "czc": _series(grid.czc_mw(weather), QUARTER_HOUR_S, month, part),
            "features": _series(grid.forecasts(weather), QUARTER_HOUR_S, month, part),
            "prices": _series(grid.day_ahead_prices(weather), QUARTER_HOUR_S, month, part),
            "dimensioning": _dimensioning(part),
            "bids": _rows_within(month_of_bids(month, bids_per_auction), part),
            "security_limits": _security_limits(part),
            "fallbacks": _fallbacks(month, part),
        }


def _series(columns: Mapping[str, NDArray[Any]], step_s: int, month: Days, part: Days) -> pa.Table:
    seconds = np.arange(*month.seconds(TIMEZONE), step_s)
    start, end = np.searchsorted(seconds, part.seconds(TIMEZONE))
    values = {name: from_numpy(column[start:end]) for name, column in columns.items()}
    return pa.table({"time": from_numpy(seconds[start:end], TIME), **values})


def _rows_within(rows: pa.Table, days: Days) -> pa.Table:
    start, end = np.searchsorted(to_numpy(rows["day"]), [day_number(days.first), day_number(days.last) + 1])
    return rows.slice(start, end - start)


def _dimensioning(days: Days) -> pa.Table:
    mw = np.stack([dimensioned_mw(area, days) for area in AREAS], axis=-1)
    day, block, product, area = np.unravel_index(np.arange(mw.size), mw.shape)
    return pa.table(
        {
            "day": from_numpy(days.numbers()[day], pa.date32()),
            "block": from_numpy((block + 1).astype(np.int8)),
            "product": from_codes(product, PRODUCTS),
            "area": from_codes(area, AREAS),
            "mw": from_numpy(mw),
            "core_mw": from_numpy(np.ceil(mw / 2)),
        }
    )


def _security_limits(days: Days) -> pa.Table:
    """Sunday's maintenance work on one line."""
    sundays = np.array([day_number(day) for day in days if day.isoweekday() == 7], dtype=np.int32)
    return pa.table(
        {
            "day": from_numpy(np.repeat(sundays, 2), pa.date32()),
            "block": from_numpy(np.tile(np.array([BLOCKS // 2, BLOCKS // 2 + 1], np.int8), len(sundays))),
            "direction": from_codes(np.zeros(2 * len(sundays), dtype=int), ["CZ>DE"]),
            "mw": from_numpy(np.full(2 * len(sundays), 30.0)),
        }
    )


def _fallbacks(month: Days, part: Days) -> pa.Table:
    rng = generator("fallbacks", month)
    seconds = np.sort(rng.choice(np.arange(*month.seconds(TIMEZONE), QUARTER_HOUR_S), 2, replace=False))
    start, end = np.searchsorted(seconds, part.seconds(TIMEZONE))
    descriptions = [
        "Synthetic: mFRR activated in place of imported aFRR",
        "Synthetic: local aFRR bought short-term",
    ]
    events = {
        "time": from_numpy(seconds, TIME),
        "area": from_codes(rng.integers(0, 2, 2), AREAS),
        "description": from_codes(rng.integers(0, 2, 2), descriptions),
        "cost_eur": from_numpy(np.round(rng.uniform(500, 9000, 2), 2)),
    }
    return pa.table(events).slice(start, end - start)
