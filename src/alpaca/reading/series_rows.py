"""The rows of a sheet as stamped values, with all that its other columns state of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from alpaca.market.errors import InputError
from alpaca.reading import clock, intervals, samples, stamps
from alpaca.reading.cells import Indices
from alpaca.reading.faults import RowsError
from alpaca.reading.quality import good_rows, quality_columns
from alpaca.reading.samples import Spoilt, Stamped
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import DAY_US, Kind
from alpaca.reading.stamps import Stamps
from alpaca.reading.timeline import Column
from alpaca.reading.unit_columns import check_units, unit_columns

Values = str | Callable[[Sheet], NDArray[Any]]
Result = TypeVar("Result")


class Read(NamedTuple):
    """Rows as they stand in the file."""

    stamps: Stamps
    ends: Stamps | None
    columns: Mapping[str, Column]
    rows: Indices

    def part(self, which: slice | NDArray[np.bool_]) -> Read:
        ends = None if self.ends is None else self.ends.part(which)
        return Read(self.stamps.part(which), ends, samples.parts_of(self.columns, which), self.rows[which])


@dataclass(frozen=True)
class SeriesRows:
    """With a list for `spoilt`, bad rows are noted in it and passed over. Without one, they raise."""

    sheet: Sheet
    table: str
    time: tuple[str, ...]
    end: tuple[str, ...]
    columns: Mapping[str, Values]
    origins: Mapping[str, Sequence[str]]
    unit: str | None
    side: str | None
    check: Callable[[Sheet], None] | None
    spoilt: Spoilt | None = None

    def read(self, block: Sheet) -> Read:
        (starts, ends), block = self._leaving_out_bad_rows(block, None, self._times)
        columns: dict[str, Column] = {}
        for name in self.columns:
            try:
                columns[name] = self._column(block, name)
            except InputError as error:
                columns[name] = error
        return Read(starts, ends, columns, block.rows())

    def joined(self, reads: Sequence[Read]) -> Read:
        ends = stamps.joined([read.ends for read in reads if read.ends is not None]) if self.end else None
        columns = {
            name: samples.joined_column([read.columns[name] for read in reads]) for name in self.columns
        }
        rows = np.concatenate([np.empty(0, np.int64), *(read.rows for read in reads)])
        return Read(stamps.joined([read.stamps for read in reads]), ends, columns, rows)

    def stamped(self, read: Read) -> Stamped:
        while True:
            try:
                return self._stamped(read)
            except RowsError as error:
                if self.spoilt is None:
                    raise
                self.spoilt.append((error.bad, None))
                read = read.part(~np.isin(read.rows, error.bad.rows))

    @cached_property
    def _quality(self) -> dict[str, list[str]]:
        """For each column of the series, the sheet's columns that give its quality."""
        named = {name for names in self.origins.values() for name in names}
        found = quality_columns(self.sheet, named or self.columns.keys())
        return {
            name: [flag for flag, of in found.items() if set(of) & set(self.origins.get(name, [name]))]
            for name in self.columns
        }

    @cached_property
    def _ends_include_their_day(self) -> bool:
        return intervals.ends_include_their_day(self.sheet, self.time, self.end)

    def _times(self, block: Sheet) -> tuple[Stamps, Stamps | None]:
        for column in unit_columns(block):
            check_units(block, column, [self.unit] if self.unit else [])
        if self.check:
            self.check(block)
        starts = block.stamps(*self.time, no_ranges_in=set(self.time) - set(self.end))
        if not self.end:
            return starts, None
        ends = intervals.end_stamps(block, self.time, self.end, starts)
        if not self._ends_include_their_day:
            return starts, ends
        is_one_day = (ends.kinds == Kind.EMPTY) & (self.end == self.time)
        us, kinds = np.where(is_one_day, starts.us, ends.us), np.where(is_one_day, starts.kinds, ends.kinds)
        return starts, Stamps(us + DAY_US, kinds)

    def _column(self, block: Sheet, name: str) -> Column:
        values = self.columns[name]

        def read(rows: Sheet) -> tuple[Column, Sheet]:
            for flag in self._quality[name]:
                if not (good := good_rows(rows, flag)).all():
                    rows = rows.where(good)
            return rows.number_blocks(values) if isinstance(values, str) else [values(rows)], rows

        (column, kept), _ = self._leaving_out_bad_rows(block, name, read)
        if len(kept) == len(block):
            return column
        with_gaps = np.full(len(block), np.nan)
        with_gaps[np.searchsorted(block.rows(), kept.rows())] = samples.whole(column)
        return [with_gaps]

    def _leaving_out_bad_rows(
        self, rows: Sheet, column: str | None, read: Callable[[Sheet], Result]
    ) -> tuple[Result, Sheet]:
        while True:
            try:
                return read(rows), rows
            except RowsError as error:
                bad = np.isin(rows.rows(), error.bad.rows)
                if self.spoilt is None or not bad.any():
                    raise
                self.spoilt.append((error.bad, column))
                rows = rows.where(~bad)

    def _stamped(self, read: Read) -> Stamped:
        readable = [column for column in read.columns.values() if not isinstance(column, InputError)]
        plain = read.stamps.kinds.min(initial=Kind.UTC) == Kind.UTC == read.stamps.kinds.max(initial=Kind.UTC)
        values = [] if plain else [samples.whole(column) for column in readable]
        early_us: Any = 0
        if self.side == "end":  # A moment earlier, such a stamp is a time that its clock really showed.
            early_us = np.zeros(len(read.rows), dtype=np.int64)
            early_us[intervals.on_the_old_clock(read.stamps, self.sheet.tzinfo(self.time))] = 1
            read = read._replace(stamps=read.stamps._replace(us=read.stamps.us - early_us))
        us = self.sheet.instants(read.stamps, read.rows, self.time, values=values)
        timed = us != clock.NO_TIME
        us = us + early_us if self.side == "end" else us
        if not timed.all():
            read, us = read.part(timed), us[timed]
        end_us = None if read.ends is None else self._ends(read, read.ends, us)
        return Stamped(self.table, self.sheet.name, us, read.columns, read.rows, end_us, self.spoilt)

    def _ends(self, read: Read, ends: Stamps, start_us: NDArray[np.int64]) -> NDArray[np.int64]:
        stated = bool(self.sheet.context.flags.timezone)
        end_us = intervals.ends_in_utc(ends, start_us, self.sheet.tzinfo(self.time), stated)
        for bad, cause in (
            (ends.kinds == Kind.EMPTY, "the end of the interval is missing."),
            (end_us <= start_us, "the interval does not end after it starts."),
        ):
            if bad.any():
                raise self.sheet.error_in_rows(read.rows[bad], self.end[-1], cause)
        return end_us
