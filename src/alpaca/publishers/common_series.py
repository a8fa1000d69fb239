"""What the readers of several publishers' series share."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError
from alpaca.market.features import feature_name
from alpaca.reading import samples
from alpaca.reading.context import Context
from alpaca.reading.header import key
from alpaca.reading.sheet import Sheet
from alpaca.reading.sheet_series import sheet_series
from alpaca.reading.spellings import SECOND_US, Kind
from alpaca.reading.steps import Seconds
from alpaca.reading.table_parts import Series
from alpaca.reading.timeline import Timeline

_MARKET_STEPS_S = (900, 1800, 3600)
_LENGTH = "length of the interval"
_DATE_AND_CLOCK = re.compile(r"([\d./-]{8,10}) (\d\d?):(\d\d)")
_FEW_ROWS = 100
_LANDLOCKED = ("AT", "CH", "CZ", "HU", "LU", "RS", "SK", "TRANSNETBW")
_ONSHORE = re.compile(feature_name("wind_onshore", "(.+)"))


def file_name(source: str) -> str:
    """The key of a source's own name, without the folders and archives around it."""
    return key(re.split(r"[/\\]", source)[-1])


def not_a_forecast(source: str, content: str) -> InputError:
    return InputError(
        f"{source} holds {content}, which is not known when the limits are forecast and so cannot be a "
        "feature. Download the day-ahead forecast."
    )


def warn_of_activation(source: str, context: Context) -> None:
    context.warn(
        f"{source}: this is aFRR after imbalance netting, not the demand sent to PICASSO. It understates "
        "the demand that the method wants, and so Risk 2."
    )


def first_rows(sheet: Sheet, count: int) -> Sheet:
    """Without loading a long file."""
    block = next(sheet.stream(), sheet)
    return block.where(np.arange(len(block)) < count)


def market_step_s(sheet: Sheet, time: Sequence[str]) -> int | None:
    """The least distance between two stamps, if it is one of the market's steps."""
    stamps = sheet.stamps(*time)
    wall_clock_s = stamps.us[stamps.kinds != Kind.EMPTY] // SECOND_US
    step_s = _least_market_step_s(wall_clock_s)
    if step_s is None and len(wall_clock_s) == 2:  # The clocks may have gone forward between the two.
        with suppress(InputError):
            step_s = _least_market_step_s(sheet.times(*time))
    return step_s


def _least_market_step_s(seconds: Seconds) -> int | None:
    closest_s = int(np.diff(np.unique(seconds)).min(initial=max(_MARKET_STEPS_S) + 1))
    return closest_s if closest_s in _MARKET_STEPS_S else None


def interval_series(sheet: Sheet, table: str, time: str, columns: Mapping[str, str]) -> Series:
    """From stamps like `01:00 - 01:15`: each value holds as long as its row says, whatever the next stamp."""

    def lengths_s(rows: Sheet) -> NDArray[np.float64]:
        intervals = rows.labels(time, _length_s)
        empty = np.logical_and.reduce([np.isnan(rows.numbers(column)) for column in columns.values()])
        return np.where(empty, np.nan, np.array([*intervals.values, np.nan])[intervals.codes])

    series = sheet_series(with_market_step(sheet, [time]), table, time, {**columns, _LENGTH: lengths_s})

    def whole() -> Timeline:
        timeline = series.whole()
        values = {name: timeline.columns[name] for name in columns}
        for column in values.values():
            samples.whole(column)  # A bad cell is reported under its own column's name.
        stated_s, start_s = samples.whole(timeline.columns[_LENGTH]), np.asarray(timeline.start_s, np.int64)
        known = ~np.isnan(stated_s)
        if not known.any():
            return replace(timeline, columns=values)
        step_s = np.where(known, stated_s, stated_s[known].min()).astype(np.int64)
        stamped = samples.Stamped(table, sheet.name, start_s * SECOND_US, values)
        return samples.with_steps(stamped, start_s, sheet.context.flags.step_s or step_s, sheet.context)

    return replace(series, columns=tuple(columns), whole=whole, stream=lambda: iter([whole()]))


def _length_s(interval: str) -> float:
    """Up to an hour, else NaN. Where the clocks change, the end's hour is off and its minutes are not."""
    ends = _DATE_AND_CLOCK.findall(interval)
    if len(ends) != 2:
        return np.nan
    (first_date, first_hour, first_minute), (last_date, last_hour, last_minute) = ends
    minutes = 60 * (int(last_hour) - int(first_hour)) + int(last_minute) - int(first_minute)
    minutes += 24 * 60 * (first_date != last_date)
    at_a_change = 1 <= int(first_hour) <= 3 and -60 < minutes <= 120
    return 60 * (minutes % 60 or 60) if 0 < minutes <= 60 or at_a_change else np.nan


def with_market_step(sheet: Sheet, time: Sequence[str]) -> Sheet:
    """Two rows are too few to show a step, but are enough to choose among the market's."""
    hints, step_s = sheet.hints, market_step_s(first_rows(sheet, _FEW_ROWS), time)
    return sheet.with_hints(hints.decimal, hints.date_order, hints.timezone, step_s)


def with_total_wind(series: Series, context: Context) -> Series:
    """Adds each area's `wind`: onshore plus offshore where both are known, or onshore if it has no coast."""
    totals = {}
    for area in (match[1].upper() for match in map(_ONSHORE.fullmatch, series.columns) if match):
        onshore, offshore = feature_name("wind_onshore", area), feature_name("wind_offshore", area)
        total = feature_name("wind", area)
        if area in _LANDLOCKED:
            totals[total] = [onshore]
        elif offshore in series.columns:
            totals[total] = [onshore, offshore]
        else:
            context.note(f"There is no offshore wind in the file, so it gives no total {total}.")

    def completed(timeline: Timeline) -> Timeline:
        sums = {
            total: [np.sum([samples.whole(timeline.columns[part]) for part in parts], axis=0)]
            for total, parts in totals.items()
        }
        return replace(timeline, columns={**timeline.columns, **sums})

    return replace(
        series,
        columns=(*series.columns, *totals),
        whole=lambda: completed(series.whole()),
        stream=lambda: map(completed, series.stream()),
    )
