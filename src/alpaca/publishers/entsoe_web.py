"""The downloads of ENTSO-E's website: areas in the header (old, and workbooks), or in columns (`GUI_…`)."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import cast

import numpy as np

from alpaca.market.errors import InputError, place
from alpaca.market.features import Quantity, feature_name
from alpaca.publishers.area_names import area_named
from alpaca.publishers.common_rows import refuse_rows
from alpaca.publishers.common_series import not_a_forecast, with_market_step, with_total_wind
from alpaca.publishers.entsoe_capacity import border_direction
from alpaca.publishers.entsoe_web_columns import RENEWABLES, Column, column_of, is_area
from alpaca.publishers.entsoe_web_prices import coupled_auction, without_local_auction
from alpaca.publishers.statements import (
    NO_CAPACITY,
    NO_FORECAST,
    WrongContentError,
    refuse_named,
    renames_a_column,
    stated,
)
from alpaca.reading import clock
from alpaca.reading.cells import CellError
from alpaca.reading.context import CENTRAL_EUROPE, Context, zone_of
from alpaca.reading.header import key, own_name
from alpaca.reading.intervals import holds_ranges
from alpaca.reading.quality import quality_columns
from alpaca.reading.sheet import Sheet
from alpaca.reading.sheet_series import sheet_series
from alpaca.reading.sources import Source
from alpaca.reading.spellings import Kind
from alpaca.reading.table_parts import Part, Series
from alpaca.reading.unit_columns import unit_columns
from alpaca.tables.columns import warn_of_left_out
from alpaca.tables.keys import group_ids
from alpaca.tables.statements import refuse_unused

NAME = "ENTSO-E web CSV"

_TIME = re.compile(r"mtu(\(.*\))?|time\(.*\)")
_ZONES = {"cet": CENTRAL_EUROPE, "utc": "UTC", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}
_ONLY_ENTSOES = re.compile(
    r"actual(totalload|generation|aggregated|\(mw\))|\[mw\](intraday|current)/|^day-?aheadprice[\[(]\w{3}/mwh"
)
_ABOUT_THE_ROW = ("Area", "Out Area", "In Area", "Sequence", "Currency", "Production Type")
_NOT_DAY_AHEAD = f"{NO_FORECAST}|(week|month|year) ?ahead"
_UNREAD = ("later", "unknown", "nothing")
_TYPES_IN_NAME: dict[str, Quantity] = {"onshore": "wind_onshore", "offshore": "wind_offshore", "solar": "pv"}


def recognises(source: Source) -> bool:
    if not isinstance(source, Sheet) or not _time_column(source):
        return False
    return (
        source.has("Area", "Production Type")
        or source.has("Out Area", "In Area")
        or any(_ONLY_ENTSOES.search(key("".join(source.levels(name)))) for name in source.header)
        or any(_is_entsoes(source, column) for column in _columns(source))
    )


def read(source: Source, context: Context) -> Iterator[Part]:
    assert isinstance(source, Sheet)
    time = _time_column(source)
    zone = _stated_zone(source, time)
    sheet = source.with_hints(decimal=".", date_order="dmy", timezone=zone or CENTRAL_EUROPE)
    columns = _readable(sheet)
    if zone:
        sheet = _without_skipped_hour(sheet, time, columns)
    sheet, columns = coupled_auction(sheet, columns)
    for labels, rows in _by_labels(sheet):
        for table in dict.fromkeys(map(_table, columns)):
            named = _named(sheet, [column for column in columns if _table(column) == table], labels)
            refuse_unused(
                rows, table, [time, *filter(None, map(sheet.find, _ABOUT_THE_ROW)), *named.values()]
            )
            if table != "prices":
                yield _series(rows, table, time, named)
            for area, column in named.items() if table == "prices" else ():
                yield _series(without_local_auction(rows, time, area, column), table, time, {area: column})


def _time_column(sheet: Sheet) -> str:
    return next(
        (name for name in sheet.header if any(map(_TIME.fullmatch, map(key, sheet.levels(name))))), ""
    )


def _columns(sheet: Sheet) -> list[Column]:
    known = (_time_column(sheet), *map(sheet.find, _ABOUT_THE_ROW))
    return [column_of(sheet, name) for name in sheet.header if name and name not in known]


def _is_entsoes(sheet: Sheet, column: Column) -> bool:
    """Not a plain table that happens to have such a column of times."""
    area = sheet.find("Area")
    if any("|" in label for label in column.areas) or (area and is_area(sheet.first_label(area))):
        return column.content not in ("nothing", "unknown") or bool(
            stated("forecast|day ahead|mwh?", _in_full(sheet, column.name).lower())
        )
    return column.content not in _UNREAD and (column.content != "price" or bool(column.areas))


def _table(column: Column) -> str:
    return {"price": "prices", "capacity": "czc"}.get(column.content, "features")


def _readable(sheet: Sheet) -> list[Column]:
    columns = _columns(sheet)
    readable = [column for column in columns if column.content not in _UNREAD]
    applied = [
        sheet.zone_column(),
        *unit_columns(sheet),
        *quality_columns(sheet, [one.name for one in readable]),
    ]
    unknown = [one.name for one in columns if one.content == "unknown" and one.name not in applied]
    if sheet.has("Out Area", "In Area") or any(len(column.areas) == 2 for column in columns):
        _check_is_capacity(sheet, readable, unknown)
    if not readable and unknown and not sheet.has("Production Type"):
        listed = ", ".join(f'"{_in_full(sheet, name)}"' for name in unknown)
        raise InputError(
            f"{sheet.name} has no known column of day-ahead forecasts in MW or prices in EUR/MWh. Not known: "
            f'{listed}. If it is a forecast, pass --table features --column "{unknown[0]}=NAME".'
        )
    if not readable:
        raise not_a_forecast(sheet.name, "only actual or intraday data")
    for name in unknown if readable[0].content != "capacity" else ():
        if said := next((text for text in sheet.labels(name).values if stated(_NOT_DAY_AHEAD, text)), None):
            raise WrongContentError(
                f'{place(sheet.name, column=name)}: "{said}" is not day-ahead. Remove such rows.'
            )
    warn_of_left_out(sheet, unknown, "No such column of ENTSO-E's is known.")
    return readable


def _check_is_capacity(sheet: Sheet, readable: Sequence[Column], others: Sequence[str]) -> None:
    if sheet.context.flags.table != "czc":
        raise InputError(
            f"{sheet.name} has MW per border, which ENTSO-E writes alike for capacity, schedules and flows. "
            "If it is capacity, pass --table czc."
        )
    wanted = "the daily or intraday capacity that is left, in MW"
    refuse_named(sheet.name, NO_CAPACITY, wanted, sheet.titles)
    if not readable:
        listed = ", ".join(f'"{_in_full(sheet, name)}"' for name in others)
        raise WrongContentError(
            f"{sheet.name} has {listed or 'no values'}, not {wanted}. Choose another download."
        )
    said = [(column.name, _in_full(sheet, column.name)) for column in readable]
    said += [(name, label) for name in others for label in sheet.labels(name).values]
    for name, text in said:
        if stated(NO_CAPACITY, text):
            raise WrongContentError(
                f'{place(sheet.name, column=name)}: "{text}" is not {wanted}. Choose another download.'
            )


def _in_full(sheet: Sheet, column: str) -> str:
    return " / ".join(sheet.levels(column))


def _stated_zone(sheet: Sheet, time: str) -> str | None:
    """The zone stands in the header, ends each cell, or ends the period in a workbook's title."""
    texts = [*sheet.levels(time), *sheet.first_rows().labels(time).values[:1], *sheet.titles]
    word = stated("|".join(_ZONES), " ".join(texts))
    return _ZONES[word] if word else None


