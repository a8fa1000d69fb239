"""What a dropped file was read as, day by day, and a holder that answers from that.

The values are kept and not the file: a workbook that gains a row changes all its bytes, and a later version
may read the same bytes in another way.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from alpaca.folder.history.kept import Chunk
from alpaca.folder.store.format import compact
from alpaca.folder.store.packing import array_rows, json_array, rows_array
from alpaca.market.calendar import Days, day_number
from alpaca.market.errors import InputError
from alpaca.market.inputs import Piece
from alpaca.market.schemas import ROW_TABLES, SERIES_STEP_S
from alpaca.tables.combined_inputs import Holder, is_daily, rows_between

_DAY_S = 86_400


def seconds_of(table: str, days: Days, timezone: str) -> tuple[int, int]:
    """As a holder of that table counts them."""
    if is_daily(table):
        return day_number(days.first) * _DAY_S, (day_number(days.last) + 1) * _DAY_S
    return days.seconds(timezone)


def day_chunks(holder: Holder, table: str, days: Days, timezone: str) -> list[Chunk]:
    """Of each day that has anything: its time, what was refused and what the arrays are; then the arrays."""
    whole = {}
    for column in holder.columns() if table in SERIES_STEP_S else ():
        with suppress(InputError):
            whole[column] = list(holder.pieces(column, *seconds_of(table, days, timezone)))
    chunks = []
    for day in days:
        time_s = seconds_of(table, Days(day, day), timezone)
        refusals, labels = {}, []
        arrays: Chunk = []
        for column in holder.columns() if table in SERIES_STEP_S else [""]:
            try:
                if table in SERIES_STEP_S:
                    pieces = whole[column] if column in whole else list(holder.pieces(column, *time_s))
                    for piece in _cut(pieces, *time_s, SERIES_STEP_S[table]):
                        labels.append((column, piece.start_s))
                        arrays.append(piece.values)
                elif (rows := holder.rows(*time_s)) is not None and len(rows):
                    labels.append((column, time_s[0]))
                    arrays.append(
                        rows_array(pa.Table.from_arrays([*map(compact, rows.columns)], rows.column_names))
                    )
            except InputError as error:
                refusals[column] = str(error)
        if refusals or arrays:
            chunks.append([json_array([time_s, refusals, labels]), *arrays])
    return chunks


class KeptFile:
    def __init__(self, table: str, state: Mapping[str, Any], chunks: list[Chunk], timezone: str) -> None:
        self.name: str = state["name"]
        self._table = table
        self._columns = tuple(state["columns"])
        self._span_s = (state["span_s"][0], state["span_s"][1]) if state["span_s"] else None
        self._kept_s = seconds_of(table, Days.between(*state["days"]), timezone)
        self._refusals = {
            (column, start_s, end_s): text for column, start_s, end_s, text in state["refusals"]
        }
        self._spoiled: list[tuple[str, int, int, str]] = []
        self._parts: dict[str, list[Piece]] = {}
        for label, *arrays in chunks:
            (start_s, end_s), refusals, labels = json.loads(label.tobytes())
            self._spoiled += [(column, start_s, end_s, text) for column, text in refusals.items()]
            for (column, at_s), values in zip(labels, arrays, strict=True):
                self._parts.setdefault(column, []).append(Piece(at_s, values))

    def columns(self) -> tuple[str, ...]:
        return self._columns

    def span_s(self) -> tuple[int, int] | None:
        return self._span_s

    def pieces(self, column: str, start_s: int, end_s: int) -> Iterator[Piece]:
        self._check(column, start_s, end_s)
        yield from _cut(self._parts.get(column, []), start_s, end_s, SERIES_STEP_S[self._table])

    def rows(self, start_s: int, end_s: int) -> pa.Table | None:
        self._check("", start_s, end_s)
        days = [self._with_all_columns(array_rows(part.values)) for part in self._parts.get("", [])]  # type: ignore[arg-type]
        return rows_between(pa.concat_tables(days), start_s, end_s) if days else None

    def _check(self, column: str, start_s: int, end_s: int) -> None:
        if text := self._refusals.get((column, start_s, end_s)):
            raise InputError(text)
        for own, from_s, to_s, text in self._spoiled:
            if own == column and from_s < end_s and start_s < to_s:
                raise InputError(text)
        if self._span_s:
            first_s, last_s = max(start_s, self._span_s[0]), min(end_s - 1, self._span_s[1])
            if first_s <= last_s and not self._kept_s[0] <= first_s <= last_s < self._kept_s[1]:
                raise InputError(f"{self.name} was kept only for the days that the run read.")

    def _with_all_columns(self, rows: pa.Table) -> pa.Table:
        schema = ROW_TABLES[self._table].schema
        columns = [
            rows[field.name] if field.name in rows.column_names else pa.nulls(len(rows), field.type)
            for field in schema
        ]
        return pa.Table.from_arrays(columns, schema=schema)


def _cut(pieces: list[Piece], start_s: int, end_s: int, step_s: int) -> Iterator[Piece]:
    for piece in pieces:
        first, stop = (max(-((piece.start_s - second) // step_s), 0) for second in (start_s, end_s))
        if len(values := piece.values[first:stop]):
            yield Piece(piece.start_s + first * step_s, np.ascontiguousarray(values))
