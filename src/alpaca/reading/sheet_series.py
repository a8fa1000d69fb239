"""Series from sheets and from arrays. A long, fine series in order of time is never held whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alpaca.market.errors import InputError
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.reading import clock, samples, stamps, steps
from alpaca.reading.cells import Indices
from alpaca.reading.context import Context, zone_of
from alpaca.reading.read_ahead import read_ahead
from alpaca.reading.samples import Stamped
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import EARLIEST_US, END_US, OUT_OF_RANGE, SECOND_US, Kind
from alpaca.reading.stamps import Stamps
from alpaca.reading.table_parts import NotStreamableError, Series
from alpaca.reading.timeline import Column, Timeline

ROWS_WORTH_STREAMING = 20_000

Values = str | Callable[[Sheet], NDArray[Any]]


def sheet_series(
    sheet: Sheet, table: str, time: str | Sequence[str], columns: Mapping[str, Values], per_hour: bool = False
) -> Series:
    """`time` is a column, or a date and a time of day. `per_hour` turns MWh per interval into MW.

    `columns` maps the table's names to the sheet's, or to functions that are called block by block.
    """
    names = tuple(map(sheet.require, [time] if isinstance(time, str) else time))
    reader = _Reader(sheet, table, names, columns)

    def whole() -> Timeline:
        return _as_power(reader.whole()) if per_hour else reader.whole()

    def stream() -> Iterator[Timeline]:
        return map(_as_power, reader.stream()) if per_hour else reader.stream()

    origins = {name: values for name, values in columns.items() if isinstance(values, str)}
    return Series(table, sheet.name, tuple(columns), whole, stream, origins)


def series_of(
    table: str,
    source: str,
    start_s: ArrayLike,
    columns: Mapping[str, ArrayLike],
    step_s: ArrayLike | None,
    context: Context | None = None,
) -> Series:
    """`step_s` is one step, one for each value (where they overlap the finer wins), or None to find it."""
    seconds = np.asarray(start_s, dtype=np.int64)
    if ((seconds < EARLIEST_US // SECOND_US) | (seconds >= END_US // SECOND_US)).any():
        raise InputError(f"{source}: a stamp {OUT_OF_RANGE}")
    values = {name: [np.asarray(column, dtype=np.float64)] for name, column in columns.items()}
    for name, (column,) in values.items():
        if np.isinf(column).any():
            raise InputError(f'{source}: a value of "{name}" is not a finite number.')
    stamped = Stamped(table, source, seconds * SECOND_US, values)

    def whole() -> Timeline:
        own = context or Context()
        if step_s is None:
            timeline = samples.timeline_of(stamped, own)
        else:
            timeline = _finer_over_coarser(
                stamped, np.broadcast_to(step_s, seconds.shape).astype(np.int64), own
            )
        if context is None:
            own.emit_warnings()
        return timeline

    return Series(table, source, tuple(columns), whole, lambda: iter([whole()]))


class _Read(NamedTuple):
    """Rows as they stand in the file."""

    stamps: Stamps
    columns: dict[str, Column]
    rows: Indices

    def part(self, which: slice) -> _Read:
        columns: dict[str, Column] = {
            name: [samples.whole(column)[which]] for name, column in self.columns.items()
        }
        return _Read(self.stamps.part(which), columns, self.rows[which])


@dataclass(frozen=True)
class _Reader:
    sheet: Sheet
    table: str
    time: tuple[str, ...]
    columns: Mapping[str, Values]

    def whole(self) -> Timeline:
        return self._timeline(_joined([self._read(block) for block in self.sheet.stream()], self.columns))

    def stream(self) -> Iterator[Timeline]:
        """Timelines that follow each other. Raises `NotStreamableError` if only `whole` can be right."""
        first_us = step_s = None
        waiting: list[_Read] = []
        with closing(read_ahead(self.sheet.stream())) as blocks:
            for block in blocks:
                if sum(len(read.rows) for read in waiting) >= ROWS_WORTH_STREAMING:
                    read = _joined(waiting, self.columns)
                    settled = self._settled_rows(read)
                    timeline, first_us, step_s = self._next(read.part(slice(settled + 1)), first_us, step_s)
                    waiting = [read.part(slice(settled, None))]
                    yield _without_last(timeline)
                waiting.append(self._read(block))
        read = _joined(waiting, self.columns)
        yield self._timeline(read) if step_s is None else self._next(read, first_us, step_s)[0]

    def _read(self, block: Sheet) -> _Read:
        read = block.stamps(*self.time)
        columns: dict[str, Column] = {}
        for name, values in self.columns.items():
            try:
                columns[name] = block.number_blocks(values) if isinstance(values, str) else [values(block)]
            except InputError as error:
                columns[name] = error
        return _Read(read, columns, block.rows())

    def _stamped(self, read: _Read) -> Stamped:
        readable = [column for column in read.columns.values() if not isinstance(column, InputError)]
        plain = read.stamps.kinds.min(initial=Kind.UTC) == Kind.UTC == read.stamps.kinds.max(initial=Kind.UTC)
        values = [] if plain else [samples.whole(column) for column in readable]
        us = self.sheet.instants(read.stamps, read.rows, self.time, values=values)
        stamped = Stamped(self.table, self.sheet.name, us, read.columns, read.rows)
        return stamped.part(us != clock.NO_TIME) if us.min(initial=0) == clock.NO_TIME else stamped

    def _timeline(self, read: _Read) -> Timeline:
        return samples.timeline_of(self._stamped(read), self.sheet.context, self.sheet.hints.step_s)

    def _settled_rows(self, read: _Read) -> int:
        """How many rows can go now. One stays as the next block's neighbour, and with it a repeated hour."""
        us, kinds = read.stamps
        change = clock.in_repeated_hour(zone_of(self.sheet.zone(self.time)[0]), int(us[-1]))
        if change is None or kinds[-1] != Kind.LOCAL:
            return int(np.argmax(us == us[-1])) if len(us) > 1 and us[-2] == us[-1] else len(us) - 1
        return max(int(np.argmax(change.covers(us))) - 1, 0)

    def _next(self, read: _Read, first_us: int | None, step_s: int | None) -> tuple[Timeline, int, int]:
        """The timeline of these rows, the series' first time and its step."""
        wall = read.stamps.us
        if (wall[1:] < wall[:-1] - 2 * 3600 * SECOND_US).any():
            raise NotStreamableError
        stamped = self._stamped(read)
        ends_with_last_row = stamped.rows is not None and read.rows[-1] in stamped.rows[-1:]
        if not ends_with_last_row or (stamped.us[1:] < stamped.us[:-1]).any():
            raise NotStreamableError
        stamped = samples.in_order(stamped)
        first_us = int(stamped.us[0]) if first_us is None else first_us
        samples.check_span(stamped, first_us)
        stamped, start_s = samples.in_seconds(stamped)
        step_s = self.sheet.context.flags.step_s or _steady_step(start_s, step_s, SERIES_STEP_S[self.table])
        timeline = samples.with_steps(stamped, start_s, step_s, self.sheet.context)
        return timeline, first_us, step_s


