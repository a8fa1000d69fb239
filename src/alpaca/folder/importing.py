"""Merging files, or tables in memory, into the data folder: all of them or none."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace as with_changes
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa

from alpaca.folder.data_folder import Folder, as_path, folder_settings
from alpaca.folder.dropped_files import dropped_files
from alpaca.folder.import_summary import Summary
from alpaca.folder.layouts import read_plain, read_source
from alpaca.folder.store.merge_rows import merge_rows
from alpaca.folder.store.merge_series import merge_series
from alpaca.folder.store.transaction import Transaction, transaction
from alpaca.market.calendar import Days, local_day
from alpaca.market.errors import InputError
from alpaca.market.inputs import Progress
from alpaca.market.months import month_seconds
from alpaca.market.schemas import ROW_TABLES
from alpaca.reading.context import Context, Flags, check_table_name
from alpaca.reading.documents import XmlDocument
from alpaca.reading.frames import frame_sheet
from alpaca.reading.read_ahead import Ahead
from alpaca.reading.sheet import Sheet
from alpaca.reading.sources import Source, check_is_file, open_sources, sources_in, workbooks_ahead
from alpaca.reading.table_parts import Part, Series
from alpaca.tables.combined_inputs import ConflictError
from alpaca.tables.row_table import checked_rows

if TYPE_CHECKING:
    from alpaca.folder.messages.reception import Reception

Deliver = Callable[[str, bytes], object]
PathLike = str | os.PathLike[str]
Sources = Callable[[Context], Iterable[Source]]


def import_files(
    files: PathLike | bytes | Iterable[PathLike | bytes],
    folder: PathLike,
    *,
    table: str | None = None,
    columns: Mapping[str, str] | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    step: str | None = None,
    stamps: Literal["start", "end"] | None = None,
    tags: Mapping[str, str] | None = None,
    hold: str | None = None,
    replace: bool = False,
    acknowledge: PathLike | Deliver | None = None,
    progress: Progress | None = None,
) -> pa.Table:
    """Merges files into the data folder, which is made if need be. If one file is refused, none is imported.

    The keywords are the flags of `alpaca import`; `columns` maps old names to new ones, and `tags` a long
    export's tags to columns. `progress` is called with the bytes read and their total, at times from another
    thread. The result has a row for each file, table and series column, which says what was understood and
    what changed.

    A market message may be given as bytes. `acknowledge` is a folder for the acknowledgements, or a function
    that is called with each one's file name and bytes, also before an error is raised.
    """
    flags = Flags(
        table,
        columns or {},
        timezone,
        decimal,
        date_order,
        encoding,
        step,
        bool(replace),
        stamps,
        tags or {},
        hold,
    )
    listed = files if isinstance(files, Iterable) and not isinstance(files, str | bytes) else [files]
    given = [file if isinstance(file, bytes) else as_path(file, "files") for file in listed]
    if not given:
        raise InputError("Name at least one file to import.")
    sizes = list(map(_size, given))

    def sources(index: int, context: Context) -> Iterator[Source]:
        before, farthest = sum(sizes[:index]), 0

        def on_read(position: int) -> None:
            nonlocal farthest
            farthest = max(farthest, position)
            if progress:
                progress(before + farthest, sum(sizes))

        if isinstance(file := given[index], bytes):
            yield from sources_in(f"files[{index}]", partial(BytesIO, file), context, depth=0)
        else:
            yield from open_sources(file, context, on_read)
        on_read(sizes[index])

    data = as_path(folder, "folder")
    if not (acknowledge is None or callable(acknowledge)):
        from alpaca.folder.messages.reception import into_folder

        acknowledge = into_folder(as_path(acknowledge, "acknowledge"), data)
    with closing(workbooks_ahead(file for file in given if isinstance(file, Path))) as workbooks:
        each = [(flags, partial(sources, index)) for index in range(len(given))]
        return _merge(data, each, acknowledge, workbooks=workbooks)


def store_tables(folder: PathLike, replace: bool = False, **tables: object) -> pa.Table:
    """Like `import_files`, for tables in memory, each passed under its name."""

    def sources(table: str, context: Context) -> list[Sheet]:
        return [frame_sheet(table, tables[table], context)]

    for table in tables:
        check_table_name(table)
    given = [(Flags(table, replace=replace), partial(sources, table)) for table in tables]
    return _merge(as_path(folder, "folder"), given, in_memory=True)


def _size(file: Path | bytes) -> int:
    if isinstance(file, bytes):
        if not file.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            raise InputError("files: a path was expected, or the bytes of an XML document.")
        return len(file)
    check_is_file(file)
    return file.stat().st_size


def _merge(
    folder: Path,
    given: Iterable[tuple[Flags, Sources]],
    deliver: Deliver | None = None,
    in_memory: bool = False,
    workbooks: Ahead[Any] | None = None,
) -> pa.Table:
    settings = folder_settings(folder)
    summary = Summary(settings.cooperation.timezone)
    shared = Context(settings, workbooks=workbooks)
    reception = _reception(deliver, shared) if deliver else None
    unread = _each_source(given, shared)
    try:
        with transaction(folder) as changes:
            for source, context in unread:
                if isinstance(source, InputError):
                    raise source
                if isinstance(source, XmlDocument):
                    reception = reception or _reception(None, shared)
                merge = partial(_merge_source, changes, source, context, summary, in_memory)
                if reception:
                    reception.receive(changes, source, context, summary, otherwise=merge)
                else:
                    merge()
            if reception:
                reception.write()
            _check_against_dropped_files(changes, shared)
            changes.describe("store" if in_memory else "import", summary.table())
    except InputError as error:
        if not (reception and deliver):
            raise
        raise InputError("\n".join([str(error), *reception.answer_failure(unread)])) from None
    if reception:
        reception.answer_success()
    shared.emit_warnings()
    return summary.table()


def _reception(deliver: Deliver | None, context: Context) -> Reception:
    """Loaded on first use, which spares an import of tables the wait."""
    from alpaca.folder.messages.reception import Reception

    return Reception(deliver, context)


def _each_source(
    given: Iterable[tuple[Flags, Sources]], shared: Context
) -> Iterator[tuple[Source | InputError, Context]]:
    """It goes on after a file that cannot be opened, since the documents behind it still get answers."""
    for flags, sources in given:
        context = with_changes(shared, flags=flags)
        try:
            for source in sources(context):
                context.notes.clear()
                yield source, context
        except InputError as error:
            yield error, context


def _merge_source(
    changes: Transaction, source: Source, context: Context, summary: Summary, in_memory: bool
) -> None:
    layout, parts = (read_plain if in_memory else read_source)(source, context)
    for part in parts:
        _merge_part(changes, part, context, summary)
        changes.drop_superseded()
    if not summary.close_source(source.name, layout, context.notes) and not in_memory:
        context.warn(f"{source.name} holds no values.")


def _merge_part(changes: Transaction, part: Part, context: Context, summary: Summary) -> None:
    if isinstance(part, Series):
        summary.add_series(part.table, *merge_series(changes, part, context.flags.replace))
        return
    sheet = (
        part.data
        if isinstance(part.data, Sheet)
        else frame_sheet(part.source, part.data, Context(context.settings))
    )
    rows = checked_rows(sheet, ROW_TABLES[part.table])
    if "direction" in rows.column_names:
        for direction in sorted(
            set(rows["direction"].to_pylist()) - set(context.settings.cooperation.directions)
        ):
            context.warn(f'{part.source}: "{direction}" is on no border of the cooperation. Is it mistyped?')
    summary.add_rows(part.table, merge_rows(changes, part.table, rows, part.replaces, context.flags.replace))


def _check_against_dropped_files(changes: Transaction, context: Context) -> None:
    """An import must not leave a table with two values for one thing."""
    settings = context.settings
    folder = Folder(changes.folder, settings, changes.files, quiet=True)
    for file in changes.staged():
        if not dropped_files(folder.path, folder.names, file.table).files:
            continue
        days = Days(
            *(local_day(second, settings.cooperation.timezone) for second in month_seconds(file.month))
        )
        try:
            if file.table in ROW_TABLES:
                folder.all_rows(file.table, days)
            for column in () if file.table in ROW_TABLES else folder.columns(file.table):
                list(folder.pieces(file.table, column, days))
        except ConflictError as error:
            raise InputError(f"Nothing was stored, because {error}") from None
        except InputError as error:
            context.warn(f"{file.table} still has a file that cannot be read. {error}")
