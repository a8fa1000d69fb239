"""TIGER's forecast for a range of days, and what it rests on."""

from contextlib import suppress
from functools import partial
from itertools import groupby

from alpaca.forecast.risk_curves import LAG_DAYS, Forecast
from alpaca.forecast.tiger.model import Recipe, TigerModel
from alpaca.forecast.tiger.recent_czc import czc_window
from alpaca.forecast.tiger.risk1 import czc_days, last_year, tiger_risk1
from alpaca.forecast.tiger.risk2 import refresh_day, tiger_risk2, twelve_months
from alpaca.forecast.tiger.shelf import TRAINING_KEYS, Shelf, terms_in_use, why_no_model
from alpaca.forecast.tiger.training import fit_model, training_days, warn_if_stale
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs
from alpaca.market.wording import clause


@frozen
class TigerTool:
    """Forecasts with models that were trained before."""

    shelf: Shelf

    def forecast(self, inputs: Inputs, days: Days) -> Forecast:
        forecast = Forecast.without_result(days, inputs.settings, why_no_model(list(self.shelf)))
        if not inputs.settings.cooperation.probabilistic:
            return forecast
        for term, trained_for in terms_in_use(list(self.shelf), days):
            at = term.within(days)
            try:
                part = _forecast(inputs, term, _ready(self.shelf[trained_for](), inputs, term))
            except InputError as error:
                part = Forecast.without_result(term, inputs.settings, clause(error))
            forecast.risk1[at], forecast.risk2[at] = part.risk1, part.risk2
            forecast.why_not[at] = part.why_not
        return forecast

    def days_read(self, inputs: Inputs, days: Days) -> dict[str, Days]:
        terms, czc = terms_in_use(list(self.shelf), days), []
        for term, trained_for in terms:
            with suppress(InputError):
                czc.append(czc_days(term, self.shelf[trained_for]().recipe))
        return _days_read(days, czc, features=days) if terms else {}

    def model_for(self, inputs: Inputs, day: Days) -> TigerModel:
        """The model that one day's forecast uses, or an `InputError` that says why there is none."""
        for _, trained_for in terms_in_use(list(self.shelf), day):
            return _ready(self.shelf[trained_for](), inputs, day)
        raise InputError(why_no_model(list(self.shelf)))


@frozen
class RetrainedTiger:
    """Trains for the first day asked for, and again as often as `every` says."""

    every: str  # One of TRAINING_KEYS.

    def forecast(self, inputs: Inputs, days: Days) -> Forecast:
        firsts = (next(span) for _, span in groupby(days, TRAINING_KEYS[self.every]))
        shelf = {day: partial(fit_model, inputs, day, validate=False) for day in firsts}
        return TigerTool(shelf).forecast(inputs, days)

    def days_read(self, inputs: Inputs, days: Days) -> dict[str, Days]:
        learned = Days(training_days(days.first).first, days.last)
        return _days_read(days, [czc_window(learned, Recipe.of(inputs.settings))], features=learned)


def _days_read(days: Days, czc: list[Days], features: Days) -> dict[str, Days]:
    known = days.shifted(0, -LAG_DAYS).last
    return {
        "czc": Days(min(each.first for each in (last_year(days), *czc)), known),
        "features": features,
        "demand": Days(twelve_months(refresh_day(days.first)).first, known),
        "dimensioning": days,
    }


def _ready(model: TigerModel, inputs: Inputs, term: Days) -> TigerModel:
    model.check_fits(inputs.settings)
    warn_if_stale(model, term.last, inputs.settings.tiger.stale_after_days)
    return model


def _forecast(inputs: Inputs, days: Days, model: TigerModel) -> Forecast:
    risk1, no_risk1 = tiger_risk1(inputs, days, model)
    risk2, no_risk2 = tiger_risk2(inputs, days, model.day)
    return Forecast.of(days, risk1, risk2, no_risk1, no_risk2)
