"""What the readers of several publishers' series share."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from alpaca.market.errors import InputError
from alpaca.market.features import feature_name
from alpaca.reading import samples
from alpaca.reading.context import Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import SECOND_US, Kind
from alpaca.reading.steps import Seconds
from alpaca.reading.table_parts import Series
from alpaca.reading.timeline import Timeline

_MARKET_STEPS_S = (900, 1800, 3600)
_FEW_ROWS = 100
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
