"""Rows that hold for several days: from one column to another, or for a range in one cell."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from alpaca.market.calendar import day_number
from alpaca.market.errors import InputError
from alpaca.reading import cells as raw
from alpaca.reading.bounds import MOST_ROWS_OF_RANGES
from alpaca.reading.cells import CellError
from alpaca.reading.clock import offset_us
from alpaca.reading.faults import ALWAYS_S
from alpaca.reading.header import side_of
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import DAY_US, SECOND_US, Kind, is_clock, is_stamp, parse_clock, range_end
from alpaca.reading.stamps import Parser, is_dated
from alpaca.reading.steps import DAY_S

DayNumbers = NDArray[np.int32]

ANY_DAY = ALWAYS_S // DAY_S

_SAME_DAY = -1
_LAST_MINUTE_US = DAY_US - 60 * SECOND_US
_YEAR = re.compile(r"(?<!\d)(?:199|20\d)\d(?!\d)")


def last_days(sheet: Sheet, day: str, end: str | None, first: DayNumbers) -> DayNumbers:
    """The last day on which each row holds."""
    last = first
    if not all(map(is_dated, sheet.cells(day))):
        last = _read(sheet, day, partial(_end_in_cell, sheet, sheet.stamp_parser(day)))
        last = np.where(last == _SAME_DAY, first, last)
    if end is None:
        return last
    given = _read(sheet, end, partial(_end_in_column, sheet, sheet.stamp_parser(end)))
    at_midnight = _read(sheet, end, _is_written_midnight) > 0
    for bad, cause in (
        (
            (given == _SAME_DAY) & (side_of(day) == "start"),
            "the last day is missing. Give one, however late.",
        ),
        ((given != _SAME_DAY) & (last != first), f'"{day}" has a last day already.'),
        (
            at_midnight & (given > first),
            "an end at 00:00 may or may not include that day. Write the last day without a time.",
        ),
    ):
        if bad.any():
            raise sheet.error(np.flatnonzero(bad), end, cause)
    return np.where(given == _SAME_DAY, last, given)


def each_day(sheet: Sheet, first: DayNumbers, last: DayNumbers) -> tuple[Sheet, DayNumbers]:
    """The sheet with each row once for each of its days, and those days."""
    counts = (last - first + 1).astype(np.int64)
    if (counts == 1).all():
        return sheet, first
    if counts.sum() > MOST_ROWS_OF_RANGES:
        raise InputError(
            f"{sheet.name}: its ranges stand for {counts.sum():,} rows. The limit is {MOST_ROWS_OF_RANGES:,}."
        )
    indices = np.repeat(np.arange(len(counts)), counts)
    later = np.arange(len(indices)) - (np.cumsum(counts) - counts)[indices]
    return sheet.take(indices), (first[indices] + later).astype(np.int32)


def days_meant(sheet: Sheet, column: str) -> NDArray[np.int64]:
    """(rows, 2): the first and the last day that each unreadable day or time could stand for."""
    parse = sheet.stamp_parser(column)

    def meant(cell: object) -> tuple[int, int]:
        try:
            if (stamp := parse(cell)).kind != Kind.EMPTY:
                day = stamp.us // DAY_US
                return day - (stamp.kind == Kind.UTC), ANY_DAY if range_end(cell) else day + 1
        except CellError:
            if len(years := _YEAR.findall(str(cell))) == 1 and is_stamp(str(cell)) and not range_end(cell):
                return day_number(date(int(years[0]), 1, 1)), day_number(date(int(years[0]), 12, 31))
        return -ANY_DAY, ANY_DAY

    distinct = map(raw.distinct, sheet.cells(column))
    return np.concatenate([np.array([*map(meant, cells), (0, 0)])[codes] for cells, codes in distinct])


def _read(sheet: Sheet, column: str, parse: Callable[[object], int]) -> DayNumbers:
    parts = sheet.read(column, partial(raw.parse_distinct, parse=parse))
    days = (np.array(values, dtype=np.int32)[codes] for values, codes in parts)
    return np.concatenate([np.empty(0, np.int32), *days])


def _end_in_cell(sheet: Sheet, parse: Parser, cell: object) -> int:
    """An interval such as `1.11. 00:00 - 1.12. 00:00` stops at its end."""
    end = range_end(cell)
    if not end or (is_clock(end) and not 0 < parse_clock(end).us < _LAST_MINUTE_US):
        return _SAME_DAY
    if is_clock(end):
        raise CellError("is only a part of a day. Write the day alone, and give the block.")
    return _end_in_column(sheet, parse, end) - _is_written_midnight(end)


def _end_in_column(sheet: Sheet, parse: Parser, cell: object) -> int:
    stamp = parse(cell)
    if stamp.kind == Kind.EMPTY:
        return _SAME_DAY
    local_us = stamp.us + offset_us(ZoneInfo(sheet.context.timezone), stamp.us) * (stamp.kind == Kind.UTC)
    for wall_us in (stamp.us + stamp.offset_us, local_us):
        if not 0 < wall_us % DAY_US < _LAST_MINUTE_US:
            return wall_us // DAY_US - ("24:00" in str(cell))
    raise CellError("ends within a day. Write the last day without a time, and give the block.")


def _is_written_midnight(cell: object) -> int:
    return isinstance(cell, str) and ":" in cell and not re.search("24:00|23:59|:59:59", cell)
