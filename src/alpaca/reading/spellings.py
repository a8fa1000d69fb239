"""One date or time, in any common spelling, as microseconds since 1970 on the clock that it names."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import IntEnum
from numbers import Real
from typing import NamedTuple, cast

from alpaca.market.calendar import EARLIEST_DAY, LATEST_DAY, day_number
from alpaca.reading.cells import CellError, trimmed
from alpaca.reading.numbers import MISSING_WORDS

SECOND_US = 1_000_000
HOUR_US = 3600 * SECOND_US
DAY_US = 24 * HOUR_US
EARLIEST_US = day_number(EARLIEST_DAY) * DAY_US
END_US = (day_number(LATEST_DAY) + 1) * DAY_US
OUT_OF_RANGE = f"is outside the years {EARLIEST_DAY.year} to {LATEST_DAY.year}."

# Gives "dmy", "mdy", "ymd" or None for a date with the joint passed to it. Asked only where it matters.
Order = Callable[[str], str | None]


class Kind(IntEnum):
    """What a stamp says of its zone."""

    LOCAL = 0
    FIRST = 1  # Local, and in a repeated hour the first one: 2A.
    SECOND = 2
    WINTER = 3  # Marked CET, which some write all year round.
    UTC = 4  # It had an offset, which is taken off.
    EMPTY = 5


class Stamp(NamedTuple):
    us: int
    kind: Kind
    offset_us: int = 0


_MONTH_NAMES = (
    "january januar janner jänner jän",
    "february februar",
    "march märz maerz mär mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september sept",
    "october oktober",
    "november",
    "december dezember",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? )?"
_NAME = r"(?P<name>[a-zä]{3,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d(?!:))"
_DATES = [
    re.compile(rf"{_WEEKDAY}{pattern}(?!\d)", re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})(?P<joint>[-/.])(?P<month>\d\d?)(?P=joint)(?P<day>\d\d?)",
        rf"(?P<first>\d\d?)(?P<joint>[-/.]) ?(?P<second>\d\d?)(?P=joint) ?{_YEAR}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*{_NAME}[-/, ]*{_YEAR}",
        rf"{_NAME} (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
    )
]
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?P<fold>[ab])?:(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr)?",
    re.ASCII,
)
_COMPACT_CLOCK = re.compile(r"t(\d\d)(\d\d)(\d\d)?(?!\d)", re.ASCII)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(0?\d|1[0-4])(?::?(00|15|30|45))?(?:\[[\w/]+\])?", re.ASCII)
_RANGE = re.compile(
    r" (?:-|–|—|to|bis|until|až) |–|\.\.+|/(?=\d{4}-\d\d-\d\d)|-(?=\d\d?[./]\d\d?[./]\d\d)", re.ASCII
)
_FIXED_ZONE = re.compile(r"((?:utc|gmt)(?: ?[+-][\d:]+)?|z)\)?$")
_MAY_BE_RANGE = re.compile(
    r"\s[-—a-z]+ž?\s|–|\.\.|/\d{4}-|-\d\d?[ab]?[./:]", re.IGNORECASE
)  # A quick first look.
_CLOCK_RANGE = re.compile(r"(\d\d?[ab]?:\d\d(?::\d\d)?)-\d\d?[ab]?:\d\d(?::\d\d)?")
_NUMBER = re.compile(r"\d{5,19}(?:[.,]\d+)?", re.ASCII)
_ZONE_WORDS = {
    **dict.fromkeys(("", "cet/cest", "mez/mesz"), (Kind.LOCAL, 0)),
    **dict.fromkeys(("z", "utc", "gmt"), (Kind.UTC, 0)),
    **dict.fromkeys(("cet", "mez", "seč"), (Kind.WINTER, 0)),
    **dict.fromkeys(("cest", "mesz", "selč"), (Kind.UTC, 2 * HOUR_US)),
}
_EXCEL_EPOCH_DAYS = 25_569
_EMPTY = Stamp(0, Kind.EMPTY)
_NO_STAMP = "is not a date or time. Write it like 2025-03-31 or 2025-03-31T14:00:00+02:00."


def parse_stamp(cell: object, order: Order) -> Stamp:
    """A date, with or without a time of day. Of a range, its start."""
    if isinstance(cell, str):
        stamp = _parse_text(_plain(cell), order)
    elif cell is None or cell != cell:
        stamp = _EMPTY
    elif isinstance(cell, datetime):
        wall_us = day_number(cell.date()) * DAY_US + _time_us(cell.time())
        offset = cell.utcoffset()
        offset_us = (offset or timedelta()) // timedelta(microseconds=1)
        stamp = Stamp(wall_us - offset_us, Kind.LOCAL if offset is None else Kind.UTC, offset_us)
    elif isinstance(cell, date):
        stamp = Stamp(day_number(cell) * DAY_US, Kind.LOCAL)
    elif isinstance(cell, Real | Decimal) and abs(cast(float, cell)) < 1e20:
        stamp = _parse_count(Decimal(str(cell)) if not isinstance(cell, bool) else Decimal(0))
    else:
        raise CellError(_NO_STAMP)
    if stamp.kind != Kind.EMPTY and not EARLIEST_US <= stamp.us < END_US:
        raise CellError(OUT_OF_RANGE)
    return stamp


def parse_clock(cell: object) -> Stamp:
    """A time of day in a column of its own."""
    if isinstance(cell, time) and cell.tzinfo is None:
        return Stamp(_time_us(cell), Kind.LOCAL)
    if isinstance(cell, timedelta) and timedelta() <= cell <= timedelta(days=1):
        return Stamp(cell // timedelta(microseconds=1), Kind.LOCAL)
    if isinstance(cell, float) and 0 <= cell < 1:  # A spreadsheet's fraction of a day.
        return Stamp(round(cell * 86_400) * SECOND_US, Kind.LOCAL)
    text = _plain(cell) if isinstance(cell, str) else "" if cell is None else "?"
    if text in MISSING_WORDS:
        return _EMPTY
    if match := _CLOCK_RANGE.fullmatch(text):
        if _has_offset(match):
            return _parse_time_of_day(text)
        text = match[1]
    return _parse_time_of_day(_range_start(text))


def range_end(cell: object) -> str:
    """What follows the start in `1.11.2025 - 30.11.2025` or `14:00-14:15`; empty if the cell is no range."""
    if not isinstance(cell, str) or not _MAY_BE_RANGE.search(cell):
        return ""
    text = _plain(cell)
    if match := _match_date(text):
        text = _after_date(text, match)
    elif (clocks := _CLOCK_RANGE.fullmatch(text)) and not _has_offset(clocks):
        return text[clocks.end(1) + 1 :]
    start, *rest = _RANGE.split(text, maxsplit=1)
    end = "".join(rest).strip()
    zone = re.search(r"(?:z|utc|[+-]\d\d:?\d\d)(?=\)?$)", start.strip())
    return f"{end} {zone[0]}" if zone and _CLOCK.fullmatch(end) else end


def is_stamp(text: str) -> bool:
    """Whether it starts like a date or a time of day."""
    plain = _plain(text)
    return bool(_CLOCK.match(plain) or _match_date(plain))


def is_clock(text: str) -> bool:
    return bool(_CLOCK.match(_plain(text)))


def shown_order(cell: object) -> str | None:
    """`dmy` or `mdy`, if the cell is a date in only one of the two."""
    match = _match_date(_plain(cell)) if isinstance(cell, str) else None
    if not match or "first" not in match.re.groupindex or match["joint"] == ".":
        return None
    first, second = int(match["first"]), int(match["second"])
    if match["joint"] == "-" and len(match["year"]) == 2:
        return None  # It may as well start with the year.
    return "dmy" if second <= 12 < first <= 31 else "mdy" if first <= 12 < second <= 31 else None


def _plain(text: str) -> str:
    return " ".join(trimmed(text).lower().split())


def _has_offset(clocks: re.Match[str]) -> bool:
    """`10:00:00-05:00` is no range."""
    text = clocks.string
    return bool(_OFFSET.fullmatch(text[clocks.end(1) :])) and clocks[1].count(":") == 2 == text.count(":") - 1


def _after_date(text: str, date_match: re.Match[str]) -> str:
    rest = text[date_match.end() :]
    if compact := _COMPACT_CLOCK.match(rest):
        rest = f"{compact[1]}:{compact[2]}:{compact[3] or '00'}{rest[compact.end() :]}"
    return rest.removeprefix(" -") if _CLOCK.match(rest.removeprefix(" - ")) else rest


def _time_us(moment: time) -> int:
    return ((moment.hour * 60 + moment.minute) * 60 + moment.second) * SECOND_US + moment.microsecond


def _match_date(text: str) -> re.Match[str] | None:
    for pattern in _DATES:
        match = pattern.match(text)
        if match and ("name" not in pattern.groupindex or match["name"] in _MONTHS):
            return match
    return None


def _parse_text(text: str, order: Order) -> Stamp:
    if text in MISSING_WORDS or text == "nat":
        return _EMPTY
    if _NUMBER.fullmatch(text):
        return _parse_count(Decimal(text.replace(",", ".")))
    match = _match_date(text)
    if not match:
        is_sum = re.search("total|sum|gesamt|celkem", text)
        raise CellError("is not a date or time. Remove the row of sums." if is_sum else _NO_STAMP)
    midnight_us = _day_number(match, order) * DAY_US
    rest = _range_start(_after_date(text, match))
    clock = _parse_time_of_day(rest.lstrip("t_, ") or "00:00")
    return clock._replace(us=midnight_us + clock.us)


def _range_start(text: str) -> str:
    start, *end = _RANGE.split(text, maxsplit=1)
    # A zone at the very end goes for both stamps only where it cannot change between them.
    zone = _FIXED_ZONE.search(end[0]) if end and re.search(r"(^|[t ])\d\d?:[\d:]+$", start) else None
    return f"{start} {zone[1]}" if zone else start


def _day_number(match: re.Match[str], order: Order) -> int:
    parts = match.groupdict()
    known = order(parts["joint"]) if "first" in parts else None
    if "first" in parts:
        year, month, day = _ordered(parts, known)
    else:
        year, day = parts["year"], parts["day"]
        month = parts.get("month") or str(_MONTHS[parts["name"]])
    full_year = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 90 else 2000)
    try:
        return day_number(date(full_year, int(month), int(day)))
    except ValueError:
        reading = f" in the order {known}" if known else ""
        raise CellError(f"is not a day of the calendar{reading}.") from None


def _ordered(parts: dict[str, str], order: str | None) -> tuple[str, str, str]:
    first, second, year = parts["first"], parts["second"], parts["year"]
    if order == "ymd" and len(year) == 2:
        return first, second, year
    if order not in ("dmy", "mdy") and parts["joint"] != ".":
        if parts["joint"] == "-" and len(year) == 2:
            raise CellError(
                "could start with day, month or year. Import it with --date-order dmy, mdy or ymd."
            )
        if int(first) != int(second) and max(int(first), int(second)) <= 12:
            raise CellError(
                "could be day/month or month/day. Import it with --date-order dmy or --date-order mdy."
            )
    return (year, first, second) if order == "mdy" else (year, second, first)


def _parse_time_of_day(text: str) -> Stamp:
    match = _CLOCK.match(text)
    if not match:
        raise CellError("has no time of day that can be read. Write it like 14:00 or 14:00:00.")
    hour, minute, second = int(match["hour"]), int(match["minute"]), int(match["second"] or 0)
    fraction_us = int((match["fraction"] or "").ljust(6, "0")[:6])
    clock_us = (minute * 60 + second) * SECOND_US + fraction_us
    if minute > 59 or second > 59 or hour > (12 if match["half"] else 23 if clock_us else 24):
        raise CellError("has a time of day that does not exist.")
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    kind, offset_us = parse_zone(text[match.end() :].strip(" ()[]"))
    if match["fold"] and kind == Kind.LOCAL:
        kind = Kind.FIRST if match["fold"] == "a" else Kind.SECOND
    return Stamp(hour * HOUR_US + clock_us - offset_us, kind, offset_us)


def parse_zone(text: str) -> tuple[Kind, int]:
    if text in _ZONE_WORDS:
        return _ZONE_WORDS[text]
    match = _OFFSET.fullmatch(text.partition("[")[0])
    if not match:
        raise CellError("ends in no known zone. Write an offset such as +01:00, or Z for UTC.")
    offset_us = int(match[2]) * HOUR_US + int(match[3] or 0) * 60 * SECOND_US
    return Kind.UTC, -offset_us if match[1] == "-" else offset_us


def _parse_count(count: Decimal) -> Stamp:
    """Within the years allowed, each way of counting has numbers of its own size."""
    local_s = round((count - _EXCEL_EPOCH_DAYS) * 86_400)
    if EARLIEST_US <= local_s * SECOND_US < END_US:
        return Stamp(local_s * SECOND_US, Kind.LOCAL)
    digits = str(int(count))
    if count == int(count) and len(digits) in (8, 12, 14) and digits.startswith(("19", "20")):
        match = _DATES[2].match(digits[:8])
        assert match
        clock = _parse_time_of_day(":".join(re.findall("..", digits[8:].ljust(6, "0"))))
        return Stamp(_day_number(match, lambda _: None) * DAY_US + clock.us, Kind.LOCAL)
    for unit_us in (SECOND_US, 1000, 1, Decimal("0.001")):
        if EARLIEST_US <= count * unit_us < END_US:
            return Stamp(int(count * unit_us), Kind.UTC)
    raise CellError(_NO_STAMP)
