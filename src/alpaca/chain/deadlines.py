"""A caller's deadline, as the time that is left."""

import re
from datetime import UTC, datetime, time
from math import isfinite
from numbers import Real
from zoneinfo import ZoneInfo

from alpaca.forecast.deadline import Deadline
from alpaca.market.errors import InputError, warn

GivenDeadline = float | str | datetime | None

_MOST_SECONDS = 7 * 86_400


def as_deadline(given: GivenDeadline, timezone: str) -> Deadline:
    """Seconds from now, a time of today as `HH:MM` in the zone, or a datetime with a zone."""
    if given is None:
        return Deadline()
    seconds = _seconds_left(given, ZoneInfo(timezone))
    if seconds <= 0:
        warn(f"The deadline, {given}, has already passed.")
    return Deadline(min(seconds, _MOST_SECONDS))


def _seconds_left(given: object, zone: ZoneInfo) -> float:
    now, text = datetime.now(UTC), str(given).strip()
    if isinstance(given, datetime) and given.utcoffset() is not None:
        return (given - now).total_seconds()
    if re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?", text):
        hour, minute, *second = map(int, text.split(":"))
        end = datetime.combine(now.astimezone(zone).date(), time(hour, minute, sum(second)), zone)
        return (end - now).total_seconds()
    # "0800" and "8.30" are more likely times of day than seconds, so text must be plain.
    is_number = isinstance(given, Real) and not isinstance(given, bool)
    if (is_number or re.fullmatch(r"(0|[1-9]\d*)(\.\d)?|0\.\d+", text)) and isfinite(float(text)):
        return float(text)
    raise InputError(
        f'deadline: "{given}" is neither seconds nor a time of today. Write it like 90 or 08:00.'
    )
