"""SMARD's day-ahead forecasts as `features`, and its day-ahead prices as `prices`."""

from collections.abc import Iterator

import numpy as np

from alpaca.market.features import Quantity, feature_name
from alpaca.publishers.area_names import country_named
from alpaca.publishers.common_series import not_a_forecast, with_total_wind
from alpaca.publishers.smard import column_of, named_as, time_columns, with_habits
from alpaca.reading.context import Context
from alpaca.reading.header import key
from alpaca.reading.sheet import Sheet
from alpaca.reading.sheet_series import sheet_series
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


def recognises(source: Source) -> bool:
    if not isinstance(source, Sheet) or not time_columns(source):
        return False
    return bool(_forecasts(source)) or "DE" in _prices(source)


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    sheet = with_habits(source)
    if prices := _prices(sheet):
        yield sheet_series(sheet, "prices", time_columns(sheet), prices)
    if forecasts := _forecasts(sheet):
        _refuse_actuals(sheet)
        context.note("The header names no region: read as Germany. --column OLD=NEW renames a column.")
        yield from (with_total_wind(series, context) for series in _as_power(sheet, forecasts))


def _forecasts(sheet: Sheet) -> dict[str, str]:
    columns = {
        feature_name(quantity, "DE"): column_of(sheet, *(f"{name} [MWh]" for name in names))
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
    if by_header or named_as(sheet, ("Realisiert", "Actual_generation", "Actual_consumption")):
        raise not_a_forecast(sheet.name, "actual generation or consumption")
    if named_as(sheet, ["Intraday"]):
        raise not_a_forecast(sheet.name, "by its name the intraday forecast")


def _as_power(sheet: Sheet, columns: dict[str, str]) -> Iterator[Series]:
    """Among quarter-hours, the total may stand on the full hour alone, and is then that hour's energy."""
    time, total = time_columns(sheet), feature_name("generation", "DE")
    if total in columns:
        on_the_hour = sheet.stamps(*time).us % HOUR_US == 0
        given = ~np.isnan(sheet.numbers(columns[total]))
        if given.any() and not on_the_hour.all() and on_the_hour[given].all():
            hints = sheet.hints
            hours = sheet.where(on_the_hour).with_hints(hints.decimal, timezone=hints.timezone, step_s=HOUR_S)
            yield sheet_series(hours, "features", time, {total: columns[total]}, per_hour=True)
            columns = {name: column for name, column in columns.items() if name != total}
    if columns:
        yield sheet_series(sheet, "features", time, columns, per_hour=True)
