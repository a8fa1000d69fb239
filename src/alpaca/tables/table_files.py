"""Reading a file that is known to be a certain table, without flags."""

import re
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from alpaca.market.errors import InputError
from alpaca.market.schemas import RowTable
from alpaca.market.settings import Settings
from alpaca.reading.context import Context
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import open_sources
from alpaca.tables.row_table import checked_rows
from alpaca.tables.sheet_table import SheetTable, sheet_tables


def read_table(path: Path, spec: RowTable, settings: Settings | None = None) -> pa.Table:
    """A file's rows, checked and sorted by day."""
    context = Context(settings or Settings())
    first, *others = _sheets(Path(path), context)
    if others:
        raise InputError(f"{path} holds {1 + len(others)} tables. Save the one that is meant on its own.")
    try:
        rows = checked_rows(first, spec)
    except InputError as error:  # This file is not imported, so the flags of `import` cannot settle it.
        advice = "Write days as YYYY-MM-DD, and numbers without thousands marks or three decimals."
        raise InputError(re.sub("Import it with --.*", advice, str(error))) from None
    context.emit_warnings()
    return rows


def read_dropped(path: Path, table: str, settings: Settings, warnings: list[str]) -> list[SheetTable]:
    context = Context(settings, warnings=warnings)
    return [holder for sheet in _sheets(path, context) for holder in sheet_tables(sheet, table)]


def _sheets(path: Path, context: Context) -> Iterator[Sheet]:
    for source in open_sources(path, context):
        if not isinstance(source, Sheet):
            raise InputError(f"{source.name} is XML or JSON, not a table. Pass it to `alpaca import`.")
        yield source