def _without_skipped_hour(sheet: Sheet, time: str, columns: Sequence[Column]) -> Sheet:
    """The old website lists the hour that the clocks skip, and at times fills it in."""
    wall_us, kinds = sheet.stamps(time)
    local = kinds == Kind.LOCAL
    if not local.any():
        return sheet
    skipped = np.zeros_like(local)
    zone = sheet.zone([time])[0]
    for change in clock.changes(zone_of(zone), int(wall_us[local].min()), int(wall_us[local].max())):
        skipped |= local & change.covers(wall_us) & (change.after_us > change.before_us)
    if not skipped.any():
        return sheet
    rows = sheet.where(skipped)
    filled = np.logical_or.reduce([~np.isnan(rows.numbers(column.name)) for column in columns])
    if filled.any():
        cause = f"the clocks skip this time in {zone}, so its values are left out."
        sheet.context.warn(str(rows.error(np.flatnonzero(filled), time, cause)))
    return sheet.where(~skipped)


def _by_labels(sheet: Sheet) -> Iterator[tuple[dict[str, str], Sheet]]:
    """The rows of each area, border and production type."""
    parsers: dict[str, Callable[[str], str]] = {
        **dict.fromkeys(("Area", "Out Area", "In Area"), area_named),
        "Production Type": _renewable,
    }
    labels = {name: sheet.labels(name, parse) for name, parse in parsers.items() if sheet.has(name)}
    if not labels:
        yield {}, sheet
        return
    for name, (codes, _) in labels.items():
        refuse_rows(sheet, codes < 0, sheet.find(name), f"the {name.lower()} is missing.")
    groups = group_ids([codes for codes, _ in labels.values()])
    firsts = np.sort(np.unique(groups, return_index=True)[1])
    if len(firsts) > 1 and renames_a_column(sheet):
        raise WrongContentError(f"--column: {sheet.name} has several areas, which cannot share one name.")
    for row in firsts:
        own = {name: values[codes[row]] for name, (codes, values) in labels.items()}
        yield own, sheet.where(groups == groups[row])


