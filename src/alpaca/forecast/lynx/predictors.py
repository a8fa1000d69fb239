"""LYNX's inputs for each block of each delivery day, as they were known for that day."""

from __future__ import annotations

from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import xxhash
from numpy.typing import NDArray

from alpaca._kernels.counting import count_shortfalls
from alpaca.forecast.causes import Floats
from alpaca.forecast.lynx.fading import Fading
from alpaca.forecast.lynx.feature_means import feature_means
from alpaca.forecast.past_czc import Past
from alpaca.forecast.quarter_hours import ratio
from alpaca.forecast.risk_curves import LAG_DAYS
from alpaca.market.calendar import BLOCKS, Days, day_number
from alpaca.market.digest import digest_of
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs

# Each input with its prior coefficient, in the order of the arrays. All the others start from 0.
BY_SCENARIO = {
    "short_share_4_days": 0.25,
    "short_share_64_days": 0.1,
    "short_share_whole_day_1_day": 0.2,
    "short_share_whole_day_16_days": -0.2,
    "short_share_whole_day_64_days": -0.1,
    "short_share_like_days_16_days": 0.45,
    "short_share_d2_block_6": 0.15,
    "scenario": 0.1,
}
CZC_LEVELS = {"root_czc_4_days": -0.3, "root_czc_d2_block_6": -0.4}
OWN_WEEKDAYS = (5, 6, 0, 1)  # Monday is 0.
CALENDAR = ("intercept", *["block"] * BLOCKS, *["weekday"] * len(OWN_WEEKDAYS))
INPUTS_PER_FEATURE = 3

SHARE_MARGIN = 0.02

_EARLIER_YEARS = 2
_MIDDLE_DAYS = 548  # Of the history.
_MOST_DEVIATIONS = 4.0
_LEAST_VARIANCE = 1e-12  # Of the mean square. Below it a feature is constant but for rounding.


def history_start(day: date) -> date:
    """One day for a whole calendar year, so that its months can share their inputs."""
    return date(day.year - _EARLIER_YEARS, 1, 1)


class Situation:
    """What all directions share, for some days of one year.

    Row i of an array is the ith day of `known` where it holds data, and that of `rows` where it holds inputs.
    """

    def __init__(self, inputs: Inputs, days: Days) -> None:
        self.settings, self.days = inputs.settings, days
        self.known = Days(_first_day(inputs, days), days.last - timedelta(days=LAG_DAYS))
        self.rows = self.known.shifted(LAG_DAYS, LAG_DAYS)
        self.fading = Fading(self.known.numbers() - (day_number(history_start(days.first)) + _MIDDLE_DAYS))
        self.past = Past(inputs, self.known)
        self.weekday = (np.arange(len(self.rows)) + self.rows.first.weekday()) % 7
        self.features = feature_means(inputs, Days(self.known.first, days.last))
        self.common = np.concatenate([self._calendar(), self._deviations()])

    def digest(self, direction: str, days: Days) -> str:
        """Of all that one direction's inputs and outcomes rest on, for the first `days` of `known`."""
        czc_mw = self.past.czc_mw[direction][: self.past.grid.offsets[len(days) * BLOCKS]]
        arrays = (czc_mw, self.features.means[: len(days)], self.settings.method.scenarios_mw)
        contents = [(array.shape, xxhash.xxh3_128_hexdigest(array.tobytes())) for array in arrays]
        return digest_of(
            contents,
            str(days),
            self.days.first.year,
            self.settings.method.comparison,
            self.past.grid.timezone,
        )

    def _calendar(self) -> Floats:
        """(inputs, rows, blocks)."""
        block, weekday = np.meshgrid(np.arange(BLOCKS), self.weekday)
        flags = [block >= 0, *(block == each for each in range(BLOCKS))]
        return np.stack([*flags, *(weekday == each for each in OWN_WEEKDAYS)]).astype(np.float64)

    def _deviations(self) -> Floats:
        """(features × 3, rows, blocks): how unusual each feature is on the delivery day."""
        past, now, mean = self.features.means[:-LAG_DAYS], self.features.means[LAG_DAYS:], self.fading.mean
        usual, square = (mean(_mean_of_blocks(values), 365) for values in (past, past * past))
        variance = square - usual * usual
        spread = np.sqrt(np.where(variance > _LEAST_VARIANCE * square, variance, np.nan))
        deviations = np.stack([(now - each) / spread for each in (mean(past, 1), mean(past, 16), usual)])
        deviations[np.isnan(deviations)] = 0.0
        bounded = deviations.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS, out=deviations)
        return bounded.transpose(3, 0, 1, 2).reshape(-1, len(self.rows), BLOCKS)


