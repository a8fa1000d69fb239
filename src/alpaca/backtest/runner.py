"""The whole chain for each day of a range, each day seeing only what was known then."""

from concurrent.futures import Executor
from datetime import date
from os import PathLike
from pathlib import Path

from alpaca.backtest.market_days import days_read_for_allocation
from alpaca.backtest.month import Tables, joined, replay_month
from alpaca.backtest.plan import Plan
from alpaca.backtest.result import Backtest, caveats
from alpaca.backtest.survey import Needs, survey_months, take_survey
from alpaca.backtest.tasks import Steps, completed
from alpaca.chain.given_limits import given_limits
from alpaca.chain.limit_setter import days_read_for_limits
from alpaca.chain.record import merged, record_of, versions
from alpaca.folder.models import stored_model_digests
from alpaca.forecast.fox import window
from alpaca.limits.exchange_limits import require_levels
from alpaca.market.arguments import check_inputs
from alpaca.market.calendar import Days
from alpaca.market.digest import digest_of, table_digest
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs, Progress
from alpaca.market.schemas import GIVEN_LIMITS
from alpaca.market.settings import Settings
from alpaca.outputs.checkpoints import Checkpoints
from alpaca.tables.in_memory import check_table


def run_backtest(
    inputs: Inputs,
    first: date | str,
    last: date | str,
    *,
    tool: str | None = None,
    compare: bool = False,
    retrain: str | None = None,
    allocate: bool = False,
    limits: object = None,
    seed: int = 0,
    solver: str = "kernel",
    executor: Executor | None = None,
    checkpoints: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Replays the days from `first` to `last`. A day that fails is listed in `problems`; the rest go on.

    Args:
        tool: Every importer's priority tool, in place of the settings.
        compare: Forecast with both tools, even where TIGER is nobody's priority.
        retrain: How often TIGER trains: "monthly", "weekly", "daily", or "never" for the stored models.
            The default is monthly wherever TIGER is in use.
        allocate: Compute the allocated borders' limits, instead of reading `allocations`.
        limits: A table of `day, block, direction, product, mel_mw` that was really applied.
        executor: Takes the work, a month to a task. The result does not depend on it.
        checkpoints: A folder that keeps finished months, for a later call with the same inputs.
        progress: Called with the steps done and their total.
    """
    check_inputs(inputs)
    settings = inputs.settings
    days = Days.between(first, last, settings.cooperation.timezone)
    if limits is None:
        require_levels(settings)
    else:
        limits = check_table(limits, GIVEN_LIMITS, "limits", settings)
        given_limits(limits, Days(days.first, days.first), settings)  # Refuses unknown directions at once.
    plan = Plan(tool, compare, retrain, allocate, seed, solver, limits).settled(inputs, days)

    needs = {month: _days_read(inputs, plan, month) for month in days.by_month()}
    counted = _with_window(days, settings)
    steps = Steps(len(survey_months(counted, [*needs.values()])) + len(needs), progress)
    survey = take_survey(inputs, counted, [*needs.values()], executor, steps.advance)

    basis = (versions(), settings.to_dict(), plan.options(), None if limits is None else table_digest(limits))
    keys = {
        month: digest_of(basis, str(month), survey.fingerprints(need), stored_model_digests(inputs, month))
        for month, need in needs.items()
    }
    store = None if checkpoints is None else Checkpoints(Path(checkpoints))
    done: dict[Days, Tables] = {month: kept for month in keys if store and (kept := store.get(keys[month]))}
    resumed_days = sum(map(len, done))
    steps.advance(len(done))
    tasks = {
        month: (inputs, plan, month, survey.history.cut(_with_window(month, settings)))
        for month in keys
        if month not in done
    }
    for month, tables in completed(replay_month, tasks, executor):
        done[month] = tables
        if store and "day" not in tables["problems"]["lost"].to_pylist():  # A failure may be a passing one.
            store.put(keys[month], tables)
        steps.advance()

    tables = joined(done[month] for month in keys)
    if "limits" not in tables:
        raise InputError(f"Every day of the backtest failed. {tables['problems']['cause'][0]}")
    digests = survey.fingerprints(merged(*needs.values()))
    record = record_of(days, settings, **plan.options(), inputs=digests, resumed_days=resumed_days)
    backtest = Backtest(**tables, record=record)
    for caveat in caveats(backtest):
        warn(caveat)
    return backtest


def _with_window(days: Days, settings: Settings) -> Days:
    return Days(window(days, settings.fox).first, days.last)


def _days_read(inputs: Inputs, plan: Plan, month: Days) -> Needs:
    outcomes = dict.fromkeys(("demand", "czc", "bids", "fallbacks"), month)
    allocation = days_read_for_allocation(month, inputs.settings) if plan.allocate else {}
    return merged(days_read_for_limits(inputs, month, plan.tools(inputs)), outcomes, allocation)
