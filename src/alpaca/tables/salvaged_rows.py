"""A table of records with bad rows: the good ones, and the days that the others spoil."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.schemas import RowTable
from alpaca.reading.faults import Fault, RowsError
from alpaca.reading.sheet import Sheet
from alpaca.reading.steps import DAY_S
from alpaca.tables.day_ranges import ANY_DAY, days_meant, each_day, last_days
from alpaca.tables.row_columns import row_columns
from alpaca.tables.row_table import check_ranges, read_column, records_of

Result = TypeVar("Result")


class _Rows:
    """The rows that are left, and for each the first and the last day that it could belong to."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.first: NDArray[Any] = np.full(len(sheet), -ANY_DAY)
        self.last: NDArray[Any] = np.full(len(sheet), ANY_DAY)
        self.unit_s = DAY_S
        self.faults: list[Fault] = []

    def passing(self, read: Callable[[], Result]) -> Result:
        """Sets rows aside until `read` takes the rest."""
        while True:
            try:
                return read()
            except RowsError as error:
                indices, bad = error.positions(self.sheet.rows())
                first, last = (days[indices].astype(np.int64) for days in (self.first, self.last))
                if not len(indices) or ((first <= -ANY_DAY) & (last >= ANY_DAY)).any():
                    raise
                self.faults.append(Fault(bad, first * self.unit_s, (last + 1) * self.unit_s))
                kept = ~np.isin(np.arange(len(self.first)), indices)
                self.sheet, self.first, self.last = self.sheet.where(kept), self.first[kept], self.last[kept]


def salvaged_rows(sheet: Sheet, spec: RowTable) -> tuple[pa.Table, tuple[Fault, ...]]:
    """Raises if a bad row could belong to any day."""
    columns, rows = row_columns(sheet, spec), _Rows(sheet)
    column = spec.schema.names[0]
    name = columns.found[column]
    rows.first, rows.last = days_meant(sheet, name).T
    if columns.last_day:
        rows.last = np.full(len(sheet), ANY_DAY)
    times: Any = rows.passing(lambda: read_column(rows.sheet, spec, column, name))
    if column != "day":
        rows.first, rows.last, rows.unit_s = times, times, 1
        return rows.passing(lambda: records_of(rows.sheet, spec, columns, None)), tuple(rows.faults)
    rows.first, rows.last = times, np.full(len(times), ANY_DAY)
    last = rows.passing(lambda: last_days(rows.sheet, name, columns.last_day, rows.first))
    further_days = dict(zip(rows.sheet.rows().tolist(), (last - rows.first).tolist(), strict=True))
    rows.first, rows.last = np.minimum(rows.first, last), np.maximum(rows.first, last)
    rows.passing(
        lambda: check_ranges(rows.sheet, spec, columns, np.array([*map(further_days.get, rows.sheet.rows())]))
    )
    rows.sheet, rows.first = each_day(rows.sheet, rows.first, rows.last)
    rows.last = rows.first
    return rows.passing(lambda: records_of(rows.sheet, spec, columns, rows.first)), tuple(rows.faults)
