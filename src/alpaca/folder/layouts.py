"""Who reads a file: a publisher's module, or the reader of the project's own tables."""

from dataclasses import replace

from alpaca.market.errors import InputError, suggestion
from alpaca.market.schemas import ROW_TABLES
from alpaca.publishers.statements import WrongContentError, renames_a_column, waived
from alpaca.reading.context import Context
from alpaca.reading.header import key
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source
from alpaca.reading.table_parts import Part, Publisher, Rows, Series
from alpaca.tables.recognition import table_of
from alpaca.tables.series_table import column_name, own_parts

OWN_LAYOUT = "plain table"


def read_source(source: Source, context: Context) -> tuple[str, list[Part]]:
    """The layout's name, and what the source holds."""
    from alpaca.publishers.catalogue import PUBLISHERS

    publisher = next((one for one in PUBLISHERS if one.recognises(source)), None)
    if publisher is None or (context.flags.tags and isinstance(source, Sheet)):
        return read_plain(source, context)
    said = len(context.notes), len(context.warnings)
    try:
        return publisher.NAME, _as_asked(publisher, source, context)
    except InputError as error:
        named = isinstance(source, Sheet) and renames_a_column(source)
        if not named or isinstance(error, WrongContentError):
            raise
        objection = str(error).partition(". ")[0].removesuffix(".")
    # The user wants columns of the file that its publisher's reader does not give.
    del context.notes[said[0] :], context.warnings[said[1] :]
    context.warn(
        f"{source.name} ({publisher.NAME}) is read as a plain table, because of --column. "
        "Its values are taken as they stand, without any change of unit or sign. "
        f"Otherwise it would be refused: {objection}."
    )
    return read_plain(source, context)


def read_plain(source: Source, context: Context) -> tuple[str, list[Part]]:
    if not isinstance(source, Sheet):
        raise InputError(
            f"{source.name} is XML or JSON in no known layout. Save the data as CSV, and pass --table."
        )
    table = context.flags.table or table_of(source)
    if table in ROW_TABLES:
        return OWN_LAYOUT, [Rows(table, source.name, source)]
    return OWN_LAYOUT, [*own_parts(source, table)]


def _as_asked(publisher: Publisher, source: Source, context: Context) -> list[Part]:
    parts = list(publisher.read(source, context))
    wanted = [part for part in parts if context.flags.table in (None, part.table)]
    if parts and not wanted:
        tables = " and ".join(dict.fromkeys(part.table for part in parts))
        raise InputError(
            f"{source.name} ({publisher.NAME}) holds {tables}, not {context.flags.table}. "
            "Leave out --table, or name its columns with --column OLD=NEW."
        )
    series = [part for part in wanted if isinstance(part, Series)]
    offered = [name for part in series for name in (*part.columns, *part.origins.values())]
    for old in context.flags.columns:
        if key(old) not in map(key, offered) and not (isinstance(source, Sheet) and old in waived(source)):
            advice = f" {suggestion(old, offered)}" if offered else ""
            raise InputError(f'--column: {source.name} gives no column "{old}".{advice}')
    return [_renamed(part, context) if isinstance(part, Series) else part for part in wanted]


def _renamed(series: Series, context: Context) -> Series:
    """A column goes by the project's name for it, and by the file's."""
    asked = {key(old): new.strip() for old, new in context.flags.columns.items()}
    renamed = {
        column: asked[key(old)] and column_name(series.table, asked[key(old)])
        for column in series.columns
        for old in (series.origins.get(column, column), column)
        if key(old) in asked
    }
    names = list(filter(None, (renamed.get(column, column) for column in series.columns)))
    if len(set(names)) < len(names):
        raise InputError(f"--column: two columns of {series.source} would have the same name.")
    return replace(series, renamed=renamed)
