"""What a direction's CZC up to D-2 says about each block of D."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from alpaca.forecast.causes import Floats
from alpaca.forecast.fox import WEEK_DAYS, weighted_risk, window
from alpaca.forecast.past_czc import Past
from alpaca.forecast.quarter_hours import Grid, ratio
from alpaca.forecast.risk_curves import LAG_DAYS, Texts
from alpaca.forecast.tiger.model import Recipe
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.settings import Fox

# Each input, with 1 where the risk may only rise with it and -1 where it may only fall.
# Stored models rest on what these mean and on their order. A change needs a new format.
RECENT_CZC = {
    "fox_risk1": 0,
    "short_share_d2": 1,
    "short_share_d2_whole_day": 1,
    "short_share_d2_above_fox": 1,
    "short_share_d2_whole_day_above_fox": 1,
    "short_share_week": 1,
    "short_share_d7": 1,
    "short_share_same_weekday": 1,
    "mean_czc_d2_mw": -1,
    "mean_czc_week_mw": -1,
    "last_czc_mw": -1,
}

_LOOK_BACK_DAYS = 4 * WEEK_DAYS
_LAST_WEEK = range(LAG_DAYS, LAG_DAYS + WEEK_DAYS)
_SAME_WEEKDAYS = range(WEEK_DAYS, _LOOK_BACK_DAYS + 1, WEEK_DAYS)


class Recent(NamedTuple):
    """Arrays start with (days, blocks). Where `why_not` is empty, nothing is NaN."""

    fox_risk1: Floats
    columns: Floats  # Those of RECENT_CZC.
    why_not: Texts


def czc_window(days: Days, recipe: Recipe) -> Days:
    """The days that `recent_czc` rests on."""
    fox = window(days, Fox(weights=recipe.fox_weights))
    return Days(min(fox.first, _look_back(days).first), fox.last)


def recent_czc(past: Past, days: Days, recipe: Recipe, min_coverage: float) -> dict[str, Recent]:
    """For each direction. `past` spans `czc_window` or more; nothing after D-2 enters the entries of D."""
    settings = past.settings
    fox = replace(settings.fox, weights=recipe.fox_weights, min_coverage=min_coverage)
    risk1, why_not = weighted_risk(past.tally(recipe.max_mw), "czc", days, fox, settings)
    positions = {each.direction: index for index, each in enumerate(settings.cooperation.probabilistic)}
    recent = {}
    for direction, index in positions.items():
        fox_risk1, causes = risk1[:, :, index, 0], why_not[:, :, index]
        columns = _columns(past, direction, days, recipe.max_mw, fox_risk1)
        for day, block in np.argwhere(np.isnan(columns).any(axis=-1) & (causes == "")).tolist():
            newest = days.first + timedelta(days=day - LAG_DAYS)
            causes[day, block] = f'there is no czc "{direction}" in this block of {newest}'
        recent[direction] = Recent(fox_risk1, columns, causes)
    return recent


def _look_back(days: Days) -> Days:
    return days.shifted(-_LOOK_BACK_DAYS, -LAG_DAYS)


def _columns(past: Past, direction: str, days: Days, top_mw: float, fox_risk1: Floats) -> Floats:
    czc_mw, kept = past.czc_mw[direction], _look_back(days).within(past.grid.days)
    series = (~np.isnan(czc_mw), past.short(direction, top_mw), czc_mw)
    valid, hits, mw = (past.grid.block_sums(each)[kept] for each in series)

    def mean(sums: Floats, lags: Iterable[int], counts: Floats = valid) -> Floats:
        return ratio(_lagged_sum(sums, lags), _lagged_sum(counts, lags))

    newest, week = mean(hits, [LAG_DAYS]), mean(hits, _LAST_WEEK)
    whole_day = mean(hits.sum(axis=1, keepdims=True), [LAG_DAYS], valid.sum(axis=1, keepdims=True))
    d7, same_weekday = mean(hits, [WEEK_DAYS]), mean(hits, _SAME_WEEKDAYS)
    columns = {
        "fox_risk1": fox_risk1,
        "short_share_d2": newest,
        "short_share_d2_whole_day": whole_day,
        "short_share_d2_above_fox": newest - fox_risk1,
        "short_share_d2_whole_day_above_fox": whole_day - fox_risk1,
        "short_share_week": week,
        "short_share_d7": np.where(np.isnan(d7), week, d7),
        "short_share_same_weekday": np.where(np.isnan(same_weekday), week, same_weekday),
        "mean_czc_d2_mw": mean(mw, [LAG_DAYS]),
        "mean_czc_week_mw": mean(mw, _LAST_WEEK),
        "last_czc_mw": _lagged_sum(_last_of_each_day(past.grid, czc_mw)[kept], [LAG_DAYS]),
    }
    return np.stack(np.broadcast_arrays(*(columns[name] for name in RECENT_CZC)), axis=-1)


def _lagged_sum(by_day: Floats, lags: Iterable[int]) -> Floats:
    """For each delivery day D, the sum over the days D - lag, in one order whatever the range."""
    count = len(by_day) - _LOOK_BACK_DAYS + LAG_DAYS
    return sum((by_day[_LOOK_BACK_DAYS - lag :][:count] for lag in lags), np.zeros((count, 1)))


def _last_of_each_day(grid: Grid, values: Floats) -> Floats:
    """(days, 1): the newest value known; NaN on a day without any."""
    known = np.where(np.isnan(values), -1, np.arange(len(values)))
    newest = np.maximum.reduceat(known, grid.offsets[:-1:BLOCKS])
    return np.where(newest >= 0, values[newest], np.nan)[:, None]
