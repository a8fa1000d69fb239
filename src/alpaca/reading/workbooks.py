"""Excel workbooks (xlsx)."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from alpaca.market.errors import InputError
from alpaca.reading import header as headers
from alpaca.reading.bounds import MIB, MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS, size_text
from alpaca.reading.cells import Block
from alpaca.reading.context import Context
from alpaca.reading.sheet import Sheet

_ROW_NUMBER = re.compile(rb"""row [^>]*?\br=["'](\d{1,10})""")
_FAR_COLUMN = re.compile(rb""" r=["']([A-Z]{2,7})\d""")
_ERROR_CELL = re.compile(rb""" r="([A-Z]+\d+)"[^>]* t="e"[^>]*>(?:<f.*?(?:</f>|/>))?<v>(#(?!N/A)[^<]*)""")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def check_workbook(name: str, archive: zipfile.ZipFile, context: Context) -> None:
    """The parser fills the whole rectangle up to the farthest cell, so that is measured first."""
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MOST_WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {size_text(unpacked)}. The limit for a workbook is "
            f"{size_text(MOST_WORKBOOK_BYTES)}: save it as CSV."
        )
    for member in archive.namelist():
        if member.startswith("xl/") and member.endswith(".xml"):
            with archive.open(member) as stream:
                _check_part(name, stream, context)


def workbook_sheets(name: str, data: bytes, context: Context) -> Iterator[Sheet]:
    """Every visible sheet that holds a table."""
    grids = {title: rows for title, rows in _grids(name, data) if any(map(any, rows))}
    found = {title: headers.find_header(rows) for title, rows in grids.items()}
    tables = [title for title, header in found.items() if header and header.score[0]]
    for title in tables or list(grids)[:1] or [""]:
        source = f'{name}, sheet "{title}"' if len(grids) > 1 else name
        yield _sheet(
            source, grids.get(title, []), headers.checked_header(found.get(title), source, not grids), context
        )
    for title in grids:
        if title not in (tables or list(grids)[:1]):
            context.warn(f'{name}: sheet "{title}" has no column of days or times, and is left out.')


def _check_part(name: str, stream: Any, context: Context) -> None:
    rows, columns, tail = 0, 26, b""
    while piece := stream.read(8 * MIB):
        text, tail = tail + piece, piece[-200:]
        rows = max([rows, *map(int, _ROW_NUMBER.findall(text))])
        columns = max([columns, *map(_column_number, set(_FAR_COLUMN.findall(text)))])
        if b' t="e"' in text and (cell := _ERROR_CELL.search(text)):
            context.warn(
                f"{name}: cell {cell[1].decode()} holds {cell[2].decode(errors='replace')}. Such cells count "
                "as empty."
            )
        if rows * columns > MOST_WORKBOOK_CELLS:
            raise InputError(
                f"{name} has a sheet that spans over {MOST_WORKBOOK_CELLS:,} cells, which is the limit. "
                "Delete stray cells far from the table, or save it as CSV."
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * int(26**power) for power, letter in enumerate(reversed(letters)))


def _grids(name: str, data: bytes) -> list[tuple[str, list[list[Any]]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            return [
                (sheet.name, workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
                for sheet in workbook.sheets_metadata
                if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
            ]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust parser is no Exception.
        raise InputError(f"{name} is a damaged or protected workbook ({error}). Save it again.") from None


def _sheet(name: str, grid: list[list[Any]], header: headers.Header, context: Context) -> Sheet:
    names, first = header.names, header.position + 1
    if first < len(grid) and (units := headers.units_row(grid[first])):
        names, first = headers.with_units(names, units), first + 1
    kept = [index for index in range(first, len(grid)) if headers.is_data(grid[index], header.names)]
    columns = [list(cells) for cells in zip(*map(grid.__getitem__, kept), strict=True)] or [[] for _ in names]
    block = Block(columns, np.array(kept, dtype=np.int64) + 1)
    return Sheet(
        name,
        names,
        lambda: [block],
        context,
        headers.titles(grid[: header.position], name, context),
        delimiter="",
    )
