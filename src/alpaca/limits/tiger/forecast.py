"""TIGER's forecast for a range of days, and what it rests on."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial

from alpaca.io.models import model_digest
from alpaca.limits.forecast import LAG_DAYS, Forecast
from alpaca.limits.tiger import stored
from alpaca.limits.tiger.model import Recipe, TigerModel, check_model
from alpaca.limits.tiger.recent import czc_window
from alpaca.limits.tiger.risk1 import czc_days, last_year, tiger_risk1
from alpaca.limits.tiger.risk2 import refresh_day, tiger_risk2, twelve_months
from alpaca.limits.tiger.training import fit_model, training_days, warn_if_stale
from alpaca.limits.wording import clause
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError
from alpaca.market.inputs import Inputs

# For each day that a model was trained for, a way to get it, which may raise an InputError.
Shelf = dict[date, Callable[[], TigerModel]]


def tiger_forecast(
    inputs: Inputs, days: Days, model: TigerModel | None = None, retrain: bool = False
) -> Forecast:
    """Whatever is missing or damaged leaves its cells without a result, and says why."""
    shelf = _shelf(inputs, days, model, retrain)
    forecast = Forecast.without_result(days, inputs.settings, stored.why_no_model(list(shelf)))
    if not inputs.settings.cooperation.probabilistic:
        return forecast
    for term, trained_for in stored.terms_in_use(list(shelf), days):
        at = term.within(days)
        try:
            part = _forecast(inputs, term, _ready(shelf[trained_for](), inputs, term))
        except InputError as error:
            part = Forecast.without_result(term, inputs.settings, clause(error))
        forecast.risk1[at], forecast.risk2[at], forecast.why_not[at] = part.risk1, part.risk2, part.why_not
    return forecast


def model_for(inputs: Inputs, day: Days, model: TigerModel | None) -> TigerModel:
    """The model that one day's forecast uses, or an `InputError` that says why there is none."""
    shelf = _shelf(inputs, day, model, retrain=False)
    for _, trained_for in stored.terms_in_use(list(shelf), day):
        return _ready(shelf[trained_for](), inputs, day)
    raise InputError(stored.why_no_model(list(shelf)))


def days_read(
    inputs: Inputs, days: Days, model: TigerModel | None = None, retrain: bool = False
) -> dict[str, Days]:
    """Per table, the days that `tiger_forecast` may read; nothing if no model applies."""
    shelf = _shelf(inputs, days, model, retrain)
    terms = stored.terms_in_use(list(shelf), days)
    if not terms:
        return {}
    czc, features = [last_year(days)], days
    if retrain:
        features = Days(training_days(days.first).first, days.last)
        czc.append(czc_window(features, Recipe.of(inputs.settings)))
    else:
        for term, trained_for in terms:
            with suppress(InputError):
                czc.append(czc_days(term, shelf[trained_for]().recipe))
    known = days.shifted(0, -LAG_DAYS).last
    return {
        "czc": Days(min(each.first for each in czc), known),
        "features": features,
        "demand": Days(twelve_months(refresh_day(days.first)).first, known),
        "dimensioning": days,
    }


def stored_model_digests(inputs: Inputs, days: Days) -> dict[str, str]:
    """The SHA-256 of each stored model that applies on some of `days`, by the day it was trained for."""
    folder = stored.folder_of(inputs)
    terms = stored.terms_in_use(stored.trained_days(inputs), days)
    return {} if folder is None else {str(day): model_digest(folder, day) for _, day in terms}


def _shelf(inputs: Inputs, days: Days, model: TigerModel | None, retrain: bool) -> Shelf:
    if retrain:
        return {days.first: partial(fit_model, inputs, days.first, validate=False)}
    if model is not None:
        check_model(model)
        return {model.day: lambda: model}
    folder = stored.folder_of(inputs)
    if folder is None:
        return {}
    return {day: partial(stored.read_model, folder, day) for day in stored.trained_days(inputs)}


def _ready(model: TigerModel, inputs: Inputs, term: Days) -> TigerModel:
    model.check_fits(inputs.settings)
    warn_if_stale(model, term.last, inputs.settings.tiger.stale_after_days)
    return model


def _forecast(inputs: Inputs, days: Days, model: TigerModel) -> Forecast:
    risk1, no_risk1 = tiger_risk1(inputs, days, model)
    risk2, no_risk2 = tiger_risk2(inputs, days, model.day)
    return Forecast.of(days, risk1, risk2, no_risk1, no_risk2)
