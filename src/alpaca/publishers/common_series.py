"""What the readers of several publishers' series share."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError
from alpaca.market.features import feature_name
from alpaca.publishers.statements import refuse_other_header_rows, waived
from alpaca.reading import samples
from alpaca.reading.context import Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.sheet_series import sheet_series
from alpaca.reading.spellings import SECOND_US, Kind
from alpaca.reading.steps import Seconds
from alpaca.reading.table_parts import Series
from alpaca.reading.timeline import Timeline
from alpaca.reading.units import SERIES_UNITS
from alpaca.tables.statements import refuse_titles, refuse_unused, side_in_titles

_MARKET_STEPS_S = (900, 1800, 3600)
_LANDLOCKED = ("AT", "CH", "CZ", "HU", "LU", "RS", "SK", "TRANSNETBW")
_ONSHORE = re.compile(feature_name("wind_onshore", "(.+)"))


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


def checked_series(
    sheet: Sheet,
    table: str,
    time: str | Sequence[str],
    columns: Mapping[str, str | tuple[str, str]],
    per_hour: bool = False,
    end: str | None = None,
    checked: Sequence[str] = (),
) -> Series:
    """Refuses a sheet whose titles, other header rows or unused columns say that it holds something else.

    A pair of columns is upward and downward, the latter with either sign. The caller has seen to `checked`.
    """
    origins = {
        name: [sheet.require(column) for column in ([own] if isinstance(own, str) else own)]
        for name, own in columns.items()
    }
    used = [column for own in origins.values() for column in own]
    units = ["MWh" if per_hour else SERIES_UNITS.get(table, "MW")]
    area = sheet.find("Region", "Area", "Country", "Land")
    if area and area not in map(sheet.find, waived(sheet)):
        raise InputError(
            f'{sheet.name} has a column "{area}", which is no part of this layout. Keep the rows of one '
            f'area, pass --column "{area}=", and name the area with --column {next(iter(columns))}=NAME.'
        )
    refuse_titles(sheet, table, units)
    refuse_other_header_rows(sheet, used, table, units)
    values = {name: own if isinstance(own, str) else partial(_net, *own) for name, own in columns.items()}
    check = partial(refuse_unused, table=table, used=[*used, *checked])
    return sheet_series(sheet, table, time, values, per_hour, end, side_in_titles(sheet), origins, check)


def _net(up: str, down: str, rows: Sheet) -> NDArray[np.float64]:
    return rows.numbers(up) - np.abs(rows.numbers(down))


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


def with_market_step(sheet: Sheet, time: Sequence[str]) -> Sheet:
    """Two rows are too few to show a step, but are enough to choose among the market's."""
    hints, step_s = sheet.hints, market_step_s(sheet.first_rows(), time)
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
