"""The cost-benefit analysis of an allocated border: the monthly volume and the weekly release."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca._kernels.clearing import Integers
from alpaca.allocation import result_tables as tables
from alpaca.allocation.market_values import MarketValues, market_values
from alpaca.allocation.periods import Period, month_of, read_month, read_week, week_of
from alpaca.auction.book import AUCTIONS_PER_DAY
from alpaca.market.arguments import check_inputs
from alpaca.market.calendar import Days
from alpaca.market.display import Summarised, Summary
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs


@dataclass(frozen=True, repr=False)
class AllocationResult(Summarised):
    """The outcome of one monthly or weekly analysis."""

    volumes: pa.Table
    """Per direction: `mw`, `released_mw` and the two market values over the reference period."""
    curves: pa.Table
    """Per direction and MW up to the cap: both values, in total and at the margin."""
    allocations: pa.Table
    """The volumes per day, as rows of the input table `allocations`."""

    def _summary(self) -> Summary:
        days = Days(min(self.volumes["first_day"].to_pylist()), max(self.volumes["last_day"].to_pylist()))
        mw: dict[str, list[str]] = {}
        for row in self.volumes.to_pylist():
            mw.setdefault(row["direction"], []).append(f"{row['mw']} MW")
        facts = {direction: " then ".join(dict.fromkeys(volumes)) for direction, volumes in mw.items()}
        return Summary(str(days), facts, vars(self), {"Volumes": self.volumes})


class DailyAllocations(NamedTuple):
    table: pa.Table  # Per day and direction.
    allocations: pa.Table  # The days that have a volume, as rows of the input table.
    gaps: tuple[str, ...]  # One message per analysis that could not be made.


class _Analysis(NamedTuple):
    direction: str
    reference: Days
    afrr: Integers  # The value of 0, 1, ... MW.
    day_ahead: Integers

    @property
    def best_mw(self) -> int:
        """Where the aFRR value most exceeds the day-ahead value; on a tie, the fewer MW."""
        return int(np.argmax(self.afrr - self.day_ahead))

    def volume(self, days: Days, monthly_mw: int) -> tables.Volume:
        """No MW saves more than the one before, so under a cap the best volume is the lower of the two."""
        mw = min(self.best_mw, monthly_mw)
        values = int(self.afrr[mw]), int(self.day_ahead[mw])
        return tables.Volume(self.direction, days, mw, monthly_mw, *values, self.reference)


def allocate_month(inputs: Inputs, month: str) -> AllocationResult:
    """The volume of each direction of the allocated borders for a month, given as `YYYY-MM`.

    Raises `InputError`, naming the days, if the reference period lacks prices, bids or dimensioning.
    """
    check_inputs(inputs)
    period = read_month(month, inputs.settings.allocation)
    analyses = _analyse_all(inputs, period)
    return _result(analyses, [analysis.volume(period.days, analysis.best_mw) for analysis in analyses])


def allocate_week(inputs: Inputs, week: str) -> AllocationResult:
    """The volumes for an ISO week, given as `YYYY-Www`, and what they release of the month's.

    The month's volume is the one in the table `allocations`; where that has none, `allocate_month` gives
    it. A week that spans two months has a row for each.
    """
    check_inputs(inputs)
    period = read_week(week, inputs.settings.allocation)
    analyses = _analyse_all(inputs, period)
    monthly_mw = _monthly_volumes(inputs, period.days, [analysis.direction for analysis in analyses])
    volumes = [
        analysis.volume(days, mw)
        for analysis in analyses
        for part in period.days.by_month()
        for days, mw in _runs(part, [monthly_mw[day, analysis.direction] for day in part])
    ]
    return _result(analyses, volumes)


def daily_allocations(inputs: Inputs, days: Days) -> DailyAllocations:
    """Each day's volumes as its month's and its week's analysis set them, whatever `allocations` holds.

    Without the monthly analysis a day has no volume; without the weekly one nothing is released.
    """
    rules = inputs.settings.allocation
    periods = {day: (month_of(day, rules), week_of(day, rules)) for day in days}
    distinct = list(dict.fromkeys(period for pair in periods.values() for period in pair))
    covered = Days(min(period.reference.first for period in distinct), days.last)
    directions = market_values(inputs, covered) if inputs.settings.cooperation.allocated else []
    gaps = {
        (values.direction, period): _gap([values], period) for period in distinct for values in directions
    }
    analyses = {
        (values.direction, period): _analyse(values, period)
        for period in distinct
        for values in directions
        if not gaps[values.direction, period]
    }
    for values in directions:
        _warn_of_shortfalls(values, covered)
    rows = []
    for day, (month, week) in periods.items():
        for values in directions:
            monthly, weekly = (analyses.get((values.direction, period)) for period in (month, week))
            volume = monthly and (weekly or monthly).volume(Days(day, day), monthly.best_mw)
            # A release goes to the intraday market, so the day-ahead market lacks the whole monthly volume.
            given_up = volume and values.day_ahead_on(day, volume.monthly_mw)
            saving = volume and values.afrr_on(day, volume.mw)
            gap = gaps[values.direction, month] or gaps[values.direction, week]
            rows.append(tables.Day(day, values.direction, volume, saving, given_up, gap))
    return DailyAllocations(
        tables.daily(rows),
        tables.allocations([row.volume for row in rows if row.volume]),
        tuple(dict.fromkeys(filter(None, gaps.values()))),
    )


def _analyse_all(inputs: Inputs, period: Period) -> list[_Analysis]:
    directions = market_values(inputs, period.reference)
    if gap := _gap(directions, period):
        raise InputError(f"{gap} Import what is missing, or change the period under [allocation].")
    for values in directions:
        _warn_of_shortfalls(values, period.reference)
        if apart := len(period.reference) * AUCTIONS_PER_DAY - values.coupled.sum():
            warn(
                f"{values.direction}: {apart} auctions of {period.reference} lack dimensioning for one "
                "of the two areas or both, and count as saving nothing."
            )
    return [_analyse(values, period) for values in directions]


def _analyse(values: MarketValues, period: Period) -> _Analysis:
    return _Analysis(values.direction, period.reference, *values.totals(period.reference))


def _gap(directions: Iterable[MarketValues], period: Period) -> str | None:
    gaps = sorted(
        {(days, what) for values in directions for what, days in values.gaps(period.reference).items()}
    )
    missing = [
        f" Missing for {days}: {', '.join(what for _, what in alike)}."
        for days, alike in groupby(gaps, lambda gap: gap[0])
    ]
    opening = f"No analysis for {period.name}, whose reference period is {period.reference}."
    return opening + "".join(missing) if missing else None


def _warn_of_shortfalls(values: MarketValues, days: Days) -> None:
    if count := values.short.sum():
        warn(
            f"{values.direction}: in {count} auctions of {days} the importer's own bids do not cover its "
            "demand. Each MW of that shortfall is valued at the dearest bid of the two areas. If the bids "
            "are only the awarded ones, the aFRR value has no true baseline."
        )


def _monthly_volumes(inputs: Inputs, days: Days, directions: Sequence[str]) -> dict[tuple[date, str], int]:
    volumes = tables.stored_monthly_mw(inputs.rows("allocations", days))
    for part in days.by_month():
        if any((day, direction) not in volumes for day in part for direction in directions):
            analyses = _analyse_all(inputs, month_of(part.first, inputs.settings.allocation))
            volumes = {(day, one.direction): one.best_mw for day in part for one in analyses} | volumes
    return volumes


def _runs(days: Days, mw_per_day: Sequence[int]) -> Iterator[tuple[Days, int]]:
    for mw, pairs in groupby(zip(days, mw_per_day, strict=True), lambda pair: pair[1]):
        run = [day for day, _ in pairs]
        yield Days(run[0], run[-1]), mw


def _result(analyses: Sequence[_Analysis], volumes: Sequence[tables.Volume]) -> AllocationResult:
    curves = [tables.curves(analysis.direction, analysis.afrr, analysis.day_ahead) for analysis in analyses]
    return AllocationResult(tables.volumes(volumes), pa.concat_tables(curves), tables.allocations(volumes))