def _steady_step(start_s: NDArray[np.int64], so_far_s: int | None, grid_s: int) -> int:
    runs = steps.runs_of(start_s)
    step_s = so_far_s or steps.finest_step(runs, grid_s)
    if step_s is None or step_s > steps.HOUR_S or steps.coarser_stretches(start_s, runs, step_s).any():
        raise NotStreamableError
    if (runs.distance_s < step_s).any() and steps.finest_step(runs, grid_s) != step_s:
        raise NotStreamableError
    return step_s


def _without_last(timeline: Timeline) -> Timeline:
    end_s = None if timeline.end_s is None else timeline.end_s[:-1]
    return replace(timeline, start_s=timeline.start_s[:-1], end_s=end_s)


def _joined(reads: Sequence[_Read], names: Mapping[str, Values]) -> _Read:
    columns: dict[str, Column] = {}
    for name in names:
        own = [read.columns[name] for read in reads]
        error = next((column for column in own if isinstance(column, InputError)), None)
        columns[name] = error or [
            part for column in own if not isinstance(column, InputError) for part in column
        ]
    rows = np.concatenate([np.empty(0, np.int64), *(read.rows for read in reads)])
    return _Read(stamps.joined([read.stamps for read in reads]), columns, rows)


def _as_power(timeline: Timeline) -> Timeline:
    if isinstance(timeline.start_s, range):
        hours: Any = timeline.start_s.step / steps.HOUR_S
    else:
        assert timeline.end_s is not None
        hours = (timeline.end_s - timeline.start_s) / steps.HOUR_S
    count = len(timeline.start_s)
    columns = {name: [samples.whole(column)[:count] / hours] for name, column in timeline.columns.items()}
    return replace(timeline, columns=columns)


def _finer_over_coarser(stamped: Stamped, step_s: NDArray[np.int64], context: Context) -> Timeline:
    if (step_s <= 0).any():
        raise InputError(f"{stamped.source}: an interval ends before it starts.")
    start_s = stamped.us // SECOND_US
    edges = np.unique(np.concatenate([start_s, start_s + step_s]))
    pieces = replace(stamped, us=edges * SECOND_US)
    samples.check_span(pieces, int(pieces.us[0]) if len(edges) else 0)
    merged = {name: np.full(max(len(edges) - 1, 0), np.nan) for name in stamped.columns}
    covered = np.zeros(max(len(edges) - 1, 0), dtype=np.bool_)
    distinct_s = np.unique(step_s).tolist()
    for own_s in reversed(distinct_s):
        layer = samples.in_order(stamped.part(step_s == own_s))
        starts = layer.us // SECOND_US
        indices = np.searchsorted(starts, edges[:-1], "right") - 1
        holds = (indices >= 0) & (edges[:-1] < starts[indices] + own_s)
        covered |= holds
        for name, column in layer.columns.items():
            values = samples.whole(column)[indices]
            np.copyto(merged[name], values, where=holds & ~np.isnan(values))
    samples.warn_if_coarse(stamped, tuple(distinct_s), context)
    columns = {name: [values[covered]] for name, values in merged.items()}
    grid_s = SERIES_STEP_S[stamped.table]
    return Timeline(grid_s, edges[:-1][covered], edges[1:][covered], columns, tuple(distinct_s))
