"""A stored month as series or rows, checked against what its name and its table promise."""

from collections.abc import Iterator

import pyarrow as pa

from alpaca.folder.store.format import Month
from alpaca.folder.store.snapshot import StoredFile
from alpaca.market.arrow import to_numpy
from alpaca.market.inputs import Piece
from alpaca.market.months import month_seconds
from alpaca.market.schemas import ROW_TABLES, SERIES_STEP_S, TIME
from alpaca.tables.combined_inputs import row_seconds


class SeriesMonth:
    def __init__(self, file: StoredFile) -> None:
        self._month = month = file.open()
        self._step_s = step_s = SERIES_STEP_S[file.table]
        if month.names[0] != "time" or month.unchecked("time").type != TIME:
            raise month.damaged("it has no times")
        # Two stamps place the whole grid, so the others are not even read.
        times = month.unchecked("time")
        self.start_s = self.end_s = month_seconds(file.month)[0]
        if len(month):  # --replace may have left nothing.
            first_s, last_s = (int(to_numpy(times.slice(at, 1), missing=0)[0]) for at in (0, len(month) - 1))
            _check_within(month, file, first_s, last_s)
            if first_s % step_s or last_s - first_s != (len(month) - 1) * step_s:
                raise month.damaged("its times are not on the grid")
            self.start_s, self.end_s = first_s, last_s + step_s
        self.columns = tuple(month.names[1:])
        self._pieces: dict[str, Piece] = {}

    def piece(self, column: str) -> Piece:
        if column not in self._pieces:
            values = self._month.column(column)
            if values.type not in (pa.float32(), pa.float64()):
                raise self._month.damaged(f'column "{column}" does not hold numbers')
            self._pieces[column] = Piece(self.start_s, to_numpy(values))
        return self._pieces[column]

    def pieces(self, column: str, start_s: int, end_s: int) -> Iterator[Piece]:
        start_s, end_s = max(start_s, self.start_s), min(end_s, self.end_s)
        if start_s >= end_s or column not in self.columns:
            return
        first, stop = ((second - self.start_s) // self._step_s for second in (start_s, end_s))
        yield Piece(start_s, self.piece(column).values[first:stop])

    def digests(self) -> list[str]:
        """Its start stands for all its times."""
        return [str(self.start_s), *map(self._month.checked_digest, self.columns)]

    def check_times(self) -> None:
        self._month.column("time")


def month_rows(file: StoredFile) -> pa.Table:
    month, spec = file.open(), ROW_TABLES[file.table]
    columns = {name: month.column(name) for name in month.names}
    for field in spec.schema:
        if field.name not in columns and field.name in spec.optional:  # Newer than the file.
            columns[field.name] = pa.nulls(len(month), field.type)
        if field.name not in columns or columns[field.name].type != field.type:
            raise month.damaged(f'column "{field.name}" is missing or of another type')
    rows = pa.Table.from_arrays([columns[name] for name in spec.schema.names], schema=spec.schema)
    _rows_span_s(month, file, rows)
    return rows


def rows_span_s(file: StoredFile) -> tuple[int, int]:
    """The first and the last row's time, for which the other columns need not be read."""
    month, first = file.open(), ROW_TABLES[file.table].schema.field(0)
    if first.name not in month.names or month.unchecked(first.name).type != first.type:
        raise month.damaged(f'column "{first.name}" is missing or of another type')
    return _rows_span_s(month, file, pa.Table.from_arrays([month.column(first.name)], [first.name]))


def _rows_span_s(month: Month, file: StoredFile, rows: pa.Table) -> tuple[int, int]:
    if not len(rows):
        raise month.damaged("it has no rows")
    first_s, last_s = (int(row_seconds(rows.slice(at, 1))[0]) for at in (0, len(rows) - 1))
    _check_within(month, file, first_s, last_s)
    return first_s, last_s


def _check_within(month: Month, file: StoredFile, first_s: int, last_s: int) -> None:
    start_s, end_s = month_seconds(file.month)
    if not start_s <= first_s <= last_s < end_s:
        raise month.damaged("it holds another month than its name says")