class Record:
    """One direction's CZC over the situation's known days, and the inputs that it gives."""

    def __init__(self, situation: Situation, direction: str) -> None:
        self._situation, method, grid = situation, situation.settings.method, situation.past.grid
        self._scenarios_mw, self._czc_mw = method.scenarios_mw, situation.past.czc_mw[direction]
        short, valid = count_shortfalls(
            self._czc_mw, grid.offsets, self._scenarios_mw, comparison=method.comparison
        )
        self._short = short.reshape(len(grid.days), BLOCKS, -1)
        self.valid = valid.reshape(-1, BLOCKS, 1).astype(np.float64)

    def shares(self, scenarios: NDArray[np.intp]) -> Floats:
        """(known days, blocks, scenarios)."""
        return ratio(self._short[..., scenarios], self.valid)

    def by_scenario(self, scenarios: NDArray[np.intp], rows: slice) -> Floats:
        """(inputs, scenarios, rows, blocks); NaN where the CZC for it is missing."""
        mean, weekday = self._situation.fading.mean, self._situation.weekday
        block = self.shares(scenarios)
        day = ratio(
            self._short[..., scenarios].sum(axis=1, keepdims=True), self.valid.sum(axis=1, keepdims=True)
        )
        was_weekend = (weekday - LAG_DAYS) % 7 >= 5
        weekends, weekdays = (mean(block, 16, counted)[rows] for counted in (was_weekend, ~was_weekend))
        shares = [
            *(mean(block, half_life)[rows] for half_life in (4, 64)),
            *(mean(day, half_life)[rows] for half_life in (1, 16, 64)),
            np.where(weekday[rows, None, None] >= 5, weekends, weekdays),
            block[rows, -1:],
        ]
        logits = (np.log(np.ascontiguousarray((p + SHARE_MARGIN) / (1 + SHARE_MARGIN - p))) for p in shares)
        size = self._scenarios_mw[scenarios] / self._scenarios_mw[-1]
        return np.stack(np.broadcast_arrays(*logits, size)).transpose(0, 3, 1, 2)

    def levels(self) -> Floats:
        """(inputs, rows, blocks): the mean of √CZC, on a scale that suits any border."""
        grid, mean, valid = self._situation.past.grid, self._situation.fading.mean, self.valid[..., 0]
        root = ratio(grid.block_sums(np.sqrt(self._czc_mw)), valid)
        daily_mw = ratio(grid.block_sums(self._czc_mw).sum(axis=1), valid.sum(axis=1))
        scale = np.sqrt(np.maximum(self._scenarios_mw[-1], mean(daily_mw, 64)))[:, None]
        return np.stack(np.broadcast_arrays(mean(root, 4) / scale, root[:, -1:] / scale))


def _first_day(inputs: Inputs, days: Days) -> date:
    """Days before any data change nothing, and are skipped."""
    first = history_start(days.first)
    with suppress(InputError):
        held = [extent.first for table in ("czc", "features") if (extent := inputs.extent(table))]
        return max(first, min([*held, days.first - timedelta(days=LAG_DAYS)]))
    return first


def _mean_of_blocks(values: Floats) -> Floats:
    """(days, 1, features), of the blocks that are known."""
    known = ~np.isnan(values)
    sums = np.where(known, values, 0.0).cumsum(axis=1)[:, -1:]
    return ratio(sums, known.sum(axis=1, keepdims=True))
