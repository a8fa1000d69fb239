"""Delivery days and their six blocks: cut in local time, counted in seconds since 1970 UTC."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError

BLOCKS = 6
BLOCK_HOURS = 4
QUARTER_HOUR_S = 900
DEMAND_STEP_S = 4
EARLIEST_DAY = date(1990, 1, 1)
LATEST_DAY = date(2099, 12, 31)

_EPOCH = date(1970, 1, 1)
_DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


def day_number(day: date) -> int:
    """Days since 1970, as Arrow's date32 holds them."""
    return (day - _EPOCH).days


def day_of(number: int) -> date:
    return _EPOCH + timedelta(days=int(number))


def local_day(second: int, timezone: str) -> date:
    return datetime.fromtimestamp(second, ZoneInfo(timezone)).date()


def is_relative_day(value: object) -> bool:
    return str(value).strip().lower() in _DAYS_FROM_TODAY


def as_day(value: date | str, name: str = "day", timezone: str | None = None) -> date:
    """A caller's delivery day. A datetime must be midnight, or it might mean another day locally.

    Given a zone, words such as "tomorrow" will do as well.
    """
    if timezone and is_relative_day(value):
        today = datetime.now(ZoneInfo(timezone)).date()
        day = today + timedelta(days=_DAYS_FROM_TODAY[str(value).strip().lower()])
    elif isinstance(value, datetime) and value.time() == time(0):
        day = value.date()
    else:
        try:
            day = date.fromisoformat(str(value).strip().replace("W", "?"))  # A week is no day.
        except ValueError:
            raise InputError(f'{name}: "{value}" is not a day. Write it as YYYY-MM-DD.') from None
    if not EARLIEST_DAY <= day <= LATEST_DAY:
        raise InputError(f"{name}: {day} is outside {EARLIEST_DAY} to {LATEST_DAY}.")
    return day


@dataclass(frozen=True)
class Days:
    """Consecutive local days, both ends included."""

    first: date
    last: date

    @classmethod
    def between(cls, first: date | str, last: date | str | None = None, timezone: str | None = None) -> Days:
        """A caller's range, checked. Without `last` it is one day."""
        start = as_day(first, timezone=timezone)
        end = start if last is None else as_day(last, "last day", timezone)
        if end < start:
            raise InputError(f"The last day, {end}, is before the first, {start}.")
        return cls(start, end)

    def __len__(self) -> int:
        return max((self.last - self.first).days + 1, 0)

    def __iter__(self) -> Iterator[date]:
        return (self.first + timedelta(days=index) for index in range(len(self)))

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"

    def numbers(self) -> NDArray[np.int32]:
        return np.arange(len(self), dtype=np.int32) + np.int32(day_number(self.first))

    def shifted(self, first_by: int, last_by: int) -> Days:
        return Days(self.first + timedelta(days=first_by), self.last + timedelta(days=last_by))

    def overlap(self, other: Days) -> Days:
        """The days in both; of length 0 if there are none."""
        return Days(max(self.first, other.first), min(self.last, other.last))

    def within(self, outer: Days) -> slice:
        """Where these days lie along the day axis of an array over `outer`."""
        start = (self.first - outer.first).days
        return slice(start, start + len(self))

    def by_month(self) -> Iterator[Days]:
        first = self.first
        while first <= self.last:
            next_month = (first.replace(day=1) + timedelta(days=32)).replace(day=1)
            yield Days(first, min(self.last, next_month - timedelta(days=1)))
            first = next_month

    def by_year(self) -> Iterator[Days]:
        for year in range(self.first.year, self.last.year + 1):
            if len(part := self.overlap(Days(date(year, 1, 1), date(year, 12, 31)))):
                yield part

    def split(self) -> list[Days]:
        """Into months; or into days, if they lie within one."""
        months = list(self.by_month())
        return months if len(months) > 1 else [Days(day, day) for day in self]

    def seconds(self, timezone: str) -> tuple[int, int]:
        """The start of the first day and the end of the last."""
        return _seconds(self.first, self.last, timezone)

    def block_edges(self, timezone: str) -> NDArray[np.int64]:
        """The start of each block in order, then the end of the last one. Read-only."""
        return _block_edges(self, timezone)

    def block_offsets(self, timezone: str, step_s: int) -> NDArray[np.int64]:
        """`block_edges` as positions in a series that starts with the first day."""
        edges = self.block_edges(timezone)
        offsets: NDArray[np.int64] = (edges - edges[0]) // step_s
        return offsets

    def block_hours(self, timezone: str) -> NDArray[np.int64]:
        """(days, blocks): 4, but 3 or 5 where the clocks change."""
        return (np.diff(self.block_edges(timezone)) // 3600).reshape(-1, BLOCKS)


@lru_cache(maxsize=1024)  # Each series of a month asks again.
def _seconds(first: date, last: date, timezone: str) -> tuple[int, int]:
    zone = ZoneInfo(timezone)
    return _second(first, 0, zone), _second(last + timedelta(days=1), 0, zone)


@lru_cache(maxsize=256)
def _block_edges(days: Days, timezone: str) -> NDArray[np.int64]:
    zone, hours = ZoneInfo(timezone), range(0, 24, BLOCK_HOURS)
    midnights = np.array([*(_second(day, 0, zone) for day in days), days.seconds(timezone)[1]], np.int64)
    starts = midnights[:-1, None] + 3600 * np.array(hours)
    for at in np.flatnonzero(np.diff(midnights) != 24 * 3600).tolist():  # The clocks change.
        starts[at] = [_second(days.first + timedelta(days=at), hour, zone) for hour in hours]
    edges = np.append(starts, midnights[-1])
    edges.flags.writeable = False
    return edges


def _second(day: date, hour: int, zone: ZoneInfo) -> int:
    return int(datetime.combine(day, time(hour), zone).timestamp())
