"""Series from sheets and from arrays. A long, fine series in order of time is never held whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alpaca.market.errors import InputError
from alpaca.market.schemas import SERIES_STEP_S
from alpaca.reading import clock, samples, steps
from alpaca.reading.context import Context
from alpaca.reading.durations import Durations, Timing
from alpaca.reading.header import side_of
from alpaca.reading.read_ahead import read_ahead
from alpaca.reading.samples import Stamped
from alpaca.reading.series_rows import Read, SeriesRows, Values
from alpaca.reading.sheet import Sheet
from alpaca.reading.spellings import EARLIEST_US, END_US, HOUR_US, OUT_OF_RANGE, SECOND_US, Kind
from alpaca.reading.spoilt_times import faults_of
from alpaca.reading.table_parts import NotStreamableError, Series
from alpaca.reading.timeline import Timeline
from alpaca.reading.units import SERIES_UNITS

ROWS_WORTH_STREAMING = 20_000


def sheet_series(
    sheet: Sheet,
    table: str,
    time: str | Sequence[str],
    columns: Mapping[str, Values],
    per_hour: bool = False,
    end: str | Sequence[str] | None = None,
    side: str | None = None,
    origins: Mapping[str, Sequence[str]] | None = None,
    check: Callable[[Sheet], None] | None = None,
) -> Series:
    """`time` is a column, or a date and a time of day. `per_hour` turns MWh per interval into MW.

    `columns` maps the table's names to the sheet's, or to functions that are called block by block; `origins`
    names the columns that such a function reads. `end` is like `time`, for the intervals' ends, and is `time`
    itself if the cells hold ranges. `side` is what a title says that the stamps mark. Columns of zone, unit
    and quality are applied, and `check` may refuse rows of each block.
    """
    time, end = (
        tuple(map(sheet.require, [names] if isinstance(names, str) else names or ())) for names in (time, end)
    )
    named = {name: values for name, values in columns.items() if isinstance(values, str)}
    read_from = {name: [sheet.find(values) or values] for name, values in named.items()} | dict(origins or {})
    is_power = all(name.lower().endswith("_mw") for name in columns)
    unit = "MWh" if per_hour else SERIES_UNITS.get(table, "MW" if is_power else None)
    side = _side(sheet, time, end, side)
    reader = _Reader(SeriesRows(sheet, table, time, end, columns, read_from, unit, side, check))

    def whole() -> Timeline:
        return _as_power(reader.whole()) if per_hour else reader.whole()

    def stream() -> Iterator[Timeline]:
        return map(_as_power, reader.stream()) if per_hour else reader.stream()

    return Series(table, sheet.name, tuple(columns), whole, stream, named)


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
            timeline = Durations(table, own, Timing("start")).whole(stamped)
        else:
            timeline = _finer_over_coarser(
                stamped, np.broadcast_to(step_s, seconds.shape).astype(np.int64), own
            )
        if context is None:
            own.emit_warnings()
        return timeline

    return Series(table, source, tuple(columns), whole, lambda: iter([whole()]))


@dataclass(frozen=True)
class _Reader:
    rows: SeriesRows

    def whole(self) -> Timeline:
        """Where the context knows of bad cells, they spoil only their own times."""
        rows = replace(self.rows, spoilt=[] if self.rows.sheet.context.has_bad_cells else None)
        stamped = rows.stamped(rows.joined([rows.read(block) for block in rows.sheet.stream()]))
        timeline = self._durations().whole(stamped)
        if rows.spoilt and not len(stamped.us):
            raise InputError(str(rows.spoilt[0][0]))
        return replace(timeline, faults=faults_of(stamped, timeline, rows.side == "end"))

    def stream(self) -> Iterator[Timeline]:
        """Timelines that follow each other. Raises `NotStreamableError` if only `whole` can be right."""
        return self._durations().stream(self._in_order())

    def _durations(self) -> Durations:
        sheet = self.rows.sheet
        return Durations(self.rows.table, sheet.context, Timing(self.rows.side, sheet.hints.step_s))

    def _in_order(self) -> Iterator[Stamped]:
        """Parts that follow each other in time."""
        waiting: list[Read] = []
        is_first = True
        with closing(read_ahead(self.rows.sheet.stream())) as blocks:
            for block in blocks:
                if sum(len(read.rows) for read in waiting) >= ROWS_WORTH_STREAMING:
                    read = self.rows.joined(waiting)
                    settled = self._settled_rows(read)
                    yield self._forward(read.part(slice(settled + 1))).part(slice(-1))
                    waiting, is_first = [read.part(slice(settled, None))], False
                waiting.append(self.rows.read(block))
        read = self.rows.joined(waiting)
        yield samples.in_order(self.rows.stamped(read)) if is_first else self._forward(read)

    def _settled_rows(self, read: Read) -> int:
        """How many rows can go now. One stays as the next block's neighbour, and with it a repeated hour."""
        us, kinds = read.stamps
        us = us - (self.rows.side == "end")
        change = clock.in_repeated_hour(self.rows.sheet.tzinfo(self.rows.time), int(us[-1]))
        if change is None or kinds[-1] != Kind.LOCAL:
            return int(np.argmax(us == us[-1])) if len(us) > 1 and us[-2] == us[-1] else len(us) - 1
        return max(int(np.argmax(change.covers(us))) - 2, 0)

    def _forward(self, read: Read) -> Stamped:
        wall = read.stamps.us
        if (wall[1:] < wall[:-1] - 2 * HOUR_US).any():
            raise NotStreamableError
        stamped = self.rows.stamped(read)
        ends_with_last_row = stamped.rows is not None and read.rows[-1] in stamped.rows[-1:]
        if not ends_with_last_row or (stamped.us[1:] < stamped.us[:-1]).any():
            raise NotStreamableError
        return samples.in_order(stamped)


def _side(sheet: Sheet, time: Sequence[str], end: Sequence[str], by_title: str | None) -> str | None:
    """Which end of its interval a stamp marks. None if neither the file nor the user says."""
    flags = sheet.context.flags
    names = [name for column in time[::-1] for name in sheet.levels(column)]
    stated = "start" if end else next(filter(None, map(side_of, names)), by_title)
    if stated and (flags.stamps not in (None, stated) or (flags.hold and stated == "end")):
        flag = "--hold" if flags.hold else "--stamps"
        raise InputError(
            f'{sheet.name} says that "{time[-1]}" is the {stated} of each interval. Leave out {flag}.'
        )
    if (side := stated or flags.stamps) == "end":
        sheet.context.note("Each stamp is read as the end of its interval.")
    return side or ("start" if sheet.hints.timezone else None)  # Publishers stamp the start.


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
    samples.check_span(pieces)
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
