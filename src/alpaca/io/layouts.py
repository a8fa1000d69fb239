"""Who reads a file: a publisher's module, or the reader of the project's own tables."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from alpaca.io.reading.context import Context
from alpaca.io.reading.header import key
from alpaca.io.reading.parts import Part, Publisher, Rows, Series
from alpaca.io.reading.sheet import Sheet
from alpaca.io.reading.sources import Source
from alpaca.io.tables.recognition import table_of
from alpaca.io.tables.series import column_name, own_series
from alpaca.market.errors import InputError, suggestion
from alpaca.market.schemas import ROW_TABLES

OWN_LAYOUT = "plain table"


def read_source(source: Source, context: Context, in_memory: bool = False) -> tuple[str, Iterable[Part]]:
    """The layout's name, and what the source holds. A sheet whose columns --column names is a plain table."""
    flags = context.flags
    if not in_memory and not (isinstance(source, Sheet) and any(map(source.has, flags.columns))):
        from alpaca.io.publishers import PUBLISHERS

        for publisher in PUBLISHERS:
            if publisher.recognises(source):
                return publisher.NAME, _as_asked(publisher, source, context)
    if not isinstance(source, Sheet):
        raise InputError(
            f"{source.name} is XML or JSON in no known layout. Save the data as CSV, and pass --table."
        )
    table = flags.table or table_of(source)
    return OWN_LAYOUT, [
        Rows(table, source.name, source) if table in ROW_TABLES else own_series(source, table)
    ]


def _as_asked(publisher: Publisher, source: Source, context: Context) -> Iterator[Part]:
    parts = list(publisher.read(source, context))
    wanted = [part for part in parts if context.flags.table in (None, part.table)]
    if parts and not wanted:
        raise InputError(
            f"{source.name} ({publisher.NAME}) holds "
            f"{' and '.join(dict.fromkeys(part.table for part in parts))}, not {context.flags.table}. Leave "
            "out --table, or name its columns with --column OLD=NEW."
        )
    offered = [column for part in wanted if isinstance(part, Series) for column in part.columns]
    for old in context.flags.columns:
        if key(old) not in map(key, offered):
            raise InputError(
                f'--column: {source.name} gives no column "{old}". '
                f"{suggestion(old, offered) if offered else ''}"
            )
    return (_renamed(part, context) if isinstance(part, Series) else part for part in wanted)


def _renamed(series: Series, context: Context) -> Series:
    asked = {key(old): new.strip() for old, new in context.flags.columns.items()}
    renamed = {
        column: asked[key(column)] and column_name(series.table, asked[key(column)])
        for column in series.columns
        if key(column) in asked
    }
    names = list(filter(None, (renamed.get(column, column) for column in series.columns)))
    if len(set(names)) < len(names) or "time" in names:
        raise InputError(f"--column: two columns of {series.source} would have the same name.")
    return replace(series, renamed=renamed)
