"""The tables behind an `Inputs`. A table may have several holders: stored months, dropped files, a frame."""

from __future__ import annotations

import os
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import combinations, pairwise
from typing import Generic, Protocol, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.market.arrow import empty_table, from_numpy, to_numpy
from alpaca.market.calendar import Days, day_number, day_of, local_day
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Inputs, Piece
from alpaca.market.months import time_text
from alpaca.market.schemas import ROW_TABLES, SERIES_STEP_S
from alpaca.tables.overruled import overruled_rows

Value = TypeVar("Value")

_DAY_S = 86_400
_ADVICE = "Keep one of them: remove the values from the file, or move it out of the folder and import it."


class ConflictError(InputError):
    """Two holders of a table give different values for the same thing."""


class Holder(Protocol):
    """Times are seconds since 1970 UTC. A row's day counts as that day in UTC."""

    @property
    def name(self) -> str: ...

    def columns(self) -> tuple[str, ...]: ...

    def span_s(self) -> tuple[int, int] | None:
        """The first and the last time."""

    def pieces(self, column: str, start_s: int, end_s: int) -> Iterator[Piece]: ...

    def rows(self, start_s: int, end_s: int) -> pa.Table | None: ...


class HeldInputs(Inputs):
    @abstractmethod
    def holders(self, table: str) -> Sequence[Holder]: ...

    def columns(self, table: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column for holder in self.holders(table) for column in holder.columns()))

    def extent(self, table: str) -> Days | None:
        spans = [span for holder in self.holders(table) if (span := holder.span_s())]
        if not spans:
            return None
        ends_s = min(first for first, _ in spans), max(last for _, last in spans)
        if is_daily(table):
            return Days(*(day_of(second // _DAY_S) for second in ends_s))
        return Days(*(local_day(second, self.settings.cooperation.timezone) for second in ends_s))

    def pieces(self, table: str, column: str, days: Days) -> Iterator[Piece]:
        holders = self.holders(table)
        start_s, end_s = self._seconds(table, days)
        if len(holders) == 1:
            return holders[0].pieces(column, start_s, end_s)
        named = [
            (holder.name, piece) for holder in holders for piece in holder.pieces(column, start_s, end_s)
        ]
        return _without_overlap(named, column, SERIES_STEP_S[table])

    def rows(self, table: str, days: Days) -> pa.Table:
        rows = self.all_rows(table, days)
        for problem in self.foreign_directions(table, rows):
            # Losing a security limit would raise an exchange limit. Losing an allocation only lowers one.
            if table == "security_limits":
                raise InputError(problem)
            warn(problem)
        for problem in overruled_rows(table, rows):
            warn(problem)
        return rows

    def all_rows(self, table: str, days: Days) -> pa.Table:
        """Also those for borders outside the cooperation."""
        held = [(holder.name, holder.rows(*self._seconds(table, days))) for holder in self.holders(table)]
        named = [(name, rows) for name, rows in held if rows is not None and len(rows)]
        if len(named) > 1:
            return _united(table, named)
        return named[0][1] if named else empty_table(ROW_TABLES[table].schema)

    def _seconds(self, table: str, days: Days) -> tuple[int, int]:
        if is_daily(table):
            return day_number(days.first) * _DAY_S, (day_number(days.last) + 1) * _DAY_S
        return days.seconds(self.settings.cooperation.timezone)

    def foreign_directions(self, table: str, rows: pa.Table) -> Iterator[str]:
        known = self.settings.cooperation.directions
        directions = rows["direction"].to_pylist() if "direction" in rows.column_names else []
        for direction in sorted(set(directions) - set(known)):
            names = " and ".join(holder.name for holder in self.holders(table))
            day = rows["day"][directions.index(direction)].as_py()
            yield (
                f'{names}, day {day}, column "direction": "{direction}" is on no border of the cooperation '
                f"({', '.join(known)}). Correct the row, or add the border to alpaca.toml."
            )


class Once(Generic[Value]):
    """Works a value out at most once, for any thread, and keeps its `InputError` likewise."""

    def __init__(self, make: Callable[[], Value]) -> None:
        self._make = make
        self._locks: dict[int, threading.Lock] = {}
        self._result: Value | InputError | None = None

    def __call__(self) -> Value:
        if self._result is None:
            # A forked child must not wait for a thread that only its parent has.
            with self._locks.setdefault(os.getpid(), threading.Lock()):
                if self._result is None:
                    try:
                        self._result = self._make()
                    except InputError as error:
                        self._result = InputError(str(error))
        if isinstance(self._result, InputError):
            raise InputError(str(self._result))
        return self._result


def is_daily(table: str) -> bool:
    return table in ROW_TABLES and "day" in ROW_TABLES[table].key


def row_seconds(rows: pa.Table) -> NDArray[np.int64]:
    """By which rows are sorted and filed: their time, or their day as if it were a day in UTC."""
    first = rows.column(0)
    return to_numpy(first, missing=0).astype(np.int64) * (_DAY_S if first.type == pa.date32() else 1)


def rows_between(rows: pa.Table, start_s: int, end_s: int) -> pa.Table:
    first_column = to_numpy(rows.column(0))
    unit_s = _DAY_S if rows.column(0).type == pa.date32() else 1
    edges = np.array([-(-start_s // unit_s), -(-end_s // unit_s)], dtype=first_column.dtype)
    first, stop = np.searchsorted(first_column, edges).tolist()
    return rows.slice(first, max(stop - first, 0))


def _without_overlap(named: list[tuple[str, Piece]], column: str, step_s: int) -> Iterator[Piece]:
    def end_s(piece: Piece) -> int:
        return piece.start_s + len(piece.values) * step_s

    edges = sorted({second for _, piece in named for second in (piece.start_s, end_s(piece))})
    for from_s, to_s in pairwise(edges):
        covering = [
            (name, piece.values[(from_s - piece.start_s) // step_s : (to_s - piece.start_s) // step_s])
            for name, piece in named
            if piece.start_s <= from_s < end_s(piece)
        ]
        for (name, values), (other_name, other) in combinations(covering, 2):
            if (clashes := np.flatnonzero((values < other) | (values > other))).size:
                at = int(clashes[0])
                raise ConflictError(
                    f'{name} and {other_name} disagree on column "{column}" at '
                    f"{time_text(from_s + at * step_s)}: "
                    f"{values[at]:.15g} and {other[at]:.15g}. {_ADVICE}"
                )
        if covering:
            yield Piece(from_s, reduce(np.fmax, (values for _, values in covering)))


def _united(table: str, named: list[tuple[str, pa.Table]]) -> pa.Table:
    """A key that several holders have counts once, if they agree on it."""
    from alpaca.tables.keys import key_text, row_ids

    spec = ROW_TABLES[table]
    rows = pa.concat_tables([own for _, own in named])
    owners = np.repeat(np.arange(len(named)), [len(own) for _, own in named])
    _, firsts, groups = np.unique(row_ids(rows, spec.key), return_index=True, return_inverse=True)
    again = owners != owners[firsts[groups]]
    if again.any():
        contents = row_ids(rows, rows.column_names)
        if (clashes := np.flatnonzero(again & ~np.isin(contents, contents[~again]))).size:
            at = int(clashes[0])
            raise ConflictError(
                f"{named[owners[firsts[groups[at]]]][0]} and {named[owners[at]][0]} disagree on "
                f"{key_text(rows, at, spec.key)}. {_ADVICE}"
            )
    kept = np.flatnonzero(~again)
    return rows.take(from_numpy(kept[np.argsort(to_numpy(rows.column(0))[kept], kind="stable")]))
