"""One month of a sweep: what each point of the grid realised in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from alpaca._kernels.clearing import add_chosen
from alpaca.auction.book import Baseline, Book, national_baseline
from alpaca.auction.clearing import Evaluation, evaluate
from alpaca.backtest.books import book_of
from alpaca.backtest.guard_pass import Prepared
from alpaca.backtest.intervals import Floats, week_starts, weekly_sums
from alpaca.backtest.market_days import Gap, allocation_of, by_day_on_failure
from alpaca.backtest.outcomes import realised_risks
from alpaca.backtest.plan import Plan
from alpaca.backtest.sweep_sums import Counts, Money, Part
from alpaca.chain.limit_setter import LimitSetter
from alpaca.limits.exchange_limits import Assessment, security_limit_mw
from alpaca.limits.guard import Credit, Trial, guarded_scenarios
from alpaca.limits.rules import highest_under_each, is_accepted, maximum_exchange_limit
from alpaca.market.block_arrays import Megawatts
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Fox, Settings

_POINTS_AT_ONCE = 512  # Bounds the memory of a large grid.


@frozen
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

    fixed_mw = np.broadcast_to(allocated_mw[..., None], (*allocated_mw.shape, possible_mw.shape[-1]))
    option_mw = np.moveaxis(np.concatenate([possible_mw, fixed_mw], axis=2), -1, 0)
    known, baseline = np.where(np.isnan(figures), 0.0, figures), national_baseline(book)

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
            totals.append(_weekly_totals(days, known, some if swept.all() else some[..., swept]))
            result = evaluate(book, option_mw, plan.seed, plan.solver, importer, some)
            money.append(_money(result, baseline, importer))
    cells = weekly_sums(days, (~np.isnan(figures[:, :, :, 0])).sum(axis=(1, 2)))
    counts = _counts(book, baseline, assessments[0], swept, importer)
    part = Part(days, np.concatenate(totals, axis=1), cells, Money(*np.concatenate(money, axis=1)), counts)
    return part, [*allocation.gaps, *gaps]


def _figures(inputs: Inputs, days: Days, mel_mw: Megawatts) -> Floats:
    """`FIGURES`, along a new last axis."""
    realised, is_open = realised_risks(inputs, days, mel_mw), mel_mw > 0
    risks = realised.risk1, realised.risk3, realised.coincidence
    return np.stack([mel_mw, *risks, is_open, is_open * realised.risk2], axis=-1)


def _counts(
    book: Book, baseline: Baseline, assessment: Assessment, swept: NDArray[np.bool_], importer: int | None
) -> Counts:
    held, covered = book.takes_part.any(axis=-1), baseline.covered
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
    swept, risk1, risk3 = grid.swept(settings), forecast.risk1, forecast.risk3

    def levels(tried: Sequence[float], own: Floats) -> Floats:
        return np.where(swept, np.reshape(tried, (-1, 1, 1, 1)), own)

    def alone(risk: Floats, tried: Floats, other: Floats, other_level: Floats) -> NDArray[np.int16]:
        return highest_under_each(
            np.where(is_accepted(other, other_level[0, ..., None]), risk, np.nan), tried
        )

    by_risk1 = alone(risk1, levels(grid.risk1, fixed.risk1), risk3, levels([1.0], fixed.risk3))
    by_risk3 = alone(risk3, levels(grid.risk3, fixed.risk3), risk1, levels([1.0], fixed.risk1))
    return np.minimum(by_risk1[:, None], by_risk3).reshape(-1, *by_risk1.shape[1:])


def _weekly_totals(days: Days, figures: Floats, scenario: NDArray[np.int16]) -> Floats:
    """(weeks, points, FIGURES)."""
    starts = np.append(week_starts(days), len(days)) * scenario[0, 0].size
    chosen = np.ascontiguousarray(scenario).reshape(len(scenario), -1)
    return add_chosen(chosen, np.ascontiguousarray(figures).reshape(-1, *figures.shape[3:]), starts)


def _money(result: Evaluation, baseline: Baseline, importer: int | None) -> Money:
    """Only auctions in which every area could have bought nationally have a common saving."""
    auctions = (1, 2, 3)
    saving = ((baseline.cost.sum(axis=-1) - result.cost) * baseline.covered.all(axis=-1)).sum(axis=auctions)
    own_saving = np.zeros_like(saving)
    if result.net_cost is not None:
        own = (baseline.cost[..., importer] - result.net_cost) * baseline.covered[..., importer]
        own_saving = own.sum(axis=auctions)
    return Money(saving, result.shortfall_mw.sum(axis=auctions), own_saving)
