"""Merging a series into the stored months, one month in memory at a time."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.folder.store.contents import SeriesMonth
from alpaca.folder.store.format import narrowest
from alpaca.folder.store.merge_counts import Tally
from alpaca.folder.store.transaction import Transaction
from alpaca.market.arrow import from_numpy
from alpaca.market.errors import InputError
from alpaca.market.inputs import Piece, Samples
from alpaca.market.months import month_seconds, month_spans
from alpaca.market.schemas import SERIES_STEP_S, TIME
from alpaca.reading.table_parts import NotStreamableError, Series
from alpaca.reading.timeline import Timeline


class MergedSeries(NamedTuple):
    tallies: dict[str, Tally]
    steps_s: list[int]


def merge_series(changes: Transaction, series: Series, replace: bool) -> MergedSeries:
    """A value replaces the stored one. A gap leaves it, unless `replace` is set."""
    names = {column: series.renamed.get(column, column) for column in series.columns}
    names = {column: name for column, name in names.items() if name}
    before = changes.savepoint()
    with suppress(NotStreamableError):
        return _merge(changes, series.table, names, series.stream(), replace)
    changes.files = before
    return _merge(changes, series.table, names, [series.whole()], replace)


def _merge(
    changes: Transaction, table: str, names: Mapping[str, str], timelines: Iterable[Timeline], replace: bool
) -> MergedSeries:
    tallies = {name: Tally() for name in names.values()}
    steps_s: set[int] = set()
    month: _Month | None = None
    for timeline in timelines:
        if problems := [
            str(column) for column in timeline.columns.values() if isinstance(column, InputError)
        ]:
            raise InputError("\n".join(problems))
        if not len(timeline.start_s):
            continue
        steps_s.update(timeline.steps_s)
        start_s, end_s = timeline.span_s
        for name, from_s, to_s in month_spans(start_s if month is None else month.to_s, end_s):
            if month is None or month.name != name:
                if month is not None:
                    month.store(changes, tallies, replace)
                month = _Month(table, name, from_s)
            month.to_s = to_s
            for column, stored_name in names.items():
                for piece in timeline.pieces(column, from_s, to_s):
                    month.put(month.new, stored_name, piece)
    if month is not None:
        month.store(changes, tallies, replace)
    return MergedSeries(tallies, sorted(steps_s))


class _Month:
    """What a file gives for one month, from `from_s` up to `to_s`."""

    def __init__(self, table: str, name: str, from_s: int) -> None:
        self.name = name
        self.from_s = self.to_s = from_s
        self.new: dict[str, Samples] = {}
        self._table = table
        self._step_s = SERIES_STEP_S[table]
        self._start_s, end_s = month_seconds(name)
        self._length = self._index(end_s)

    def put(self, columns: dict[str, Samples], name: str, piece: Piece) -> None:
        if name not in columns:
            columns[name] = np.full(self._length, np.nan, dtype=piece.values.dtype)
        elif piece.values.itemsize > columns[name].itemsize:
            columns[name] = columns[name].astype(np.float64)
        at = self._index(piece.start_s)
        columns[name][at : at + len(piece.values)] = piece.values

    def store(self, changes: Transaction, tallies: dict[str, Tally], replace: bool) -> None:
        columns: dict[str, Samples] = {}
        if file := changes.files[self._table].get(self.name):
            stored = SeriesMonth(file)
            for name in stored.columns:
                self.put(columns, name, stored.piece(name))
        differs = [self._merge_column(columns, name, tally, replace) for name, tally in tallies.items()]
        if any(differs):
            changes.write(self._table, self.name, self._as_table(columns))

    def _merge_column(self, columns: dict[str, Samples], name: str, tally: Tally, replace: bool) -> bool:
        if name not in self.new and name not in columns:
            return False
        # A day's file changes a thirtieth of the month, so only its own period is compared.
        period = slice(self._index(self.from_s), self._index(self.to_s))
        new = self.new[name][period] if name in self.new else np.full_like(columns[name][period], np.nan)
        given = ~np.isnan(new)
        if count := int(np.count_nonzero(given)):
            first, stop = (period.start + at for at in _bounds(given))
            tally.include(self._start_s + first * self._step_s, self._start_s + (stop - 1) * self._step_s)
        if name not in columns:
            tally.added += count
            columns.update({name: self.new[name]} if count else {})
            return count > 0
        old = columns[name][period]
        held = ~np.isnan(old)
        lacking = held & ~given
        added, unchanged = int(np.count_nonzero(given & ~held)), int(np.count_nonzero(new == old))
        tally.added += added
        tally.unchanged += unchanged
        tally.changed += count - added - unchanged
        tally.removed += int(np.count_nonzero(lacking)) if replace else 0
        tally.kept += 0 if replace else int(np.count_nonzero(lacking))
        merged = narrowest(np.where(given | lacking if replace else given, new, old))
        self.put(columns, name, Piece(self._start_s + period.start * self._step_s, merged))
        return count > unchanged or (replace and bool(lacking.any()))

    def _as_table(self, columns: dict[str, Samples]) -> pa.Table:
        first, stop = _bounds(np.logical_or.reduce([~np.isnan(values) for values in columns.values()]))
        times = np.arange(first, stop, dtype=np.int64) * self._step_s + self._start_s
        arrays = [from_numpy(narrowest(values[first:stop])) for values in columns.values()]
        return pa.Table.from_arrays([from_numpy(times, TIME), *arrays], names=["time", *columns])

    def _index(self, second: int) -> int:
        return -((self._start_s - second) // self._step_s)


def _bounds(present: NDArray[np.bool_]) -> tuple[int, int]:
    """From the first True to past the last; nothing if there is none."""
    if not present.any():
        return 0, 0
    return int(present.argmax()), len(present) - int(present[::-1].argmax())
