"""Stale data: a feed that has stopped leaves a tool forecasting from older days alone."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.causes import Floats, readable
from alpaca.forecast.fox import window
from alpaca.forecast.risk_curves import LAG_DAYS, LEAST_FRESH_SHARE, Forecast, Texts
from alpaca.forecast.tool import Tool
from alpaca.market.block_arrays import dimensioned_mw
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import SERIES_STEP_S

STALE = "Stale data"  # Starts that part of a limit's reason.
CLAUSE_JOINT = "; "


class StaleSeries(NamedTuple):
    """On one delivery day."""

    day: int  # Its position.
    table: str
    column: str
    age_days: int  # From its last usable day to D-2.
    clause: str


class CheckedForecast(NamedTuple):
    forecast: Forecast
    stale: Texts  # (days, blocks, combinations): the stale series that a result rests on, as clauses.

    def cut(self, days: Days) -> "CheckedForecast":
        return CheckedForecast(self.forecast.cut(days), self.stale[days.within(self.forecast.days)])


def checked_forecast(tool: Tool, inputs: Inputs, days: Days) -> CheckedForecast:
    """The tool's forecast, less each result that rests on data older than `max_stale_days` allows."""
    forecast, settings = tool.forecast(inputs, days), inputs.settings
    stale = np.full(forecast.why_not.shape, "", dtype=object)
    expired = stale.copy()
    has_result, most_days = forecast.has_result, settings.method.max_stale_days
    tables = _tables_needed_up_to_date(tool, inputs, days) if has_result.any() else []
    in_doubt = {table: has_result & ~forecast.not_stale.get(table, np.False_) for table in tables}
    for series in stale_series(inputs, days, [table for table in tables if in_doubt[table].any()]):
        for index, each in enumerate(settings.cooperation.probabilistic):
            if series.column == (each.direction if series.table == "czc" else each.importer):
                clauses = expired if most_days is not None and series.age_days > most_days else stale
                for block in np.flatnonzero(in_doubt[series.table][series.day, :, index]).tolist():
                    cell = series.day, block, index
                    clauses[cell] = f"{clauses[cell] and clauses[cell] + CLAUSE_JOINT}{series.clause}"
    lost = expired != ""
    stale[lost] = ""
    if not lost.any():
        return CheckedForecast(forecast, stale)
    risk1, risk2 = (np.where(lost[..., None], np.nan, risks) for risks in (forecast.risk1, forecast.risk2))
    why_not = np.where(lost, expired + f", and max_stale_days is {most_days}", forecast.why_not)
    return CheckedForecast(Forecast(days, risk1, risk2, why_not), stale)


def stale_notes(stale: Texts) -> Texts:
    """As sentences, to go in front of a limit's reason."""
    notes, affected = stale.copy(), stale != ""
    notes[affected] = f"{STALE}: " + stale[affected] + ". "
    return notes


def stale_series(inputs: Inputs, days: Days, tables: list[str]) -> Iterator[StaleSeries]:
    """Each series of the probabilistic borders that has under half of its samples on some day's D-2."""
    combinations = inputs.settings.cooperation.probabilistic
    look_back = _look_back_days(inputs)
    newest = days.shifted(-LAG_DAYS, -LAG_DAYS)
    for table in tables:
        columns = (each.direction if table == "czc" else each.importer for each in combinations)
        for column in dict.fromkeys(columns):
            if _usable(inputs, table, column, newest).all():
                continue
            usable = _usable(inputs, table, column, newest.shifted(-look_back, 0))
            for day in np.flatnonzero(~usable[look_back:]).tolist():
                age_days = int(np.append(usable[day : day + look_back + 1][::-1], True).argmax())
                last = newest.first + timedelta(days=day - age_days)
                clause = (
                    f'the last usable day of {table} "{column}" is {last}'
                    if age_days <= look_back
                    else f'{table} "{column}" has had no usable day for over {look_back:,} days'
                )
                yield StaleSeries(day, table, column, age_days, clause)


def _tables_needed_up_to_date(tool: Tool, inputs: Inputs, days: Days) -> list[str]:
    read = tool.days_read(inputs, Days(days.last, days.last))
    newest = days.last - timedelta(days=LAG_DAYS)
    # Demand counts only where it has a dimensioning row to count against.
    tables = ["czc", "demand", *["dimensioning"] * (inputs.settings.fox.dimensioning == "own")]
    return [table for table in tables if table in read and newest in read[table]]


def days_read_for_freshness(tool: Tool, inputs: Inputs, days: Days) -> dict[str, Days]:
    searched = days.shifted(-LAG_DAYS - _look_back_days(inputs), -LAG_DAYS)
    return dict.fromkeys(_tables_needed_up_to_date(tool, inputs, days), searched)


def _look_back_days(inputs: Inputs) -> int:
    """Before D-2. FOX's window, unless `max_stale_days` needs more."""
    any_day = Days.between("2000-01-01")
    return max(len(window(any_day, inputs.settings.fox)) - 1, inputs.settings.method.max_stale_days or 0)


def _usable(inputs: Inputs, table: str, column: str, days: Days) -> NDArray[np.bool_]:
    shares, _ = readable(partial(_known_shares, inputs, table, column), days, lambda day: (1,))
    return shares >= LEAST_FRESH_SHARE


def _known_shares(inputs: Inputs, table: str, column: str, days: Days) -> Floats:
    cooperation = inputs.settings.cooperation
    if table == "dimensioning":
        mw = dimensioned_mw(inputs, days)[:, :, cooperation.areas.index(column)]
        return np.asarray((~np.isnan(mw)).mean(axis=(1, 2)))
    step_s, edges_s = SERIES_STEP_S[table], days.block_edges(cooperation.timezone)[::BLOCKS]
    known = np.zeros(len(days))
    for piece in inputs.pieces(table, column, days):
        offsets = np.clip((edges_s - piece.start_s) // step_s, 0, len(piece.values)).tolist()
        for day in np.flatnonzero(np.diff(offsets)).tolist():
            values = piece.values[offsets[day] : offsets[day + 1]]
            known[day] += len(values) - np.count_nonzero(np.isnan(values))
    return known * step_s / np.diff(edges_s)
