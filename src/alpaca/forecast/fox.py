"""FOX (section 3.1 of the forecasting description): weighted shares of the past weeks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alpaca.forecast.risk_curves import LAG_DAYS, LEAST_FRESH_SHARE, Cells, Forecast, Risks, Texts
from alpaca.forecast.tally import Tally, tally_czc, tally_demand
from alpaca.market.block_arrays import dimensioned_mw, importers_mw
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.market.settings import Fox, Settings
from alpaca.market.wording import clause, percent, percent_apart_from

WEEK_DAYS = 7


@frozen
class History:
    """The counts over which FOX slides its window.

    There are none for demand when each delivery day's own dimensioning sets the thresholds.
    """

    czc: Tally
    demand: Tally | None

    @classmethod
    def count(cls, inputs: Inputs, days: Days) -> History:
        own_dimensioning = inputs.settings.fox.dimensioning == "own"
        czc = tally_czc(inputs, days, inputs.settings.method.scenarios_mw)
        return cls(czc, tally_demand(inputs, days) if own_dimensioning else None)

    @classmethod
    def joined(cls, parts: Sequence[History]) -> History:
        demand = [part.demand for part in parts if part.demand]
        return cls(Tally.joined([part.czc for part in parts]), Tally.joined(demand) if demand else None)

    def cut(self, days: Days) -> History:
        return History(self.czc.cut(days), self.demand.cut(days) if self.demand else None)


@frozen
class FoxTool:
    history: History | None = None  # Saves the counting, for the days whose windows it covers.
    fox: Fox | None = None  # In place of the settings'.

    def forecast(self, inputs: Inputs, days: Days) -> Forecast:
        settings = inputs.settings
        fox = self.fox or settings.fox
        past, counted = window(days, fox), self._counted(days, fox)
        czc = counted.czc if counted else tally_czc(inputs, past, settings.method.scenarios_mw)
        risk1, no_risk1 = weighted_risk(czc, "czc", days, fox, settings)
        risk2, no_risk2, fresh = self.risk2(inputs, days)
        fresh = {**fresh, **_up_to_date(czc, "czc", days, settings)}
        return Forecast.of(days, risk1, risk2, no_risk1, no_risk2, fresh)

    def risk2(self, inputs: Inputs, days: Days) -> tuple[Risks, Texts, Cells]:
        """With the cause wherever it is unknown, and where data is up to date. Other tools borrow it."""
        fox = self.fox or inputs.settings.fox
        if fox.dimensioning == "own":
            counted = self._counted(days, fox)
            demand = (counted and counted.demand) or tally_demand(inputs, window(days, fox))
            risk2, why_not = weighted_risk(demand, "demand", days, fox, inputs.settings)
            return risk2, why_not, _up_to_date(demand, "demand", days, inputs.settings)
        by_day = [_risk2_at_delivery_dimensioning(inputs, Days(day, day), fox) for day in days]
        risk2, why_not = (np.concatenate(arrays) for arrays in zip(*by_day, strict=True))
        return risk2, why_not, {}

    def days_read(self, inputs: Inputs, days: Days) -> dict[str, Days]:
        past = window(days, self.fox or inputs.settings.fox)
        return {"demand": past, "czc": past, "dimensioning": Days(past.first, days.last)}

    def _counted(self, days: Days, fox: Fox) -> History | None:
        past = window(days, fox)
        return self.history if self.history and self.history.czc.days.overlap(past) == past else None


def window(days: Days, fox: Fox) -> Days:
    """The past that the forecasts for `days` rest on: D-57 to D-2 for one day and eight weeks."""
    return days.shifted(1 - LAG_DAYS - WEEK_DAYS * len(fox.weights), -LAG_DAYS)


def weighted_risk(tally: Tally, table: str, days: Days, fox: Fox, settings: Settings) -> tuple[Risks, Texts]:
    """Σ weight × count / Σ weight × valid samples; NaN, with the cause, where too little is known."""
    tally = tally.cut(window(days, fox))
    weighted_valid = _window_sums(tally.valid, fox.weights)
    why_not = _gaps(tally, table, days, fox, settings, weighted_valid)
    denominator = np.where(why_not == "", weighted_valid, np.nan)
    return _window_sums(tally.hits, fox.weights) / denominator[..., None], why_not


def _up_to_date(tally: Tally, table: str, days: Days, settings: Settings) -> Cells:
    """What the counts of D-2 prove, which spares the check for stale data a second pass over the samples."""
    newest = tally.cut(days.shifted(-LAG_DAYS, -LAG_DAYS))
    samples = newest.days.block_hours(settings.cooperation.timezone).sum(axis=1) * 3600 / SERIES_STEP_S[table]
    proven = {table: newest.valid.sum(axis=1) >= LEAST_FRESH_SHARE * samples[:, None]}
    if table == "demand":  # A valid sample has its dimensioning row, and one product is half of the rows.
        proven["dimensioning"] = (newest.valid > 0).all(axis=1)
    return {name: np.broadcast_to(cells[:, None], newest.valid.shape) for name, cells in proven.items()}


def _window_sums(counts: NDArray[Any], weights: Sequence[float]) -> NDArray[np.float64]:
    """The weighted sum over each run of `len(weights)` weeks, the first weight on its newest week.

    Weeks are summed as integers and weighted in one order, so a day's sum does not depend on the range.
    """
    runs = len(counts) - WEEK_DAYS + 1
    weeks = reduce(np.add, (counts[day : day + runs] for day in range(WEEK_DAYS))).astype(np.float64)
    newest = WEEK_DAYS * (len(weights) - 1)
    total = np.zeros_like(weeks[newest:])
    for age, weight in enumerate(weights):
        total += weight * weeks[newest - WEEK_DAYS * age : len(weeks) - WEEK_DAYS * age]
    return total


def _gaps(
    tally: Tally, table: str, days: Days, fox: Fox, settings: Settings, weighted_valid: NDArray[np.float64]
) -> Texts:
    cooperation = settings.cooperation
    unweighted = [1.0] * len(fox.weights)
    hours = _window_sums(tally.days.block_hours(cooperation.timezone), unweighted)
    coverage = _window_sums(tally.valid, unweighted) / (hours * 3600 / SERIES_STEP_S[table])[..., None]
    why_not = np.full(coverage.shape, "", dtype=object)
    lacking = (coverage < fox.min_coverage) | (weighted_valid == 0)
    if not lacking.any() and not tally.faults:
        return why_not

    undimensioned = _window_sums(tally.undimensioned, unweighted) > 0
    windows = [window(Days(day, day), fox) for day in days]
    series = [
        f'{table} "{each.direction if table == "czc" else each.importer}"'
        for each in cooperation.probabilistic
    ]
    for day, block, combination in np.argwhere(lacking).tolist():
        cell = day, block, combination
        why_not[cell] = _gap(series[combination], undimensioned[cell], coverage[cell], windows[day], fox)
    for fault in reversed(tally.faults):
        touched = [len(past.overlap(fault.days)) > 0 for past in windows]
        why_not[touched, :, fault.combination] = clause(fault.message)
    return why_not


def _gap(series: str, undimensioned: bool, coverage: float, past: Days, fox: Fox) -> str:
    if undimensioned:
        series += " with a dimensioning row"
    if coverage == 0:
        return f"there is no {series} from {past}"
    if coverage >= fox.min_coverage:
        return f"there is no {series} in the weeks that have weight, from {past}"
    shown = percent_apart_from(coverage, fox.min_coverage)
    return f"{series} covers {shown} of {past}, and {percent(fox.min_coverage)} is needed"


def _risk2_at_delivery_dimensioning(inputs: Inputs, day: Days, fox: Fox) -> tuple[Risks, Texts]:
    cooperation = inputs.settings.cooperation
    try:
        dimensioned = dimensioned_mw(inputs, day)
    except InputError as error:
        nothing = Forecast.without_result(day, inputs.settings, clause(error))
        return nothing.risk2, nothing.why_not
    tally = tally_demand(inputs, window(day, fox), dimensioned[0])
    risk2, why_not = weighted_risk(tally, "demand", day, fox, inputs.settings)
    unknown = np.isnan(importers_mw(dimensioned, cooperation.areas, cooperation.probabilistic))
    why_not[unknown] = f"the importer has no dimensioning row on {day}"
    return risk2, why_not
