"""Excel workbooks (xlsx)."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, compress, count, repeat
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from alpaca.market.errors import InputError
from alpaca.reading import header as headers
from alpaca.reading.cells import Block, ErrorCell, Unreadable
from alpaca.reading.context import Context
from alpaca.reading.heading import header_rows, heading_of
from alpaca.reading.sheet import Sheet
from alpaca.reading.sheet_xml import FAILED, UNCALCULATED, Survey, mended

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

Merged = tuple[tuple[int, int], tuple[int, int]]  # Row and column of its first cell, and of its last.

_MARKED = {
    FAILED: ErrorCell(),
    UNCALCULATED: Unreadable(
        "the formula has no stored value. Open the workbook in a spreadsheet program and save it again."
    ),
}


class Workbook(NamedTuple):
    """Parsed, with its cells not yet Python's. `warnings` are still to be given."""

    sheets: list[CalamineSheet]
    has_valueless_cells: bool
    row_numbers: dict[int, int]
    warnings: Sequence[str] = ()


class _Grid(Sequence[list[Any]]):
    """A sheet's rows. The cells lie in one list, since a list for each row keeps Python's collector busy."""

    def __init__(self, rows: Iterator[list[Any]], merged: list[Merged]) -> None:
        self.cells = next(rows, [])
        self.width, self.merged = len(self.cells) or 1, merged
        self.cells.extend(chain.from_iterable(rows))

    def __len__(self) -> int:
        return len(self.cells) // self.width

    def __getitem__(self, at: Any) -> Any:
        chosen = range(len(self))[at]
        if isinstance(chosen, range):
            return [self[row] for row in chosen]
        return self.cells[chosen * self.width : (chosen + 1) * self.width]

    def column(self, position: int, first_row: int) -> list[Any]:
        return self.cells[first_row * self.width + position :: self.width]

    def fill(self, first_row: int) -> None:
        """A merged cell's value is stored only in its first cell, but shows in all."""
        for (top, left), (bottom, right) in self.merged:
            if first_row <= top < len(self) and left < self.width:
                values = [self.cells[top * self.width + left]] * (min(right + 1, self.width) - left)
                for row in range(top, min(bottom + 1, len(self))):
                    self.cells[row * self.width + left : row * self.width + left + len(values)] = values


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def parse_workbook(name: str, data: bytes, survey: Survey) -> Workbook:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data, row_numbers = mended(data, survey)
    with _parsing(name), CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        sheets = [
            workbook.get_sheet_by_name(sheet.name)
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
    return Workbook(sheets, survey.has_valueless_cells, row_numbers)


def workbook_sheets(name: str, workbook: Workbook, context: Context) -> Iterator[Sheet]:
    """Every visible sheet that holds a table."""
    for warning in workbook.warnings:
        context.warn(warning)
    grids = {title: grid for title, grid in _grids(name, workbook.sheets) if any(grid.cells)}
    for grid in grids.values() if workbook.has_valueless_cells else ():
        grid.cells = [_MARKED.get(cell, cell) for cell in grid.cells]
    found = {title: headers.find_header(grid) for title, grid in grids.items()}
    tables = [title for title, header in found.items() if header and header.score[0]]
    for title in tables or list(grids)[:1] or [""]:
        source = f'{name}, sheet "{title}"' if len(grids) > 1 else name
        header = headers.checked_header(found.get(title), grids.get(title, []), source, not grids)
        sheet = _sheet(source, grids[title], header, workbook.row_numbers, context)
        if source == name:  # Otherwise the sheet's name is judged with the file's.
            sheet.titles += (title,)
        yield sheet
    for title in grids:
        if title not in (tables or list(grids)[:1]):
            context.warn(f'{name}: sheet "{title}" has no column of days or times, and is left out.')


@contextmanager
def _parsing(name: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust parser is no Exception.
        raise InputError(f"{name} is a damaged or protected workbook ({error}). Save it again.") from None


def _grids(name: str, sheets: list[CalamineSheet]) -> list[tuple[str, _Grid]]:
    """Empties `sheets`, to free the parser's copy of the cells."""
    grids = []
    with _parsing(name):
        while sheets:
            sheet = sheets.pop(0)
            # Row by row, the parser would leave out empty columns on the left.
            rows = sheet.iter_rows() if sheet.start == (0, 0) else sheet.to_python(skip_empty_area=False)
            grids.append((sheet.name, _Grid(iter(rows), sheet.merged_cell_ranges or [])))
    return grids


def _sheet(
    name: str, grid: _Grid, header: headers.Header, row_numbers: Mapping[int, int], context: Context
) -> Sheet:
    own = header_rows(grid, header)
    firsts = grid.column(0, own.stop)
    is_kept = np.ones(len(firsts), dtype=np.bool_)
    for index in compress(count(), map(isinstance, firsts, repeat(str))):  # Any other row is data.
        is_kept[index] = headers.is_data(grid[own.stop + index], header.names)
    # A title may be merged across the page, and a lone row of names merely to widen a column.
    grid.fill(own.start if len(own) > 1 else own.stop)
    heading = heading_of(grid, header._replace(names=headers.names_in(grid[header.position])), name, context)
    numbers = np.arange(own.stop, len(grid), dtype=np.int64) + 1
    if row_numbers:
        numbers = np.array([row_numbers.get(number, number) for number in numbers.tolist()], dtype=np.int64)
    whole = Block([grid.column(position, own.stop) for position in range(grid.width)], numbers)
    block = whole if is_kept.all() else whole.take(np.flatnonzero(is_kept))
    others = {int(numbers[at]): headers.comment_in(grid[own.stop + at]) for at in np.flatnonzero(~is_kept)}
    comments = {number: text for number, text in others.items() if text}
    return Sheet(name, heading.names, lambda: [block], context, heading.titles, "", heading.levels, comments)
