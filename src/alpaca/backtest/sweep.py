"""What each choice of acceptable risk levels would have given."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa

from alpaca.backtest.frontier import BUDGETED, Sweep, on_frontier
from alpaca.backtest.guard_pass import GuardPass, is_guarded
from alpaca.backtest.market_days import gaps_table
from alpaca.backtest.plan import Plan, Retraining, Solver
from alpaca.backtest.result import problem_caveats, stale_caveat
from alpaca.backtest.survey import HAND_KEPT, take_survey
from alpaca.backtest.sweep_month import Grid, sweep_month
from alpaca.backtest.sweep_sums import RISKS, Sums
from alpaca.backtest.tasks import Ahead, Tasks, Work, check_portable, task_spans
from alpaca.chain.python_tool import Forecasters
from alpaca.limits.rules import acceptable_levels
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import check_choice, check_inputs, checked
from alpaca.market.arrow import from_codes, from_numpy
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs, Progress
from alpaca.market.settings import Settings

MOST_POINTS = 40_000
_MOST_GUARDED_POINTS = 4_000  # Each has a path of its own through all days.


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
    tools: Forecasters | None = None,
    retrain: Retraining | None = None,
    allocate: bool = False,
    seed: int = 0,
    solver: Solver = "kernel",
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
    plan = Plan(tool, tools, retrain, allocate, seed, solver).settled(inputs, days)
    plan = replace(plan, compared=())  # A sweep scores no tool.
    check_portable(plan.own, executor)

    spans_of = partial(task_spans, executor=executor, may_join=plan.may_join_months)
    guard = GuardPass(inputs, days, grid.foxes(settings), spans_of)
    months = list(days.by_month())
    steps = len(list(guard.counted().by_month())) + len(guard.parts) + len(months)
    tasks = Tasks(inputs, executor, steps, progress, Ahead(HAND_KEPT, ["numpy.random"]))
    history = take_survey(tasks, guard.counted(), []).history
    work = {
        month: Work(plan.days_read(inputs, month, guard.longest_fox), (plan, grid, month, prepared))
        for month, prepared in guard.prepare(tasks, plan, history, months, grid.trial(settings)).items()
    }
    done = tasks.results(sweep_month, work).values()

    sums = Sums([part for parts, _ in done for part in parts])
    problems = gaps_table([gap for _, gaps in done for gap in gaps])
    if not sums.parts:
        raise InputError(f"Every day of the sweep failed. {problems['cause'][0]}")
    for caveat in (*problem_caveats(problems), *_caveats(sums)):
        warn(caveat)
    timezone = settings.cooperation.timezone
    points = _points(grid, sums, 1 if executor is None else len(RISKS))
    return Sweep(points, grid.importer, problems, weights is not None, days, timezone, sums)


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
    most, why = (_MOST_GUARDED_POINTS, " with the guard") if is_guarded(settings, days) else (MOST_POINTS, "")
    if not 1 <= np.prod(grid.shape) <= most:
        raise InputError(f"The grid has {np.prod(grid.shape):,} points. Give 1 to {most:,}{why}.")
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
    counts, limits = sums.counts, int(sums.cells[:, 0].sum())
    if counts.without_forecast:
        yield f"No tool has a result for {counts.without_forecast:,} of {limits:,} limits: 0 MW there."
    if counts.without_guard:
        yield f"The guard cannot read its past for {counts.without_guard:,} of {limits:,} limits: 0 MW there."
    if counts.stale:
        yield f"{stale_caveat(counts.stale, limits)} A backtest names the series."
    if lacking := counts.auctions - counts.with_baseline:
        yield (
            f"No baseline in {lacking:,} of {counts.auctions:,} auctions: an area's own bids do not "
            "cover its demand. The saving leaves them out."
        )


def _points(grid: Grid, sums: Sums, threads: int) -> pa.Table:
    points = np.arange(np.prod(grid.shape))
    weights, risk1, risk3 = np.unravel_index(points, grid.shape)
    return pa.table(
        {
            "risk1": from_numpy(np.array(grid.risk1)[risk1]),
            "risk3": from_numpy(np.array(grid.risk3)[risk3]),
            "weights": from_codes(weights, [", ".join(f"{w:.15g}" for w in each) for each in grid.weights]),
            **sums.figures(points),
            "on_frontier": from_numpy(on_frontier(sums.benefit, sums.means[BUDGETED])),
            **sums.details(points, threads),
        }
    )
