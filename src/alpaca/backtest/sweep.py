"""What each choice of acceptable risk levels would have given."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from alpaca.auction.money import money_column
from alpaca.backtest.frontier import Sweep, on_frontier
from alpaca.backtest.market_days import gaps_table
from alpaca.backtest.plan import Plan
from alpaca.backtest.result import problem_caveats
from alpaca.backtest.survey import survey_months, take_survey
from alpaca.backtest.sweep_month import MEANS, Grid, Sums, sweep_month
from alpaca.backtest.tasks import Steps, completed
from alpaca.forecast.fox import window
from alpaca.limits.rules import acceptable_levels
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import check_choice, check_inputs, checked
from alpaca.market.arrow import from_codes, from_floats, from_numpy
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs, Progress
from alpaca.market.settings import Settings

MOST_POINTS = 40_000


def sweep_risk_levels(
    inputs: Inputs,
    first: date | str,
    last: date | str,
    risk1: Iterable[float],
    risk3: Iterable[float],
    *,
    importer: str | None = None,
    weights: Iterable[Iterable[float]] | None = None,
    tool: str | None = None,
    retrain: str | None = None,
    allocate: bool = False,
    seed: int = 0,
    solver: str = "kernel",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """A backtest of each pair of levels, at little more than the cost of one.

    Args:
        importer: Sweep only this area's levels, and average only over its limits. The others keep theirs.
        weights: Sets of FOX weights to try with each pair. By default, those of the settings.

    The other arguments are those of `run_backtest`.
    """
    check_inputs(inputs)
    settings = inputs.settings
    days = Days.between(first, last, settings.cooperation.timezone)
    grid = _checked_grid(settings, days, risk1, risk3, importer, weights)
    plan = Plan(tool, False, retrain, allocate, seed, solver).settled(inputs, days)
    longest = replace(settings.fox, weights=max(grid.weights, key=len))
    counted, months = window(days, longest), list(days.by_month())
    steps = Steps(len(survey_months(counted, [])) + len(months), progress)
    history = take_survey(inputs, counted, [], executor, steps.advance).history
    tasks = {month: (inputs, plan, grid, month, history.cut(window(month, longest))) for month in months}
    done = {}
    for month, result in completed(sweep_month, tasks, executor):
        done[month] = result
        steps.advance()

    parts = [part for month in months for part in done[month][0]]
    problems = gaps_table([gap for month in months for gap in done[month][1]])
    if not parts:
        raise InputError(f"Every day of the sweep failed. {problems['cause'][0]}")
    sums = Sums._make(map(sum, zip(*parts, strict=True)))
    for caveat in (*problem_caveats(problems), *_caveats(sums)):
        warn(caveat)
    return Sweep(_points(grid, sums), grid.importer, problems, weights is not None)


def _checked_grid(
    settings: Settings,
    days: Days,
    risk1: Iterable[float],
    risk3: Iterable[float],
    importer: str | None,
    weights: Iterable[Iterable[float]] | None,
) -> Grid:
    combinations = settings.cooperation.probabilistic
    if not combinations:
        raise InputError("The cooperation has no probabilistic border, so there are no risk levels to sweep.")
    if importer is not None:
        importer = checked("importer", rules.area, importer)
        check_choice("importer", importer, sorted({each.importer for each in combinations}))
    sets = (
        [settings.fox.weights]
        if weights is None
        else [checked("weights", _weights, each) for each in weights]
    )
    grid = Grid(
        tuple(dict.fromkeys(sets)),
        _levels("risk1", risk1),
        _levels("risk3", risk3),
        importer,
    )
    if not 1 <= np.prod(grid.shape) <= MOST_POINTS:
        raise InputError(f"The grid has {np.prod(grid.shape):,} points. Give 1 to {MOST_POINTS:,}.")
    levels = acceptable_levels(settings.acceptable_risk, combinations, days)
    if not levels.are_set[..., ~grid.swept(settings)].all():
        warn(f"Importers other than {importer} lack acceptable risk levels, so those limits are 0 MW.")
    return grid


def _levels(name: str, given: object) -> tuple[float, ...]:
    levels = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(sorted({checked(name, rules.share, level) for level in levels}))


def _weights(values: object) -> tuple[float, ...]:
    return rules.weights(list(values) if isinstance(values, Iterable) else values)


def _caveats(sums: Sums) -> Iterator[str]:
    if sums.without_forecast:
        yield f"No tool has a result for {sums.without_forecast:,} of {sums.cells[0]:,} limits: 0 MW there."
    if lacking := sums.auctions - sums.auctions_with_baseline:
        yield (
            f"No baseline in {lacking:,} of {sums.auctions:,} auctions: an area's own bids do not cover its "
            "demand. The saving leaves them out."
        )


def _points(grid: Grid, sums: Sums) -> pa.Table:
    weights, risk1, risk3 = np.unravel_index(np.arange(len(sums.totals)), grid.shape)
    means = dict(zip(MEANS, (sums.totals / np.where(sums.cells, sums.cells, np.nan)).T, strict=True))
    has_saving = sums.auctions_with_baseline > 0
    benefit = sums.saving if has_saving else means["mean_mel_mw"]
    return pa.table(
        {
            "risk1": from_numpy(np.array(grid.risk1)[risk1]),
            "risk3": from_numpy(np.array(grid.risk3)[risk3]),
            "weights": from_codes(weights, [", ".join(f"{w:.15g}" for w in each) for each in grid.weights]),
            **{name: from_floats(values) for name, values in means.items()},
            "saving_eur": money_column(sums.saving, np.full(len(benefit), not has_saving)),
            "shortfall_mw": from_numpy(sums.shortfall_mw, missing=np.full(len(benefit), not sums.auctions)),
            "on_frontier": from_numpy(on_frontier(benefit, means["realised_coincidence"])),
        }
    )
