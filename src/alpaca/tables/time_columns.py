"""Which columns of a series hold its stamps."""

import re
from typing import Literal, NamedTuple

from alpaca.market.errors import InputError, place
from alpaca.reading.header import (
    DATE_NAMES,
    TIME_NAMES,
    bare_key,
    key,
    side_of,
    split_unit,
    words_in,
    zone_in,
)
from alpaca.reading.intervals import holds_ranges, is_date
from alpaca.reading.numbers import is_number
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import is_clock, is_stamp, range_end
from alpaca.tables import columns as names

PARTS_OF_A_DAY = (
    *("hour", "hours", "stunde", "stunden", "hodina", "time", "zeit", "uhrzeit", "period", "mtu"),
    *("quarterhour", "viertelstunde", "qh", "isp", "perioda"),
)

_CELLS_LOOKED_AT = 3
# A layout such as dd.mm.yyyy, a unit of counting, or the cooperation's own time.
_NO_ZONE = re.compile(
    r"[dmyjthsfz]+|[un]s|sec(onds)?|min|iso|unix|epoch|local|lokal(zeit)?|ortszeit|time|date|mtu"
)


class TimeColumns(NamedTuple):
    """Each is a column of stamps, or one of dates and one of times of day. `end` may be empty."""

    time: tuple[str, ...]
    end: tuple[str, ...]
    others: tuple[str, ...]  # Further columns that say no more than these.


def holds_stamps(sheet: Sheet, name: str) -> bool:
    return any(is_stamp(str(cell)) for cell in sheet.first_cells(name)[:_CELLS_LOOKED_AT])


def holds_clocks(sheet: Sheet, name: str) -> bool:
    return any(is_clock(str(cell)) for cell in sheet.first_cells(name)[:_CELLS_LOOKED_AT])


def holds_dates(sheet: Sheet, name: str) -> bool:
    return all(map(is_date, sheet.first_cells(name)))


def columns_of_side(sheet: Sheet, side: Literal["start", "end"]) -> list[str]:
    """Those that say, or are renamed to say, that they hold the start or the end."""
    renamed = names.renames(sheet)
    return [
        name
        for name in dict.fromkeys(sheet.header)
        if side in map(side_of, [renamed[name]] if name in renamed else sheet.levels(name))
        and not _holds_areas(sheet, name)
    ]


def time_columns(sheet: Sheet) -> TimeColumns:
    renamed = names.renames(sheet)
    all_ends = columns_of_side(sheet, "end")
    ends = [name for name in all_ends if sheet.first_cells(name)]
    starts = [name for name in columns_of_side(sheet, "start") if sheet.first_cells(name)]
    free = [name for name in dict.fromkeys(sheet.header) if name not in renamed or name in starts]
    stamped = [name for name in free if name not in all_ends and holds_stamps(sheet, name)]
    named = _named_time(sheet, stamped)
    time = next(
        iter([name for name in (named, *starts, *stamped) if name is not None and name not in all_ends]), None
    )
    if time is None and not ends:
        raise InputError(
            f'{sheet.name} has no column "time" among: {", ".join(sheet.header)}. '
            'Rename it, or import the file with --column "OLD=time".'
        )
    dates = [old for old, new in renamed.items() if key(new) in DATE_NAMES]
    dates += sorted((name for name in stamped if not holds_clocks(sheet, name)), key=_is_no_date_name)
    others = (
        *all_ends,
        *(name for name in (*dates, *starts) if name in renamed or not _is_no_date_name(name)),
    )
    dates += [name for name in free if bare_key(name) in DATE_NAMES and name not in all_ends]
    start = _with_its_partner(sheet, time, dates, [*starts, *stamped]) if time is not None else ()
    if not ends:
        return TimeColumns(start, start[-1:] if _gives_intervals(sheet, start) else (), others)
    end = _end(sheet, start, ends)
    if len(start) == 1 and holds_dates(sheet, start[0]) and not holds_dates(sheet, end[-1]) and not starts:
        return TimeColumns((*start, *end) if holds_clocks(sheet, end[0]) else end, (), others)
    return (
        TimeColumns(start, end, others)
        if start
        else TimeColumns(_with_its_partner(sheet, end[-1], [*end[:-1], *dates], []), (), others)
    )


