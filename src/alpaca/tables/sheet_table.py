"""A sheet, read and checked, as a holder of one table."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pyarrow as pa

from alpaca.market.inputs import Piece
from alpaca.market.schemas import ROW_TABLES
from alpaca.reading.sheet import Sheet
from alpaca.tables.combined_inputs import row_seconds, rows_between

if TYPE_CHECKING:
    from alpaca.reading.timeline import Timeline


@dataclass(frozen=True)
class SheetTable:
    name: str
    timeline: Timeline | None = None
    records: pa.Table | None = None

    def columns(self) -> tuple[str, ...]:
        return tuple(self.timeline.columns) if self.timeline else ()

    def span_s(self) -> tuple[int, int] | None:
        if self.timeline:
            start_s, end_s = self.timeline.span_s
            return (start_s, end_s - 1) if start_s < end_s else None
        if self.records is None or not len(self.records):
            return None
        first_s, last_s = (
            int(row_seconds(self.records.slice(at, 1))[0]) for at in (0, len(self.records) - 1)
        )
        return first_s, last_s

    def pieces(self, column: str, start_s: int, end_s: int) -> Iterator[Piece]:
        return self.timeline.pieces(column, start_s, end_s) if self.timeline else iter(())

    def rows(self, start_s: int, end_s: int) -> pa.Table | None:
        return None if self.records is None else rows_between(self.records, start_s, end_s)


def sheet_table(sheet: Sheet, table: str) -> SheetTable:
    # Each kind's reader is imported on its own: a day's limits often need one small table of rows.
    if table in ROW_TABLES:
        from alpaca.tables.row_table import checked_rows

        return SheetTable(sheet.name, records=checked_rows(sheet, ROW_TABLES[table]))
    from alpaca.tables.series_table import own_series

    return SheetTable(sheet.name, timeline=own_series(sheet, table).whole())
