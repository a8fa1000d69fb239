"""The periods and points of an ENTSO-E time series, as intervals with values."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError
from alpaca.reading.context import CENTRAL_EUROPE, Context
from alpaca.reading.documents import records_sheet
from alpaca.reading.steps import DAY_S, HOUR_S, Seconds

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

# A few points can stand for any number of intervals. This is 140 years of quarter-hours.
MOST_INTERVALS = 5_000_000

_RESOLUTION = re.compile(r"P(T?)([1-9]\d{0,3})([A-Z])", re.ASCII)
_CLOCK_UNITS_S = {"S": 1, "M": 60, "H": HOUR_S}
_CALENDAR_UNITS = {"D": (0, 1), "W": (0, 7), "M": (1, 0), "Y": (12, 0)}  # Months and days.
_EVERY_POINT, _CHANGES_ONLY = "A01", "A03"
_UNUSABLE = ("A02", "A05")  # A point's quality: not available, incomplete.


class Intervals(NamedTuple):
    start_s: Seconds
    length_s: Seconds
    values: NDArray[np.float64]


def text_of(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def intervals_of(place: str, series: Element, value_tag: str, context: Context) -> Iterator[Intervals]:
    """One for each Period. An interval without a value is NaN."""
    curve = text_of(series, "curveType") or _EVERY_POINT
    if curve not in (_EVERY_POINT, _CHANGES_ONLY):
        raise InputError(
            f'{place}: curveType "{curve}" is not read, only {_EVERY_POINT} and {_CHANGES_ONLY}.'
        )
    for number, period in enumerate(series.iterfind("Period"), start=1):
        within = f"{place}, Period {number}"
        edges_s = _edges_s(within, period, context)
        values = _values(within, period, value_tag, len(edges_s) - 1, curve == _CHANGES_ONLY, context)
        yield Intervals(edges_s[:-1], np.diff(edges_s), values)


def check_count(place: str, intervals: int) -> None:
    if intervals > MOST_INTERVALS:
        raise InputError(
            f"{place} spans over {MOST_INTERVALS:,} intervals, which is the limit. Download shorter periods."
        )


def _edges_s(place: str, period: Element, context: Context) -> Seconds:
    ends = [{"timeInterval": text_of(period, f"timeInterval/{end}")} for end in ("start", "end")]
    sheet = records_sheet(place, ends, context).with_hints(timezone="UTC")
    start_s, end_s = sheet.times("timeInterval").tolist()
    if end_s <= start_s:
        raise InputError(f"{place} does not end after its start. Download the file again.")
    resolution = text_of(period, "resolution")
    match = _RESOLUTION.fullmatch(resolution)
    if not match or match[3] not in (_CLOCK_UNITS_S if match[1] else _CALENDAR_UNITS):
        raise InputError(f'{place}: "{resolution}" is not a resolution such as PT15M or P1D.')
    if match[1]:
        step_s = int(match[2]) * _CLOCK_UNITS_S[match[3]]
        check_count(place, (end_s - start_s) // step_s)
        return np.append(np.arange(start_s, end_s, step_s), end_s)
    months, days = (int(match[2]) * size for size in _CALENDAR_UNITS[match[3]])
    return np.array([*_calendar_starts_s(start_s, end_s, months, days), end_s], dtype=np.int64)


def _calendar_starts_s(start_s: int, end_s: int, months: int, days: int) -> Iterator[int]:
    """A day is a local one, of 23 to 25 hours, unless the period runs from and to midnight UTC."""
    zone = UTC if start_s % DAY_S == end_s % DAY_S == 0 else ZoneInfo(CENTRAL_EUROPE)
    moment, end = datetime.fromtimestamp(start_s, zone), datetime.fromtimestamp(end_s, zone)
    while moment < end:
        yield int(moment.timestamp())
        if months:
            # Further east, a month starts on the evening before.
            midday = moment + timedelta(hours=12)
            year, month = divmod(midday.year * 12 + midday.month - 1 + months, 12)
            if year > end.year + 1:
                return
            days = (midday.replace(year, month + 1, 1) - midday).days
        moment += timedelta(days=days)


def _values(
    place: str, period: Element, value_tag: str, count: int, held: bool, context: Context
) -> NDArray[np.float64]:
    points = [
        {tag: text_of(point, tag) for tag in ("position", value_tag)} for point in period.iterfind("Point")
    ]
    values = np.full(count, np.nan)
    if not points:
        return values
    sheet = records_sheet(place, points, context).with_hints(decimal=".")
    position, given = sheet.numbers("position"), sheet.numbers(value_tag)
    unusable = [text_of(point, "quality") in _UNUSABLE for point in period.iterfind("Point")]
    if any(unusable):
        given = np.where(unusable, np.nan, given)
        context.warn("Points whose quality is A02 (not available) or A05 (incomplete) count as gaps.")
    outside = ~((position >= 1) & (position <= count) & (position == np.floor(position)))
    if outside.any():
        cause = f"this is none of the period's positions, 1 to {count:,}. Download the file again."
        raise sheet.error(np.flatnonzero(outside), "position", cause)
    index = position.astype(np.int64) - 1
    values[index] = given
    clashes = (values[index] != given) & ~(np.isnan(values[index]) & np.isnan(given))
    if clashes.any():
        raise sheet.error(np.flatnonzero(clashes), "position", "this position has two values. Remove one.")
    if not held:
        return values
    latest = np.zeros(count, dtype=np.int64)
    latest[index] = index
    return values[np.maximum.accumulate(latest)]
