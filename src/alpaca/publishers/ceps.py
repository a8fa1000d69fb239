"""ČEPS's CSV downloads and SOAP answers. Its activated aFRR is Czechia's `demand`."""

import re
from collections.abc import Iterator

from alpaca.market.errors import InputError, suggestion
from alpaca.publishers.common_series import (
    checked_series,
    not_a_forecast,
    warn_of_activation,
    with_market_step,
)
from alpaca.publishers.statements import WrongContentError, renames_a_column, stated
from alpaca.reading.context import EITHER_MARK, Context
from alpaca.reading.documents import XmlDocument, records_sheet
from alpaca.reading.header import key, split_unit
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part, Series
from alpaca.reading.units import SERIES_UNITS
from alpaca.tables.qualifiers import check_qualifiers

NAME = "ČEPS"

_TIME = ("Datum", "Date")
_UP = ("aFRR+ [MW]", "aFRR+")
_DOWN = ("aFRR- [MW]", "aFRR− [MW]", "aFRR-")
_ACTUAL = re.compile("actual|skutecn")


def recognises(source: Source) -> bool:
    if isinstance(source, XmlDocument):
        return source.root.find(".//series/serie") is not None and source.root.find(".//data") is not None
    if not isinstance(source, Sheet) or source.find("Time", "Čas", "Zeit", "Uhrzeit"):
        return False
    return all(source.find(*names) for names in (_TIME, _UP, _DOWN))


def read(source: Source, context: Context) -> Iterator[Part]:
    sheet = _items(source, context) if isinstance(source, XmlDocument) else source
    assert isinstance(sheet, Sheet)
    _check_is_mean(source)
    sheet, time = (
        sheet.with_hints(decimal=EITHER_MARK, timezone="Europe/Prague", step_s=60),
        sheet.require(*_TIME),
    )
    up, down = sheet.find(*_UP), sheet.find(*_DOWN)
    if not up or not down or renames_a_column(sheet):
        yield _as_named(with_market_step(sheet, [time]), time)
        return
    warn_of_activation(sheet.name, context)
    yield checked_series(sheet, "demand", time, {"CZ": (up, down)})


def _check_is_mean(source: Source) -> None:
    """ČEPS also serves each interval's highest value, lowest value or sum under the same names."""
    said = (
        source.root.findtext(".//information/function", "")
        if isinstance(source, XmlDocument)
        else " ".join(getattr(source, "titles", ()))
    )
    if function := stated("max|min|maximum|minimum|sum|suma|soucet", re.sub(r"(?i)\d ?min", "", said)):
        raise WrongContentError(
            f'{source.name} is aggregated by "{function.upper()}". Download the average (AVG) instead.'
        )


def _items(document: XmlDocument, context: Context) -> Sheet:
    """Each item's attributes, under the names that `series` gives their ids."""
    series = document.root.findall(".//series/serie")
    names = {serie.get("id", ""): serie.get("name", "").strip() or serie.get("id", "") for serie in series}
    if len(set(map(key, [*names.values(), "date"]))) <= len(series):
        raise InputError(f"{document.name} has two series with the same id or name. Download it again.")
    records = [
        {"date": item.get("date"), **{name: item.get(code) for code, name in names.items()}}
        for item in document.root.iterfind(".//data/item")
    ]
    if not records:
        raise InputError(f"{document.name} is an answer from ČEPS without data. Ask for another period.")
    return records_sheet(document.name, records, context)


def _as_named(sheet: Sheet, time: str) -> Series:
    """Any other series needs the user's word on what it is."""
    flags = sheet.context.flags
    offered = [name for name in sheet.header if name != time]
    for old in flags.columns:
        if not sheet.has(old):
            raise InputError(f'--column: {sheet.name} has no series "{old}". {suggestion(old, offered)}')
    chosen = [sheet.require(old) for old in flags.columns]
    if flags.table == "features" and not any(flags.columns.values()):
        chosen = [name for name in offered if name in chosen or not _ACTUAL.search(key(name))]
    if flags.table not in ("demand", "czc", "features", "prices") or not chosen:
        raise InputError(
            f"{sheet.name} holds no activated aFRR, but: {', '.join(offered)}. Flows and schedules are "
            "neither demand nor capacity. To import a series all the same, name it with --table and "
            '--column "OLD=NEW".'
        )
    for name in chosen:
        if unit := SERIES_UNITS.get(flags.table):
            check_qualifiers(sheet, name, [split_unit(name)[1]], flags.table, name, unit)
        if flags.table == "features" and _ACTUAL.search(key(name)) and flags.columns.get(name) != "":
            raise not_a_forecast(sheet.name, f'in "{name}" a measurement')
    if flags.table == "features":
        sheet.context.warn(f"{sheet.name}: a feature must be known on the day before. Schedules may not be.")
    return checked_series(sheet, flags.table, time, {name: name for name in chosen})
