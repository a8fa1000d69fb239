"""The allocations of replayed days, and the gaps in those days."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from alpaca.allocation import result_tables
from alpaca.allocation.periods import month_of, week_of
from alpaca.limits.exchange_limits import stored_allocation_mw
from alpaca.market.arrow import from_codes, from_numpy
from alpaca.market.block_arrays import Megawatts, lowest_mw
from alpaca.market.calendar import Days, day_number
from alpaca.market.errors import ClearingError, InputError
from alpaca.market.inputs import Inputs
from alpaca.market.settings import Settings

# What costs a replay one day. Anything else is a fault of the set-up or the code, and stops it.
_DAY_FAULTS = (InputError, ClearingError)

Result = TypeVar("Result")


class Gap(NamedTuple):
    days: Days
    lost: str  # "day", "auction" or "allocation"
    cause: str


class Allocated(NamedTuple):
    mw: Megawatts  # (days, blocks, allocated combinations)
    table: pa.Table
    gaps: list[Gap]


def gaps_table(gaps: Sequence[Gap]) -> pa.Table:
    """One row for each day of each gap."""
    day = np.array([day_number(day) for gap in gaps for day in gap.days], dtype=np.int32)
    gap = np.repeat(np.arange(len(gaps)), [len(gap.days) for gap in gaps])
    order = np.argsort(day, kind="stable")
    return pa.table(
        {
            "day": from_numpy(day[order], pa.date32()),
            "lost": from_codes(gap[order], [gap.lost for gap in gaps]),
            "cause": from_codes(gap[order], [gap.cause for gap in gaps]),
        }
    )


def by_day_on_failure(
    work: Callable[[Days], tuple[Result, list[Gap]]], days: Days
) -> tuple[list[Result], list[Gap]]:
    """All days at once if that works, else by month and then by day, so that only those at fault are lost."""
    try:
        result, gaps = work(days)
    except _DAY_FAULTS as error:
        if len(days) == 1:
            return [], [Gap(days, "day", str(error))]
    else:
        return [result], gaps
    by_day = [by_day_on_failure(work, part) for part in days.split()]
    return [result for results, _ in by_day for result in results], [
        gap for _, gaps in by_day for gap in gaps
    ]


def allocation_of(inputs: Inputs, days: Days, compute: bool) -> Allocated:
    """Computed as it would have been at the time, or else as the table `allocations` has it."""
    if not compute:
        return Allocated(stored_allocation_mw(inputs, days), _no_allocations(), [])
    from alpaca.allocation.analysis import daily_allocations

    daily = daily_allocations(inputs, days)
    lacking = zip(daily.table["day"].to_pylist(), daily.table["gap"].to_pylist(), strict=True)
    gaps = [Gap(Days(day, day), "allocation", gap) for day, gap in dict.fromkeys(lacking) if gap]
    mw = lowest_mw(daily.allocations, "mw", days, inputs.settings.cooperation.allocated)
    return Allocated(mw, daily.table, gaps)


@cache
def _no_allocations() -> pa.Table:
    return result_tables.daily([])


def days_read_for_allocation(days: Days, settings: Settings) -> dict[str, Days]:
    periods = (period(days.first, settings.allocation) for period in (month_of, week_of))
    span = Days(min(period.reference.first for period in periods), days.last)
    return dict.fromkeys(("bids", "dimensioning", "prices"), span)
