"""One month of a sweep: what each point of the grid realised in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from alpaca.auction.book import Book, national_baseline
from alpaca.auction.clearing import evaluate
from alpaca.backtest.guard_pass import Prepared
from alpaca.backtest.intervals import Floats, week_starts, weekly_sums
from alpaca.backtest.market_days import Gap, allocation_of, book_of, by_day_on_failure
from alpaca.backtest.outcomes import realised_risks
from alpaca.backtest.plan import Plan
from alpaca.backtest.sweep_sums import Counts, Money, Part
from alpaca.chain.limit_setter import LimitSetter
from alpaca.limits.exchange_limits import Assessment, security_limit_mw
from alpaca.limits.guard import Credit, Trial, guarded_scenarios
from alpaca.limits.rules import Levels, highest_accepted, maximum_exchange_limit
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Fox, Settings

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

    def foxes(self, settings: Settings) -> list[Fox]:
        return [replace(settings.fox, weights=weights) for weights in self.weights]

    def trial(self, settings: Settings) -> Trial:
        """The points of one set of weights."""
        risk1, risk3 = np.meshgrid(self.risk1, self.risk3, indexing="ij")
        return Trial(self.swept(settings), risk1.reshape(-1), risk3.reshape(-1))


def sweep_month(
    inputs: Inputs, plan: Plan, grid: Grid, month: Days, prepared: Prepared
) -> tuple[list[Part], list[Gap]]:
    setters = prepared.limit_setters(inputs, plan, month, grid.foxes(inputs.settings))
    return by_day_on_failure(lambda days: _sweep(inputs, plan, grid, days, setters, prepared.credits), month)


def _sweep(
    inputs: Inputs, plan: Plan, grid: Grid, days: Days, setters: list[LimitSetter], credits: Sequence[Credit]
) -> tuple[Part, list[Gap]]:
    settings = inputs.settings
    swept = grid.swept(settings)
    security_mw = security_limit_mw(inputs, days, settings)
    allocation = allocation_of(inputs, days, plan.allocate)
    allocated_mw = maximum_exchange_limit(np.nan_to_num(allocation.mw), security_mw[..., len(swept) :])
    # Whatever the levels, a MEL is one of these, so what came true is counted once for all points.
    possible_mw = maximum_exchange_limit(settings.method.scenarios_mw, security_mw[..., : len(swept), None])
    figures = _figures(inputs, days, possible_mw)[:, :, swept]
    book, gaps = book_of(inputs, days)
    importer = settings.cooperation.areas.index(grid.importer) if grid.importer else None

    totals, money = [], []
    assessments = [setter.assess(days) for setter in setters]
    for index, assessment in enumerate(assessments):
        if credits:
            forecast, levels = assessment.choice.forecast, assessment.levels
            scenario = guarded_scenarios(forecast, levels, credits[index], grid.trial(settings))
        else:
            scenario = _scenario_per_point(assessment, grid, settings)
        for start in range(0, len(scenario), _POINTS_AT_ONCE):
            some = scenario[start : start + _POINTS_AT_ONCE]
            totals.append(_weekly_totals(days, np.nan_to_num(figures), some[..., swept]))
            forecast_mw = possible_mw.astype(np.int32).take(_positions(possible_mw.shape, some))
            money.append(_money(book, plan, forecast_mw, allocated_mw, importer))
    cells = weekly_sums(days, (~np.isnan(figures[:, :, :, 0])).sum(axis=(1, 2)))
    counts = _counts(book, assessments[0], swept, importer)
    part = Part(days, np.concatenate(totals, axis=1), cells, Money(*np.concatenate(money, axis=1)), counts)
    return part, [*allocation.gaps, *gaps]


def _figures(inputs: Inputs, days: Days, mel_mw: Megawatts) -> Floats:
    """`FIGURES`, along a new last axis."""
    realised, is_open = realised_risks(inputs, days, mel_mw), mel_mw > 0
    risks = realised.risk1, realised.risk3, realised.coincidence
    return np.stack([mel_mw, *risks, is_open, is_open * realised.risk2], axis=-1)


def _counts(book: Book, assessment: Assessment, swept: NDArray[np.bool_], importer: int | None) -> Counts:
    held, covered = book.takes_part.any(axis=-1), national_baseline(book).covered
    choice, credit = assessment.choice, assessment.credit
    return Counts(
        auctions=int(held.sum()),
        with_baseline=int((held & covered.all(axis=-1)).sum()),
        with_importers_baseline=0
        if importer is None
        else int((book.takes_part & covered)[..., importer].sum()),
        without_forecast=int((~choice.forecast.has_result[..., swept]).sum()),
        without_guard=BLOCKS * int((credit.why_not[..., swept] != "").sum()) if credit else 0,
        stale=int((choice.stale[..., swept] != "").sum()),
    )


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


def _positions(shape: tuple[int, ...], scenario: NDArray[np.int16]) -> NDArray[np.int64]:
    """Where each point's (days, blocks, combinations) lie in a flat array that has scenarios too."""
    return np.arange(0, np.prod(shape[:4]), shape[3]).reshape(shape[:3]) + scenario


def _weekly_totals(days: Days, figures: Floats, scenario: NDArray[np.int16]) -> Floats:
    """(weeks, points, FIGURES). With the points along the inner axis, NumPy adds whole rows at a time."""
    positions = np.moveaxis(_positions(figures.shape, scenario), 0, -1)
    flat, weeks = figures.reshape(-1, figures.shape[-1]), np.split(positions, week_starts(days)[1:])
    return np.stack([flat.take(week.reshape(-1, len(scenario)), axis=0).sum(axis=0) for week in weeks])


def _money(
    book: Book, plan: Plan, forecast_mw: NDArray[np.int32], allocated_mw: Megawatts, importer: int | None
) -> Money:
    """Only auctions in which every area could have bought nationally have a common saving."""
    allocated = np.broadcast_to(allocated_mw.astype(np.int32), (len(forecast_mw), *allocated_mw.shape))
    result = evaluate(
        book, np.concatenate([forecast_mw, allocated], axis=-1), plan.seed, plan.solver, importer
    )
    baseline, auctions = national_baseline(book), (1, 2, 3)
    saving = ((baseline.cost.sum(axis=-1) - result.cost) * baseline.covered.all(axis=-1)).sum(axis=auctions)
    own_saving = np.zeros_like(saving)
    if result.net_cost is not None:
        own = (baseline.cost[..., importer] - result.net_cost) * baseline.covered[..., importer]
        own_saving = own.sum(axis=auctions)
    return Money(saving, result.shortfall_mw.sum(axis=auctions), own_saving)
