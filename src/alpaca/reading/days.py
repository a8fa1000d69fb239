"""Columns of delivery days."""

from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from alpaca.reading.cells import Cells, refuse
from alpaca.reading.clock import offsets_us
from alpaca.reading.context import zone_of
from alpaca.reading.spellings import DAY_US, Kind, Stamp
from alpaca.reading.stamps import Parser, is_dated, one_by_one, read_stamps


def read_days(cells: Cells, parse: Parser, timezone: str) -> NDArray[np.int32]:
    """Days since 1970. A stamp must be a midnight, in its own zone or the cooperation's."""

    def on_own_clock(cell: object) -> Stamp:
        stamp = parse(cell)
        wall_us = stamp.us + stamp.offset_us
        return Stamp(wall_us, Kind.LOCAL) if stamp.kind == Kind.UTC and wall_us % DAY_US == 0 else stamp

    us, kinds = read_stamps(cells, parse) if is_dated(cells) else one_by_one(cells, on_own_clock)
    refuse(kinds == Kind.EMPTY, "the day is missing.")
    zoned = kinds == Kind.UTC
    if zoned.any():
        own_zone = getattr(getattr(cells, "type", None), "tz", None) or "UTC"
        own, local = (us + offsets_us(zone, us) for zone in (zone_of(own_zone), ZoneInfo(timezone)))
        us = np.where(zoned, np.where(own % DAY_US == 0, own, local), us)
    days = us // DAY_US
    refuse(days * DAY_US != us, "a day is wanted here, but this has a time of day. Write it like 2025-03-31.")
    return days.astype(np.int32)
