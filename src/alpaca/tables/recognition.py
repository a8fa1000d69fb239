"""Which of the project's tables a sheet is: by its header and by its name."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from alpaca.market.errors import InputError
from alpaca.market.schemas import ROW_TABLES, SERIES_STEP_S, TABLE_NAMES
from alpaca.reading.sheet import Sheet
from alpaca.tables import columns as names
from alpaca.tables.long_series import tag_column
from alpaca.tables.qualifiers import terms_of
from alpaca.tables.series_table import is_finer_than
from alpaca.tables.time_columns import columns_of_side, holds_stamps

# The columns that only these tables have.
_TELLING_COLUMNS = (
    (("day", "risk1"), ("own_risks",)),
    (("day", "price"), ("bids",)),
    (("day", "bid_id", "area"), ("bids",)),
    (("day", "direction"), ("security_limits", "allocations")),
    (("day", "area", "mw"), ("dimensioning",)),
    (("area", "description"), ("fallbacks",)),
)
# Other words for a table, which count where a name has none of the tables' own.
_ALSO_CALLED = {"security_limits": "securitylimits?|limits?|sicherheitsgrenzen?", "allocations": "allocation"}


def table_of(sheet: Sheet) -> str:
    fitting = _by_header(sheet)
    named = _by_name(sheet.name, fitting)
    if len(fitting) == 1 and (named in (None, *fitting) or _is_complete(sheet, fitting[0])):
        return fitting[0]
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
        if _has(sheet, columns):
            return tables
    renamed = names.renames(sheet)
    header = [
        renamed[name] if name in renamed else "".join(terms_of(sheet, name)[:1]) for name in sheet.header
    ]
    if (
        tag := tag_column(sheet, [name for name in sheet.header if not holds_stamps(sheet, name)])
    ) is not None:
        header += sheet.context.flags.tags.values() or map(str, sheet.first_cells(tag))
    areas = sheet.context.settings.cooperation.areas
    if not any(names.area_in(name, areas) and not names.direction_in(name, areas) for name in header):
        return ("czc",) if any(names.direction_in(name, areas) for name in header) else ()
    return ("demand",) if is_finer_than(sheet, SERIES_STEP_S["prices"]) else ("demand", "prices")


def _has(sheet: Sheet, columns: Sequence[str]) -> bool:
    found = names.named_columns(sheet, columns, columns_of_side(sheet, "end"))
    day = found.get("day") or next(iter(columns_of_side(sheet, "start")), None)
    has_days = day is not None and (
        holds_stamps(sheet, day) or day.lower() != "tag" or not sheet.first_cells(day)
    )
    return all(has_days if column == "day" else column in found for column in columns)


def _is_complete(sheet: Sheet, table: str) -> bool:
    """Then no other table can be meant, whatever the file is called."""
    spec = ROW_TABLES.get(table)
    return spec is not None and _has(sheet, [name for name in spec.schema.names if name not in spec.optional])


def _by_name(source: str, fitting: tuple[str, ...]) -> str | None:
    """A folder's name counts against the header only if it is exactly a table's."""
    path = PurePath(source)
    own, folder = (f"_{re.sub('[^a-z]+', '_', name.lower())}_" for name in (path.name, path.parent.name))
    for named in (
        [table for table in TABLE_NAMES if f"_{table}_" in own],
        [table for table in TABLE_NAMES if f"_{table}_" == folder],
        [table for table, words in _ALSO_CALLED.items() if re.search(f"_({words})_", own)],
        [table for table in fitting or TABLE_NAMES if f"_{table}_" in folder],
    ):
        if len(named) == 1:
            return named[0]
        if named:
            return None
    return None
