"""Which of the project's tables a sheet is: by its header, and by its name only where headers are alike."""

import re
from pathlib import PurePath

from alpaca.market.errors import InputError
from alpaca.market.schemas import SERIES_STEP_S, TABLE_NAMES
from alpaca.reading.sheet import Sheet
from alpaca.tables import columns as names
from alpaca.tables.series_table import is_finer_than

# The columns that only these tables have.
_TELLING_COLUMNS = (
    (("day", "price"), ("bids",)),
    (("day", "bid_id", "area"), ("bids",)),
    (("day", "direction"), ("security_limits", "allocations")),
    (("day", "area", "mw"), ("dimensioning",)),
    (("area", "description"), ("fallbacks",)),
)


def table_of(sheet: Sheet) -> str:
    fitting = _by_header(sheet)
    if len(fitting) == 1:
        return fitting[0]
    named = _by_name(sheet.name, fitting or TABLE_NAMES)
    if named:
        sheet.context.note(
            f"The header does not settle the table. The name says {named}; --table changes that."
        )
        return named
    if fitting:
        flags = " or ".join(f"--table {table}" for table in fitting)
        raise InputError(f"{sheet.name} could be {' or '.join(fitting)}. Pass {flags}.")
    raise InputError(
        f"{sheet.name}: its header is no known layout ({', '.join(sheet.header[:8])}"
        f"{', ...' if len(sheet.header) > 8 else ''}). Say which table it is with --table "
        f"({', '.join(TABLE_NAMES)}), and rename columns with --column OLD=NEW."
    )


def _by_header(sheet: Sheet) -> tuple[str, ...]:
    for columns, tables in _TELLING_COLUMNS:
        if len(names.named_columns(sheet, columns)) == len(columns):
            return tables
    renamed = names.renames(sheet)
    header = [renamed.get(name, name) for name in sheet.header]
    areas = sheet.context.settings.cooperation.areas
    if not any(names.area_in(name, areas) and not names.direction_in(name, areas) for name in header):
        return ("czc",) if any(names.direction_in(name, areas) for name in header) else ()
    return ("demand",) if is_finer_than(sheet, SERIES_STEP_S["prices"]) else ("demand", "prices")


def _by_name(source: str, tables: tuple[str, ...]) -> str | None:
    path = PurePath(source)
    for name in (path.name, path.parent.name):
        words = f"_{re.sub('[^a-z]+', '_', name.lower())}_"
        named = [table for table in TABLE_NAMES if f"_{table}_" in words]
        if len(named) == 1 and named[0] in tables:
            return named[0]
    return None
