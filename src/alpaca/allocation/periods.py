"""The months and weeks of the allocation, and the past days on which each is decided."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from alpaca.auction.bid_rules import GATE_OPENS_DAYS_AHEAD
from alpaca.market.calendar import EARLIEST_DAY, LATEST_DAY, Days
from alpaca.market.errors import InputError
from alpaca.market.settings import Allocation

_YEARS = range(EARLIEST_DAY.year, LATEST_DAY.year + 1)


@dataclass(frozen=True)
class Period:
    name: str
    days: Days
    reference: Days  # Ends with the day before the decision.


def month_of(day: date, rules: Allocation) -> Period:
    """Decided ahead of the monthly auction of cross-zonal capacity."""
    first = day.replace(day=1)
    days = next(Days(first, first).shifted(0, 31).by_month())
    return Period(f"{first:%Y-%m}", days, _reference(first, rules.monthly_lead_days, rules.reference_days))


def week_of(day: date, rules: Allocation) -> Period:
    """Decided before the gate opens for its Monday."""
    year, week, weekday = day.isocalendar()
    monday = day - timedelta(days=weekday - 1)
    reference = _reference(monday, GATE_OPENS_DAYS_AHEAD, rules.weekly_reference_days)
    return Period(f"{year}-W{week:02}", Days(monday, monday).shifted(0, 6), reference)


def read_month(text: str, rules: Allocation) -> Period:
    match = re.fullmatch(r"(\d{4})-(\d\d?)", str(text).strip())
    if not match or not 1 <= int(match[2]) <= 12:
        raise InputError(f'month: "{text}" is not a month. Write it as YYYY-MM.')
    return month_of(date(_year(match[1], "month"), int(match[2]), 1), rules)


def read_week(text: str, rules: Allocation) -> Period:
    match = re.fullmatch(r"(\d{4})-?W(\d\d?)", str(text).strip().upper())
    if not match:
        raise InputError(f'week: "{text}" is not a week. Write it as YYYY-Www, such as 2025-W07.')
    year = _year(match[1], "week")
    weeks = date(year, 12, 28).isocalendar().week
    if not 1 <= int(match[2]) <= weeks:
        raise InputError(f'week: "{text}" does not exist. {year} has the ISO weeks W01 to W{weeks}.')
    return week_of(date.fromisocalendar(year, int(match[2]), 1), rules)


def _year(digits: str, name: str) -> int:
    if int(digits) not in _YEARS:
        raise InputError(f"{name}: the year {digits} is outside {_YEARS[0]} to {_YEARS[-1]}.")
    return int(digits)


def _reference(first: date, lead_days: int, length: int) -> Days:
    return Days(first, first).shifted(-lead_days - length, -lead_days - 1)
