"""Synthetic aFRR demand, and the reserve dimensioned to cover it."""

import numpy as np
from numpy.typing import NDArray

from alpaca.demo.noise import TIMEZONE, correlated, generator, whole_months
from alpaca.market.calendar import BLOCKS, DEMAND_STEP_S, QUARTER_HOUR_S, Days

AREAS = ("AT", "CZ", "DE")

_TYPICAL_DEMAND_MW = {"AT": 52.0, "CZ": 44.0, "DE": 390.0}
_BUSY_BY_BLOCK = np.array([0.75, 1.0, 1.15, 1.15, 1.1, 0.85])
_SAMPLES_PER_QUARTER_HOUR = QUARTER_HOUR_S // DEMAND_STEP_S
# These give an autocorrelation of 0.99 at 4 seconds, 0.8 at a minute and 0.2 at five minutes.
_MEMORY_SAMPLES, _SMOOTHNESS = 52.0, 1.22


def demand_mw(area: str, days: Days) -> NDArray[np.float32]:
    """Every 4 seconds of `days`, in eighths of a MW, which float32 and decimal text both hold exactly."""
    months = whole_months(days)
    start_s, end_s = (second - months[0].seconds(TIMEZONE)[0] for second in days.seconds(TIMEZONE))
    whole = np.concatenate([_month_of_demand(area, month) for month in months])
    return whole[start_s // DEMAND_STEP_S : end_s // DEMAND_STEP_S]


def dimensioned_mw(area: str, days: Days) -> NDArray[np.float64]:
    """(days, blocks, products)."""
    months = whole_months(days)
    whole = np.concatenate([_month_of_dimensioning(area, month) for month in months])
    return whole[days.within(Days(months[0].first, months[-1].last))]


def _month_of_demand(area: str, month: Days) -> NDArray[np.float32]:
    rng = generator(f"demand {area}", month)
    quarter_hours = np.diff(month.block_offsets(TIMEZONE, QUARTER_HOUR_S))
    busy = np.repeat(np.tile(_BUSY_BY_BLOCK, len(month)), quarter_hours)
    # Calm and restless hours alternate, which makes the tails heavy.
    restless = np.exp(0.35 * correlated(rng, len(busy), memory=6))
    spread_mw = np.repeat(_TYPICAL_DEMAND_MW[area] * busy * restless, _SAMPLES_PER_QUARTER_HOUR)
    mw = spread_mw * correlated(rng, len(spread_mw), _MEMORY_SAMPLES, _SMOOTHNESS)
    eighths: NDArray[np.float32] = (np.rint(8 * mw) / 8).astype(np.float32)
    return eighths


def _month_of_dimensioning(area: str, month: Days) -> NDArray[np.float64]:
    shape = (len(month), BLOCKS, 2)
    if area == "AT":
        return np.full(shape, 225.0)
    lowest, highest, up_and_down = (70, 265, [195, 150]) if area == "CZ" else (1600, 2200, [1980, 1800])
    busy = (_BUSY_BY_BLOCK ** (1.0 if area == "CZ" else 0.3))[:, None]
    scatter = generator(f"dimensioning {area}", month).normal(1, 0.12 if area == "CZ" else 0.03, shape)
    mw: NDArray[np.float64] = np.clip(np.rint(busy * up_and_down * scatter), lowest, highest)
    return mw
