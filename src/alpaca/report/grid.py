"""A backtest's tables as arrays over days, blocks and combinations, and means over parts of them."""

from __future__ import annotations

from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.auction.money import money_units
from alpaca.backtest.intervals import Interval, risk_interval
from alpaca.backtest.result import Backtest, days_of, settings_of
from alpaca.forecast.risk_curves import Texts
from alpaca.market.areas import PRODUCTS, Combination
from alpaca.market.arrow import to_codes, to_numpy
from alpaca.market.calendar import BLOCKS, Days, day_number
from alpaca.market.frozen import frozen
from alpaca.market.settings import Settings

Values = NDArray[np.float64]
Mask = NDArray[np.bool_]
Cells = tuple[NDArray[Any], ...]

NO_ESTIMATE = Interval(np.nan, np.nan, np.nan)

_MOST_MONTHS_LISTED = 18


@frozen
class Grid:
    """Arrays are (days, blocks, combinations of the cooperation), with NaN where a table has nothing."""

    days: Days
    settings: Settings

    @classmethod
    def of(cls, backtest: Backtest) -> Grid:
        return cls(days_of(backtest), settings_of(backtest))

    @property
    def combinations(self) -> tuple[Combination, ...]:
        return self.settings.cooperation.combinations

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.days), BLOCKS, len(self.combinations)

    @cached_property
    def hours(self) -> Values:
        hours = self.days.block_hours(self.settings.cooperation.timezone).astype(np.float64)
        return np.repeat(hours[..., None], len(self.combinations), axis=-1)

    def cells(self, table: pa.Table) -> Cells:
        """Where each row lies, by its day, block, direction and product."""
        direction = to_codes(table["direction"], self.settings.cooperation.directions)
        combination = len(PRODUCTS) * direction + to_codes(table["product"], PRODUCTS)
        return self.day_positions(table), to_numpy(table["block"]) - 1, combination

    def day_positions(self, table: pa.Table) -> NDArray[Any]:
        return np.asarray(to_numpy(table["day"]) - day_number(self.days.first))

    def spread(self, cells: Cells, values: NDArray[Any]) -> Values:
        spread = np.full(self.shape, np.nan)
        spread[cells] = values
        return spread

    def columns(self, table: pa.Table) -> dict[str, Values]:
        """Every column of floats."""
        cells = self.cells(table)
        names = (field.name for field in table.schema if pa.types.is_floating(field.type))
        return {name: self.spread(cells, to_numpy(table[name])) for name in names}

    def texts(self, cells: Cells, column: pa.ChunkedArray) -> Texts:
        """Empty where the table has nothing."""
        texts = np.full(self.shape, "", dtype=object)
        texts[cells] = [text or "" for text in column.to_pylist()]
        return texts

    def only(self, *combinations: Combination) -> Mask:
        chosen = np.array([each in combinations for each in self.combinations], dtype=np.bool_)
        return np.tile(chosen, (len(self.days), BLOCKS, 1))

    def in_direction(self, direction: str) -> Mask:
        return self.only(*(each for each in self.combinations if each.direction == direction))

    @property
    def probabilistic(self) -> Mask:
        return self.only(*self.settings.cooperation.probabilistic)

    def periods(self) -> dict[str, Mask]:
        """Months, or years where months would fill pages."""
        months = list(self.days.by_month())
        name_format = "%Y-%m" if len(months) <= _MOST_MONTHS_LISTED else "%Y"
        periods = {}
        for name, group in groupby(months, lambda month: month.first.strftime(name_format)):
            inside = np.zeros(len(self.days), dtype=np.bool_)
            for month in group:
                inside[month.within(self.days)] = True
            periods[name] = np.broadcast_to(inside[:, None, None], self.shape)
        return periods

    def mean(self, values: Values, where: Mask) -> float:
        """Over time, so a block of 5 hours counts for more. NaN over nothing, or if a value is unknown."""
        hours = self.hours[where]
        return ratio(float((values[where] * hours).sum()), float(hours.sum()))

    def estimate(self, risk: Values, where: Mask, risk2: Values | None = None) -> Interval:
        """The mean of a realised risk, with its interval. Risk 3 and the coincidence need `risk2`."""
        return risk_interval(self.days, risk, self.hours * where, risk2) if where.any() else NO_ESTIMATE


def known(*arrays: Values) -> Mask:
    return np.asarray(~np.isnan(arrays).any(axis=0))


def count(where: Mask) -> int:
    return int(np.count_nonzero(where))


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def has_amount(amounts: pa.ChunkedArray) -> Mask:
    return money_units(amounts)[1]


def total_units(amounts: pa.ChunkedArray, where: Mask) -> int | None:
    """An exact sum of money, in Python's integers, which cannot overflow. None over nothing."""
    return sum(money_units(amounts)[0][where].tolist()) if where.any() else None
