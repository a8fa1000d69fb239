"""The quarter-hours of some days, and how they fall into blocks."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.causes import Floats
from alpaca.market.calendar import BLOCK_HOURS, BLOCKS, QUARTER_HOUR_S, Days

_PER_HOUR = 3600 // QUARTER_HOUR_S


class Grid:
    """`block` is each quarter-hour's position in a flattened array of (days, blocks), `day` in the days."""

    def __init__(self, days: Days, timezone: str) -> None:
        self.days, self.timezone = days, timezone
        self.offsets = days.block_offsets(timezone, QUARTER_HOUR_S)
        self.block = np.repeat(np.arange(len(days) * BLOCKS), np.diff(self.offsets))
        self.day = self.block // BLOCKS

    def __len__(self) -> int:
        return len(self.block)

    def rows_of(self, days: Days) -> slice:
        part = days.within(self.days)
        return slice(self.offsets[part.start * BLOCKS], self.offsets[part.stop * BLOCKS])

    def spread(self, by_block: NDArray[Any]) -> NDArray[Any]:
        """From (days, blocks, ...) to (quarter-hours, ...)."""
        return by_block.reshape(-1, *by_block.shape[2:])[self.block]

    def block_sums(self, values: NDArray[Any]) -> Floats:
        """(days, blocks) of the known values, each block summed in order."""
        known = np.where(np.isnan(values), 0.0, values)
        return np.bincount(self.block, known, len(self.days) * BLOCKS).astype(np.float64).reshape(-1, BLOCKS)

    def block_means(self, values: Floats) -> Floats:
        """(days, blocks) of the known values; NaN where there are none."""
        return ratio(self.block_sums(values), self.block_sums(~np.isnan(values)))

    def hours(self) -> NDArray[np.int64]:
        """On the local clock."""
        within_block = np.arange(len(self)) - self.offsets[self.block]
        hours: NDArray[np.int64] = self.block % BLOCKS * BLOCK_HOURS + within_block // _PER_HOUR
        clocks_change = np.diff(self.offsets) != BLOCK_HOURS * _PER_HOUR
        start_s, zone = self.days.seconds(self.timezone)[0], ZoneInfo(self.timezone)
        for row in np.flatnonzero(clocks_change[self.block]).tolist():
            hours[row] = datetime.fromtimestamp(start_s + row * QUARTER_HOUR_S, zone).hour
        return hours

    def weekdays(self) -> NDArray[np.int64]:
        """Monday is 1."""
        return np.array([day.isoweekday() for day in self.days], dtype=np.int64)[self.day]


def ratio(sums: NDArray[Any], counts: NDArray[Any]) -> Floats:
    quotients: Floats = sums / np.where(counts > 0, counts, np.nan)
    return quotients
