"""The JSON of JAO's publication tool: MW per border, and the D-2 congestion forecast (D2CF)."""

import re
from collections.abc import Iterator
from typing import Any

from alpaca.market.errors import InputError
from alpaca.market.features import Quantity, feature_name
from alpaca.publishers.common_series import checked_series, with_market_step
from alpaca.publishers.statements import NO_CAPACITY, refuse_named
from alpaca.reading.context import Context
from alpaca.reading.documents import JsonDocument, records_sheet
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part
from alpaca.tables.columns import warn_of_left_out

NAME = "JAO publication tool"

_TIME = "dateTimeUtc"
_BORDER = re.compile(r"border_([a-z0-9]+)_([a-z0-9]+)", re.ASCII | re.IGNORECASE)
_D2CF: dict[str, Quantity] = {
    "verticalload": "vertical_load",
    "generation": "generation",
    "corenetposition": "net_position",
}
_NO_PROGRAMME = r"atc|ntc|lta|ltn|scheduled exchanges?|physical|spread|income"
_CONTROL_AREAS = {"tennetgmbh": "TENNET", "transnet": "TRANSNETBW"}


def recognises(source: Source) -> bool:
    if not isinstance(source, JsonDocument):
        return False
    records = _records(source.value)
    if records == [] or records is None:
        return isinstance(source.value, dict) and "data" in source.value
    return isinstance(records, list) and isinstance(records[0], dict) and _TIME in records[0]


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, JsonDocument)
    records = _records(source.value)
    if not records:
        raise InputError(f'{source.name} holds nothing under "data". Ask JAO for another period.')
    if isinstance(source.value, dict) and source.value.get("rejected") is True:
        raise InputError(
            f"{source.name} is marked as rejected ({source.value.get('messages')}). Ask JAO again."
        )
    total = source.value.get("totalRowsWithFilter") if isinstance(source.value, dict) else None
    if isinstance(total, int) and total > len(records):
        context.warn(f"{source.name} is one page of JAO's answer: {len(records):,} of {total:,} rows.")
    sheet = records_sheet(source.name, records, context).with_hints(decimal=".", timezone="UTC")
    table, columns = _columns(sheet)
    unused = [name for name in sheet.header if name not in (_TIME, "id", *columns.values())]
    warn_of_left_out(sheet, unused, "They are no border and no part of the D2CF.")
    yield checked_series(with_market_step(sheet, [_TIME]), table, _TIME, columns)


def _records(value: Any) -> Any:
    return value.get("data") if isinstance(value, dict) else value


def _columns(sheet: Sheet) -> tuple[str, dict[str, str]]:
    if forecasts := _d2cf(sheet):
        return "features", forecasts
    matches = filter(None, map(_BORDER.fullmatch, sheet.header))
    borders = {(match[1].upper(), match[2].upper()): match[0] for match in matches}
    if not borders:
        raise InputError(
            f"{sheet.name} has neither borders (border_AT_CZ) nor the D2CF (verticalLoad_DE) among: "
            f"{', '.join(sheet.header[:8])}."
        )
    if sheet.context.flags.table == "czc":
        refuse_named(sheet.name, f"{NO_CAPACITY}|lta|ltn", "the capacity that is left (ATC)")
        return "czc", {">".join(ends): column for ends, column in borders.items()}
    if sheet.context.flags.table == "features":
        refuse_named(sheet.name, _NO_PROGRAMME, "the reference programme")
        sheet.context.note("Read as the reference programme. Schedules and flows must not be features.")
        return "features", {feature_name("refprog", *ends): column for ends, column in borders.items()}
    raise InputError(
        f"{sheet.name} has MW per border, which JAO writes alike for capacity, schedules and the reference "
        "programme. Pass --table czc for capacity (ATC), or --table features for the reference programme."
    )


def _d2cf(sheet: Sheet) -> dict[str, str]:
    named = ((column.lower().partition("_"), column) for column in sheet.header)
    return {
        feature_name(_D2CF[quantity], _CONTROL_AREAS.get(hub, hub)): column
        for (quantity, _, hub), column in named
        if quantity in _D2CF and hub
    }
