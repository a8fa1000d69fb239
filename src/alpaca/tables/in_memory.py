"""Tables in memory as `Inputs`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pyarrow as pa

from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs
from alpaca.market.schemas import RowTable
from alpaca.market.settings import Settings, as_settings
from alpaca.reading.context import Context, check_table_name
from alpaca.reading.frames import Frame, as_frame, frame_sheet
from alpaca.tables.combined_inputs import HeldInputs, Holder, Once
from alpaca.tables.cut_inputs import CutHolder, CutInputs, CutTable
from alpaca.tables.row_table import checked_rows
from alpaca.tables.sheet_table import SheetTable, sheet_tables


class _Tables(HeldInputs):
    def __init__(self, settings: Settings, frames: Mapping[str, Frame]) -> None:
        self.settings = settings
        self._frames = frames
        self._holders = {table: Once(partial(self._read, table)) for table in frames}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Tables, (self.settings, self._frames)

    def __repr__(self) -> str:
        return f"from_tables({', '.join(f'{table}=...' for table in self._frames)})"

    def holders(self, table: str) -> Sequence[Holder]:
        if table not in self._holders:
            return ()
        holders, warnings = self._holders[table]()
        for message in warnings:
            warn(message)
        return holders

    def cut(self, needs: Mapping[str, Days]) -> Inputs:
        tables: dict[str, CutTable] = {}
        for table, read in self._holders.items():
            try:
                holders, warnings = read()
            except InputError as error:
                tables[table] = str(error)
                continue
            start_s, end_s = self._seconds(table, needs[table]) if table in needs else (0, 0)
            tables[table] = [CutHolder.of(one, start_s, end_s) for one in holders], warnings
        return CutInputs(self.settings, tables)

    def _read(self, table: str) -> tuple[list[SheetTable], list[str]]:
        context = Context(self.settings)
        return sheet_tables(frame_sheet(table, self._frames[table], context), table), context.warnings


def from_tables(settings: Settings | Mapping[str, Any] | None = None, **tables: object) -> Inputs:
    """Inputs from tables in memory, each passed under its name: `demand=`, `czc=`, `bids=` and so on.

    A table is from pyarrow, pandas or Polars, or a dict of arrays, with the columns that its file would have.
    A series table may also be a named pandas Series, or a dict of Series or frames with a time index.
    It is checked like a file when it is first used. Its memory is shared and never changed; do not change it
    yourself while the inputs are in use.
    """
    for table in tables:
        check_table_name(table)
    frames = {table: as_frame(table, data) for table, data in tables.items() if data is not None}
    return _Tables(as_settings(settings), frames)


def check_table(data: object, spec: RowTable, name: str, settings: Settings | None = None) -> pa.Table:
    """A table's rows, checked and sorted by day. `name` is for messages."""
    context = Context(settings or Settings())
    rows = checked_rows(frame_sheet(name, data, context), spec)
    context.emit_warnings()
    return rows
