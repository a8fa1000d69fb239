"""What the trees see: one row per quarter-hour, each as it was known for its own delivery day."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from alpaca.limits.forecast import LAG_DAYS, Texts
from alpaca.limits.fox import WEEK_DAYS, weighted_risk, window
from alpaca.limits.tally import Tally, tally_czc
from alpaca.limits.tiger.boosting import Floats
from alpaca.limits.tiger.causes import clause
from alpaca.limits.tiger.model import Recipe
from alpaca.market.calendar import BLOCK_HOURS, BLOCKS, QUARTER_HOUR_S, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Fox

# Stored models rest on these names and their order. A change needs a new format.
CALENDAR = ("hour", "weekday")
# With 1 where the risk may only rise with the input, and -1 where it may only fall.
RECENT_CZC = {
    "short_share_d2": 1,
    "short_share_week": 1,
    "mean_czc_d2_mw": -1,
    "mean_czc_week_mw": -1,
    "fox_risk1": 0,
}

_PER_HOUR = 3600 // QUARTER_HOUR_S
_EPOCH_WEEKDAY = 4  # 1 January 1970 was a Thursday.


@dataclass(frozen=True)
class Grid:
    """The quarter-hours of some days."""

    days: Days
    timezone: str

    @cached_property
    def edges_s(self) -> NDArray[np.int64]:
        return self.days.block_edges(self.timezone)

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        offsets: NDArray[np.int64] = (self.edges_s - self.edges_s[0]) // QUARTER_HOUR_S
        return offsets

    @cached_property
    def block(self) -> NDArray[np.intp]:
        """Each quarter-hour's position in a flattened array of (days, blocks)."""
        return np.repeat(np.arange(len(self.days) * BLOCKS), np.diff(self.offsets))

    @cached_property
    def day(self) -> NDArray[np.intp]:
        return self.block // BLOCKS

    def rows_of(self, days: Days) -> slice:
        part = days.within(self.days)
        return slice(self.offsets[part.start * BLOCKS], self.offsets[part.stop * BLOCKS])

    def block_sums(self, values: NDArray[np.generic]) -> Floats:
        """(days, blocks) of the known values, each block summed in order."""
        known = np.where(np.isnan(values), 0.0, values)
        return np.bincount(self.block, known, len(self.days) * BLOCKS).astype(np.float64).reshape(-1, BLOCKS)

    def block_means(self, values: Floats) -> Floats:
        """(days, blocks) of the known values; NaN where there are none."""
        return _ratio(self.block_sums(values), self.block_sums(~np.isnan(values)))

    def calendar(self) -> list[Floats]:
        """The hour on the local clock, and the weekday with Monday as 1."""
        within_block = np.arange(len(self.block)) - self.offsets[self.block]
        hour = self.block % BLOCKS * BLOCK_HOURS + within_block // _PER_HOUR
        clock_changes = np.diff(self.offsets) != BLOCK_HOURS * _PER_HOUR
        for row in np.flatnonzero(clock_changes[self.block]).tolist():
            second = int(self.edges_s[0]) + row * QUARTER_HOUR_S
            hour[row] = datetime.fromtimestamp(second, ZoneInfo(self.timezone)).hour
        weekday = (self.days.numbers()[self.day] + _EPOCH_WEEKDAY - 1) % WEEK_DAYS + 1
        return [hour.astype(np.float64), weekday.astype(np.float64)]


@dataclass(frozen=True)
class Recent:
    """What one direction's CZC up to D-2 says about each block of D. Arrays start with (days, blocks)."""

    fox_risk1: Floats
    columns: Floats  # Those of RECENT_CZC.
    why_not: Texts


def czc_window(days: Days, recipe: Recipe) -> Days:
    return window(days, Fox(weights=recipe.fox_weights))


def read_features(inputs: Inputs, names: Sequence[str], grid: Grid) -> Floats:
    """(quarter-hours, names); NaN where a value is missing or infinite, or the whole column absent."""
    values = np.full((len(grid.block), len(names)), np.nan)
    present = inputs.columns("features") if names else ()
    for index, name in enumerate(names):
        if name in present:
            values[:, index] = inputs.series("features", name, grid.days)
    values[~np.isfinite(values)] = np.nan
    return values


