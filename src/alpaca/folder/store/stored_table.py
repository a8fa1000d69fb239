"""A table's stored months, opened only as they are needed."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import pyarrow as pa

from alpaca.folder.store.contents import SeriesMonth, month_rows, rows_span_s
from alpaca.folder.store.snapshot import StoredFile
from alpaca.market.errors import InputError
from alpaca.market.inputs import Piece
from alpaca.market.months import month_seconds, month_spans
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.tables.combined_inputs import rows_between

# Two tasks of three local months touch four files each. Windows cannot replace a file that is mapped.
_MONTHS_KEPT_OPEN = 0 if sys.platform == "win32" else 8


class StoredTable:
    def __init__(self, files: Mapping[str, StoredFile], home: Path) -> None:
        self.files = files
        self.name = f"the imported files in {home}"
        self.asked: set[str] = set()  # The months, present or not.
        self._columns: tuple[str, ...] | None = None
        self._kept_series: dict[str, SeriesMonth] = {}
        self._kept_rows: dict[str, pa.Table] = {}
        self._recent = lru_cache(_MONTHS_KEPT_OPEN)(lambda file, _state: SeriesMonth(file))

    def columns(self) -> tuple[str, ...]:
        """Of the months that can be read. The others raise when they are asked for."""
        if self._columns is None:
            names: dict[str, None] = {}
            for file in self.files.values():
                with suppress(InputError):
                    names.update(dict.fromkeys(SeriesMonth(file).columns))
            self._columns = tuple(names) or SeriesMonth(next(iter(self.files.values()))).columns
        return self._columns

    def span_s(self) -> tuple[int, int] | None:
        first, last = _first_span(self.files.values()), _first_span(reversed(list(self.files.values())))
        return (first[0], last[1]) if first and last else None

    def pieces(self, column: str, start_s: int, end_s: int) -> Iterator[Piece]:
        for file in self._within(start_s, end_s):
            yield from self._series(file).pieces(column, start_s, end_s)

    def rows(self, start_s: int, end_s: int) -> pa.Table | None:
        months = [rows_between(self._rows(file), start_s, end_s) for file in self._within(start_s, end_s)]
        return pa.concat_tables(months) if months else None

    def stamps(self, start_s: int, end_s: int) -> dict[str, str | None]:
        """Of each month that the time touches, without opening it."""
        return {file.month: file.stamp for file in self._within(start_s, end_s)}

    def digests(self, start_s: int, end_s: int, checked: bool = True) -> list[str]:
        """Of each column of each month that the time touches. Raises if one is damaged.

        Rows that are not `checked` are not read: the digests are those that their files state.
        """
        digests = []
        for file in self._within(start_s, end_s):
            if file.table in SERIES_STEP_S:
                digests += self._series(file).digests()
            else:
                month = file.open()
                digests += map(month.checked_digest if checked else month.stated_digest, month.names)
        return digests

    def _series(self, file: StoredFile) -> SeriesMonth:
        """One column after another asks for the same months. A file that has changed is opened anew."""
        if (series := self._kept_series.get(file.month)) is None:
            series = self._recent(file, file.state())
            if file.is_kept:
                self._kept_series[file.month] = series
        return series

    def _rows(self, file: StoredFile) -> pa.Table:
        if (rows := self._kept_rows.get(file.month)) is None:
            rows = month_rows(file)
            if file.is_kept:
                self._kept_rows[file.month] = rows
        return rows

    def _within(self, start_s: int, end_s: int) -> Iterator[StoredFile]:
        months = _months(start_s, end_s)
        self.asked.update(months)
        return (self.files[month] for month in months if month in self.files)


@lru_cache(maxsize=256)  # Each column asks again.
def _months(start_s: int, end_s: int) -> tuple[str, ...]:
    return tuple(month for month, _, _ in month_spans(start_s, end_s))


def _first_span(files: Iterable[StoredFile]) -> tuple[int, int] | None:
    for file in files:
        try:
            if file.table not in SERIES_STEP_S:
                return rows_span_s(file)
            month = SeriesMonth(file)
            if month.start_s < month.end_s:
                return month.start_s, month.end_s - 1
        except InputError:  # The month counts whole, and raises when it is asked for.
            start_s, end_s = month_seconds(file.month)
            return start_s, end_s - 1
    return None
