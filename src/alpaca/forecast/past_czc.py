"""Each direction's CZC of past days, read once for all that a tool makes of it."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from itertools import groupby

import numpy as np

from alpaca.forecast.causes import Floats, readable
from alpaca.forecast.quarter_hours import Grid
from alpaca.forecast.risk_curves import Texts
from alpaca.forecast.tally import Fault, Tally
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs

_HIGHEST_CZC_MW = 1e9  # Keeps sums finite.


class Past:
    """`czc_mw` is per quarter-hour, never negative and NaN where missing or unreadable."""

    def __init__(self, inputs: Inputs, days: Days) -> None:
        self.settings, timezone = inputs.settings, inputs.settings.cooperation.timezone
        self.grid = Grid(days, timezone)
        self.czc_mw: dict[str, Floats] = {}
        self.unreadable: dict[str, Texts] = {}
        for direction in dict.fromkeys(each.direction for each in self.settings.cooperation.probabilistic):
            self.czc_mw[direction], self.unreadable[direction] = readable(
                partial(_read, inputs, direction), days, lambda day: (len(Grid(day, timezone)),)
            )

    def short(self, direction: str, scenario_mw: float) -> Floats:
        """1 or 0 per quarter-hour; NaN where the CZC is missing."""
        czc_mw = self.czc_mw[direction]
        short = czc_mw <= scenario_mw if self.settings.method.inclusive else czc_mw < scenario_mw
        return np.where(np.isnan(czc_mw), np.nan, short)

    def faults(self, direction: str) -> Iterator[tuple[Days, str]]:
        """Each run of days that cannot be read for one cause."""
        first = self.grid.days.first
        for cause, run in groupby(self.unreadable[direction]):
            days = Days(first, first + timedelta(days=len(list(run)) - 1))
            first = days.last + timedelta(days=1)
            if cause:
                yield days, cause

    def tally(self, scenario_mw: float) -> Tally:
        """As FOX counts it, for one scenario."""
        directions = [each.direction for each in self.settings.cooperation.probabilistic]
        shorts = [self.short(direction, scenario_mw) for direction in directions]
        hits = np.stack([self.grid.block_sums(short) for short in shorts], axis=-1).astype(np.int32)
        valid = np.stack([self.grid.block_sums(~np.isnan(short)) for short in shorts], axis=-1).astype(
            np.int32
        )
        faults = tuple(
            Fault(days, index, cause)
            for index, direction in enumerate(directions)
            for days, cause in self.faults(direction)
        )
        return Tally(self.grid.days, hits[..., None], valid, np.zeros_like(valid), faults)


def _read(inputs: Inputs, direction: str, days: Days) -> Floats:
    return np.clip(inputs.series("czc", direction, days).astype(np.float64), 0, _HIGHEST_CZC_MW)