def read_czc(inputs: Inputs, direction: str, days: Days) -> Floats:
    """MW, never negative; NaN where missing."""
    return np.maximum(inputs.series("czc", direction, days), 0, dtype=np.float64)


def is_short(czc_mw: Floats, recipe: Recipe) -> Floats:
    """1 or 0 against the top scenario; NaN where the CZC is missing."""
    short = czc_mw <= recipe.max_mw if recipe.comparison == "inclusive" else czc_mw < recipe.max_mw
    return np.where(np.isnan(czc_mw), np.nan, short)


def recent_czc(inputs: Inputs, days: Days, recipe: Recipe, min_coverage: float) -> dict[str, Recent]:
    """For each direction. Nothing after D-2 enters the entry of D."""
    settings = inputs.settings
    fox = replace(settings.fox, weights=recipe.fox_weights, min_coverage=min_coverage)
    tally: Tally = tally_czc(inputs, window(days, fox), np.array([float(recipe.max_mw)]))
    risk1, why_not = weighted_risk(tally, "czc", days, fox, settings)
    past = Grid(days.shifted(1 - LAG_DAYS - WEEK_DAYS, -LAG_DAYS), recipe.timezone)
    positions = {each.direction: index for index, each in enumerate(settings.cooperation.probabilistic)}
    recent = {}
    for direction, index in positions.items():
        fox_risk1, causes = risk1[:, :, index, 0], why_not[:, :, index].copy()
        try:
            czc_mw = read_czc(inputs, direction, past.days)
        except InputError as error:
            czc_mw, causes[:] = np.full(len(past.block), np.nan), clause(error)
        columns = _recent_columns(past, czc_mw, recipe, fox_risk1)
        for day, block in np.argwhere(np.isnan(columns).any(axis=-1) & (causes == "")).tolist():
            newest = days.shifted(day - LAG_DAYS, 0).first
            causes[day, block] = f'there is no czc "{direction}" in this block of {newest}'
        recent[direction] = Recent(fox_risk1, columns, causes)
    return recent


def input_names(recipe: Recipe, features: Sequence[str]) -> list[tuple[str, str]]:
    """The source and name of each column of `tree_inputs`."""
    recent = RECENT_CZC if recipe.starts_from_fox else ()
    sources = {"calendar": CALENDAR, "czc": recent, "features": features}
    return [(source, name) for source, names in sources.items() for name in names]


def input_trends(recipe: Recipe, features: Sequence[str]) -> list[int]:
    return [RECENT_CZC[name] if source == "czc" else 0 for source, name in input_names(recipe, features)]


def tree_inputs(grid: Grid, features: Floats, recent: Recent | None) -> Floats:
    lagged = [] if recent is None else [recent.columns.reshape(-1, len(RECENT_CZC))[grid.block]]
    return np.column_stack([*grid.calendar(), *lagged, features])


def _recent_columns(past: Grid, czc_mw: Floats, recipe: Recipe, fox_risk1: Floats) -> Floats:
    valid = past.block_sums(~np.isnan(czc_mw))
    columns = []
    for series in (is_short(czc_mw, recipe), czc_mw):
        sums = past.block_sums(series)
        columns += [_ratio(sums, valid)[WEEK_DAYS - 1 :], _ratio(_weekly(sums), _weekly(valid))]
    return np.stack([*columns, fox_risk1], axis=-1)


def _weekly(sums: Floats) -> Floats:
    """Over each run of seven days, added in one order so that a day's sum does not depend on the range."""
    weekly: Floats = sum(np.moveaxis(sliding_window_view(sums, WEEK_DAYS, axis=0), -1, 0), np.zeros(1))
    return weekly


def _ratio(sums: Floats, counts: Floats) -> Floats:
    return sums / np.where(counts > 0, counts, np.nan)
