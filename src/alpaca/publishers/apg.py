"""APG's CSV downloads. Most of their headers do not say what they hold, so the user names the table."""

from collections.abc import Iterator

from alpaca.market.errors import InputError
from alpaca.market.features import Quantity, feature_name
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.publishers.common_series import checked_series, not_a_forecast, with_market_step, with_total_wind
from alpaca.publishers.statements import NO_FORECAST, refuse_named
from alpaca.reading.context import Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part
from alpaca.tables.recognition import table_of
from alpaca.tables.series_table import own_series

NAME = "APG CSV"

_GERMAN_TIME = "Zeit von [CET/CEST]"
_ENGLISH_TIME = "Time from [CET/CEST]"
_COUPLED_PRICE = ("Preis MC Auktion [EUR/MWh]", "Price MC Auction [EUR/MWh]")
_FORECASTS: dict[Quantity, tuple[str, ...]] = {
    "load": ("Last [MW]", "Load [MW]"),
    "wind_onshore": ("Wind [MW]",),
    "pv": ("Solar [MW]",),
}
_ONLY_IN_ACTUALS = ("Biomasse [MW]", "Biomass [MW]", "Gas [MW]")


def recognises(source: Source) -> bool:
    return isinstance(source, Sheet) and source.find(_GERMAN_TIME, _ENGLISH_TIME) is not None


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    time = source.require(_GERMAN_TIME, _ENGLISH_TIME)
    end = source.find("Zeit bis [CET/CEST]", "Time to [CET/CEST]")
    decimal = "," if source.has(_GERMAN_TIME) else "."
    sheet = with_market_step(source.with_hints(decimal=decimal, timezone="Europe/Vienna"), [time])
    if price := sheet.find(*_COUPLED_PRICE):
        yield checked_series(sheet, "prices", time, {"AT": price}, end=end)
        return
    if sheet.find(*_ONLY_IN_ACTUALS):
        raise not_a_forecast(sheet.name, "actual generation")
    found = {feature_name(quantity, "AT"): sheet.find(*names) for quantity, names in _FORECASTS.items()}
    forecasts = {name: column for name, column in found.items() if column}
    if forecasts and context.flags.table is None:
        raise InputError(
            f"{sheet.name} does not say whether it holds forecasts or actual values. "
            "If they are day-ahead forecasts, pass --table features."
        )
    table = context.flags.table or table_of(sheet)
    if table not in SERIES_STEP_S:
        raise InputError(f"{sheet.name} holds series, so it cannot be the table {table}.")
    if forecasts and table == "features":
        refuse_named(sheet.name, f"{NO_FORECAST}|agpt", "the day-ahead forecast", sheet.titles)
        yield with_total_wind(checked_series(sheet, table, time, forecasts, end=end), context)
    else:
        yield own_series(sheet, table)
