"""What the readers of several publishers' series share."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from alpaca.io.reading import samples
from alpaca.io.reading.context import Context
from alpaca.io.reading.header import key
from alpaca.io.reading.parts import Series
from alpaca.io.reading.sheet import Sheet
from alpaca.io.reading.spellings import SECOND_US, Kind
from alpaca.io.reading.timeline import Timeline
from alpaca.market.errors import InputError
from alpaca.market.features import feature_name

MARKET_STEPS_S = (900, 1800, 3600)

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


def closest_stamps_s(sheet: Sheet, time: Sequence[str]) -> int | None:
    """The least distance between two stamps; None if there is only one."""
    stamps = sheet.stamps(*time)
    distinct_us = np.unique(stamps.us[stamps.kinds != Kind.EMPTY])
    return int(np.diff(distinct_us).min()) // SECOND_US if len(distinct_us) > 1 else None


def with_market_step(sheet: Sheet, time: Sequence[str]) -> Sheet:
    """Two rows are too few to show a step, but are enough to choose among the market's."""
    closest_s = closest_stamps_s(sheet, time)
    hints = sheet.hints
    step_s = closest_s if closest_s in MARKET_STEPS_S else None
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
