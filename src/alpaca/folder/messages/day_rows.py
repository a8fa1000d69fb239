"""One day of the stored `bids` or `dimensioning`, to be changed row by row."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from alpaca.folder.messages.log import month_of
from alpaca.folder.store.contents import month_rows
from alpaca.folder.store.merge_counts import Tally
from alpaca.folder.store.transaction import Transaction
from alpaca.market.arrow import from_codes, from_floats, from_numpy, to_numpy
from alpaca.market.schemas import ROW_TABLES

# A row's key without its day, and its other columns, each in the order of the table's schema.
Key: TypeAlias = tuple[Any, ...]
Values: TypeAlias = tuple[Any, ...]

_ABSENT = np.iinfo(np.int64).min


class DayRows:
    """Tables may repeat a bid's id, so a key has a list of rows."""

    def __init__(self, changes: Transaction, table: str, day: int) -> None:
        self._changes, self._table, self._day = changes, table, day
        self._is_changed = False
        self.rows: dict[Key, list[Values]] = {}
        width = len(ROW_TABLES[table].key) - 1
        if parts := self._around_the_day():
            for row in zip(*map(_values, parts[1].columns[1:]), strict=True):
                self.rows.setdefault(row[:width], []).append(row[width:])

    def set(self, key: Key, values: Values | None, tally: Tally) -> None:
        """None removes the row."""
        old = self.rows.pop(key, [])
        if values is None:
            tally.removed += len(old)
        else:
            self.rows[key] = [values]
            tally.added += not old
            tally.unchanged += values in old
            tally.changed += bool(old) and values not in old
            tally.removed += len(old[1:])
        if old != self.rows.get(key, []):
            self._is_changed = True

    def write(self) -> None:
        if not self._is_changed:
            return
        # Sorted, so that the order of arrival leaves no trace.
        keys = sorted(self.rows, key=lambda key: (*key[:-1], key[-1] or ""))
        rows = [(self._day, *key, *values) for key in keys for values in self.rows[key]]
        schema = ROW_TABLES[self._table].schema
        parts = self._around_the_day()
        own = [pa.Table.from_arrays(list(_arrays(rows, schema)), schema=schema)] if rows else []
        kept = [part for part in (*parts[:1], *own, *parts[2:]) if len(part)]
        if kept:
            self._changes.write(self._table, month_of(self._day), pa.concat_tables(kept))
        elif parts:
            self._changes.remove(self._table, month_of(self._day))

    def _around_the_day(self) -> list[pa.Table]:
        """The stored month before the day, on it and after it."""
        file = self._changes.files[self._table].get(month_of(self._day))
        if file is None:
            return []
        month = month_rows(file)
        first, stop = np.searchsorted(to_numpy(month["day"]), [self._day, self._day + 1]).tolist()
        return [month.slice(0, first), month.slice(first, stop - first), month.slice(stop)]


def _values(column: pa.ChunkedArray) -> list[Any]:
    if pa.types.is_timestamp(column.type):
        return [None if us == _ABSENT else us for us in to_numpy(column, missing=_ABSENT).tolist()]
    values: list[Any] = column.to_pylist()
    return values


def _arrays(rows: Sequence[Values], schema: pa.Schema) -> Iterator[pa.Array]:
    for kind, values in zip(schema.types, zip(*rows, strict=True), strict=True):
        if pa.types.is_string(kind):
            labels = {label: code for code, label in enumerate(sorted(set(values) - {None}))}
            yield from_codes(np.array([labels.get(value, -1) for value in values]), list(labels))
        elif pa.types.is_floating(kind):
            yield from_floats(np.array(values, np.float64))
        else:
            numbers = np.array([value or 0 for value in values], f"i{kind.bit_width // 8}")
            yield from_numpy(numbers, kind, np.array([value is None for value in values]))
