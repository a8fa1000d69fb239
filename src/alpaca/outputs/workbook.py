"""A table as a workbook of one sheet, in which text stays text."""

import io
from datetime import date, datetime
from pathlib import Path

import pyarrow as pa

from alpaca.market.errors import InputError

_MOST_ROWS = 1_048_575  # A worksheet's, below the header.
_DATE_WIDTH = len("2025-01-01")


def save_xlsx(table: pa.Table, path: Path, made: datetime | None = None) -> None:
    """With the time at which it was `made`, the same table gives the same bytes."""
    import xlsxwriter

    if len(table) > _MOST_ROWS:
        raise InputError(
            f"{path.name} would have {len(table):,} rows, and a worksheet holds {_MOST_ROWS:,}. "
            "Publish fewer days at a time."
        )
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as workbook:
        workbook.set_properties({"created": made} if made else {})
        sheet = workbook.add_worksheet(path.stem)
        sheet.freeze_panes(1, 0)
        bold = workbook.add_format({"bold": True})
        for column, name in enumerate(table.column_names):
            sheet.set_column(column, column, max(len(name), _DATE_WIDTH) + 4)
            sheet.write_string(0, column, name, bold)
            for row, value in enumerate(table[column].to_pylist(), start=1):
                if isinstance(value, str):
                    sheet.write_string(row, column, value)  # Plain `write` makes formulas and links.
                elif isinstance(value, date):
                    sheet.write_datetime(row, column, value)
                elif value is not None:
                    sheet.write_number(row, column, float(value))
    path.write_bytes(content.getvalue())
