"""What the points of a sweep realised, summed by week and month, so that any months can be put together."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.auction.money import money_column
from alpaca.backtest.intervals import CONFIDENCE, Floats, Interval, weekly_interval
from alpaca.market.arrow import from_floats, from_numpy
from alpaca.market.calendar import Days
from alpaca.market.frozen import frozen

RISKS = ("realised_risk1", "realised_risk3", "realised_coincidence")
# The last two are what Risk 1 and Risk 3 would have been without any CZC.
FIGURES = ("mean_mel_mw", *RISKS, "outage_risk1", "outage_risk3")

Points = NDArray[np.intp]

_WEEK_DAYS = 7


class Money(NamedTuple):
    """Each is (points,), and a saving is in money units."""

    saving: NDArray[np.int64]
    shortfall_mw: NDArray[np.int64]
    importer_saving: NDArray[np.int64]


class Counts(NamedTuple):
    auctions: int
    with_baseline: int
    with_importers_baseline: int
    without_forecast: int  # Swept limits that are 0 MW at the first weights, whatever the levels.
    without_guard: int  # Likewise, because the guard has no result.
    stale: int  # Swept limits that rest on stale data.


class Part(NamedTuple):
    """Of some days within one month."""

    days: Days
    totals: Floats  # (weeks, points, FIGURES)
    cells: Floats  # (weeks, FIGURES): how many values went into each point's total.
    money: Money
    counts: Counts


@frozen
class Sums:
    parts: Sequence[Part]  # In the order of their days.

    def by_month(self) -> dict[str, Sums]:
        months: dict[str, list[Part]] = {}
        for part in self.parts:
            months.setdefault(f"{part.days.first:%Y-%m}", []).append(part)
        return {month: Sums(parts) for month, parts in months.items()}

    def before(self, later: Sums) -> Sums:
        return Sums([part for part in self.parts if part.days.last < later.parts[0].days.first])

    @cached_property
    def money(self) -> Money:
        return Money(*np.sum([part.money for part in self.parts], axis=0))

    @cached_property
    def counts(self) -> Counts:
        return Counts(*np.sum([part.counts for part in self.parts], axis=0).tolist())

    @cached_property
    def cells(self) -> Floats:
        """(weeks, FIGURES)"""
        return self._by_week([part.cells for part in self.parts])

    @cached_property
    def means(self) -> dict[str, Floats]:
        """Each is (points,)."""
        totals, cells = sum(part.totals.sum(axis=0) for part in self.parts), self.cells.sum(axis=0)
        return dict(zip(FIGURES, (totals / np.where(cells, cells, np.nan)).T, strict=True))

    @property
    def benefit(self) -> NDArray[Any]:
        return self.money.saving if self.counts.with_baseline else self.means["mean_mel_mw"]

    def interval(self, risk: str, points: Points, confidence: float = CONFIDENCE) -> Interval:
        figure = FIGURES.index(risk)
        totals = self._by_week([part.totals[:, points, figure] for part in self.parts])
        outage = self.means["outage_risk1" if risk == "realised_risk1" else "outage_risk3"][points]
        return weekly_interval(totals, self.cells[:, figure, None], outage, confidence)

    def figures(self, points: Points) -> dict[str, pa.Array]:
        def unless(count: int) -> NDArray[np.bool_]:
            return np.full(len(points), not count)

        money, counts = self.money, self.counts
        columns = {name: from_floats(self.means[name][points]) for name in ("mean_mel_mw", *RISKS)}
        columns["saving_eur"] = money_column(money.saving[points], unless(counts.with_baseline))
        columns["shortfall_mw"] = from_numpy(money.shortfall_mw[points], missing=unless(counts.auctions))
        return columns

    def details(self, points: Points, threads: int = 1) -> dict[str, pa.Array]:
        lacking = np.full(len(points), not self.counts.with_importers_baseline)
        columns = {"importer_saving_eur": money_column(self.money.importer_saving[points], lacking)}
        with ThreadPoolExecutor(threads) as pool:
            intervals = (pool.map if threads > 1 else map)(partial(self.interval, points=points), RISKS)
        for risk, (_, low, high) in zip(RISKS, intervals, strict=True):
            columns.update({f"{risk}_low": from_floats(low), f"{risk}_high": from_floats(high)})
        return columns

    def _by_week(self, arrays: list[Floats]) -> Floats:
        """A week that two parts share becomes one."""
        weeks = [
            (part.days.first.toordinal() - 1) // _WEEK_DAYS for part in self.parts
        ]  # Day 1 was a Monday.
        joined = np.zeros((weeks[-1] - weeks[0] + len(arrays[-1]), *arrays[0].shape[1:]))
        for week, array in zip(weeks, arrays, strict=True):
            joined[week - weeks[0] :][: len(array)] += array
        return joined