def refuse_unknown_zone(sheet: Sheet, time: tuple[str, ...]) -> None:
    """A word in brackets after a time is most often a zone."""
    for name in (name for name in time if name not in names.renames(sheet)):
        said = split_unit(name)[1]
        is_known = zone_in(name) or side_of(said) or all(map(_NO_ZONE.fullmatch, words_in(said)))
        if not is_known and not sheet.context.flags.timezone:
            raise InputError(
                f'{place(sheet.name, None, name)}: "{said}" is no known time zone. Remove it, or import the '
                "file with --timezone, such as --timezone Europe/Berlin."
            )


def refuse_numbered_parts(sheet: Sheet, time: tuple[str, ...], free: list[str]) -> None:
    """Whether they count from 0 or 1, and how across a clock change, differs from source to source."""
    for name in (name for name in free if bare_key(name) in (*PARTS_OF_A_DAY, "block")):
        is_numbered = any(is_number(str(cell)) for cell in sheet.first_cells(name))
        if is_numbered and len(time) == 1 and holds_dates(sheet, time[0]):
            raise InputError(
                f'{sheet.name}: column "{name}" numbers the parts of a day. Write the time at which each '
                'starts instead, such as 08:00, and name the column "time".'
            )


def _holds_areas(sheet: Sheet, name: str) -> bool:
    """`from` and `to` may also be the ends of a border."""
    cells = sheet.first_cells(name)
    areas = sheet.context.settings.cooperation.areas
    return bool(cells) and all(names.area_in(str(cell), areas) for cell in cells[:_CELLS_LOOKED_AT])


def _gives_intervals(sheet: Sheet, time: tuple[str, ...]) -> bool:
    """A range does, and so does a day."""
    stamps = [cell for cell in sheet.first_cells(time[0]) if is_stamp(str(cell))]
    are_days = all(is_date(cell) or range_end(cell) for cell in stamps) and len(time) == 1 and bool(stamps)
    return (are_days and bare_key(time[0]) in DATE_NAMES) or holds_ranges(sheet, time[-1])


def _is_no_date_name(name: str) -> bool:
    return bare_key(name) not in DATE_NAMES


def _named_time(sheet: Sheet, stamped: list[str]) -> str | None:
    """Of `time (UTC)` and `time (CET)`, either is right, and UTC is the safer."""
    in_utc = [name for name in stamped if bare_key(name) in TIME_NAMES and zone_in(name) == "UTC"]
    if in_utc and "time" not in map(key, names.renames(sheet).values()):
        return in_utc[0]
    tags = [
        name
        for name in sheet.header
        if key(name) == "tag" and name not in stamped and sheet.first_cells(name)
    ]
    return names.named_columns(sheet, ["time"], [*columns_of_side(sheet, "end"), *tags]).get("time")


def _with_its_partner(sheet: Sheet, time: str, dates: list[str], stamped: list[str]) -> tuple[str, ...]:
    if holds_clocks(sheet, time):
        if not dates:
            raise InputError(
                f'{sheet.name}: column "{time}" has times of day, but no column has their dates.'
            )
        return dates[0], time
    if any(":" in str(cell) for cell in sheet.first_cells(time)) and bare_key(time) not in DATE_NAMES:
        return (time,)
    if clocks := [name for name in stamped if holds_clocks(sheet, name)]:
        return (time, clocks[0]) if _at_midnight(sheet, time) else (time,)
    finer = [name for name in stamped if side_of(name) and not holds_dates(sheet, name)]
    return (finer[0] if finer and holds_dates(sheet, time) else time,)


def _at_midnight(sheet: Sheet, name: str) -> bool:
    return all(":" not in str(cell) or " 00:00" in str(cell) for cell in sheet.first_cells(name))


def _end(sheet: Sheet, start: tuple[str, ...], ends: list[str]) -> tuple[str, ...]:
    """They are read in the zone of the starts, so they must not name another."""
    zone = next(filter(None, map(zone_in, start or ends)), None)
    fitting = [name for name in ends if zone_in(name) == zone] or [name for name in ends if not zone_in(name)]
    if not fitting:
        raise InputError(
            f'{sheet.name}: "{start[-1]}" and "{ends[0]}" name different zones. Use one for both.'
        )
    clocks = [name for name in fitting if holds_clocks(sheet, name)]
    dates = [name for name in ends if name not in clocks and holds_dates(sheet, name)]
    return (dates[0], clocks[0]) if dates and clocks else (fitting[0],)
