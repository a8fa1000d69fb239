"""SMARD's day-ahead forecasts as `features`, and its day-ahead prices as `prices`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from alpaca.market.features import Quantity, feature_name
from alpaca.publishers.area_names import country_named
from alpaca.publishers.common_series import checked_series, not_a_forecast, with_total_wind
from alpaca.publishers.smard import check_category, column_of, regional_name, time_columns, with_habits
from alpaca.publishers.statements import NO_FORECAST, refuse_named, stated
from alpaca.reading.context import Context
from alpaca.reading.header import key, own_name
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.spellings import HOUR_US
from alpaca.reading.steps import HOUR_S
from alpaca.reading.table_parts import Part, Series

NAME = "SMARD day-ahead data"

_FORECASTS: dict[Quantity, tuple[str, ...]] = {
    "generation": ("Gesamt", "Total"),
    "wind_offshore": ("Wind Offshore",),
    "wind_onshore": ("Wind Onshore",),
    "pv": ("Photovoltaik", "Photovoltaics"),
    "load": ("Netzlast", "Gesamt (Netzlast)", "Grid load", "Total (grid load)"),
}
# Actuals come under the forecasts' names, but beside these.
_ONLY_IN_ACTUALS = ("Biomasse", "Biomass", "Erdgas", "Fossil gas", "Pumpspeicher", "Hydro pumped storage")
_OTHER_PRICES = r"intra ?day|ausgleich\w*|imbalance|balancing"


def recognises(source: Source) -> bool:
    if not isinstance(source, Sheet) or not time_columns(source):
        return False
    prices = _prices(source)
    return (
        bool(_forecasts(source)) or "DE" in prices or any(not name.endswith("]") for name in prices.values())
    )


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    sheet = with_habits(source)
    if prices := _prices(sheet):
        check_category(sheet, "day-ahead prices", r"\w*preise?|prices?|day ?ahead", _OTHER_PRICES)
        refuse_named(sheet.name, _OTHER_PRICES, "the day-ahead price", tuple(prices.values()))
        yield checked_series(sheet, "prices", time_columns(sheet), prices)
    if forecasts := _forecasts(sheet):
        _refuse_actuals(sheet)
        yield from (with_total_wind(series, context) for series in _as_power(sheet, forecasts))


def _forecasts(sheet: Sheet) -> dict[Quantity, str]:
    columns = {
        quantity: column_of(sheet, *(f"{name} [MWh]" for name in names))
        for quantity, names in _FORECASTS.items()
    }
    return {name: column for name, column in columns.items() if column}


def _prices(sheet: Sheet) -> dict[str, str]:
    named = ((column.partition("["), column) for column in sheet.header)
    return {
        area: column
        for (country, _, unit), column in named
        if key(unit).startswith(("€/mwh]", "eur/mwh]")) and (area := country_named(country))
    }


def _refuse_actuals(sheet: Sheet) -> None:
    by_header = any(column_of(sheet, f"{name} [MWh]") for name in _ONLY_IN_ACTUALS)
    if by_header or stated(r"realisiert\w*|actual (generation|consumption)", own_name(sheet.name)):
        raise not_a_forecast(sheet.name, "actual generation or consumption")
    if stated("intra ?day", own_name(sheet.name)):
        raise not_a_forecast(sheet.name, "by its name the intraday forecast")
    check_category(sheet, "the day-ahead forecast", r"prognos\w*|forecast\w*", NO_FORECAST)


def _as_power(sheet: Sheet, forecasts: dict[Quantity, str]) -> Iterator[Series]:
    """Among quarter-hours, the total may stand on the full hour alone, and is then that hour's energy."""
    names = {quantity: regional_name(sheet, partial(feature_name, quantity)) for quantity in forecasts}
    columns = {names[quantity]: column for quantity, column in forecasts.items()}
    time, total = time_columns(sheet), names.get("generation", "")
    if total in columns:
        on_the_hour = sheet.stamps(*time).us % HOUR_US == 0
        given = ~np.isnan(sheet.numbers(columns[total]))
        if given.any() and not on_the_hour.all() and on_the_hour[given].all():
            hints = sheet.hints
            hours = sheet.where(on_the_hour).with_hints(hints.decimal, timezone=hints.timezone, step_s=HOUR_S)
            yield checked_series(hours, "features", time, {total: columns[total]}, per_hour=True)
            columns = {name: column for name, column in columns.items() if name != total}
    if columns:
        yield checked_series(sheet, "features", time, columns, per_hour=True)
