"""Small files for the tests of this folder."""

import io

import openpyxl

from alpaca.folder.exporting import export_table
from alpaca.folder.importing import import_files
from tests.folder.helpers import write


def workbook(rows, merged=(), title="Sheet", **cells):
    book = openpyxl.Workbook()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    for cell, value in cells.items():
        book.active[cell] = value
    for cell_range in merged:
        book.active.merge_cells(cell_range)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def lines(*rows):
    return "\n".join([*rows, ""])


def timed(header, *rows, step_s=900):
    """Rows after local stamps that start on 13 November 2025, which is 23:00 UTC of the day before."""
    stamps = (f"2025-11-13 {s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(0, 86_400, step_s))
    return lines(header, *(f"{stamp},{row}" for stamp, row in zip(stamps, rows, strict=False)))


def stored(tmp_path, name, content, **flags):
    """Imported without naming the table."""
    summary = import_files(write(tmp_path / name, content), tmp_path / "data", **flags)
    return export_table(tmp_path / "data", summary["table"][0].as_py())


def dropped(tmp_path, name, content):
    write(tmp_path / "dropped" / name, content)
    return export_table(tmp_path / "dropped", name.partition(".")[0])


def shown(table):
    """A series as its first UTC time and its columns."""
    columns = table.to_pydict()
    return f"{columns.pop('time')[0]:%d %H:%M:%S}", columns
