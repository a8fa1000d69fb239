"""The whole chain for each day of a range, each day seeing only what was known then."""

from collections.abc import Mapping
from concurrent.futures import Executor
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path

from alpaca.auction.what_if import warn_of_assumed_half
from alpaca.backtest.guard_pass import GuardPass, is_guarded
from alpaca.backtest.likeness import Needs
from alpaca.backtest.month import ASSUMED_HALF, Replayed, Tables, joined, replay_months
from alpaca.backtest.plan import Plan, Retraining, Solver
from alpaca.backtest.result import Backtest, caveats
from alpaca.backtest.survey import HAND_KEPT, Survey, surveyed_days, take_survey
from alpaca.backtest.tasks import Ahead, Tasks, Work, check_portable, task_spans
from alpaca.chain.limit_setter import guard_span
from alpaca.chain.python_tool import Forecasters
from alpaca.chain.record import merged, record_of, versions
from alpaca.folder.models import stored_model_digests
from alpaca.limits.exchange_limits import require_levels
from alpaca.market.arguments import check_inputs
from alpaca.market.calendar import Days
from alpaca.market.digest import digest_of, table_digest
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs, Progress
from alpaca.market.schemas import GIVEN_LIMITS
from alpaca.outputs.checkpoints import Checkpoints


def run_backtest(
    inputs: Inputs,
    first: date | str,
    last: date | str,
    *,
    tool: str | None = None,
    tools: Forecasters | None = None,
    compare: bool = False,
    retrain: Retraining | None = None,
    allocate: bool = False,
    limits: object = None,
    marginal: bool = False,
    seed: int = 0,
    solver: Solver = "kernel",
    executor: Executor | None = None,
    checkpoints: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Replays the days from `first` to `last`. A day that fails is listed in `problems`; the rest go on.

    Args:
        tool: Every importer's priority tool, in place of the settings.
        tools: Your own forecasters, by name. With any, `checkpoints` is not used.
        compare: Forecast with every tool, even those that are nobody's priority.
        retrain: How often TIGER trains: "monthly", "weekly", "daily", or "never" for the stored models.
            The default is monthly wherever TIGER is in use.
        allocate: Compute the allocated borders' limits, instead of reading `allocations`.
        limits: A table of `day, block, direction, product, mel_mw` that was really applied.
        marginal: Add `next_mw_saving_eur` to `exchanges`.
        executor: Takes the work, up to three months to a task. The result does not depend on it.
        checkpoints: A folder that keeps finished months, for a later call with the same inputs.
        progress: Called with the steps done and their total.
    """
    check_inputs(inputs)
    settings = inputs.settings
    days = Days.between(first, last, settings.cooperation.timezone)
    if limits is None:
        require_levels(settings)
    else:
        from alpaca.chain.given_limits import given_limits
        from alpaca.tables.in_memory import check_table

        limits = check_table(limits, GIVEN_LIMITS, "limits", settings)
        given_limits(limits, Days(days.first, days.first), settings)  # Refuses unknown directions at once.
    plan = Plan(tool, tools, retrain, allocate, seed, solver, compare, marginal, limits).settled(inputs, days)
    check_portable(plan.own, executor)

    spans_of = partial(task_spans, executor=executor, may_join=plan.may_join_months)
    guard = GuardPass(inputs, days, [settings.fox], spans_of)
    needs = {month: plan.days_read(inputs, month, settings.fox, look_back=True) for month in days.by_month()}
    surveyed = surveyed_days(guard.counted(), [*needs.values()])
    steps = len(list(surveyed.by_month())) + len(guard.parts) + len(needs)
    tasks = Tasks(inputs, executor, steps, progress, Ahead(HAND_KEPT, ("numpy.random", "pyarrow.parquet")))
    # Nothing tells whether a Python tool's code has changed.
    store = None if checkpoints is None or plan.own else Checkpoints(Path(checkpoints))
    # An auction finds the damage in its own bids, and loses its day.
    trusts_bids = not plan.allocate and (store is None or store.is_empty())
    survey = take_survey(tasks, guard.counted(), [*needs.values()], trusts_bids)

    keys = _checkpoint_keys(inputs, plan, days, survey, needs) if store else {}
    done: dict[Days, Tables] = {month: kept for month in keys if store and (kept := store.get(keys[month]))}
    resumed_days, left = sum(map(len, done)), _left(spans_of(days), done)
    tasks.advance(len(done) + (0 if left else len(guard.parts)))
    prepared = guard.prepare(tasks, plan, survey.history, left) if left else {}
    if executor is not None and plan.retrain != "never":
        left.reverse()  # Later months train on more, and the longest task should not start last.
    work = {
        span: Work(plan.days_read(inputs, span, settings.fox), (plan, span, prepared[span])) for span in left
    }

    def keep(month: Days, tables: Tables) -> None:
        if store and not _has_lost_days(tables):  # A failure may be a passing one.
            store.put(keys[month], tables)

    done |= tasks.by_month(replay_months, work, Replayed.by_month, keep)
    tables = joined(done[month] for month in needs)
    if "limits" not in tables:
        raise InputError(f"Every day of the backtest failed. {tables['problems']['cause'][0]}")
    if trusts_bids and _has_lost_days(tables):  # The record must tell damaged bids from sound ones.
        survey = take_survey(Tasks(inputs, executor, 0, None), guard.counted(), [*needs.values()])
    bound, read = tables.pop(ASSUMED_HALF), merged(*needs.values())
    record = record_of(
        days,
        settings,
        **plan.options(),
        inputs=survey.fingerprints(read),
        days_read={table: str(span) for table, span in read.items()},
        resumed_days=resumed_days,
    )
    backtest = Backtest(**tables, record=record)
    for caveat in caveats(backtest):
        warn(caveat)
    warn_of_assumed_half(bound)
    return backtest


def _has_lost_days(tables: Tables) -> bool:
    return "day" in tables["problems"]["lost"].to_pylist()


def _left(spans: list[Days], done: Mapping[Days, Tables]) -> list[Days]:
    """A span of which some months are done goes on month by month."""
    left = []
    for span in spans:
        months = list(span.by_month())
        left += [month for month in months if month not in done] if done.keys() & months else [span]
    return left


def _checkpoint_keys(
    inputs: Inputs, plan: Plan, days: Days, survey: Survey, needs: dict[Days, Needs]
) -> dict[Days, str]:
    """For each month, a digest of everything that it rests on."""
    settings = inputs.settings
    # TIGER trains anew for the first day, and the guard remembers what came of that.
    start = str(days.first) if is_guarded(settings, days) and plan.retrain != "never" else None
    limits = None if plan.limits is None else table_digest(plan.limits)
    basis = digest_of(versions(), settings.to_dict(), plan.options(), limits, start)
    return {
        month: digest_of(
            basis,
            str(month),
            survey.fingerprints(need),
            stored_model_digests(inputs, guard_span(inputs, month)),
        )
        for month, need in needs.items()
    }
