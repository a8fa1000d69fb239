"""A backtest's realised risks against their levels, over the blocks in which reserve could cross."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.backtest.intervals import Floats, Interval, risk_interval, verdict
from alpaca.market.areas import PRODUCTS, Combination
from alpaca.market.arrow import from_codes, from_floats, from_numpy, from_strings, to_codes, to_numpy
from alpaca.market.calendar import BLOCKS, Days, day_number
from alpaca.market.frozen import frozen

RISKS = ("risk1", "risk3", "coincidence")
ALL = "all"


class Series(NamedTuple):
    """One risk of one combination, or of all. Arrays are (days, blocks, combinations)."""

    key: tuple[str, str, str]  # Risk, direction and product.
    days: Days
    realised: Floats
    hours: Floats  # 0 where a block does not count.
    level: Floats
    risk2: Floats | None

    def interval(self) -> Interval:
        return risk_interval(self.days, self.realised, self.hours, self.risk2)

    def mean_level(self) -> float:
        counted = self.hours > 0
        return (
            float(np.average(self.level[counted], weights=self.hours[counted])) if counted.any() else np.nan
        )


@frozen
class Cells:
    """The columns of a table with a row per day, block and combination, as arrays. NaN where it has none."""

    table: pa.Table
    days: Days
    combinations: Sequence[Combination]

    def arrays(self, *names: str) -> list[Floats]:
        directions = list(dict.fromkeys(each.direction for each in self.combinations))
        position = np.full((len(directions) + 1, len(PRODUCTS)), -1)  # The last row takes other directions.
        for index, each in enumerate(self.combinations):
            position[directions.index(each.direction), each.product_index] = index
        table = self.table
        day = to_numpy(table["day"]) - day_number(self.days.first)
        combination = position[to_codes(table["direction"], directions), to_codes(table["product"], PRODUCTS)]
        inside = (combination >= 0) & (day >= 0) & (day < len(self.days))
        cells = day[inside], to_numpy(table["block"])[inside] - 1, combination[inside]
        arrays = np.full((len(names), len(self.days), BLOCKS, len(self.combinations)), np.nan)
        for array, name in zip(arrays, names, strict=True):
            array[cells] = to_numpy(table[name])[inside]
        return list(arrays)


def risk_series(outcomes: Cells, counted: Floats | float = 1.0) -> Iterator[Series]:
    """At 0 MW nothing can go wrong, so such blocks would only flatter the mean. `counted` is 0 or 1."""
    names = ["mel_mw", "hours", "realised_risk2", "acceptable_risk1", "acceptable_risk3"]
    mel_mw, hours, risk2, level1, level3, *risks = outcomes.arrays(
        *names, *(f"realised_{risk}" for risk in RISKS)
    )
    parts = {
        (each.direction, each.product): slice(at, at + 1) for at, each in enumerate(outcomes.combinations)
    }
    if parts:
        parts[ALL, ALL] = slice(None)
    for risk, realised in zip(RISKS, risks, strict=True):
        weights = np.where((mel_mw > 0) & ~np.isnan(realised), hours, 0.0) * counted
        for name, part in parts.items():
            level, own_risk2 = (level1, None) if risk == "risk1" else (level3, risk2[..., part])
            arrays = (array[..., part] for array in (realised, weights, level))
            yield Series((risk, *name), outcomes.days, next(arrays), next(arrays), next(arrays), own_risk2)


def key_columns(series: Sequence[Series]) -> dict[str, pa.Array]:
    names = ("risk", "direction", "product")
    return {name: from_strings([each.key[at] for each in series]) for at, name in enumerate(names)}


def risk_columns(series: Sequence[Series]) -> dict[str, pa.Array]:
    """There is no verdict without a level, or without a block that counts."""
    intervals = [each.interval() for each in series]
    levels = np.array([each.mean_level() for each in series])
    verdicts = [verdict(interval, level) for interval, level in zip(intervals, levels, strict=True)]
    return {
        "blocks": from_numpy(np.array([np.count_nonzero(each.hours) for each in series], dtype=np.int64)),
        "acceptable_risk": from_floats(levels),
        **interval_columns("realised_risk", intervals),
        "verdict": from_codes(np.where(np.isnan(levels), -1, np.arange(len(series))), verdicts),
    }


def interval_columns(name: str, intervals: Sequence[Interval]) -> dict[str, pa.Array]:
    figures = np.array(intervals, dtype=np.float64).reshape(-1, len(Interval._fields)).T
    return dict(zip((name, f"{name}_low", f"{name}_high"), map(from_floats, figures), strict=True))
