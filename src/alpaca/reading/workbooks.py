"""Excel workbooks (xlsx)."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from alpaca.market.errors import InputError
from alpaca.reading import header as headers
from alpaca.reading.cells import Block, ErrorCell, Unreadable
from alpaca.reading.context import Context
from alpaca.reading.heading import header_rows, heading_of
from alpaca.reading.sheet import Sheet
from alpaca.reading.sheet_xml import FAILED, UNCALCULATED, Survey, mended

Merged = tuple[tuple[int, int], tuple[int, int]]  # Row and column of its first cell, and of its last.

_MARKED = {
    FAILED: ErrorCell(),
    UNCALCULATED: Unreadable(
        "the formula has no stored value. Open the workbook in a spreadsheet program and save it again."
    ),
}


class _Grid(NamedTuple):
    rows: list[list[Any]]
    merged: list[Merged]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def workbook_sheets(name: str, data: bytes, survey: Survey, context: Context) -> Iterator[Sheet]:
    """Every visible sheet that holds a table."""
    data, row_numbers = mended(data, survey)
    grids = {title: grid for title, grid in _grids(name, data) if any(map(any, grid.rows))}
    for row in (row for grid in grids.values() for row in grid.rows if survey.has_valueless_cells):
        row[:] = [_MARKED.get(cell, cell) for cell in row]
    found = {title: headers.find_header(grid.rows) for title, grid in grids.items()}
    tables = [title for title, header in found.items() if header and header.score[0]]
    for title in tables or list(grids)[:1] or [""]:
        source = f'{name}, sheet "{title}"' if len(grids) > 1 else name
        grid = grids.get(title, _Grid([], []))
        header = headers.checked_header(found.get(title), grid.rows, source, not grids)
        yield _sheet(source, grid, header, row_numbers, context)
    for title in grids:
        if title not in (tables or list(grids)[:1]):
            context.warn(f'{name}: sheet "{title}" has no column of days or times, and is left out.')


def _grids(name: str, data: bytes) -> list[tuple[str, _Grid]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            sheets = (
                workbook.get_sheet_by_name(sheet.name)
                for sheet in workbook.sheets_metadata
                if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
            )
            return [
                (sheet.name, _Grid(sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or []))
                for sheet in sheets
            ]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust parser is no Exception.
        raise InputError(f"{name} is a damaged or protected workbook ({error}). Save it again.") from None


def _sheet(
    name: str, grid: _Grid, header: headers.Header, row_numbers: Mapping[int, int], context: Context
) -> Sheet:
    rows = grid.rows
    own = header_rows(rows, header)
    kept = [index for index in range(own.stop, len(rows)) if headers.is_data(rows[index], header.names)]
    # A title may be merged across the page, and a lone row of names merely to widen a column.
    _fill(rows, (cells for cells in grid.merged if cells[0][0] >= (own.start if len(own) > 1 else own.stop)))
    heading = heading_of(rows, header._replace(names=headers.names_in(rows[header.position])), name, context)
    columns = [list(cells) for cells in zip(*map(rows.__getitem__, kept), strict=True)]
    numbers = np.array([row_numbers.get(index + 1, index + 1) for index in kept], dtype=np.int64)
    block = Block(columns or [[] for _ in heading.names], numbers)
    return Sheet(name, heading.names, lambda: [block], context, heading.titles, "", heading.levels)


def _fill(rows: list[list[Any]], merged: Iterable[Merged]) -> None:
    """A merged cell's value is stored only in its first cell, but shows in all."""
    for (top, left), (bottom, right) in merged:
        if top < len(rows) and left < len(rows[top]):
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [rows[top][left]] * len(row[left : right + 1])
