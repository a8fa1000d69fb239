"""The ends of intervals: in a column of their own, after the start in one cell, or as the only stamps."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, tzinfo
from functools import partial

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError
from alpaca.reading import clock, stamps
from alpaca.reading.cells import Indices
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import DAY_US, HOUR_US, Kind, Stamp, is_clock, is_stamp, parse_clock, range_end
from alpaca.reading.stamps import Parser, Stamps
from alpaca.reading.zones import in_stated_zones, zone_after_range


def holds_ranges(sheet: Sheet, column: str) -> bool:
    """By its first stamp."""
    return bool(range_end(next((cell for cell in sheet.first_cells(column) if is_stamp(str(cell))), None)))


def end_stamps(sheet: Sheet, time: Sequence[str], end: Sequence[str], starts: Stamps) -> Stamps:
    """`end` is a column, or a date and a time of day. It is the last of `time` if the cells hold ranges."""
    is_range = end[-1] == time[-1]
    first = next(iter(sheet.first_cells(end[-1])), "")
    if not is_range and (len(end) > 1 or not _is_clock(first)):
        return sheet.stamps(*end)
    parse = partial(_end_of, sheet.stamp_parser(end[-1]), is_range)
    ends = stamps.joined(sheet.read(end[-1], partial(stamps.one_by_one, parse=parse)))
    ends = in_stated_zones(sheet, ends, time)
    ends.kinds[(ends.kinds == Kind.WINTER) & (starts.kinds == Kind.LOCAL)] = Kind.LOCAL  # CET for all year.
    # A mere time of day is the first such time after the start.
    length_us = (ends.us - starts.us - 1) % DAY_US + 1
    goes_back = (length_us >= DAY_US - HOUR_US) & _in_repeated_hour(sheet, time, starts)
    return ends._replace(
        us=np.where(ends.us < 2 * DAY_US, starts.us + length_us - DAY_US * goes_back, ends.us)
    )


def ends_include_their_day(sheet: Sheet, time: Sequence[str], end: Sequence[str]) -> bool:
    """`1.11. to 30.11.` includes the last day, unless another row starts on it."""
    starts, ends = (
        [cell for cell in sheet.first_cells(columns[-1]) if is_stamp(str(cell))] for columns in (time, end)
    )
    ends = list(filter(None, map(range_end, starts))) if time == end else ends
    if not starts or not all(map(is_date, [*map(_without_end, starts), *ends])):
        return False
    with suppress(InputError):
        first = sheet.first_rows()
        from_us = (read := first.stamps(*time)).us
        to_us, kinds = end_stamps(first, time, end, read)
        return not np.isin(to_us[(to_us != from_us) & (kinds != Kind.EMPTY)], from_us).any()
    return True


def ends_in_utc(ends: Stamps, start_us: NDArray[np.int64], zone: tzinfo, stated: bool) -> NDArray[np.int64]:
    """At a change, writers differ in the clock that they read. The first time after the start fits all."""
    on_wall = ends.kinds < (Kind.UTC if stated else Kind.WINTER)
    us: NDArray[np.int64] = ends.us - HOUR_US * (~on_wall & (ends.kinds == Kind.WINTER))
    if not on_wall.any():
        return us
    wall_us, from_us = ends.us[on_wall], start_us[on_wall]
    usual_us = wall_us - clock.offsets_us(zone, wall_us - clock.offsets_us(zone, wall_us))
    for change in clock.changes(zone, int(wall_us.min()), int(wall_us.max())):
        low_us, high_us = sorted((change.before_us, change.after_us))
        near = change.covers(wall_us) | (change.covers(wall_us - 1) & (from_us >= change.at_us - HOUR_US))
        usual_us[near] = np.where(wall_us - high_us > from_us, wall_us - high_us, wall_us - low_us)[near]
    us[on_wall] = usual_us
    return us


def on_the_old_clock(ends: Stamps, zone: tzinfo) -> Indices:
    """End stamps of an hour that ends by the clock before a change: at 02:00, or twice at 03:00."""
    local = np.flatnonzero(ends.kinds < Kind.WINTER)
    wall_us, found = ends.us[local], [local[:0]]
    for change in clock.changes(zone, int(wall_us.min()), int(wall_us.max())) if len(local) else ():
        at_change = wall_us == change.at_us + change.before_us
        if change.after_us > change.before_us:
            found.append(local[at_change])
        elif at_change.sum() > 1:
            found.append(local[change.covers(wall_us) | at_change])
    return np.concatenate(found)


def _is_clock(cell: object) -> bool:
    return is_clock(str(cell)) or (isinstance(cell, float) and cell <= 1)


def is_date(cell: object) -> bool:
    """Whether a stamp is written without a time of day."""
    if isinstance(cell, str):
        return ":" not in cell and sum(map(str.isdigit, cell)) <= len("20250331")
    return isinstance(cell, date) and not isinstance(cell, datetime)


def _without_end(cell: object) -> object:
    return str(cell).lower().removesuffix(end) if (end := range_end(cell)) else cell


def _end_of(parse_stamp: Parser, is_range: bool, cell: object) -> Stamp:
    end = zone_after_range(range_end(cell))[0] if is_range else cell
    return parse_clock(end) if _is_clock(end) else parse_stamp(end)


def _in_repeated_hour(sheet: Sheet, time: Sequence[str], starts: Stamps) -> NDArray[np.bool_]:
    within = np.zeros(len(starts.us), dtype=np.bool_)
    known_us = starts.us[starts.kinds != Kind.EMPTY]
    if len(known_us):
        for change in clock.changes(sheet.tzinfo(time), int(known_us.min()), int(known_us.max())):
            within |= change.covers(starts.us) & (starts.kinds < Kind.UTC)
    return within
