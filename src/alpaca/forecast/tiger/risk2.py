"""Risk 2: the importer's demand of 12 months, against each delivery day's dimensioning."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from alpaca._kernels.counting import count_exceedances
from alpaca.forecast.causes import first_cause, readable
from alpaca.forecast.risk_curves import LAG_DAYS, Forecast, Risks, Texts
from alpaca.market.areas import PRODUCTS
from alpaca.market.block_arrays import Megawatts, dimensioned_mw
from alpaca.market.calendar import BLOCKS, DEMAND_STEP_S, Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs, Piece
from alpaca.market.wording import clause

FULL_COVERAGE = 0.8
LEAST_DAYS = 14

_SAMPLES_PER_DAY = 86_400 // DEMAND_STEP_S
_MOST_LEVELS_KEPT = 4096


class _Counts(NamedTuple):
    levels_mw: Megawatts
    above: NDArray[np.int64]  # (products, levels)
    valid: int


# Each month of a backtest needs the same year of demand again, and inputs do not change.
_pieces_counted: WeakKeyDictionary[Inputs, dict[tuple[str, int, int, str], _Counts]] = WeakKeyDictionary()


def tiger_risk2(inputs: Inputs, days: Days, trained_for: date) -> tuple[Risks, Texts]:
    """(days, blocks, combinations, scenarios); NaN, with the cause, where too little is known."""
    cooperation = inputs.settings.cooperation
    result = Forecast.without_result(days, inputs.settings, "")
    for area in dict.fromkeys(each.importer for each in cooperation.probabilistic):
        users = [index for index, each in enumerate(cooperation.probabilistic) if each.importer == area]
        products = [cooperation.probabilistic[index].product_index for index in users]
        for half in _half_years(days):
            at = half.within(days)
            try:
                risk2, why_not = _importers_risk2(inputs, area, half, trained_for)
                result.risk2[at, :, users] = risk2[:, :, products]
                result.why_not[at, :, users] = why_not[:, :, products]
            except InputError as error:
                result.why_not[at, :, users] = clause(error)
    return result.risk2, result.why_not


def refresh_day(day: date) -> date:
    """The 1 January or 1 July from which the distribution that holds on `day` is in force."""
    return date(day.year, 1 if day.month < 7 else 7, 1)


def twelve_months(day: date) -> Days:
    """The last 12 months that are known for a delivery day."""
    year_before = date(day.year - 1, day.month, 28 if (day.month, day.day) == (2, 29) else day.day)
    return Days(year_before, day).shifted(1 - LAG_DAYS, -LAG_DAYS)


def _half_years(days: Days) -> Iterator[Days]:
    for first in dict.fromkeys(refresh_day(month.first) for month in days.by_month()):
        last = date(first.year, 6, 30) if first.month == 1 else date(first.year, 12, 31)
        yield Days(first, last).overlap(days)


def _importers_risk2(inputs: Inputs, area: str, days: Days, trained_for: date) -> tuple[Risks, Texts]:
    """(days, blocks, products, scenarios), for days of one half-year."""
    settings = inputs.settings
    position = settings.cooperation.areas.index(area)
    own_mw, unreadable = readable(
        lambda part: dimensioned_mw(inputs, part)[:, :, position], days, lambda _: (1, BLOCKS, len(PRODUCTS))
    )
    local_mw = own_mw[..., None] - settings.method.scenarios_mw
    known = ~np.isnan(local_mw)
    levels_mw, level = np.unique(local_mw[known], return_inverse=True)
    shares = _distribution(inputs, area, refresh_day(days.first), trained_for, levels_mw)
    risk2 = np.full(local_mw.shape, np.nan)
    risk2[known] = shares[np.nonzero(known)[2], level]
    absent = np.array([f"the importer has no dimensioning row on {day}" for day in days], dtype=object)
    return risk2, np.where(np.isnan(own_mw), first_cause(unreadable, absent)[:, None, None], "")


def _distribution(
    inputs: Inputs, area: str, refreshed: date, trained_for: date, levels_mw: Megawatts
) -> Risks:
    """(products, levels): the share of the samples above each level.

    Until a refresh finds a full year, each training refreshes it too, so a young folder uses all it has.
    """
    period = twelve_months(refreshed)
    if trained_for > refreshed and not _is_covered(inputs, area, period):
        period = twelve_months(trained_for)
    above, valid = _count_above(inputs, area, period, levels_mw)
    if valid == 0:
        raise InputError(f'there is no demand "{area}" from {period}')
    if valid < LEAST_DAYS * _SAMPLES_PER_DAY:
        covered = valid // _SAMPLES_PER_DAY
        raise InputError(f'demand "{area}" covers {covered} days of {period}, and {LEAST_DAYS} are needed')
    return above / valid


def _is_covered(inputs: Inputs, area: str, period: Days) -> bool:
    """Counting at no level takes one read."""
    _, valid = _count_above(inputs, area, period, np.empty(0))
    return valid >= FULL_COVERAGE * len(period) * _SAMPLES_PER_DAY


def _count_above(inputs: Inputs, area: str, period: Days, levels_mw: Megawatts) -> tuple[Risks, int]:
    """Counted at the very levels that are asked for, so fractional MW are exact too. They must rise."""
    above, valid = np.zeros((2, len(levels_mw))), 0
    comparison, counted = inputs.settings.method.comparison, _pieces_counted.setdefault(inputs, {})
    for piece in inputs.pieces("demand", area, period):
        key = area, piece.start_s, len(piece.values), comparison
        counts = counted.get(key)
        if counts is None or not np.isin(levels_mw, counts.levels_mw).all():
            counts = counted[key] = _counted_further(piece, levels_mw, counts, comparison)
        above += counts.above[:, counts.levels_mw.searchsorted(levels_mw)]
        valid += counts.valid
    return above, valid


def _counted_further(piece: Piece, levels_mw: Megawatts, known: _Counts | None, comparison: str) -> _Counts:
    """Also at the whole MW between the levels, which the next months will mostly ask for."""
    if len(levels_mw) and levels_mw[-1] - levels_mw[0] < _MOST_LEVELS_KEPT:
        levels_mw = np.union1d(levels_mw, np.arange(np.ceil(levels_mw[0]), levels_mw[-1]))
    if known is None or len(known.levels_mw) > _MOST_LEVELS_KEPT:
        known = _Counts(np.empty(0), np.empty((2, 0), np.int64), 0)
    new_mw = np.setdiff1d(levels_mw, known.levels_mw)
    above, valid = count_exceedances(
        piece.values, [0, len(piece.values)], np.zeros((1, 2)), -new_mw, comparison=comparison
    )
    all_mw = np.append(known.levels_mw, new_mw)
    order = all_mw.argsort()
    return _Counts(all_mw[order], np.hstack([known.above, above[0]])[:, order], int(valid[0]))