def _renewable(label: str) -> str:
    if key(label) not in RENEWABLES:
        raise CellError("is none of Solar, Wind Onshore and Wind Offshore, whose forecasts are read.")
    return RENEWABLES[key(label)]


def _named(sheet: Sheet, columns: Sequence[Column], labels: dict[str, str]) -> dict[str, str]:
    """The table's names for the sheet's columns."""
    found: dict[str, str] = {}
    for column in columns:
        # Where the user names a column, the file need not.
        by_user = key(column.name) in map(key, sheet.context.flags.columns)
        name = column.name if by_user else _name(sheet, column, labels)
        if found.setdefault(name, column.name) != column.name:
            raise InputError(
                f'{sheet.name}: "{found[name]}" and "{column.name}" are both {name}. Remove one.'
            )
    return found


def _name(sheet: Sheet, column: Column, labels: dict[str, str]) -> str:
    areas = _areas(sheet, column, labels)
    if not areas:
        raise InputError(
            f'{sheet.name} names no area for "{column.name}". Name it with --column "{column.name}=NAME".'
        )
    if column.content == "capacity":
        if areas[0] == areas[1]:
            raise InputError(f"{sheet.name} has {areas[0]} at both ends of a border. Remove these values.")
        return border_direction(areas[0], areas[1], sheet.context)
    if column.content == "price":
        return areas[0]
    quantity: str = column.content
    if quantity == "renewable":
        quantity = labels.get("Production Type") or _type_in_name(sheet, column)
    return feature_name(cast("Quantity", quantity), areas[0])


def _areas(sheet: Sheet, column: Column, labels: dict[str, str]) -> list[str]:
    """Old prices have their area as the name of an empty column, and workbooks may have it as a title."""
    in_rows = [labels[name] for name in ("Out Area", "In Area") if name in labels]
    in_rows = in_rows if len(in_rows) == 2 else [labels["Area"]] if "Area" in labels else []
    lone = [label for label in (*sheet.header, *sheet.titles) if is_area(label)]
    try:
        own = [
            area_named(label) for label in column.areas or (lone if len(lone) == 1 and not in_rows else ())
        ]
    except CellError as error:
        raise InputError(f'{sheet.name}: the area of "{column.name}" {error}') from None
    if own and in_rows and own != in_rows:
        raise InputError(
            f'{sheet.name}: "{column.name}" has rows of {">".join(in_rows)}. Correct one of them.'
        )
    return own or in_rows


def _type_in_name(sheet: Sheet, column: Column) -> Quantity:
    name = re.sub("wind(and)?solar", "", key(" ".join([own_name(sheet.name), *sheet.titles])))
    named = [quantity for word, quantity in _TYPES_IN_NAME.items() if word in name]
    if len(named) != 1:
        raise InputError(
            f"{sheet.name}: only a file's name says whether this forecast is of ONSHORE or OFFSHORE wind or "
            "of SOLAR. Put one of these words in the name, or pass --column "
            f'"{column.name}={feature_name("pv", "DE")}" or the like.'
        )
    sheet.context.note(f"The header names no production type. The file's name says {named[0]}.")
    return named[0]


def _series(sheet: Sheet, table: str, time: str, columns: dict[str, str]) -> Series:
    sheet = with_market_step(sheet, [time])
    end = time if holds_ranges(sheet, time) else None
    return with_total_wind(sheet_series(sheet, table, time, columns, end=end), sheet.context)
