"""The CSV downloads of ENTSO-E's website: areas in the header (old), or in a column (new, `GUI_…`)."""

import re
from collections.abc import Iterator

import numpy as np

from alpaca.market.errors import InputError
from alpaca.market.features import Quantity, feature_name
from alpaca.publishers.area_names import area_named
from alpaca.publishers.common_rows import refuse_rows
from alpaca.publishers.common_series import (
    file_name,
    first_rows,
    interval_series,
    not_a_forecast,
    with_total_wind,
)
from alpaca.reading.cells import CellError
from alpaca.reading.context import CENTRAL_EUROPE, Context
from alpaca.reading.header import key
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part

NAME = "ENTSO-E web CSV"

_TIME = re.compile(r"mtu(\(.*\))?|time\(.*\)")
_ZONES = {"eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}
_ZONE = re.compile(r"\((eet|wet)", re.IGNORECASE)
_AREA_AT_END = re.compile(r"(?:\s-\s|/)\s*([^/\[\]]+)$")
_BORDER = re.compile(r"(\w{3}\|.+?|.+\(\w\w\))\s*>\s*(.+?)\s*\[MW\]", re.IGNORECASE)
_ZONE_LABEL = re.compile(r"BZN\|.+", re.IGNORECASE)
_PRICES = ("Day-ahead Price [EUR/MWh]", "Day-ahead Price (EUR/MWh)")
_OF_UNNAMED_TYPE = "Day-ahead (MW)"
_TYPES_IN_NAME: dict[str, Quantity] = {"onshore": "wind_onshore", "offshore": "wind_offshore", "solar": "pv"}
# How a column's name starts, in both layouts.
_FORECASTS: dict[Quantity, tuple[str, ...]] = {
    "load": ("Day-ahead Total Load Forecast [MW]", "Day-ahead Total Load Forecast (MW)"),
    "generation": ("Scheduled Generation [MW] (D)", "Generation Forecast (MW)"),
    "consumption": ("Scheduled Consumption [MW] (D)", "Scheduled Consumption (MW)"),
    "pv": ("Generation - Solar [MW] Day Ahead",),
    "wind_onshore": ("Generation - Wind Onshore [MW] Day Ahead",),
    "wind_offshore": ("Generation - Wind Offshore [MW] Day Ahead",),
}
_LATER_VALUES = re.compile(r"actual(totalload|generation|aggregated|\(mw\))|\[mw\](intraday|current)/")


def recognises(source: Source) -> bool:
    if not isinstance(source, Sheet) or not _time_column(source):
        return False
    if source.has("Area", "Production Type"):
        return True
    return any(
        _table(name) or _BORDER.fullmatch(name) or _LATER_VALUES.search(key(name)) for name in source.header
    )


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    time = _time_column(source)
    sheet = source.with_hints(decimal=".", date_order="dmy", timezone=_zone(source, time))
    if borders := _borders(sheet):
        yield interval_series(sheet, "czc", time, borders)
        return
    if not any(map(_table, sheet.header)):
        raise not_a_forecast(sheet.name, "only actual or intraday data")
    for area, rows in _by_area(_coupled_auction(sheet)):
        for table in ("features", "prices"):
            if columns := _columns(sheet, table, area):
                series = interval_series(rows, table, time, columns)
                yield with_total_wind(series, context)


def _time_column(sheet: Sheet) -> str:
    return next((name for name in sheet.header if _TIME.fullmatch(key(name))), "")


def _table(column: str) -> str | None:
    if _starts_with(column, *_PRICES):
        return "prices"
    return "features" if _quantity(column) or _starts_with(column, _OF_UNNAMED_TYPE) else None


def _quantity(column: str) -> Quantity | None:
    return next((name for name, starts in _FORECASTS.items() if _starts_with(column, *starts)), None)


def _starts_with(column: str, *starts: str) -> bool:
    return any(key(column).replace("-", "").startswith(key(start).replace("-", "")) for start in starts)


def _columns(sheet: Sheet, table: str, area: str | None) -> dict[str, str]:
    """The table's names for the sheet's columns."""
    found: dict[str, str] = {}
    for column in (column for column in sheet.header if _table(column) == table):
        if key(column) in map(key, sheet.context.flags.columns):
            name = column  # The user names it, so the file need not.
        else:
            name = area or _area_in_header(sheet, column)
            if table == "features":
                name = feature_name(_quantity(column) or _type_in_name(sheet), name)
        if found.setdefault(name, column) != column:
            raise InputError(f'{sheet.name}: "{found[name]}" and "{column}" are both {name}. Remove one.')
    return found


def _zone(sheet: Sheet, time: str) -> str:
    """The zone stands in the header or ends each cell. The shared reader knows CET and UTC."""
    match = _ZONE.search(" ".join([time, *first_rows(sheet, 1).labels(time).values]))
    return _ZONES[match[1].lower()] if match else CENTRAL_EUROPE


def _borders(sheet: Sheet) -> dict[str, str]:
    matches = list(filter(None, map(_BORDER.fullmatch, sheet.header)))
    if matches and sheet.context.flags.table != "czc":
        raise InputError(
            f"{sheet.name} has MW per border, which ENTSO-E writes alike for capacity, schedules and flows. "
            "If it is capacity, pass --table czc."
        )
    return {f"{_area(sheet, match[1])}>{_area(sheet, match[2])}": match[0] for match in matches}


def _type_in_name(sheet: Sheet) -> Quantity:
    name = file_name(sheet.name).replace("windsolar", "").replace("windandsolar", "")
    named = [quantity for word, quantity in _TYPES_IN_NAME.items() if word in name]
    if len(named) != 1:
        raise InputError(
            f"{sheet.name}: only a file's name says whether this forecast is of ONSHORE or OFFSHORE wind or "
            "of SOLAR. Put one of these words in the name, or pass --column "
            f'"{_OF_UNNAMED_TYPE}={feature_name("pv", "DE")}" or the like.'
        )
    sheet.context.note(f"The header names no production type. The file's name says {named[0]}.")
    return named[0]


def _coupled_auction(sheet: Sheet) -> Sheet:
    """AT and DE-LU come with the prices of a second, local auction."""
    if currency := sheet.find("Currency"):
        sheet.labels(currency, _check_euro)
    column = sheet.find("Sequence")
    if column is None:
        return sheet
    sequences = sheet.labels(column, lambda label: re.sub(r"\D", "", label) in ("", "1"))
    coupled = np.array([*sequences.values, True])[sequences.codes]
    if len(coupled) and not coupled.any():
        raise InputError(f"{sheet.name} holds no prices of the coupled day-ahead auction (sequence 1).")
    if not coupled.all():
        sheet.context.note("Prices of other auctions than the coupled day-ahead one are left out.")
    return sheet.where(coupled)


def _check_euro(currency: str) -> None:
    if currency.upper() not in ("EUR", "-"):
        raise CellError("is not EUR, and nothing is converted.")


def _by_area(sheet: Sheet) -> Iterator[tuple[str | None, Sheet]]:
    column = sheet.find("Area")
    if column is None:
        yield None, sheet
        return
    areas = sheet.labels(column, area_named)
    refuse_rows(sheet, areas.codes < 0, column, "the area is missing.")
    if len(areas.values) > 1 and any(map(sheet.has, sheet.context.flags.columns)):
        raise InputError(f"--column: {sheet.name} has several areas, which cannot share one name.")
    for code, area in enumerate(areas.values):
        yield area, sheet.where(areas.codes == code)


def _area_in_header(sheet: Sheet, column: str) -> str:
    """A forecast's name ends with its area. Prices have theirs as the name of an empty column."""
    if _quantity(column) and (match := _AREA_AT_END.search(column)):
        return _area(sheet, match[1])
    zones = list(filter(_ZONE_LABEL.fullmatch, sheet.header))
    if len(zones) != 1:
        raise InputError(f'{sheet.name} names no area for "{column}". Name it with --column "{column}=NAME".')
    return _area(sheet, zones[0])


def _area(sheet: Sheet, label: str) -> str:
    try:
        return area_named(label)
    except CellError as error:
        raise InputError(f'{sheet.name}: "{label}" in the header {error}') from None
