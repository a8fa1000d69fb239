"""A sheet, read and checked, as a holder of one table."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from alpaca.market.arrow import from_numpy
from alpaca.market.errors import InputError
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Piece
from alpaca.market.schemas import ROW_TABLES
from alpaca.reading.faults import ALWAYS_S, Fault, raise_within
from alpaca.reading.sheet import Sheet
from alpaca.tables.combined_inputs import row_seconds, rows_between

if TYPE_CHECKING:
    from alpaca.reading.timeline import Timeline


@frozen
class SheetTable:
    name: str
    timeline: Timeline | None = None
    records: pa.Table | None = None
    faults: tuple[Fault, ...] = ()  # Of the records. A timeline has its own.

    def columns(self) -> tuple[str, ...]:
        return tuple(self.timeline.columns) if self.timeline else ()

    def span_s(self) -> tuple[int, int] | None:
        """It takes in the bad rows, so that whoever reads all days meets them."""
        faults = self.timeline.faults if self.timeline else self.faults
        edges_s = np.concatenate(
            [
                np.array(self._span_of_values_s() or (), np.int64),
                *(fault.start_s for fault in faults),
                *(fault.end_s - 1 for fault in faults),
            ]
        )
        edges_s = edges_s[np.abs(edges_s) < ALWAYS_S // 2]
        return (int(edges_s.min()), int(edges_s.max())) if len(edges_s) else None

    def between(self, start_s: int, end_s: int) -> SheetTable:
        """Only what lies within this time. Rows are copied, or Arrow would pickle the whole table."""
        if self.timeline:
            return replace(self, timeline=self.timeline.between(start_s, end_s))
        assert self.records is not None
        rows = rows_between(self.records, start_s, end_s)
        return replace(self, records=rows.take(from_numpy(np.arange(len(rows)))))

    def _span_of_values_s(self) -> tuple[int, int] | None:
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
        raise_within(self.faults, start_s, end_s)
        return None if self.records is None else rows_between(self.records, start_s, end_s)


def sheet_tables(sheet: Sheet, table: str) -> list[SheetTable]:
    """A long series gives one for each column. A bad cell spoils only the days it could belong to."""
    with suppress(InputError):
        holders = _holders(sheet, table)
        columns = (column for one in holders if one.timeline for column in one.timeline.columns.values())
        if not any(isinstance(column, InputError) for column in columns):
            return holders
    sheet.context.has_bad_cells = True
    return _holders(sheet, table)


def _holders(sheet: Sheet, table: str) -> list[SheetTable]:
    # Each kind's reader is imported on its own: a day's limits often need one small table of rows.
    if table not in ROW_TABLES:
        from alpaca.tables.series_table import own_parts

        return [SheetTable(sheet.name, series.whole()) for series in own_parts(sheet, table)]
    if sheet.context.has_bad_cells:
        from alpaca.tables.salvaged_rows import salvaged_rows

        return [SheetTable(sheet.name, None, *salvaged_rows(sheet, ROW_TABLES[table]))]
    from alpaca.tables.row_table import checked_rows

    return [SheetTable(sheet.name, records=checked_rows(sheet, ROW_TABLES[table]))]
