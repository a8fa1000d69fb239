"""One month of a sweep: sums for each point of the grid, which add up over months."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.auction.book import Book, national_baseline
from alpaca.auction.clearing import evaluate
from alpaca.backtest.market_days import Gap, allocation_of, book_of, by_day_on_failure
from alpaca.backtest.outcomes import realised_risks
from alpaca.backtest.plan import Plan
from alpaca.chain.limit_setter import LimitSetter
from alpaca.forecast.fox import FoxTool, History
from alpaca.limits.exchange_limits import Assessment, security_limit_mw
from alpaca.limits.rules import Levels, highest_accepted, maximum_exchange_limit
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import Days
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Settings

MEANS = ("mean_mel_mw", "realised_risk1", "realised_risk3", "realised_coincidence")

_POINTS_AT_ONCE = 512  # Bounds the memory of a large grid.


@dataclass(frozen=True)
class Grid:
    """Points run through the weights, within them through Risk 1, and within that through Risk 3."""

    weights: tuple[tuple[float, ...], ...]
    risk1: tuple[float, ...]
    risk3: tuple[float, ...]
    importer: str | None

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.weights), len(self.risk1), len(self.risk3)

    def swept(self, settings: Settings) -> NDArray[np.bool_]:
        """Which probabilistic combinations take their levels from the grid."""
        return np.array(
            [self.importer in (None, each.importer) for each in settings.cooperation.probabilistic]
        )


class Sums(NamedTuple):
    totals: NDArray[np.float64]  # (points, MEANS)
    cells: NDArray[np.int64]  # (MEANS,): how many values went into each point's total.
    saving: NDArray[np.int64]  # (points,), in money units.
    shortfall_mw: NDArray[np.int64]  # (points,)
    auctions: int
    auctions_with_baseline: int
    without_forecast: int  # Swept limits that are 0 MW at the first weights, whatever the levels.


def sweep_month(
    inputs: Inputs, plan: Plan, grid: Grid, month: Days, history: History
) -> tuple[list[Sums], list[Gap]]:
    shared = plan.limit_setter(inputs, month, history)
    foxes = [replace(inputs.settings.fox, weights=weights) for weights in grid.weights]
    setters = [shared.with_tools({"fox": FoxTool(history, fox)}) for fox in foxes]
    return by_day_on_failure(lambda days: _sweep(inputs, plan, grid, days, setters), month)


def _sweep(
    inputs: Inputs, plan: Plan, grid: Grid, days: Days, setters: list[LimitSetter]
) -> tuple[Sums, list[Gap]]:
    settings = inputs.settings
    swept = grid.swept(settings)
    security_mw = security_limit_mw(inputs, days, settings)
    allocation = allocation_of(inputs, days, plan.allocate)
    allocated_mw = maximum_exchange_limit(np.nan_to_num(allocation.mw), security_mw[..., len(swept) :])
    # Whatever the levels, a MEL is one of these, so what came true is counted once for all points.
    possible_mw = maximum_exchange_limit(settings.method.scenarios_mw, security_mw[..., : len(swept), None])
    realised = realised_risks(inputs, days, possible_mw)
    figures = np.stack([possible_mw, realised.risk1, realised.risk3, realised.coincidence], axis=-1)[
        :, :, swept
    ]
    book, gaps = book_of(inputs, days)

    totals, money = [], []
    assessments = [setter.assess(days) for setter in setters]
    for assessment in assessments:
        scenario = _scenario_per_point(assessment, grid, settings)
        for start in range(0, len(scenario), _POINTS_AT_ONCE):
            some = scenario[start : start + _POINTS_AT_ONCE]
            totals.append(_gather(np.nan_to_num(figures), some[..., swept]).sum(axis=(1, 2, 3)))
            money.append(
                _saving_and_shortfall(book, plan, _gather(possible_mw.astype(np.int32), some), allocated_mw)
            )
    held = book.takes_part.any(axis=-1)
    saving, shortfall_mw = np.concatenate(money, axis=1)
    sums = Sums(
        totals=np.concatenate(totals),
        cells=(~np.isnan(figures[:, :, :, 0])).sum(axis=(0, 1, 2)),
        saving=saving,
        shortfall_mw=shortfall_mw,
        auctions=int(held.sum()),
        auctions_with_baseline=int((held & national_baseline(book).covered.all(axis=-1)).sum()),
        without_forecast=int((~assessments[0].choice.forecast.has_result[..., swept]).sum()),
    )
    return sums, [*allocation.gaps, *gaps]


def _scenario_per_point(assessment: Assessment, grid: Grid, settings: Settings) -> NDArray[np.int16]:
    """(points, days, blocks, combinations): the position of the IEL.

    Both risks grow with the scenario, so the IEL under two levels is the lower of those under each alone.
    """
    forecast, fixed = assessment.choice.forecast, assessment.levels
    swept, risk3 = grid.swept(settings), forecast.risk3

    def under(level1: float, level3: float) -> NDArray[np.int16]:
        levels = Levels(np.where(swept, level1, fixed.risk1), np.where(swept, level3, fixed.risk3))
        return highest_accepted(forecast.risk1, risk3, levels).astype(np.int16)

    by_risk1 = np.stack([under(level, 1.0) for level in grid.risk1])
    by_risk3 = np.stack([under(1.0, level) for level in grid.risk3])
    return np.minimum(by_risk1[:, None], by_risk3).reshape(-1, *by_risk1.shape[1:])


def _gather(by_scenario: NDArray[Any], scenario: NDArray[np.int16]) -> NDArray[Any]:
    """(days, blocks, combinations, scenarios, ...) at each point's (days, blocks, combinations)."""
    cells, scenarios = scenario.shape[1:], by_scenario.shape[3]
    first = np.arange(0, np.prod(cells) * scenarios, scenarios).reshape(cells)
    return by_scenario.reshape(-1, *by_scenario.shape[4:]).take(first + scenario, axis=0)


def _saving_and_shortfall(
    book: Book, plan: Plan, forecast_mw: NDArray[np.int32], allocated_mw: Megawatts
) -> NDArray[np.int64]:
    """(2, points). Only auctions in which every area could have bought nationally have a saving."""
    allocated = np.broadcast_to(allocated_mw.astype(np.int32), (len(forecast_mw), *allocated_mw.shape))
    result = evaluate(book, np.concatenate([forecast_mw, allocated], axis=-1), plan.seed, plan.solver)
    baseline = national_baseline(book)
    saving = (baseline.cost.sum(axis=-1) - result.cost) * baseline.covered.all(axis=-1)
    return np.stack([saving.sum(axis=(1, 2, 3)), result.shortfall_mw.sum(axis=(1, 2, 3))])
